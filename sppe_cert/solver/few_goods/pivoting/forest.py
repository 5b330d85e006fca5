"""A forest with edge insertions and deletions, stored as Euler tours for fast subtree sums.

Pivoting needs these sums, because the payment along a tie equals the prices minus the budgets on
the good's side of that edge. An Euler tour walks around a tree and crosses each edge once in each
direction; such a crossing is a **dart**. The nodes on one side of an edge lie between its two
darts, so one cumulative sum gives every payment. Linking and cutting only splice arrays.

A tour is an array of tokens. Token v is node v. The edge in slot s has the token `nodes + 2s` from
tail to head, and the next token for the way back. For the edges a = (0, 1) and b = (1, 2), one tour
is 0, a→, 1, b→, 2, ←b, ←a.
"""

import numpy as np

from sppe_cert.core.pooled import Array


class Forest:
    """A forest in which each tree is stored as an Euler tour of its nodes and directed edges.

    Each edge has an index, called its slot. Trees are numbered from 0 without gaps, and node 0 is
    always in tree 0.
    """

    def __init__(self, nodes: int, edges: list[tuple[int, int]]) -> None:
        self._nodes = nodes
        self._free = list(range(nodes - 1, len(edges) - 1, -1))
        self.ends = dict(enumerate(edges))
        """A dict from each edge's index to its (tail, head) nodes."""
        darts: list[list[tuple[int, int]]] = [[] for _ in range(nodes)]
        for slot, (tail, head) in self.ends.items():
            darts[tail].append((2 * slot, head))
            darts[head].append((2 * slot + 1, tail))
        tree_of = [-1] * nodes
        self._tours: list[Array] = []
        for root in range(nodes):
            if tree_of[root] >= 0:
                continue
            tour, stack = [], [root]
            while stack:
                tour.append(token := stack.pop())
                if token < nodes:
                    tree_of[token] = len(self._tours)
                    for dart, other in darts[token]:
                        if tree_of[other] < 0:
                            stack += [nodes + (dart ^ 1), other, nodes + dart]
            self._tours.append(np.array(tour))
        self.tree_of = np.array(tree_of)

    @property
    def trees(self) -> int:
        """The number of trees in the forest."""
        return len(self._tours)

    def nodes_of(self, tree: int) -> Array:
        """Return the nodes of the tree with the given number."""
        tour = self._tours[tree]
        return np.asarray(tour[tour < self._nodes])

    def link(self, tail: int, head: int) -> int:
        """Join two trees by an edge from `tail` to `head`, and return the new edge's index."""
        slot = self._free.pop()
        self.ends[slot] = tail, head
        dart = self._nodes + 2 * slot
        tour = np.concatenate([*self._from(tail), [dart], *self._from(head), [dart + 1]])
        kept, dropped = sorted(self.tree_of[[tail, head]])
        last = self._tours.pop()
        if dropped < self.trees:
            self._store(dropped, last)
        self._store(kept, tour)
        return slot

    def cut(self, slot: int) -> None:
        """Remove the edge with the index `slot`, which splits its tree in two."""
        tree = self.tree_of[self.ends.pop(slot)[0]]
        self._free.append(slot)
        tour = self._tours[tree]
        first, second = np.flatnonzero((tour - self._nodes) >> 1 == slot)
        inner, outer = tour[first + 1 : second], np.concatenate([tour[:first], tour[second + 1 :]])
        self._tours[tree], parted = (inner, outer) if 0 in inner else (outer, inner)
        self._tours.append(parted)
        self._store(self.trees - 1, parted)

    def head_side_sums(self, amounts: Array) -> Array:
        """Return, for each edge, the sum of `amounts` over the nodes on the side of its head.

        The amounts in each tree must sum to 0.
        """
        tokens = np.concatenate(self._tours)
        running = np.zeros(3 * self._nodes, dtype=amounts.dtype)
        running[: self._nodes] = amounts
        running[tokens] = running[tokens].cumsum()
        return np.asarray(running[self._nodes + 1 :: 2] - running[self._nodes :: 2])

    def _from(self, node: int) -> tuple[Array, Array]:
        """Return the Euler tour of the node's tree, starting at `node`, as two arrays."""
        tour = self._tours[self.tree_of[node]]
        start = (tour == node).argmax()
        return tour[start:], tour[:start]

    def _store(self, tree: int, tour: Array) -> None:
        self._tours[tree] = tour
        self.tree_of[self.nodes_of(tree)] = tree
