"""Needs, each of which may draw on the rooms linked to it, by networkx flows on exact integers.

By Hall's theorem all needs can be met unless some set of them exceeds all the room linked to it.
"""

from collections.abc import Hashable, Iterable, Iterator
from typing import Any, NamedTuple

import networkx as nx
from flint import fmpq, fmpz

Amounts = dict[int, fmpq]
Links = list[tuple[int, int]]
"""Pairs of a need and a room."""


class Violation(NamedTuple):
    """Needs that exceed their rooms, with the two sums."""

    needs: list[int]
    rooms: list[int]
    needed: fmpq
    available: fmpq


def total(numbers: Iterable[fmpq]) -> fmpq:
    """The sum, also of nothing."""
    return sum(numbers, fmpq())


def network(edges: list[tuple[Hashable, Hashable, fmpq | None]]) -> tuple[Any, fmpz]:
    """A graph whose capacities are integers, and the common denominator that made them so."""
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
    """The connected parts of the smallest set of needs that has the greatest excess."""
    needs = {a: need for a, need in needs.items() if need}
    sets = [(list(needs), list(rooms))]  # with one need or one room, no smaller set is tighter
    if len(needs) > 1 and len(rooms) > 1:
        graph, _ = network(
            [("source", ("need", a), need) for a, need in needs.items()]
            + [(("need", a), ("room", b), None) for a, b in links if a in needs]
            + [(("room", b), "sink", room) for b, room in rooms.items()]
        )
        # From the sink's end, the far side of networkx's cut is the smallest set with the fault.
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
    """The violations in parts, over each of which the excess can be spread in one proportion.

    This is the decomposition of a lexicographically optimal flow: the worst proportion is as small
    as it can be, then the next, and so on. If a part's rooms, stretched by its own proportion,
    still leave a violation, then that is worse than the rest, and the two are split. Parts only
    shrink, so it ends.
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
