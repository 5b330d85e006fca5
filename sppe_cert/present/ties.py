"""Which shares can differ while the multipliers, and so the prices, stay as they are.

A tied good costs its top bid, which is positive, so an allocation is a flow of money from tied
buyers to goods. An arc says where more money can go. A hub stands for all that has slack: the
budgets of unpaced buyers, and the seller where it ties. Another allocation is this one plus a flow
around cycles. Every arc within a strong component can be given room to move both ways at once, so
a share can differ exactly if its edge lies in one, and is no bridge of it.

A good with no supply costs nothing. No money can pass through it, and any sharing of it will do.
"""

from collections import defaultdict

from sppe_cert.api.results import Certificate, contents
from sppe_cert.core.rationals import ONE
from sppe_cert.core.rule import FIRST_PRICE
from sppe_cert.records.equilibrium import RESERVE, EquilibriumRecord
from sppe_cert.support.graphs import Edge, on_cycles, without_bridges
from sppe_cert.support.text import counted, listed

_HUB = -1
"""Buyer i is node i, and good j is node j after all the buyers."""
_MOST_GOODS = 5


def open_shares(entry: EquilibriumRecord) -> dict[int, list[int]]:
    """For each good that has any, the buyers whose share of it can differ, in rising order."""
    costly = [j for j in entry.ties if entry.market.supply[j]]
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
        if entry.top_places[j] == RESERVE:
            edges[_HUB, len(entry.spend) + j] = entry.sold[j] != ONE
    loose = _loose_edges(edges)
    found = defaultdict(list, {j: t for j, t in entry.ties.items() if not entry.market.supply[j]})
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
        winners = dict(entry.winners(j))
        for i in entry.ties[j]:
            found[i].append((len(entry.spend) + j, i in winners))
    for i, arcs in found.items():
        if entry.multipliers[i] == ONE:
            arcs.append((_HUB, entry.spend[i] != entry.market.budgets[i]))
    return found


def _loose_edges(edges: dict[Edge, bool]) -> set[Edge]:
    """Those that lie in a strong component, and are no bridge of it."""
    reverses = [(head, tail) for (tail, head), both_ways in edges.items() if both_ways]
    return without_bridges(edges.keys() & on_cycles([*edges, *reverses]))


def has_one_point(certificate: Certificate) -> bool:
    """Whether it is known that every equilibrium has the same multipliers."""
    if ranges := contents(certificate).ranges:
        return all(low == high for low, high in ranges.multipliers)
    return certificate.auction == FIRST_PRICE.name


def is_only(certificate: Certificate) -> bool:
    """Whether it is known that there is just one equilibrium, down to the shares."""
    return has_one_point(certificate) and not open_shares(contents(certificate).equilibria[0])


def lines(certificate: Certificate) -> list[str]:
    """Who else could win, at the first listed multipliers that leave this open."""
    verified = contents(certificate)
    for number, entry in enumerate(verified.equilibria, 1):
        if found := open_shares(entry):
            which = f"#{number}'s" if len(verified.equilibria) > 1 else "the same"
            count = counted(len(found), "tied good")
            return [
                f"The allocation is not unique: at {which} multipliers and prices, {count} can "
                "be shared differently.",
                *(f"  {_other_way(entry, j, found[j])}" for j in list(found)[:_MOST_GOODS]),
                *[f"  and {len(found) - _MOST_GOODS:,} more"] * (len(found) > _MOST_GOODS),
            ]
    return (
        ["The allocation is unique too."] if verified.ranges and has_one_point(certificate) else []
    )


def _other_way(entry: EquilibriumRecord, j: int, buyers: list[int]) -> str:
    names, good, winners = entry.market.buyers, entry.market.goods[j], dict(entry.winners(j))
    if losers := [names[i] for i in buyers if i not in winners]:
        return f"{listed(losers)} could win some or all of {good}"
    if len(buyers) > 1:
        return f"{listed([names[i] for i in buyers])} could split {good} differently"
    return f"{names[buyers[0]]} ties with the reserve, and could take another share of {good}"
