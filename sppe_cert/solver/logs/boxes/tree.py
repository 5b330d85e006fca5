"""The tree of a box proof, which grows one leaf at a time.

Every equilibrium lies in one of the tree's leaves at all times, so the tree is always a complete
proof and the search can stop at any point. Refining a leaf starts with a round of steps, one lower
and one upper. If that barely shrinks the box, the leaf is divided into independent parts where
possible. Otherwise its cells are listed if they are few, or else it is split in two.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ZERO
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.sharing import Answer, allocate
from sppe_cert.solver.auction.sums import total
from sppe_cert.solver.logs.boxes.cells import Cells, Numbering
from sppe_cert.solver.logs.boxes.dividing import NARROWEST, apart, split, weighted_spreads
from sppe_cert.solver.logs.boxes.limits import Limits, limits_of
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.boxes.pin import pin
from sppe_cert.solver.logs.boxes.shaving import NEARLY_ONE, Sliver, shave
from sppe_cert.solver.logs.boxes.steps import find_step
from sppe_cert.solver.logs.smoothing import route
from sppe_cert.solver.logs.smoothing.path import WIDEST
from sppe_cert.solver.logs.smoothing.start import path_from

LOW, HIGH = 0, 1
"""The two sides of a range, which index a pair of bounds."""
_USEFUL_GAIN = 0.1
"""A round of steps that removes a smaller fraction of the box gains less than a split would."""


class KnownEquilibrium(NamedTuple):
    """An equilibrium of a submarket: its multipliers, and its lowest and highest revenue."""

    multipliers: Array
    revenue: tuple[fmpq, fmpq]


@dataclass(frozen=True, eq=False)
class Leaf:
    """The proof nodes that tightened a box of multipliers, and the box left (None if empty)."""

    steps: tuple[list[Any], ...]
    part: Part | None
    cells: Cells | None = None
    """Every equilibrium in the box, if they were listed. The part is then their bounding box."""

    @cached_property
    def limits(self) -> Limits | None:
        """The bounds on revenue, or None if the box is empty."""
        if self.part and self.cells:
            lowest, highest = zip(*(piece.revenue for piece in self.cells.pieces))
            return Limits((min(lowest), max(highest)), [])
        return limits_of(self.part) if self.part else None


class Branch(NamedTuple):
    """A proof node that halves a box or separates independent submarkets, and its subtrees."""

    node: list[Any]
    children: list["Node"]


class Extent(NamedTuple):
    """A subtree's proved bound on revenue, and its most extreme known revenue, on one side."""

    limit: fmpq | None
    """The proved bound, or None if the subtree contains no equilibrium."""
    found: fmpq | None
    """The lowest or highest revenue of a known equilibrium, or None if none is known."""
    can_improve: bool


@dataclass(eq=False)
class Node:
    """A node of the proof's tree: a box of multipliers that is tightened, then maybe divided.

    `leaf` and `branch` each change by a single assignment, so an interruption leaves a valid proof.
    Before a node is changed, `clear_cache` must be called on it and on all its ancestors.
    """

    leaf: Leaf
    known: list[KnownEquilibrium]
    branch: Branch | None = None
    listing: Cells | None = None
    """The unfinished search of cells, in a leaf that is too small to split."""
    is_stalled: bool = False
    """Whether this is a new leaf, and steps have already stalled on nearly the same box."""
    is_stuck: bool = False
    """Whether nothing can refine this leaf."""
    last_gain: float = 1
    """The fraction of the box that the last round of steps removed. It predicts the next round."""
    _extents: dict[int, Extent] = field(default_factory=dict)

    @staticmethod
    def of(part: Part, equilibria: list[Array], is_stalled: bool = False) -> "Node":
        """Return a new leaf for a box of multipliers, with those of `equilibria` that lie in it."""
        node = Node(Leaf((), part), [], is_stalled=is_stalled)
        for multipliers in equilibria:
            node.add_equilibrium(part, multipliers)
        return node

    @property
    def is_apart(self) -> bool:
        """Whether the children are independent submarkets, not two halves of one box."""
        return bool(self.branch and self.branch.node[0] == "apart")

    @property
    def is_exact(self) -> bool:
        """Whether a leaf is fully solved: it is empty, or all its equilibria are known."""
        part, limits = self.leaf.part, self.leaf.limits
        if self.leaf.cells or not (part and limits):
            return True
        return not part.undecided.any() and any(k.revenue == limits.revenue for k in self.known)

    def clear_cache(self) -> None:
        """Discard the cached results of `extent`."""
        self._extents = {}

    def extent(self, side: int) -> Extent:
        """Return the proved bound and the most extreme known revenue on one side."""
        if side not in self._extents:
            self._extents[side] = self._compute_extent(side)
        return self._extents[side]

    def _compute_extent(self, side: int) -> Extent:
        furthest, found = max if side else min, [known.revenue[side] for known in self.known]
        if not self.branch:
            limit = self.leaf.limits.revenue[side] if self.leaf.limits else None
            return Extent(
                limit, furthest(found, default=None), not (self.is_stuck or self.is_exact)
            )
        below = [child.extent(side) for child in self.branch.children]
        limits = [extent.limit for extent in below if extent.limit is not None]
        finds = [extent.found for extent in below if extent.found is not None]
        if self.is_apart:
            limits, finds = ([total(x)] if len(x) == len(below) else [] for x in (limits, finds))
        limit, best = furthest(limits, default=None), furthest(found + finds, default=None)
        return Extent(limit, best, limit is not None and self.next_child(side) is not None)

    def next_child(self, side: int) -> "Node | None":
        """Return the child to refine in order to tighten one bound, or None if that cannot help.

        After a split it is the child with the most extreme bound. Among independent parts, it is
        one with no known equilibrium, or else the one whose bound is furthest from its known ones.
        """
        assert self.branch
        sign, best, most = 1 if side else -1, None, (False, ZERO)
        for child in self.branch.children:
            limit, found, can_improve = child.extent(side)
            if limit is None or (self.is_apart and (limit == found or not can_improve)):
                continue
            distance = sign * (limit - found if self.is_apart and found is not None else limit)
            if (rank := (self.is_apart and found is None, distance)) > most or not best:
                best, most = child, rank
        return best if best and best.extent(side).can_improve else None

    def best(self, side: int) -> KnownEquilibrium | None:
        """Return the known equilibrium with the lowest or highest revenue, if any is known."""
        if (found := self.extent(side).found) is None:
            return None
        for known in self.known:
            if known.revenue[side] == found:
                return known
        assert self.branch
        children = self.branch.children
        if not self.is_apart:
            return next(c.best(side) for c in children if c.extent(side).found == found)
        parts = [best for child in children if (best := child.best(side))]
        low, high = (total([known.revenue[end] for known in parts]) for end in (LOW, HIGH))
        return KnownEquilibrium(self._joined([known.multipliers for known in parts]), (low, high))

    def _joined(self, below: list[Array]) -> Array:
        """Merge the multipliers of independent children. Other buyers get their upper bound."""
        assert self.leaf.part and self.branch
        joined = self.leaf.part.high.copy()
        for child, multipliers in zip(self.branch.children, below):
            assert child.leaf.part
            own = child.leaf.part.own
            joined[child.leaf.part.places_in(self.leaf.part)[own]] = multipliers[own]
        return joined

    def corner(self, side: int) -> Array:
        """Return the lower or upper bounds on the multipliers. The node must not be empty."""
        assert self.leaf.part
        if not self.branch:
            return self.leaf.part.high if side else self.leaf.part.low
        corners = [c.corner(side) for c in self.branch.children if c.extent(side).limit is not None]
        if self.is_apart:
            return self._joined(corners)
        return np.asarray((np.maximum if side else np.minimum).reduce(corners))

    def paths_to_leaves(self) -> Iterator[list["Node"]]:
        """Yield the path from this node to each leaf that is not empty."""
        if self.branch:
            for child in self.branch.children:
                yield from ([self, *path] for path in child.paths_to_leaves())
        elif self.leaf.part:
            yield [self]

    def equilibria(self) -> Iterator[KnownEquilibrium]:
        """Yield the known equilibria that cover all of this node's buyers, with repeats."""
        yield from self.known
        if self.branch and not self.is_apart:
            for child in self.branch.children:
                yield from child.equilibria()

    def proof(self, number: Numbering | None) -> Iterator[list[Any]]:
        """Yield the nodes of the certificate's proof, in preorder."""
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
        """Tighten a leaf's bounds on the multipliers, and return whether its box shrank much.

        If one equilibrium is known in the box, also try to prove that it is the only one.
        """
        before = part = self.leaf.part
        assert before and part
        for upper in False, True:
            if not (step := find_step(part, upper, self.last_gain)):
                continue
            low, high = (part.low, step.corner) if upper else (step.corner, part.high)
            if (low > high).any():
                self.leaf = Leaf((*self.leaf.steps, step.node), None)
                return True
            self._advance(step.node, part := part.within(low, high))
        if len(self.known) == 1 and part.undecided.any():
            point = self.known[0].multipliers
            if node := pin(part, point):
                self._advance(node, part.within(point, point))
                return True
        old_size, new_size = (float(weighted_spreads(p, before).sum()) for p in (before, part))
        self.last_gain = 1 - new_size / old_size if old_size else 0
        return self.last_gain > _USEFUL_GAIN

    def _advance(self, node: list[Any], part: Part) -> None:
        self.leaf = Leaf((*self.leaf.steps, node), part)

    def probe(self) -> None:
        """Search a leaf for an equilibrium, unless one is already known there."""
        if self.known or not (part := self.leaf.part):
            return
        if not part.undecided.any():
            self.add_equilibrium(part, part.low)
        elif np.isfinite(spread := part.spreads.max()):
            centre = np.where(part.own_bidders, part.highest.paces.logs - part.spreads / 2, 0)
            width = float(np.clip(spread / 4, NARROWEST, WIDEST))
            answer = route.find(part.book, partial(path_from, u=centre, width=width))
            if isinstance(answer, Answer):
                self.add_equilibrium(part, answer.auctions.multipliers.exact)

    def add_equilibrium(self, part: Part, multipliers: Array) -> None:
        """Record these multipliers, if they are a new equilibrium within the bounds of `part`."""
        multipliers = np.where(part.own, multipliers, part.high)
        is_new = all((multipliers != known.multipliers).any() for known in self.known)
        if is_new and part.holds(multipliers):
            auctions = Auctions(part.book, Pooled.of(multipliers))
            if most := allocate(auctions):
                seller_ties = auctions.bidders(auctions.last_top) == part.book.seller
                least = (seller_ties.any() and allocate(auctions, sell_most=False)) or most
                self.known.append(KnownEquilibrium(multipliers, (least.revenue, most.revenue)))
                self.clear_cache()

    def end_with(self, cells: Cells) -> None:
        """Close a leaf with the finished list of all equilibria in its box."""
        steps, part, pieces = self.leaf.steps, self.leaf.part, cells.pieces
        if not (part and pieces):
            self.leaf = Leaf(steps, None, cells)
            return
        for piece in pieces:
            for point in piece.points.values():
                self.add_equilibrium(part, point.multipliers)
        low = np.minimum.reduce([piece.low for piece in pieces])
        high = np.maximum.reduce([piece.high for piece in pieces])
        self.leaf = Leaf(steps, part.within(low, high), cells)

    def take_apart(self) -> bool:
        """Give a leaf a child for each independent submarket. Return False if it has only one."""
        part = self.leaf.part
        assert part
        if not (division := apart(part)):
            return False
        node, parts, is_finest = division
        children = [
            Node.of(child, [k.multipliers[child.places_in(part)] for k in self.known], True)
            for child in parts
        ]
        if self.known and is_finest:
            sets = [child.places_in(part)[child.own] for child in parts]
            for child, slivers in zip(children, shave(part, self.known[0].multipliers, sets)):
                child._cut_off(slivers)
        self.branch = Branch(node, children)
        return True

    def _cut_off(self, slivers: list[Sliver]) -> None:
        """Split off a new leaf the ranges near 1 in which multipliers were proved not to lie."""
        if not slivers:
            return
        part, node = self.leaf.part, self
        assert part
        high = part.high.copy()
        high[np.searchsorted(part.bidders, [sliver.buyer for sliver in slivers])] = NEARLY_ONE
        for sliver in slivers:
            halves = [Node(self.leaf, [], is_stalled=True), Node(Leaf(sliver.steps, None), [])]
            node.branch = Branch(["split", [sliver.buyer, str(NEARLY_ONE)]], halves)
            node = halves[0]
        node.leaf, node.known = Leaf((), part.within(part.low, high)), list(self.known)

    def split(self) -> bool:
        """Split a leaf into two halves. Return False if it is too small to split."""
        part = self.leaf.part
        assert part
        equilibria = [known.multipliers for known in self.known]
        if not (division := split(part, equilibria)):
            return False
        halves = [Node.of(half, equilibria) for half in division.parts]
        for half in halves:
            half.last_gain = self.last_gain
        self.branch = Branch(division.node, halves)
        return True
