"""The tree of a box proof, grown one leaf at a time.

At every moment the tree is a whole proof: each equilibrium lies in one of its leaves. So a search
can stop anywhere. Refining a leaf takes a round of steps. If that leaves the box nearly as it was,
it is taken apart where the market allows; otherwise its cells are listed if few, or it is split.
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
from sppe_cert.solver.logs.boxes.dividing import NARROWEST, apart, split, stakes_of
from sppe_cert.solver.logs.boxes.limits import Limits, limits_of
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.boxes.pin import pin
from sppe_cert.solver.logs.boxes.shaving import NEARLY_ONE, Sliver, shave
from sppe_cert.solver.logs.boxes.steps import find_step
from sppe_cert.solver.logs.smoothing import route
from sppe_cert.solver.logs.smoothing.path import WIDEST, path_from

LOW, HIGH = 0, 1
_STALLED = 0.9
"""A round that leaves more than this part of the box's size gains less than a split would."""


class Known(NamedTuple):
    """An equilibrium in a part: its multipliers, and its lowest and highest revenue there."""

    multipliers: Array
    revenue: tuple[fmpq, fmpq]


@dataclass(frozen=True, eq=False)
class Leaf:
    """The steps from a node's first box to its part, which is None if they found the box empty."""

    steps: tuple[list[Any], ...]
    part: Part | None
    cells: Cells | None = None
    """Every equilibrium in the box, if they were listed. The part is then their hull."""

    @cached_property
    def limits(self) -> Limits | None:
        """The limits on revenue, unless the box is empty."""
        if self.part and self.cells:
            lowest, highest = zip(*(piece.revenue for piece in self.cells.pieces))
            return Limits((min(lowest), max(highest)), [])
        return limits_of(self.part) if self.part else None


class Branch(NamedTuple):
    """A `split` or an `apart`, and its subtrees."""

    node: list[Any]
    children: list["Node"]


class Reach(NamedTuple):
    """How far a subtree's revenue goes on one side."""

    limit: fmpq | None
    """What is proved; None if the subtree holds no equilibrium."""
    found: fmpq | None
    """The furthest revenue of a known equilibrium."""
    can_improve: bool


@dataclass(eq=False)
class Node:
    """`leaf` and `branch` change only by one assignment each, so an interruption does no harm.

    Before a node is changed, it and all above it must `forget` their reach.
    """

    leaf: Leaf
    known: list[Known]
    branch: Branch | None = None
    listing: Cells | None = None
    """The search of a leaf that is too small to split, until that is finished."""
    is_stalled: bool = False
    """Whether it is new, and steps had stalled on all but the same box."""
    is_stuck: bool = False
    """Whether nothing can refine this leaf."""
    _reach: dict[int, Reach] = field(default_factory=dict)

    @staticmethod
    def of(part: Part, equilibria: list[Array], is_stalled: bool = False) -> "Node":
        """A leaf with no steps, which knows those of the equilibria that lie in it."""
        node = Node(Leaf((), part), [], is_stalled=is_stalled)
        for multipliers in equilibria:
            node.learn(part, multipliers)
        return node

    @property
    def is_apart(self) -> bool:
        """Whether the children are independent parts, not alternatives."""
        return bool(self.branch and self.branch.node[0] == "apart")

    @property
    def is_exact(self) -> bool:
        """Whether a leaf's cells are listed, or it is a point whose equilibria reach its limits."""
        part, limits = self.leaf.part, self.leaf.limits
        if self.leaf.cells or not (part and limits):
            return True
        return not part.undecided.any() and any(k.revenue == limits.revenue for k in self.known)

    def forget(self) -> None:
        """Drop what `reach` has kept."""
        self._reach = {}

    def reach(self, side: int) -> Reach:
        """The limit and the best find on one side."""
        if side not in self._reach:
            self._reach[side] = self._reach_anew(side)
        return self._reach[side]

    def _reach_anew(self, side: int) -> Reach:
        furthest, found = max if side else min, [known.revenue[side] for known in self.known]
        if not self.branch:
            limit = self.leaf.limits.revenue[side] if self.leaf.limits else None
            return Reach(limit, furthest(found, default=None), not (self.is_stuck or self.is_exact))
        below = [child.reach(side) for child in self.branch.children]
        limits = [reach.limit for reach in below if reach.limit is not None]
        finds = [reach.found for reach in below if reach.found is not None]
        if self.is_apart:
            limits, finds = ([total(x)] * (len(x) == len(below)) for x in (limits, finds))
        limit, best = furthest(limits, default=None), furthest(found + finds, default=None)
        return Reach(limit, best, limit is not None and self.next_child(side) is not None)

    def next_child(self, side: int) -> "Node | None":
        """The child that does most to keep this limit from the finds, if it can be improved."""
        assert self.branch
        sign, best, most = 1 if side else -1, None, (False, ZERO)
        for child in self.branch.children:
            limit, found, can_improve = child.reach(side)
            if limit is None or (self.is_apart and (limit == found or not can_improve)):
                continue
            doubt = sign * (limit - found if self.is_apart and found is not None else limit)
            if (rank := (self.is_apart and found is None, doubt)) > most or not best:
                best, most = child, rank
        return best if best and best.reach(side).can_improve else None

    def best(self, side: int) -> Known | None:
        """A known equilibrium whose revenue is the `found` of that side."""
        if (found := self.reach(side).found) is None:
            return None
        for known in self.known:
            if known.revenue[side] == found:
                return known
        assert self.branch
        children = self.branch.children
        if not self.is_apart:
            return next(c.best(side) for c in children if c.reach(side).found == found)
        parts = [best for child in children if (best := child.best(side))]
        low, high = (total([known.revenue[end] for known in parts]) for end in (LOW, HIGH))
        return Known(self._joined([known.multipliers for known in parts]), (low, high))

    def _joined(self, below: list[Array]) -> Array:
        """The multipliers of an `apart`'s children, as one. A buyer in no list is at its limit."""
        assert self.leaf.part and self.branch
        joined = self.leaf.part.high.copy()
        for child, multipliers in zip(self.branch.children, below):
            assert child.leaf.part
            own = child.leaf.part.own
            joined[child.leaf.part.places_in(self.leaf.part)[own]] = multipliers[own]
        return joined

    def corner(self, side: int) -> Array:
        """The proved limits on the multipliers, in a node that is not empty."""
        assert self.leaf.part
        if not self.branch:
            return self.leaf.part.high if side else self.leaf.part.low
        corners = [c.corner(side) for c in self.branch.children if c.reach(side).limit is not None]
        if self.is_apart:
            return self._joined(corners)
        return np.asarray((np.maximum if side else np.minimum).reduce(corners))

    def ways_down(self) -> Iterator[list["Node"]]:
        """For each leaf that is not empty, the nodes from this one to it."""
        if self.branch:
            for child in self.branch.children:
                yield from ([self, *way] for way in child.ways_down())
        elif self.leaf.part:
            yield [self]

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
                self.leaf = Leaf((*self.leaf.steps, step.node), None)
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
        self.leaf = Leaf((*self.leaf.steps, node), part)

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
            if most := allocate(auctions):
                seller_ties = auctions.bidders(auctions.last_top) == part.book.seller
                least = (seller_ties.any() and allocate(auctions, sell_most=False)) or most
                self.known.append(Known(multipliers, (least.revenue, most.revenue)))
                self.forget()

    def end_with(self, cells: Cells) -> None:
        """Make a leaf exact, from all the cells of its box."""
        steps, part, pieces = self.leaf.steps, self.leaf.part, cells.pieces
        if not (part and pieces):
            self.leaf = Leaf(steps, None, cells)
            return
        for piece in pieces:
            for point in piece.points.values():
                self.learn(part, point.multipliers)
        low = np.minimum.reduce([piece.low for piece in pieces])
        high = np.maximum.reduce([piece.high for piece in pieces])
        self.leaf = Leaf(steps, part.within(low, high), cells)

    def take_apart(self) -> bool:
        """Give a leaf a child for each independent part, if it has several. Say which."""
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
        """Split a new leaf at each of these, with their steps to close the upper halves."""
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
        """Give a leaf two halves, unless it is too small for that. Say which."""
        part = self.leaf.part
        assert part
        equilibria = [known.multipliers for known in self.known]
        if division := split(part, equilibria):
            self.branch = Branch(division.node, [Node.of(p, equilibria) for p in division.parts])
        return bool(division)
