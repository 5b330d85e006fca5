"""Finds which shares of an equilibrium can change while multipliers and prices stay the same.

A tied good costs its top bid, which is positive, so an allocation is a flow of money from tied
buyers to goods. An arc shows where more money can go. One extra node, the hub, stands for all
slack: the unspent budgets of unpaced buyers, and the seller where its reserve ties. Any other
allocation is this one plus a flow around cycles. All arcs within a strongly connected component can
be given room to move both ways at once. So a share can change exactly if its edge lies in such a
component and is not a bridge of it.

A good with no supply costs nothing. No money passes through it, and it can be shared in any way.
"""

from collections import Counter, defaultdict
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, magnitude
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.equilibrium import EquilibriumRecord, HeldBy
from sppe_cert.records.market import MarketRecord
from sppe_cert.records.slot import RESERVE
from sppe_cert.support.graphs import Edge, on_cycles, without_bridges

_HUB = -1
"""The node that stands for all slack. Buyer i is node i, and good j is node (buyer count + j)."""


def open_shares(entry: EquilibriumRecord) -> dict[int, list[int]]:
    """Return, for each tied good, the buyers whose share could differ at the same multipliers.

    Goods with no such buyer are left out, and buyers are sorted. The auction must have no slots. An
    approximate equilibrium is not analysed, and gives an empty result.
    """
    assert not entry.has_slots
    if entry.is_approximate:
        return {}
    slot = entry.top
    costly = [j for j in slot.ties if entry.market.supply[j]]
    # Among buyers with the same arcs, two form every cycle that more would, so keep only two.
    alike = defaultdict(list)
    for i, own in _arcs_of_buyers(entry, costly).items():
        alike[tuple(own)].append(i)
    edges = {
        (i, head): both_ways
        for arcs, buyers in alike.items()
        for i in buyers[:2]
        for head, both_ways in arcs
    }
    for j in costly:
        if slot.top_places[j] == RESERVE:
            edges[_HUB, len(entry.spend) + j] = slot.sold[j] != ONE
    adjustable = _adjustable_edges(edges)
    found = defaultdict(list, {j: t for j, t in slot.ties.items() if not entry.market.supply[j]})
    for arcs, buyers in alike.items():
        for head, _ in arcs:
            if head != _HUB and (buyers[0], head) in adjustable:
                found[head - len(entry.spend)] += buyers
    return {j: sorted(found[j]) for j in sorted(found)}


def _arcs_of_buyers(
    entry: EquilibriumRecord, goods: list[int]
) -> dict[int, list[tuple[int, bool]]]:
    """Return each tied buyer's outgoing arcs, as (target node, whether the reverse arc exists)."""
    found = defaultdict(list)
    for j in goods:
        winners = dict(entry.top.winners(j))
        for i in entry.top.ties[j]:
            found[i].append((len(entry.spend) + j, i in winners))
    for i, arcs in found.items():
        if entry.multipliers[i] == ONE:
            arcs.append((_HUB, entry.spend[i] != entry.market.budgets[i]))
    return found


def _adjustable_edges(edges: dict[Edge, bool]) -> set[Edge]:
    """Return the edges that lie in a strongly connected component and are not bridges of it."""
    reverses = [(head, tail) for (tail, head), both_ways in edges.items() if both_ways]
    return without_bridges(edges.keys() & on_cycles([*edges, *reverses]))


def is_only(record: CertificateRecord) -> bool:
    """Return whether the market is proved to have a unique equilibrium, allocation included."""
    if not record.has_one_point:
        return False
    entry = record.equilibria[0]
    return not (tied_goods(entry) if entry.has_slots else open_shares(entry))


def tied_goods(entry: EquilibriumRecord) -> set[int]:
    """Return the goods on which bids tie for a slot, or nearly tie and share it."""
    return {j for slot in entry.slots for j in slot.shared}


class ReserveTie(NamedTuple):
    """A reserve that equals unpaced buyers' bids on `goods` goods, and a slightly lower one."""

    reserve: fmpq
    goods: int
    lower: fmpq
    """A slightly lower reserve that equals no value in the market, and so avoids the tie."""


def reserve_tie(entry: EquilibriumRecord) -> ReserveTie | None:
    """Return the reserve that ties with unpaced buyers' bids on the most goods, or None.

    Such goods may be sold or not, so these ties leave revenue undetermined. A paced buyer's tie
    does not.
    """
    market = entry.market
    tied = {
        j
        for slot in entry.slots
        for j, buyers in slot.ties.items()
        if slot.top_places[j] == RESERVE and any(entry.held_by(i) is HeldBy.NOTHING for i in buyers)
    }
    reserves = Counter(str(market.reserves[j]) for j in sorted(tied) if market.supply[j])
    if not reserves:
        return None
    [(text, goods)] = reserves.most_common(1)
    reserve = fmpq(text)
    step = fmpq(10) ** (magnitude(reserve) - 2)
    while _is_a_value(market, reserve - step):
        step /= 10
    return ReserveTie(reserve, goods, reserve - step)


def _is_a_value(market: MarketRecord, number: fmpq) -> bool:
    scaled = number * market.denominator
    return (int(scaled.p) if scaled.q == 1 else scaled) in market.numerators
