"""A forest that changes edge by edge, kept as Euler tours so that NumPy can sum over subtrees.

The walk needs this because a tie's payment is what the nodes on its good's side lack: their prices
less their budgets. A tour walks around its tree, so the nodes on one side of an edge lie between
the edge's two darts, and one running sum gives every payment. A link or cut only splices arrays.

Token v is node v. The darts of slot s are `nodes + 2s`, from tail to head, and the next, back. For
the edges a = (0, 1) and b = (1, 2), one tour is 0, a→, 1, b→, 2, ←b, ←a.
"""

import numpy as np

from sppe_cert.core.pooled import Array


class Forest:
    """A tree's tour is a cycle of tokens: each node once, and each edge once in each direction.

    Edges live in numbered slots. Node 0 is always in tree 0, and the trees' numbers have no gaps.
    """

    def __init__(self, nodes: int, edges: list[tuple[int, int]]) -> None:
        self._nodes = nodes
        self._free = list(range(nodes - 1, len(edges) - 1, -1))
        self.ends = dict(enumerate(edges))
        """Each used slot's (tail, head)."""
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
        """The number of trees."""
        return len(self._tours)

    def nodes_of(self, tree: int) -> Array:
        """A tree's nodes."""
        tour = self._tours[tree]
        return np.asarray(tour[tour < self._nodes])

    def link(self, tail: int, head: int) -> int:
        """Join two trees by an edge, and return its slot."""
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
        """Remove an edge."""
        tree = self.tree_of[self.ends.pop(slot)[0]]
        self._free.append(slot)
        tour = self._tours[tree]
        first, second = np.flatnonzero((tour - self._nodes) >> 1 == slot)
        inner, outer = tour[first + 1 : second], np.concatenate([tour[:first], tour[second + 1 :]])
        self._tours[tree], parted = (inner, outer) if 0 in inner else (outer, inner)
        self._tours.append(parted)
        self._store(self.trees - 1, parted)

    def head_side_sums(self, amounts: Array) -> Array:
        """For each slot, the sum of `amounts` on the head's side. Each tree must sum to 0."""
        tokens = np.concatenate(self._tours)
        running = np.zeros(3 * self._nodes, dtype=amounts.dtype)
        running[: self._nodes] = amounts
        running[tokens] = running[tokens].cumsum()
        return np.asarray(running[self._nodes + 1 :: 2] - running[self._nodes :: 2])

    def _from(self, node: int) -> tuple[Array, Array]:
        """The node's tour, in two parts, turned to start at the node."""
        tour = self._tours[self.tree_of[node]]
        start = (tour == node).argmax()
        return tour[start:], tour[:start]

    def _store(self, tree: int, tour: Array) -> None:
        self._tours[tree] = tour
        self.tree_of[self.nodes_of(tree)] = tree
