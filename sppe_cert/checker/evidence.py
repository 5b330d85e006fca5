"""An equilibrium's evidence: its cell, its witnesses and the solution of its linear system."""

from itertools import combinations, compress
from operator import eq, lt
from typing import Any

from sppe_cert.checker import grammar
from sppe_cert.checker.equilibrium import Auction, Equilibrium
from sppe_cert.checker.faults import expect, reject
from sppe_cert.checker.market import ONE, ZERO

MAX_GOODS_WITH_AXES, MAX_BUYERS_WITH_AXES = 6, 10_000


def check_evidence(stated: Equilibrium, auctions: list[Auction]) -> None:
    """Hold the evidence against the auctions that `check_definition` ran."""
    n, m = len(stated.multipliers), len(auctions)
    with_axes = m <= MAX_GOODS_WITH_AXES and n <= MAX_BUYERS_WITH_AXES
    keys = ("top_bidders", "unpaced", "axes") if with_axes else ("top_bidders", "unpaced")
    cell = grammar.record(stated.cell, "cell", keys)
    _check_lp(stated, auctions)
    _check_minimisers(stated, auctions, cell)
    if with_axes:
        _check_axes(stated, auctions, cell["axes"])
    _check_witnesses(stated, auctions)


def _check_lp(stated: Equilibrium, auctions: list[Auction]) -> None:
    market = stated.market
    for j, auction in enumerate(auctions):
        if stated.top_bids[j] != auction.top_bid:
            expect("lambda", f"λ of {market.good(j)}", stated.top_bids[j], auction.top_bid)
    if len(stated.payments) != len(stated.costs):
        reject("payment-count", f"{len(stated.payments)} payments for {len(stated.costs)} shares")
    if stated.payments != stated.costs:
        for i, j, payment, cost in zip(
            stated.winners, stated.goods_won, stated.payments, stated.costs
        ):
            expect("payment", f"what {market.buyer(i)} pays for {market.good(j)}", payment, cost)
    highest_paced = max((a for a in stated.distinct_multipliers if a != ONE), default=ZERO)
    slacks = [auction.top_bid - auction.next_bid for auction in auctions if auction.top_bid]
    expect("delta", "the slack δ", stated.delta, min([ONE - highest_paced, *slacks]))


def _check_minimisers(stated: Equilibrium, auctions: list[Auction], cell: dict[str, Any]) -> None:
    market = stated.market
    for j, item in enumerate(grammar.array(cell["top_bidders"], "top_bidders", len(auctions))):
        listed, actual = grammar.integers(item, "top_bidders"), auctions[j].top_bidders
        if listed != actual:
            reject("top-bidders", f"the top bidders on {market.good(j)} {_differ(listed, actual)}")
    listed = grammar.integers(cell["unpaced"], "unpaced")
    actual = [i for i, multiplier in enumerate(stated.multipliers) if multiplier == ONE]
    if listed != actual:
        reject("unpaced", f"the unpaced buyers {_differ(listed, actual)}")


def _differ(listed: list[int], actual: list[int]) -> str:
    for i in sorted(set(listed) ^ set(actual)):
        return f"{'include' if i in actual else 'do not include'} buyer {i}, against the cell"
    return "must each be listed once, in order"


def _check_axes(stated: Equilibrium, auctions: list[Auction], item: Any) -> None:
    """On axis (j, k), count the buyers with v_ij/λ_j < v_ik/λ_k, and those with a positive tie."""
    market = stated.market
    ratios = {
        j: [value / auction.top_bid for value in market.values(j)]
        for j, auction in enumerate(auctions)
        if auction.top_bid
    }
    ones = [ONE] * len(market.buyers)
    axes: list[tuple[int, int | None]] = [*((j, None) for j in ratios), *combinations(ratios, 2)]
    listed = grammar.rows(item, "axes", 4)
    grammar.uniform((x for row in listed for x in row if x is not None), int, "axes")
    if [tuple(row[:2]) for row in listed] != axes:
        reject("axes", f"the cell must list the axes {axes}")
    for (j, k), row in zip(axes, listed):
        ours, others = ratios[j], ones if k is None else ratios[k]
        actual = [sum(map(lt, ours, others)), sum(compress(map(eq, ours, others), ours))]
        if row[2:] != actual:
            axis = market.good(j) + ("" if k is None else f" to {market.good(k)}")
            reject(
                "sign",
                f"on the axis of {axis}, {actual[0]} breakpoints lie below λ and {actual[1]} "
                f"at it, but the certificate says {row[2]} and {row[3]}",
            )


def _check_witnesses(stated: Equilibrium, auctions: list[Auction]) -> None:
    market = stated.market
    witnesses = grammar.array(stated.witnesses, "witnesses", len(auctions))
    for j, (witness, auction) in enumerate(zip(witnesses, auctions)):
        if type(witness) is int and 0 <= witness < len(market.buyers):
            bid = stated.multipliers[witness] * market.value(witness, j)
        elif witness in ("reserve", "dummy"):
            bid = market.reserves[j] if witness == "reserve" else ZERO
        else:
            reject("witness-name", f"{grammar.brief(witness)} is no witness for {market.good(j)}")
        if bid != auction.price:
            reject(
                "witness",
                f"the witness of {market.good(j)} bids {bid}, but the price is {auction.price}",
            )
