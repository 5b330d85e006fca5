"""Tests whether demands ("needs") can be met from the capacities ("rooms") linked to them.

By Hall's theorem, all needs can be met unless some set of them exceeds the total of the rooms
linked to that set. Such sets are found by networkx's minimum cuts, on exact integers.
"""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import networkx as nx
from flint import fmpq, fmpz

Amounts = dict[int, fmpq]
Links = list[tuple[int, int]]
"""The pairs (index of a demand, index of a capacity that it may draw on)."""


class Violation(NamedTuple):
    """A set of demands whose total, `needed`, exceeds the capacity `available` to them.

    `needs` has the indices of the demands, and `rooms` those of all the capacities linked to them.
    """

    needs: list[int]
    rooms: list[int]
    needed: fmpq
    available: fmpq


def total(numbers: Iterable[fmpq]) -> fmpq:
    """Return the exact sum of `numbers`, which is 0 if there are none."""
    return sum(numbers, fmpq())


def network(edges: list[tuple[Hashable, Hashable, fmpq | None]]) -> tuple[Any, fmpz]:
    """Return a networkx graph of the (tail, head, capacity) `edges`, and its scale factor.

    The capacities are multiplied by that factor to make them integers. A capacity of None is
    unlimited.
    """
    unit = fmpz(1)
    for *_, capacity in edges:
        unit = unit if capacity is None else unit.lcm(capacity.q)
    graph = nx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    for tail, head, capacity in edges:
        if capacity is None:
            graph.add_edge(tail, head)
        else:
            graph.add_edge(tail, head, capacity=int(capacity.p * (unit // capacity.q)))
    return graph, unit


def violations(needs: Amounts, rooms: Amounts, links: Links) -> Iterator[Violation]:
    """Yield the sets of demands in `needs` that exceed the capacities in `rooms` linked to them.

    They are the connected components of the smallest set that has the greatest excess.
    """
    needs = {a: need for a, need in needs.items() if need}
    sets = [(list(needs), list(rooms))]  # with one need or one room, no smaller set is tighter
    if len(needs) > 1 and len(rooms) > 1:
        graph, _ = network(
            [("source", ("need", a), need) for a, need in needs.items()]
            + [(("need", a), ("room", b), None) for a, b in links if a in needs]
            + [(("room", b), "sink", room) for b, room in rooms.items()]
        )
        # In the reversed graph, the far side of networkx's cut is the smallest violating set.
        _, (_, stuck) = nx.minimum_cut(graph.reverse(copy=False), "sink", "source")
        sets = [
            ([k for kind, k in part if kind == "need"], [k for kind, k in part if kind == "room"])
            for part in nx.weakly_connected_components(graph.subgraph(stuck - {"source"}))
        ]
    elif len(needs) == 1:
        sets = [(list(needs), [b for a, b in links if a in needs])]
    for ours, theirs in sets:
        found = _summed(ours, theirs, needs, rooms)
        if found.needed > found.available:
            yield found


def even_violations(needs: Amounts, rooms: Amounts, links: Links) -> Iterator[Violation]:
    """Yield the sets of unmet demands, split so that each has one ratio of demand to capacity.

    This is the decomposition of a lexicographically optimal flow: the worst ratio is as small as
    possible, then the next worst, and so on. If a set still contains a violation after its
    capacities are scaled up by its own ratio, that subset is worse than the rest, and the two are
    separated. Sets only shrink, so the loop ends.
    """
    pending = [(found, links) for found in violations(needs, rooms, links)]
    while pending:
        part, around = pending.pop()
        if not part.available:
            yield part
            continue
        ratio = part.needed / part.available
        ours = {a: needs[a] for a in part.needs}
        stretched = {b: rooms[b] * ratio for b in part.rooms}
        inside = [(a, b) for a, b in around if a in ours and b in stretched]
        worse = [(found.needs, found.rooms) for found in violations(ours, stretched, inside)]
        if not worse:
            yield part
            continue
        rest = [list(set(whole).difference(*taken)) for whole, *taken in zip(part[:2], *worse)]
        pending += [(_summed(a, b, needs, rooms), inside) for a, b in [*worse, rest]]


def _summed(ours: list[int], theirs: list[int], needs: Amounts, rooms: Amounts) -> Violation:
    return Violation(ours, theirs, total(needs[a] for a in ours), total(rooms[b] for b in theirs))
