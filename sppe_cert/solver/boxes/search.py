"""Refining a box proof where its claim needs it most.

The state is the tree, which is a whole proof at every moment. Each turn shrinks, empties or
divides one leaf. A leaf is split only down to a least spread, where its cells are listed, so the
search ends. If too many buyers are undecided for that, it raises `Stalled`.
"""

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, choose
from sppe_cert.core.rationals import ZERO, between, is_funded, rounded
from sppe_cert.solver.boxes.cells import Cells, join_touching
from sppe_cert.solver.boxes.part import Part
from sppe_cert.solver.boxes.tree import HIGH, LOW, Known, Node
from sppe_cert.solver.game.auctions import Auctions
from sppe_cert.solver.game.book import Book
from sppe_cert.solver.game.sharing import Answer, allocate
from sppe_cert.support.errors import SolverError, Stalled
from sppe_cert.support.watch import checkpoint, listening

_ENDLESS = fmpq(10**9)
"""The gap while no equilibrium found earns anything, and a limit says that one might."""


class BoxSearch:
    """The search on one market, from one of its equilibria. Cells bound only revenue."""

    def __init__(self, first: Answer, may_list_cells: bool) -> None:
        self._may_list_cells = may_list_cells
        self._book: Book = first.auctions.book
        self._root = Node.of(Part.root(self._book), [first.auctions.multipliers.exact])

    def shrink(self) -> None:
        """Take steps on the whole box for as long as they pay."""
        while not self._root.branch:
            self._report()
            with listening(lambda _: None):
                if not self._root.shrink():
                    return

    def narrow(self, gap: fmpq, sides: Sequence[int] = (LOW, HIGH)) -> bool:
        """Say whether these sides' limits are within the gap. If not, refine a leaf first."""
        if self.gap(sides) > gap:
            leaf = _furthest_leaf(self._root, max(sides, key=self._distance))
            self._refine(leaf, gap * self._best(HIGH).revenue[HIGH], may_part=True)
        return bool(self.gap(sides) <= gap)

    def isolate(self) -> bool:
        """Say whether every leaf is exact. If not, refine one."""
        if leaf := next((leaf for leaf in self._root.leaves() if not _is_exact(leaf)), None):
            self._refine(leaf, ZERO, may_part=False)
        return not leaf

    def gap(self, sides: Sequence[int] = (LOW, HIGH)) -> fmpq:
        """How far the limits are from the revenues found, as a part of the highest of those."""
        distance, highest = max(map(self._distance, sides)), self._best(HIGH).revenue[HIGH]
        return distance / highest if highest else _ENDLESS * bool(distance)

    def _refine(self, node: Node, tolerance: fmpq, may_part: bool) -> None:
        self._report()
        if node.listing:
            if node.listing.advance():
                node.end_with(node.listing)
            return
        with listening(lambda _: None):
            paid = node.shrink()
            if limits := node.leaf.limits:
                low, high = limits.revenue
                if not paid or high - low <= tolerance:
                    node.probe()
                if not paid and not _is_exact(node):
                    self._divide(node, may_part)

    def _divide(self, node: Node, may_part: bool) -> None:
        part = node.leaf.part
        assert part
        if self._may_list_cells and (cells := Cells.if_few(part)):
            node.end_with(cells)
        elif not node.divide(may_part):
            if not (self._may_list_cells and Cells.can_list(part)):
                raise Stalled
            node.listing = Cells(part)

    def join_pieces(self) -> None:
        """Once every leaf is exact: give what touches a common point, so that families show."""
        leaves = list(self._root.leaves())
        pieces = [piece for node in leaves if node.leaf.cells for piece in node.leaf.cells.pieces]
        points = [known.multipliers for known in self._distinct_known()]
        assert self._root.leaf.part
        for multipliers in join_touching(pieces, points):
            self._root.learn(self._root.leaf.part, multipliers)

    def _report(self) -> None:
        checkpoint(f"bounding: revenue is {between(*self._limits())}, gap {rounded(self.gap())}")

    def _limits(self) -> list[fmpq]:
        low, high = self._root.limit(LOW), self._root.limit(HIGH)
        if low is None or high is None:
            raise SolverError("the bounds exclude an equilibrium that was found")
        return [low, high]

    def _best(self, side: int) -> Known:
        if not (known := self._root.best(side)):
            raise SolverError("the box search lost the equilibrium that it started from")
        return known

    def _distance(self, side: int) -> fmpq:
        return abs(self._limits()[side] - self._best(side).revenue[side])

    def extremes(self, sides: Sequence[int] = (HIGH, LOW)) -> list[Answer]:
        """The equilibria found with the highest and the lowest revenue."""
        return self._answers([(self._best(side), side) for side in sides])

    def found(self) -> list[Answer]:
        """Each equilibrium found, at its highest and lowest revenue. The highest comes first."""
        return self._answers([(k, side) for k in self._distinct_known() for side in (HIGH, LOW)])

    def _distinct_known(self) -> list[Known]:
        return list({tuple(map(str, k.multipliers)): k for k in self._root.equilibria()}.values())

    def _answers(self, wanted: list[tuple[Known, int]]) -> list[Answer]:
        """The whole market's equilibria, each once."""
        answers: dict[tuple[str, ...], Answer] = {}
        for known, side in wanted:
            multipliers = self._for_the_market(known.multipliers)
            if (key := tuple(map(str, [*multipliers, known.revenue[side]]))) not in answers:
                auctions = Auctions(self._book, Pooled.of(multipliers))
                if not (answer := allocate(auctions, sell_most=side == HIGH)):
                    raise SolverError("an equilibrium of a box is none of the whole market")
                answers[key] = answer
        return sorted(answers.values(), key=lambda answer: answer.revenue, reverse=True)

    def _for_the_market(self, multipliers: Array) -> Array:
        """Independent parts hold every other buyer at 1, but a paused one belongs at 0."""
        return choose(self._book.market.budgets.map(is_funded, bool), multipliers, ZERO)

    def ranges(self) -> dict[str, Any]:
        """The proved limits, as a certificate states them."""
        revenue = list(map(str, self._limits()))
        low, high = (_texts(self._for_the_market(self._root.corner(side))) for side in (LOW, HIGH))
        return {"revenue": revenue, "multipliers": list(zip(low, high))}

    def proof(self, listed: Sequence[Answer] = ()) -> dict[str, Any]:
        """The tree, as a certificate states it. Pieces name their points among `listed`."""
        numbers = {tuple(a.auctions.multipliers.texts()): k for k, a in enumerate(listed)}

        def number(multipliers: Array) -> int:
            return numbers[tuple(_texts(multipliers))]

        return {"boxes": list(self._root.proof(number if listed else None))}


def _texts(numbers: Array) -> list[str]:
    return Pooled.of(numbers).texts()


def _is_exact(node: Node) -> bool:
    """Whether a leaf's cells are listed, or it is a point whose equilibria reach its limits."""
    if node.leaf.cells:
        return True
    part, limits = node.leaf.part, node.leaf.limits
    assert part and limits
    return not part.undecided.any() and any(k.revenue == limits.revenue for k in node.known)


def _furthest_leaf(node: Node, side: int) -> Node:
    """The leaf that does most to keep a limit from the equilibria found."""
    sign = 1 if side == HIGH else -1

    def reach(child: Node) -> tuple[bool, fmpq]:
        limit = child.limit(side)
        return (False, ZERO) if limit is None else (True, sign * limit)

    def doubt(child: Node) -> tuple[bool, fmpq]:
        known = child.best(side)
        return (False, reach(child)[1] - sign * known.revenue[side]) if known else (True, ZERO)

    while node.branch:
        node = max(node.branch.children, key=doubt if node.is_apart else reach)
    if _is_exact(node):
        raise Stalled
    return node
