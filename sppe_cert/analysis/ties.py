"""Which shares can differ while the multipliers, and so the prices, stay as they are.

A tied good costs its top bid, which is positive, so an allocation is a flow of money from tied
buyers to goods. An arc says where more money can go. A hub stands for all that has slack: the
budgets of unpaced buyers, and the seller where it ties. Another allocation is this one plus a flow
around cycles. Every arc within a strong component can be given room to move both ways at once, so
a share can differ exactly if its edge lies in one, and is no bridge of it.

A good with no supply costs nothing. No money can pass through it, and any sharing of it will do.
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
"""Buyer i is node i, and good j is node j after all the buyers."""


def open_shares(entry: EquilibriumRecord) -> dict[int, list[int]]:
    """For each good that has any, the buyers whose share of it can differ, in rising order.

    It is decided only without slots.
    """
    assert not entry.has_slots
    if entry.is_approximate:
        return {}
    slot = entry.top
    costly = [j for j in slot.ties if entry.market.supply[j]]
    # Two buyers with the same arcs close every cycle that more of them would, so two stand for all.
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
    loose = _loose_edges(edges)
    found = defaultdict(list, {j: t for j, t in slot.ties.items() if not entry.market.supply[j]})
    for arcs, buyers in alike.items():
        for head, _ in arcs:
            if head != _HUB and (buyers[0], head) in loose:
                found[head - len(entry.spend)] += buyers
    return {j: sorted(found[j]) for j in sorted(found)}


def _arcs_of_buyers(
    entry: EquilibriumRecord, goods: list[int]
) -> dict[int, list[tuple[int, bool]]]:
    """The head of each arc from a tied buyer, and whether its reverse is an arc too."""
    found = defaultdict(list)
    for j in goods:
        winners = dict(entry.top.winners(j))
        for i in entry.top.ties[j]:
            found[i].append((len(entry.spend) + j, i in winners))
    for i, arcs in found.items():
        if entry.multipliers[i] == ONE:
            arcs.append((_HUB, entry.spend[i] != entry.market.budgets[i]))
    return found


def _loose_edges(edges: dict[Edge, bool]) -> set[Edge]:
    """Those that lie in a strong component, and are no bridge of it."""
    reverses = [(head, tail) for (tail, head), both_ways in edges.items() if both_ways]
    return without_bridges(edges.keys() & on_cycles([*edges, *reverses]))


def is_only(record: CertificateRecord) -> bool:
    """Whether it is known that there is just one equilibrium, down to the shares."""
    if not record.has_one_point:
        return False
    entry = record.equilibria[0]
    return not (tied_goods(entry) if entry.has_slots else open_shares(entry))


def tied_goods(entry: EquilibriumRecord) -> set[int]:
    """The goods on which bids tie for a slot. No share of any other can differ."""
    return {j for slot in entry.slots for j in slot.shared}


class ReserveTie(NamedTuple):
    """A reserve that unpaced buyers bid exactly on so many goods, and one a little lower."""

    reserve: fmpq
    goods: int
    lower: fmpq
    """It equals no value in the market."""


def reserve_tie(entry: EquilibriumRecord) -> ReserveTie | None:
    """The reserve with the most such ties, if there are any.

    Their goods need not be sold, so they leave revenue open. A paced buyer's tie does not.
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
