"""Guesses a large exact flow of money, so that few exact augmenting paths are needed afterwards.

A maximum flow in rounded amounts shows which edges carry money. Its cycles are cancelled, which
leaves a forest. On a forest, the exact amounts are forced, starting from the leaves. An edge that
is at its capacity keeps that amount, and is left out of the forest. Rounding may select the wrong
forest, so the guess may be infeasible.

The nodes are numbered with the sources first and then the sinks. One last node receives the money
that the sources do not spend.
"""

from collections.abc import Iterable, Mapping
from itertools import chain

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_flow

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.auction.transport import Source

_UNITS = 2**29
"""The largest amount in each connected component is scaled to this, to fit SciPy's 32-bit flows."""

_Edge = tuple[int, int, int]
"""An edge of a flow: (source node, sink node, rounded amount that it carries)."""
_Caps = dict[tuple[int, int], int]
"""The rounded capacity of each edge that has one, keyed by (source node, sink node)."""


def guess_flow(
    sources: list[Source], rooms: list[fmpq], caps: Mapping[int, fmpq]
) -> list[dict[int, fmpq]]:
    """Return, for each source, a guess at the exact amount that it sends to each sink.

    `sources` must be sorted by rank. `rooms` has the total that each sink can receive, and `caps`
    has the most that a sink accepts from one source, for the sinks that have such a limit.
    """
    count, amounts = len(sources), [*(source.amount for source in sources), *rooms]
    forest = _Forest(*_rounded_flow(sources, amounts, caps))
    guesses: list[dict[int, fmpq]] = [{} for _ in sources]
    for source, sink in forest.full:
        guesses[source][sink - count] = cap = caps[sink - count]
        amounts[source] -= cap
        amounts[sink] -= cap
    parents = forest.parents
    children = np.bincount(list(parents.values()), minlength=len(amounts) + 1).tolist()
    leaves = [node for node in parents if not children[node]]
    for node in leaves:
        parent, amount = parents[node], amounts[node]
        if parent == len(amounts):
            continue
        if amount.p > 0:
            guesses[min(node, parent)][max(node, parent) - count] = amount
            amounts[parent] -= amount
        children[parent] -= 1
        if not children[parent] and parent in parents:
            leaves.append(parent)
    return guesses


def _rounded_flow(
    sources: list[Source], amounts: list[fmpq], caps: Mapping[int, fmpq]
) -> tuple[list[_Edge], _Caps]:
    """Return the edges that carry money in a maximum flow of rounded amounts, and their caps.

    Sources of a lower rank are served first. `amounts` has each source's money, followed by the
    total that each sink can receive.
    """
    count, size = len(sources), len(amounts)
    tails = np.repeat(np.arange(count), [len(source.sinks) for source in sources])
    heads = count + np.fromiter(chain.from_iterable(source.sinks for source in sources), np.intp)
    start, end = size, size + 1

    def network(tails: Array, heads: Array, capacities: Array) -> sparse.csr_array:
        ends = tails.astype(np.int32), heads.astype(np.int32)
        return sparse.csr_array((capacities.astype(np.int32), ends), (size + 2, size + 2))

    ties = network(tails, heads, np.full(len(tails), _UNITS))
    sets = connected_components(ties, directed=False)[1][:size]
    units, scales = _in_units(amounts, tails, heads, sets)
    limits = np.full(size, _UNITS)
    if caps:
        capped = count + np.array(list(caps))
        logs = np.minimum(Pooled.of(list(caps.values())).logs - scales[capped], 0)
        limits[capped] = np.round(np.exp(logs) * _UNITS)
    is_capped = np.array([source.is_capped for source in sources])
    ties = network(tails, heads, np.where(is_capped[tails], limits[heads], _UNITS))
    residual = ties + network(np.arange(count, size), np.full(size - count, end), units[count:])
    ranks, flow = np.array([source.rank for source in sources]), 0 * ties
    for rank in np.unique(ranks):
        checkpoint()
        served = np.flatnonzero(ranks == rank)
        offers = network(np.full(len(served), start), served, units[served])
        more = sparse.csr_array(maximum_flow(residual + offers, start, end).flow)
        flow, residual = flow + more, residual - more
        residual.data[residual.indptr[start] : residual.indptr[end]] = 0  # this rank is done

    sent = flow[:count, :size].tocoo()
    kept = (units[:count] - np.bincount(sent.row, sent.data, count)).astype(np.int64)
    spare = [(i, size, kept[i]) for i in np.flatnonzero(kept * ranks).tolist()]
    bound = is_capped[sent.row] & (limits[sent.col] < _UNITS)
    ends = zip(sent.row[bound].tolist(), sent.col[bound].tolist())
    edges = [*zip(sent.row.tolist(), sent.col.tolist(), sent.data.tolist()), *spare]
    return edges, dict(zip(ends, limits[sent.col[bound]].tolist()))


def _in_units(amounts: list[fmpq], tails: Array, heads: Array, sets: Array) -> tuple[Array, Array]:
    """Round each node's amount to an integer, on a separate scale for each connected component.

    Return the integers and, for each node, the logarithm of the amount that `_UNITS` stands for.
    The edges run from `tails` to `heads`, and `sets` has each node's component.
    """
    logs, count = Pooled.of(amounts).logs, tails.max() + 1
    usable = np.full(count, -np.inf)
    np.logaddexp.at(usable, tails, logs[heads])
    logs[:count] = np.minimum(logs[:count], usable + np.log(2))
    largest = np.full(sets.max() + 1, np.finfo(float).min)
    np.maximum.at(largest, sets, logs)
    return np.round(np.exp(logs - largest[sets]) * _UNITS), largest[sets]


class _Forest:
    """A flow whose cycles have been cancelled, without changing the total at any node.

    The state is each node's parent, and the amount on the edge to that parent. When a new edge
    closes a cycle, it and every second edge of the cycle are decreased, and the other edges are
    increased. This stops when an edge is empty, or reaches its capacity and moves to `full`. Either
    way the cycle is broken. The node with the highest number is made a root.
    """

    def __init__(self, edges: Iterable[_Edge], caps: _Caps) -> None:
        self.full: list[tuple[int, int]] = []
        self._caps = caps
        self.parents: dict[int, int] = {}
        self._amounts: dict[int, int] = {}
        met: set[int] = set()
        for source, sink, amount in edges:
            if amount > 0 and amount == caps.get((source, sink)):
                self.full.append((source, sink))
            elif amount > 0 and sink in met:
                self._add(source, sink, amount)
            elif amount > 0:
                self.parents[sink], self._amounts[sink] = source, amount
                met.add(sink)
        self._make_root(max(met, default=0))

    def _add(self, source: int, sink: int, amount: int) -> None:
        self._make_root(sink)
        *path, root = self._path_to_root(source)
        if root == sink:
            checkpoint()
            growing = {node: self._caps.get((node, self.parents[node])) for node in path[::2]}
            spare = [cap - self._amounts[node] for node, cap in growing.items() if cap]
            moved = min([amount, *(self._amounts[node] for node in path[1::2]), *spare])
            amount -= moved
            for place, node in enumerate(path):
                self._amounts[node] += -moved if place % 2 else moved
                if not self._amounts[node]:
                    del self.parents[node]
                elif self._amounts[node] == growing.get(node):
                    self.full.append((node, self.parents.pop(node)))
        if amount:
            self.parents[sink], self._amounts[sink] = source, amount

    def _path_to_root(self, node: int) -> list[int]:
        path = [node]
        while path[-1] in self.parents:
            path.append(self.parents[path[-1]])
        return path

    def _make_root(self, node: int) -> None:
        path = self._path_to_root(node)
        for child, parent in zip(path[-2::-1], path[::-1]):
            self.parents[parent], self._amounts[parent] = child, self._amounts[child]
        self.parents.pop(node, None)
