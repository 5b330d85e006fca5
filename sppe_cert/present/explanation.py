"""A certificate's evidence in words and tables, or one buyer's story."""

import heapq
from collections.abc import Iterator

from sppe_cert.analysis.highlights import best_selling, highest
from sppe_cert.analysis.ties import open_shares
from sppe_cert.core.rationals import ONE, between, logarithm, rounded, shown, with_decimals
from sppe_cert.present import listings, proofs, summaries
from sppe_cert.present.blocks import Block, Listing, cut_note
from sppe_cert.present.numbers import budget_text, percent
from sppe_cert.present.summaries import MOST_ROWS
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.equilibrium import EquilibriumRecord

_MOST_IN_FULL = 5
_MOST_GOODS = 40
_REASONS = {
    "paced": "Its budget is used up, so its bids are scaled down.",
    "unpaced": "It bids its full values.",
    "paused": "Its budget is 0, so it takes no part.",
}


def of_market(record: CertificateRecord) -> Iterator[Block]:
    """The result, the evidence for each of the first equilibria, and the proof's idea."""
    entries = record.equilibria
    yield from summaries.result(record, in_full=True)
    for number, entry in enumerate(entries[:_MOST_IN_FULL], 1):
        if len(entries) > 1:
            yield from ["", f"Equilibrium #{number}", *summaries.equilibrium(entry)]
        yield from _evidence(entry)
    if cut := cut_note(_MOST_IN_FULL, len(entries), "the first"):
        yield from ["", cut]
    if lines := proofs.lines(record):
        yield from ["", f"{proofs.TITLE}:", *lines]


def of_buyer(record: CertificateRecord, i: int) -> Iterator[Block]:
    """What is proved of buyer i in every equilibrium, and how it fares in each listed one."""
    if lines := _in_every_equilibrium(record, i):
        yield from ["", *lines]
    for number, entry in enumerate(record.equilibria, 1):
        if len(record.equilibria) > 1:
            yield from ["", f"Equilibrium #{number}"]
        yield from _story(entry, i)


def _evidence(entry: EquilibriumRecord) -> Iterator[Block]:
    market = entry.market
    yield ""
    yield "The cell fixes who bids highest. A good's witness is the bidder whose bid is its price."
    yield listings.goods(
        entry,
        best_selling(entry, MOST_ROWS),
        ["Good", ">Top bid (λ)", "Top bidders", "Witness", ">Price"],
        cut_note(MOST_ROWS, len(market.goods), "the goods that earn the most"),
        {">Price": lambda j: shown(entry.prices[j])},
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
    yield "The linear system's payments add up to each good's price and each paced budget."
    shares = [entry.allocation[k] for k in highest(entry.payment_logs, MOST_ROWS)]
    yield Listing(
        ["Buyer", "Good", ">Share", ">Payment"],
        [
            [market.buyers[i], market.goods[j], shown(share), shown(entry.payment(j, share))]
            for i, j, share in shares
        ],
        cut_note(len(shares), len(entry.allocation), "the largest payments"),
    )
    with with_decimals(None):  # a few decimals might round it up, or away
        delta = shown(entry.delta)
    yield from ["", f"Every strict inequality holds with a slack of at least δ = {delta}."]


def _in_every_equilibrium(record: CertificateRecord, i: int) -> list[str]:
    """What is proved of one buyer in every equilibrium, if anything is."""
    if not record.ranges:
        return []
    market, (low, high) = record.market, record.ranges.multipliers[i]
    found = [f"In every equilibrium, {market.buyers[i]} has multiplier {between(low, high)}."]
    if record.limits and low != high:
        found.append("These are proved limits, and the true range may be narrower.")
    if high < ONE and market.budgets[i]:
        found.append("So it is always paced, and spends its whole budget.")
    return found


def _story(entry: EquilibriumRecord, i: int) -> Iterator[Block]:
    market, multiplier = entry.market, entry.multipliers[i]
    yield ""
    yield (
        f"{market.buyers[i]} has multiplier {shown(multiplier)} and spends "
        f"{shown(entry.spend[i])}; its budget is {budget_text(market.budgets[i])}."
    )
    yield _REASONS[listings.status(multiplier)]
    values, movable = market.values_of(i), open_shares(entry)
    won = {j: share for j in values for buyer, share in entry.winners(j) if buyer == i}

    def interest(j: int) -> tuple[bool, float]:
        """First what it wins, by payment; then the rest, by how near its bid is to the top."""
        if j in won:
            return True, logarithm(won[j] * market.supply[j]) + entry.price_logs[j]
        return False, logarithm(values[j]) - entry.top_bid_logs[j] if multiplier else 0.0

    def fate(j: int) -> str:
        bid, top = multiplier * values[j], entry.top_bids[j]
        if j in won:
            result = f"wins {percent(won[j])} for {rounded(entry.payment(j, won[j]))}"
        elif not bid:
            result = "makes no bid"
        elif bid == top:
            result = "ties, but gets none"
        else:
            how = "outbid" if entry.top_bidders(j) else "below the reserve"
            result = f"{how} by {rounded(top - bid)}"
        if i in movable.get(j, ()):
            result += "; could get another share" if j in won else "; could win some or all"
        return result + ("; sets the price" if entry.witness(j) == i else "")

    goods = list(values)
    if len(values) > _MOST_GOODS:
        goods = heapq.nlargest(_MOST_GOODS, values, key=interest)
        yield f"It bids on {len(values):,} goods, and wins all or part of {len(won):,}."
    yield listings.goods(
        entry,
        goods,
        ["Good", ">Value", ">Bid", ">Top bid", ">Price", "Result"],
        cut_note(len(goods), len(values), "its largest payments and then its nearest misses"),
        {
            ">Value": lambda j: rounded(values[j]),
            ">Bid": lambda j: rounded(multiplier * values[j]),
            "Result": fate,
        },
    )
