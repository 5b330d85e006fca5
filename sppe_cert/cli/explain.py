"""`sppe-cert explain`."""

import heapq

import click

from sppe_cert.api.checking import summary
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.sources import NotVerified
from sppe_cert.cli import display, options, outputs
from sppe_cert.cli.check import tell_faults, verified
from sppe_cert.cli.terminal import say, say_json, table
from sppe_cert.core.rationals import logarithm, rounded, shown, with_decimals
from sppe_cert.present import limits, proofs, ties
from sppe_cert.present.highlights import best_selling, highest
from sppe_cert.present.summaries import budget_text, cut_note, percent, status
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted, suggestion

_MOST_IN_FULL = 5
_MOST_GOODS = 40


@click.command("explain")
@click.argument("path", metavar="CERT")
@click.option("--buyer", metavar="NAME", help="Tell this buyer's story.")
@options.tables
@options.decimals
@options.as_json
def command(
    *, path: str, buyer: str | None, tables: str | None, decimals: int | None, as_json: bool
) -> int:
    """Put a certificate's evidence in words and tables."""
    if buyer is not None and as_json:
        raise InputError("--json gives every buyer; leave out --buyer")
    options.note_unused_decimals(decimals, as_json, tables)
    outputs.vet_tables(tables, [path])
    try:
        [certificate] = verified(path)
    except NotVerified as error:
        return tell_faults(error)
    buyers = contents(certificate).market.buyers
    if buyer is not None and buyer not in buyers:
        hint = suggestion(buyer, buyers) or f"its buyers are {listed(buyers)}"
        raise InputError(f"the market has no buyer {quoted(buyer)}; {hint}")
    outputs.store_tables(tables, certificate, decimals)
    if as_json:
        say_json(display.document(certificate))
        return 0
    say(f"VERIFIED: {summary(certificate)}", f"Market digest: {certificate.digest}")
    with with_decimals(decimals):
        _explain(certificate, buyer)
    say("", f"{display.rounding(decimals)}; the certificate holds the exact ones.")
    return 0


def _explain(certificate: Certificate, buyer: str | None) -> None:
    entries, buyers = contents(certificate).equilibria, contents(certificate).market.buyers
    if buyer is None:
        display.show(certificate, in_full=True)
    elif lines := limits.of_buyer(certificate, buyers.index(buyer)):
        say("", *lines)
    for number, entry in enumerate(entries[: _MOST_IN_FULL if buyer is None else None], 1):
        if len(entries) > 1:
            say("", f"Equilibrium #{number}")
        if buyer is not None:
            _show_buyer(entry, buyers.index(buyer))
            continue
        if len(entries) > 1:
            display.show_equilibrium(entry)
        _show_evidence(entry)
    if buyer is None:
        if cut := cut_note(_MOST_IN_FULL, len(entries), "the first"):
            say("", cut)
        if lines := proofs.lines(certificate):
            say("", f"{proofs.TITLE}:", *lines)


def _witness(entry: EquilibriumRecord, j: int) -> str:
    if (witness := entry.witness(j)) is not None:
        return entry.market.buyers[witness]
    return "(the reserve)" if entry.market.reserves[j] else "(nobody: the price is 0)"


def _show_evidence(entry: EquilibriumRecord) -> None:
    market, goods = entry.market, best_selling(entry, display.MOST_ROWS)
    say(
        "",
        "The cell fixes who bids highest. A good's witness is the bidder whose bid is its price.",
    )
    table(
        ["Good", ">Top bid (λ)", "Top bidders", "Witness", ">Price"],
        (
            [
                market.goods[j],
                shown(entry.top_bids[j]),
                listed([market.buyers[i] for i in entry.top_bidders(j)], 4) or "(none)",
                _witness(entry, j),
                shown(entry.prices[j]),
            ]
            for j in goods
        ),
        cut_note(len(goods), len(market.goods), "the goods that earn the most"),
    )
    if entry.axes:
        say("", "The cell's sign pattern: each buyer's values put a breakpoint on each axis.")
        table(
            ["Axis", ">Breakpoints below", ">At λ"],
            (
                [
                    " / ".join(f"λ({market.goods[g]})" for g in (j, k) if g is not None),
                    str(below),
                    str(at),
                ]
                for j, k, below, at in entry.axes
            ),
        )
    say("", "The linear system's payments add up to each good's price and each paced budget.")
    rows = [entry.allocation[k] for k in highest(entry.payment_logs, display.MOST_ROWS)]
    table(
        ["Buyer", "Good", ">Share", ">Payment"],
        (
            [market.buyers[i], market.goods[j], shown(share), shown(entry.payment(j, share))]
            for i, j, share in rows
        ),
        cut_note(len(rows), len(entry.allocation), "the largest payments"),
    )
    with with_decimals(None):  # a few decimals might round it up, or away
        say("", f"Every strict inequality holds with a slack of at least δ = {shown(entry.delta)}.")


def _show_buyer(entry: EquilibriumRecord, i: int) -> None:
    market, multiplier = entry.market, entry.multipliers[i]
    reasons = {
        "paced": "Its budget is used up, so its bids are scaled down.",
        "unpaced": "It bids its full values.",
        "paused": "Its budget is 0, so it takes no part.",
    }
    say(
        "",
        f"{market.buyers[i]} has multiplier {shown(multiplier)} and spends "
        f"{shown(entry.spend[i])}; its budget is {budget_text(market.budgets[i])}.",
        reasons[status(multiplier)],
    )
    values = market.values_of(i)
    won = {j: share for j in values for buyer, share in entry.winners(j) if buyer == i}
    valued = list(values)

    def interest(j: int) -> tuple[bool, float]:
        """First what it wins, by payment; then the rest, by how near its bid is to the top."""
        if j in won:
            return True, logarithm(won[j] * market.supply[j]) + entry.price_logs[j]
        return False, logarithm(values[j]) - entry.top_bid_logs[j] if multiplier else 0.0

    goods = valued
    if len(valued) > _MOST_GOODS:
        goods = heapq.nlargest(_MOST_GOODS, valued, key=interest)
        say(f"It bids on {len(valued):,} goods, and wins all or part of {len(won):,}.")
    rows, open_shares = [], ties.open_shares(entry)
    for j in goods:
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
        if i in open_shares.get(j, ()):
            result += "; could get another share" if j in won else "; could win some or all"
        result += "; sets the price" if entry.witness(j) == i else ""
        numbers = map(rounded, (values[j], bid, top, entry.prices[j]))
        rows.append([market.goods[j], *numbers, result])
    cut = cut_note(len(goods), len(valued), "its largest payments and then its nearest misses")
    table(["Good", ">Value", ">Bid", ">Top bid", ">Price", "Result"], rows, cut)
