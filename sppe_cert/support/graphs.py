"""Finds the edges of a graph that lie on cycles.

This is written here because importing a graph library takes longer than most solves.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator

Edge = tuple[int, int]


def on_cycles(arcs: Collection[Edge]) -> set[Edge]:
    """Return the directed edges that lie on a cycle, by Kosaraju's algorithm."""
    finished = [node for node, _, _ in _search(arcs, (tail for tail, _ in arcs))]
    backward = _search([(head, tail) for tail, head in arcs], reversed(finished))
    component = {node: root for node, _, root in backward}
    return {(tail, head) for tail, head in arcs if component[tail] == component[head]}


def without_bridges(edges: Collection[Edge]) -> set[Edge]:
    """Return the undirected edges that lie on a cycle. No two edges may join the same nodes.

    The edges of a depth-first tree are directed downwards and all others upwards. An edge then lies
    on a directed cycle exactly if it lies on an undirected one.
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
    """Search depth first from each of `roots`, and yield (node, parent, root) in postorder."""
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
