"""Strong components and bridges. Loading a library for them takes longer than most solves."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

Edge = tuple[int, int]


def on_cycles(arcs: Collection[Edge]) -> set[Edge]:
    """The arcs within a strong component, by Kosaraju's two searches."""
    finished = [node for node, _, _ in _search(arcs, (tail for tail, _ in arcs))]
    backward = _search([(head, tail) for tail, head in arcs], reversed(finished))
    component = {node: root for node, _, root in backward}
    return {(tail, head) for tail, head in arcs if component[tail] == component[head]}


def without_bridges(edges: Collection[Edge]) -> set[Edge]:
    """The undirected edges that lie on a cycle. No two may join the same nodes.

    Point the edges of a depth-first tree down and all others up: then just those are on cycles.
    """
    both_ways = [*edges, *((other, one) for one, other in edges)]
    parents = {node: parent for node, parent, _ in _search(both_ways, (one for one, _ in edges))}
    finished = {node: turn for turn, node in enumerate(parents)}
    arcs = {}
    for edge in edges:
        lower, upper = sorted(edge, key=finished.__getitem__)
        arcs[(upper, lower) if parents[lower] == upper else (lower, upper)] = edge
    return {arcs[arc] for arc in on_cycles(arcs)}


def _search(arcs: Iterable[Edge], roots: Iterable[int]) -> Iterator[tuple[int, int, int]]:
    """Each node with its parent and its root, as a depth-first search is finished with it."""
    untried, seen = defaultdict(list), set()
    for tail, head in arcs:
        untried[tail].append(head)
    for root in roots:
        path = [] if root in seen else [root]
        seen.add(root)
        while path:
            if not (heads := untried[path[-1]]):
                yield path.pop(), path[-1] if path else root, root
            elif (head := heads.pop()) not in seen:
                seen.add(head)
                path.append(head)
