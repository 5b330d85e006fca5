"""Checks the supporting data that a certificate states with each equilibrium.

These are the slack δ, the cell (who bids highest on each good, and who is unpaced), and the
witnesses (whose bid sets each price).
"""

from collections.abc import Iterable
from itertools import compress, count

from sppe_cert.checker import grammar
from sppe_cert.checker.auctions import GRID, RESERVE, TopBidders, grid_floors
from sppe_cert.checker.equilibrium import Equilibrium, Stated
from sppe_cert.checker.faults import expect, gap, reject
from sppe_cert.checker.market import ONE, ZERO, Market


def check_slack(stated: Stated) -> None:
    """Check that the stated δ is the smallest slack in the equilibrium's strict inequalities.

    Those say that a paced multiplier is below 1, and that a losing bid is below the winning one.
    """
    paced = [multiplier for multiplier in stated.distinct_multipliers if multiplier != ONE]
    floors = grid_floors(paced, GRID)
    highest = max(compress(paced, map(max(floors, default=0).__eq__, floors)), default=ZERO)
    least = min([ONE - highest, *stated.least_slacks()])
    expect("delta", "the slack δ", stated.delta, least)


def check_cell(stated: Equilibrium, top_bidders: Iterable[TopBidders]) -> None:
    """Check the stated top bidders of each good, and the stated list of unpaced buyers."""
    check_top_bidders(stated.market, top_bidders, stated.top_bidders)
    check_unpaced(stated)


def check_top_bidders(market: Market, stated: Iterable[TopBidders], true: list[TopBidders]) -> None:
    """Reject the certificate unless the `stated` top bidders of each good are the `true` ones."""
    for j, listed, actual in zip(count(), stated, true):
        if listed != actual:
            reject("top-bidders", f"the top bidders on {market.good(j)} {_differ(listed, actual)}")


def check_unpaced(stated: Stated) -> None:
    """Check that the certificate's list of unpaced buyers is exactly those with multiplier 1."""
    listed = grammar.integers(stated.cell["unpaced"], "unpaced")
    actual = [i for i, multiplier in enumerate(stated.multipliers) if multiplier == ONE]
    if listed != actual:
        reject("unpaced", f"the unpaced buyers {_differ(listed, actual)}")


def _differ(listed: TopBidders, actual: TopBidders) -> str:
    theirs, ours = ({x} if isinstance(x, int) else set(x) for x in (listed, actual))
    for i in sorted(theirs ^ ours):
        if i in ours:
            return f"include buyer {i}, but the certificate leaves it out"
        return f"do not include buyer {i}, but the certificate lists it"
    return "must each be listed once, in order"


def check_witnesses(stated: Equilibrium, others: dict[int | str, bool]) -> None:
    """Check that the bidder named as each good's witness bids exactly that good's price.

    `others` has the allowed witnesses that are not buyers. It maps each to True if it bids the
    reserve, and to False if it bids 0.
    """
    market, auctions = stated.market, stated.auctions
    witnesses = grammar.array(stated.witnesses, "witnesses", len(market.goods))
    bidders, ties, n = market.bidders, auctions.ties, len(market.buyers)
    for j, witness, setter in zip(count(), witnesses, auctions.setters):
        if type(witness) is int and 0 <= witness < n:
            if (setter != RESERVE and witness == bidders[setter]) or witness in ties.get(j, ()):
                continue
            bid = stated.multipliers[witness] * market.value(witness, j)
        elif type(witness) in (int, str) and witness in others:
            bid = market.reserves[j] if others[witness] else ZERO
        else:
            reject(
                "witness-name",
                f"{grammar.brief(witness)} is not a valid witness for {market.good(j)}",
            )
        if bid != (price := auctions.price(j)):
            who = f"the witness of {market.good(j)}"
            reject("witness", f"{who} bids {bid}, but the price is {price}{gap(bid, price)}")
