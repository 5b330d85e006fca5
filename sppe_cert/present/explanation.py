"""The output of `explain`: the evidence in a certificate, or the outcome for one buyer."""

import heapq
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import product
from typing import assert_never

from flint import fmpq

from sppe_cert.analysis import goods as good_columns
from sppe_cert.analysis.buyers import Status
from sppe_cert.analysis.highlights import best_selling, highest
from sppe_cert.analysis.ties import open_shares
from sppe_cert.core.rationals import ONE, ZERO, logarithm
from sppe_cert.present import approximations, listings, proofs, slots, summaries
from sppe_cert.present.blocks import Block, Listing, cut_note
from sppe_cert.present.conclusions import listed_outcomes
from sppe_cert.present.numbers import Style
from sppe_cert.present.summaries import MOST_ROWS
from sppe_cert.present.verdicts import summary
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.equilibrium import EquilibriumRecord, HeldBy
from sppe_cert.support.text import capitalised

_MOST_IN_FULL = 5
_MOST_GOODS = 40
_CELL = "The cell fixes who bids highest. A good's witness is the bidder whose bid is its price."
_NEAR_TIES = (
    "The stated bids set the prices, starting from each witness's bid. A bid within the tolerance "
    "of the top bid may also win."
)
_CELL_OF_SLOTS = "The cell fixes the bids' order. A slot's price starts from its witness's bid."


def in_full(record: CertificateRecord, digest: str, buyer: str | None, style: Style) -> list[Block]:
    """Return the verdict, followed by the whole market's evidence or by one buyer's outcome."""
    place = None if buyer is None else record.market.place_of("buyer", buyer)
    body = list(_of_market(record, style) if place is None else _of_buyer(record, place, style))
    held = "the unrounded ones" if record.claim.is_approximate else "the exact ones"
    ending = f"{style.note}; the certificate holds {held}."
    return [f"VERIFIED: {summary(record)}", f"Market digest: {digest}", *body, "", ending]


def _of_market(record: CertificateRecord, style: Style) -> Iterator[Block]:
    """Yield the result, the evidence for the first five equilibria, and an outline of any proof."""
    entries = record.equilibria
    yield from summaries.result(record, style, in_full=True)
    for number, entry in enumerate(entries[:_MOST_IN_FULL], 1):
        if len(entries) > 1:
            yield from ["", _heading(record, number), *summaries.equilibrium(entry, style)]
        yield from _evidence(entry, style)
    if cut := cut_note(_MOST_IN_FULL, len(entries), "the first"):
        yield from ["", cut]
    if lines := proofs.lines(record):
        yield from ["", f"{proofs.TITLE}:", *lines]


def _of_buyer(record: CertificateRecord, i: int, style: Style) -> Iterator[Block]:
    """Yield what is proved about buyer i in all equilibria, and its outcome in each listed one."""
    if lines := _in_every_equilibrium(record, i, style):
        yield from ["", *lines]
    for number, entry in enumerate(record.equilibria, 1):
        if len(record.equilibria) > 1:
            yield from ["", _heading(record, number)]
        yield from _buyer_outcome(entry, i, style)


def _heading(record: CertificateRecord, number: int) -> str:
    return f"{capitalised(listed_outcomes([record.claim]).word)} #{number}"


def _evidence(entry: EquilibriumRecord, style: Style) -> Iterator[Block]:
    market, most = entry.market, listings.most_goods(entry, MOST_ROWS)
    yield ""
    yield _NEAR_TIES if entry.is_approximate else _CELL_OF_SLOTS if entry.has_slots else _CELL
    yield listings.goods(
        entry,
        best_selling(entry, most),
        [
            good_columns.NAME,
            listings.exactly(good_columns.TOP_BID, "Top bid (λ)"),
            listings.TOP_BIDDERS,
            listings.WITNESS,
            listings.exactly(good_columns.PRICE),
        ],
        style,
        cut_note(most, len(market.goods), "the goods that earn the most"),
    )
    if entry.axes:
        yield ""
        yield "The cell's sign pattern: each buyer's values put a breakpoint on each axis."
        rows = []
        for *goods, below, at in entry.axes:
            axis = " / ".join(f"λ({market.goods[j]})" for j in goods if j is not None)
            rows.append([axis, str(below), str(at)])
        yield Listing(["Axis", ">Breakpoints below", ">At λ"], rows)
    yield ""
    if entry.is_approximate:
        yield "The payments add up to the revenue, and to each buyer's spend."
    else:
        yield "The linear system's payments add up to each good's price and each paced budget."
    shares = [entry.allocation[k] for k in highest(entry.payment_logs, MOST_ROWS)]
    yield Listing(
        ["Buyer", "Good", *([">Slot"] if entry.has_slots else []), ">Share", ">Payment"],
        [
            [
                market.buyers[i],
                market.goods[j],
                *([str(s + 1)] if entry.has_slots else []),
                style.shown(share),
                style.shown(entry.slots[s].payment(j, share)),
            ]
            for i, j, s, share in shares
        ],
        cut_note(len(shares), len(entry.allocation), "the largest payments"),
    )
    if entry.delta is not None:
        delta = style.without_decimals.shown(entry.delta)  # a few decimals might round it away
        yield from ["", f"Every strict inequality holds with a slack of at least δ = {delta}."]


def _in_every_equilibrium(record: CertificateRecord, i: int, style: Style) -> list[str]:
    """Return sentences on buyer i's multiplier across all equilibria, if a range is proved."""
    if not record.ranges:
        return []
    market, (low, high) = record.market, record.ranges.multipliers[i]
    found = [f"In every equilibrium, {market.buyers[i]} has multiplier {style.between(low, high)}."]
    if record.limits and low != high:
        found.append("These are proved bounds, and the true range may be narrower.")
    if high < ONE and market.budgets[i]:
        found.append("So it is always paced, and spends its whole budget.")
    return found


def _reason(status: Status, has_target: bool) -> str:
    match status:
        case Status.PACED:
            if has_target:
                return "Its budget is used up, which keeps it from bidding more."
            return "Its budget is used up, so its bids are scaled down."
        case Status.UNPACED:
            return "It bids its full values."
        case Status.PAUSED:
            return "Its budget is 0, so it takes no part."
        case Status.AT_TARGET:
            return "It just meets its return target, which keeps it from bidding more."
        case Status.AT_CAP:
            return "It bids the most that the cap allows."
        case _:
            assert_never(status)


def _buyer_outcome(entry: EquilibriumRecord, i: int, style: Style) -> Iterator[Block]:
    """Yield buyer i's multiplier and spend, and a table of what happens to each of its bids."""
    market, multiplier = entry.market, entry.multipliers[i]
    yield ""
    yield (
        f"{market.buyers[i]} has multiplier {style.shown(multiplier)} and spends "
        f"{style.shown(entry.spend[i])}; its budget is {style.budget_text(market.budgets[i])}."
    )
    if target := market.targets[i]:
        achieved = entry.achieved_return(i)
        ratio = "for nothing" if achieved is None else f"at a return of {style.rounded(achieved)}"
        won_value = entry.value_won(i)
        wins = f"a value of {style.rounded(won_value)} {ratio}" if won_value else "nothing"
        yield f"It wins {wins}; its return target is {style.as_given(target)}."
    yield _reason(Status.of(entry, i), bool(target))
    if entry.held_by(i) is HeldBy.CAP:
        yield capitalised(approximations.TRY_ANOTHER_CAP)
    if entry.has_slots:
        yield slots.shares_listing(entry, [i], style)
    values, movable = market.values_of(i), {} if entry.has_slots else open_shares(entry)
    won: dict[int, dict[int, fmpq]] = defaultdict(dict)
    for (s, slot), j in product(enumerate(entry.slots), values):
        if share := dict(slot.winners(j)).get(i):
            won[j][s] = share
    last = entry.slots[-1]

    def interest(j: int) -> tuple[bool, float]:
        """Return a sort key that ranks goods won by payment, and then lost goods by how close."""
        if j in won:
            return True, max(logarithm(x) + entry.slots[s].cost_logs[j] for s, x in won[j].items())
        return False, logarithm(values[j]) - last.top_bid_logs[j] if multiplier else 0.0

    def gain(j: int, s: int, share: fmpq) -> str:
        what = (
            f"{style.percent(share)} of slot {s + 1}" if entry.has_slots else style.percent(share)
        )
        return f"{what} for {style.rounded(entry.slots[s].payment(j, share))}"

    def result_on(j: int) -> str:
        bid, needed = multiplier * values[j], last.top_bids[j]
        if j in won:
            result = f"wins {', '.join(gain(j, *held) for held in won[j].items())}"
        elif not bid:
            result = "makes no bid"
        elif bid == needed:
            result = "ties, but gets none"
        elif bid >= (ONE - (entry.tolerance or ZERO)) * needed and entry.is_approximate:
            result = "ties within the tolerance, but gets none"
        else:
            how = "outbid" if last.top_bidders(j) else "below the reserve"
            result = f"{how} by {style.rounded(needed - bid)}"
        if i in movable.get(j, ()):
            result += "; could get another share" if j in won else "; could win some or all"
        if any(slot.witness(j) == i for slot in entry.slots):
            result += "; is a witness" if entry.has_slots else "; sets the price"
        return result

    goods = list(values)
    if len(values) > _MOST_GOODS:
        goods = heapq.nlargest(_MOST_GOODS, values, key=interest)
        yield f"It bids on {len(values):,} goods, and wins all or part of {len(won):,}."
    columns: dict[str, Callable[[int], str]] = {
        "Good": market.goods.__getitem__,
        ">Value": lambda j: style.rounded(values[j]),
        ">Bid": lambda j: style.rounded(multiplier * values[j]),
        ">Top bid": lambda j: style.rounded(entry.top.top_bids[j]),
    }
    if entry.has_slots:
        columns[">Last slot's"] = lambda j: style.rounded(last.top_bids[j])
    else:
        columns[">Price"] = lambda j: style.rounded(last.prices[j])
    yield Listing(
        [*columns, "Result"],
        [[*(cell(j) for cell in columns.values()), result_on(j)] for j in goods],
        cut_note(len(goods), len(values), "its largest payments and then its nearest misses"),
    )
