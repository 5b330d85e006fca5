"""The tree of a box proof, grown one leaf at a time.

At every moment the tree is a whole proof: each equilibrium lies in one of its leaves. So a search
can stop anywhere. Refining a leaf takes a round of steps. If that leaves the box nearly as it was,
its cells are listed if they are few; otherwise it is taken apart where the market allows, or split.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.solver.boxes.cells import Cells, Numbering
from sppe_cert.solver.boxes.dividing import NARROWEST, apart, split, stakes_of
from sppe_cert.solver.boxes.limits import Limits, limits_of
from sppe_cert.solver.boxes.part import Part
from sppe_cert.solver.boxes.pin import pin
from sppe_cert.solver.boxes.steps import find_step
from sppe_cert.solver.game.auctions import Auctions
from sppe_cert.solver.game.sharing import Answer, allocate
from sppe_cert.solver.game.sums import total
from sppe_cert.solver.smoothing import route
from sppe_cert.solver.smoothing.path import WIDEST, path_from

LOW, HIGH = 0, 1
_STALLED = 0.9
"""A round that leaves more than this part of the box's size gains less than a split would."""


class Known(NamedTuple):
    """An equilibrium in a part: its multipliers, and its lowest and highest revenue there."""

    multipliers: Array
    revenue: tuple[fmpq, fmpq]


class Leaf(NamedTuple):
    """The steps from a node's first box to its part, which is None if they found the box empty."""

    steps: tuple[list[Any], ...]
    part: Part | None
    limits: Limits | None
    cells: Cells | None = None
    """Every equilibrium in the box, if they were listed. The part is then their hull."""


class Branch(NamedTuple):
    """A `split` or an `apart`, and its subtrees."""

    node: list[Any]
    children: list["Node"]


@dataclass(eq=False)
class Node:
    """`leaf` and `branch` change only by one assignment each, so an interruption does no harm."""

    leaf: Leaf
    known: list[Known]
    branch: Branch | None = None
    listing: Cells | None = None
    """The search of a leaf that is too small to split, until that is finished."""

    @staticmethod
    def of(part: Part, equilibria: list[Array]) -> "Node":
        """A leaf with no steps, which knows those of the equilibria that lie in it."""
        node = Node(Leaf((), part, limits_of(part)), [])
        for multipliers in equilibria:
            node.learn(part, multipliers)
        return node

    @property
    def is_apart(self) -> bool:
        """Whether the children are independent parts, not alternatives."""
        return bool(self.branch and self.branch.node[0] == "apart")

    def limit(self, side: int) -> fmpq | None:
        """The proved limit on revenue, or None if the node holds no equilibrium."""
        if not self.branch:
            return self.leaf.limits.revenue[side] if self.leaf.limits else None
        limits = [x for child in self.branch.children if (x := child.limit(side)) is not None]
        if self.is_apart:
            return total(limits) if len(limits) == len(self.branch.children) else None
        return (max if side else min)(limits, default=None)

    def best(self, side: int) -> Known | None:
        """The known equilibrium that comes nearest to that limit."""
        found = list(self.known)
        if self.branch:
            below = [known for child in self.branch.children if (known := child.best(side))]
            if not self.is_apart:
                found += below
            elif len(below) == len(self.branch.children):
                found.append(self._joined(below))
        return (max if side else min)(found, key=lambda known: known.revenue[side], default=None)

    def _joined(self, parts: list[Known]) -> Known:
        """Each part has all but its own buyers at 1."""
        low, high = (total([known.revenue[side] for known in parts]) for side in (LOW, HIGH))
        return Known(np.minimum.reduce([known.multipliers for known in parts]), (low, high))

    def corner(self, side: int) -> Array:
        """The proved limits on the multipliers, in a node that is not empty."""
        assert self.leaf.part
        if not self.branch:
            return self.leaf.part.high if side else self.leaf.part.low
        corners = [c.corner(side) for c in self.branch.children if c.limit(side) is not None]
        return np.asarray(
            (np.maximum if side and not self.is_apart else np.minimum).reduce(corners)
        )

    def leaves(self) -> Iterator["Node"]:
        """The leaves that are not empty."""
        if self.branch:
            for child in self.branch.children:
                yield from child.leaves()
        elif self.leaf.part:
            yield self

    def equilibria(self) -> Iterator[Known]:
        """Those known for all of this node's buyers, some more than once."""
        yield from self.known
        if self.branch and not self.is_apart:
            for child in self.branch.children:
                yield from child.equilibria()

    def proof(self, number: Numbering | None) -> Iterator[list[Any]]:
        """The nodes of the certificate, in preorder."""
        yield from self.leaf.steps
        if self.branch:
            yield self.branch.node
            for child in self.branch.children:
                yield from child.proof(number)
        elif self.leaf.cells:
            yield self.leaf.cells.node(number)
        elif self.leaf.limits:
            yield self.leaf.limits.node

    def shrink(self) -> bool:
        """Take a round of steps in a leaf, and a pin if one holds. Say whether that paid."""
        before = part = self.leaf.part
        assert before and part
        for upper in False, True:
            if not (step := find_step(part, upper)):
                continue
            low, high = (part.low, step.corner) if upper else (step.corner, part.high)
            if (low > high).any():
                self.leaf = Leaf((*self.leaf.steps, step.node), None, None)
                return True
            self._advance(step.node, part := part.within(low, high))
        if len(self.known) == 1 and part.undecided.any():
            point = self.known[0].multipliers
            answer = allocate(Auctions(part.book, Pooled.of(point)))
            if answer and (node := pin(part, answer)):
                self._advance(node, part.within(point, point))
                return True
        return bool(stakes_of(part, before).sum() < _STALLED * stakes_of(before, before).sum())

    def _advance(self, node: list[Any], part: Part) -> None:
        self.leaf = Leaf((*self.leaf.steps, node), part, limits_of(part))

    def probe(self) -> None:
        """Look for an equilibrium in a leaf that knows none."""
        if self.known or not (part := self.leaf.part):
            return
        if not part.undecided.any():
            self.learn(part, part.low)
        elif np.isfinite(spread := part.spreads.max()):
            centre = np.where(part.own_bidders, part.highest.paces.logs - part.spreads / 2, 0)
            width = float(np.clip(spread / 4, NARROWEST, WIDEST))
            answer = route.find(part.book, partial(path_from, u=centre, width=width))
            if isinstance(answer, Answer):
                self.learn(part, answer.auctions.multipliers.exact)

    def learn(self, part: Part, multipliers: Array) -> None:
        """Remember these multipliers, if they are those of a new equilibrium in the part."""
        multipliers = np.where(part.own, multipliers, part.high)
        is_new = all((multipliers != known.multipliers).any() for known in self.known)
        if is_new and part.holds(multipliers):
            auctions = Auctions(part.book, Pooled.of(multipliers))
            if (most := allocate(auctions)) and (least := allocate(auctions, sell_most=False)):
                self.known.append(Known(multipliers, (least.revenue, most.revenue)))

    def end_with(self, cells: Cells) -> None:
        """Make a leaf exact, from all the cells of its box."""
        steps, part, pieces = self.leaf.steps, self.leaf.part, cells.pieces
        if not (part and pieces):
            self.leaf = Leaf(steps, None, None, cells)
            return
        for piece in pieces:
            for point in piece.points.values():
                self.learn(part, point.multipliers)
        low = np.minimum.reduce([piece.low for piece in pieces])
        high = np.maximum.reduce([piece.high for piece in pieces])
        revenue = min(p.revenue[LOW] for p in pieces), max(p.revenue[HIGH] for p in pieces)
        self.leaf = Leaf(steps, part.within(low, high), Limits(revenue, []), cells)

    def divide(self, may_part: bool) -> bool:
        """Give a leaf children, unless it is too small to split. Say which."""
        part = self.leaf.part
        assert part
        equilibria = [known.multipliers for known in self.known]
        if division := (may_part and apart(part)) or split(part, equilibria):
            node, parts = division
            self.branch = Branch(node, [Node.of(child, equilibria) for child in parts])
        return bool(division)
