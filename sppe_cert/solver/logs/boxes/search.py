"""Refining a box proof where its claim needs it most.

The state is the tree, which is a whole proof at every moment. Each turn shrinks, empties or
divides one leaf. A leaf is split only down to a least spread, where its cells are listed, so the
search ends. If too many buyers are undecided for that, the leaf is stuck and the others go on. Once
only stuck leaves keep the goal from being proved, the search raises `Stalled`.
"""

from collections.abc import Sequence
from typing import Any

from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, choose
from sppe_cert.core.rationals import ZERO, at_most, between, is_funded
from sppe_cert.runtime.watch import checkpoint, listening
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer, allocate
from sppe_cert.solver.logs.boxes.cells import Cells, join_touching
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.boxes.tree import HIGH, LOW, Known, Node
from sppe_cert.support.errors import SolverError, Stalled

_ENDLESS = fmpq(10**9)
"""The gap while no equilibrium found earns anything, and a limit says that one might."""


class BoxSearch:
    """The search on one market, from one of its equilibria. Cells bound only revenue."""

    def __init__(self, first: Answer, may_list_cells: bool) -> None:
        self._may_list_cells = may_list_cells
        self._book: Book = first.auctions.book
        self._root = Node.of(Part.root(self._book), [first.auctions.multipliers.exact])
        self._futile = self._wait = 0
        self._limits()  # raises `Stalled` now if floats cannot hold the market, and so never later

    def shrink(self) -> None:
        """Take steps on the whole box for as long as they pay."""
        while not self._root.branch:
            checkpoint(self.progress())
            self._root.forget()
            with listening(lambda _: None):
                if not self._root.shrink():
                    return

    def narrow(self, gap: fmpq, sides: Sequence[int] = (LOW, HIGH)) -> bool:
        """Say whether these sides' limits are within the gap. If not, refine a leaf first."""
        wide = [side for side in sides if self.gap([side]) > gap]
        if wide:
            if not (hopeful := [side for side in wide if self._root.reach(side).can_improve]):
                raise Stalled
            side, way = max(hopeful, key=self._distance), [self._root]
            while way[-1].branch and (child := way[-1].next_child(side)):
                way.append(child)
            self._refine(way, gap * self._found(HIGH), may_part=True)
        return bool(self.gap(sides) <= gap)

    def isolate(self) -> bool:
        """Say whether every leaf is exact. If not, refine one."""
        if way := next((way for way in self._root.ways_down() if not way[-1].is_exact), None):
            if way[-1].is_stuck:
                raise Stalled
            self._refine(way, ZERO, may_part=False)
        return not way

    def gap(self, sides: Sequence[int] = (LOW, HIGH)) -> fmpq:
        """How far the limits are from the revenues found, as a part of the highest of those."""
        distance, highest = max(map(self._distance, sides)), self._found(HIGH)
        return distance / highest if highest else _ENDLESS * bool(distance)

    def _refine(self, way: list[Node], tolerance: fmpq, may_part: bool) -> None:
        """Work on the leaf at the end of this way from the root."""
        checkpoint(self.progress())
        for above in way:
            above.forget()
        node = way[-1]
        if node.listing:
            if node.listing.advance():
                node.end_with(node.listing)
            return
        with listening(lambda _: None):
            if node.is_stalled:
                node.is_stalled = False
                if self._divide_cheaply(node, may_part):
                    return
            paid = node.shrink()
            if limits := node.leaf.limits:
                low, high = limits.revenue
                if high - low <= tolerance or (not paid and self._probe_is_due(tolerance)):
                    self._probe(node)
                if not paid and not node.is_exact:
                    self._divide(node, may_part)

    def _probe_is_due(self, tolerance: fmpq) -> bool:
        """Most probes find nothing new, so bounds wait longer after each one that did not."""
        self._wait -= 1
        return not tolerance or self._wait < 0

    def _probe(self, node: Node) -> None:
        if not node.known:
            node.probe()
            self._futile = 0 if node.known else self._futile + 1
            self._wait = self._futile

    def _divide_cheaply(self, node: Node, may_part: bool) -> bool:
        """Refine a leaf by any means short of halving it, and say whether there was one."""
        assert node.leaf.part
        if may_part and node.take_apart():
            return True
        if cells := self._may_list_cells and Cells.if_few(node.leaf.part):
            node.end_with(cells)
        return bool(cells)

    def _divide(self, node: Node, may_part: bool) -> None:
        part = node.leaf.part
        assert part
        if self._divide_cheaply(node, may_part) or node.split():
            return
        if self._may_list_cells and Cells.can_list(part):
            node.listing = Cells(part)
        else:
            node.is_stuck = True

    def join_pieces(self) -> None:
        """Once every leaf is exact: give what touches a common point, so that families show."""
        leaves = [way[-1] for way in self._root.ways_down()]
        pieces = [piece for node in leaves if node.leaf.cells for piece in node.leaf.cells.pieces]
        points = [known.multipliers for known in self._distinct_known()]
        assert self._root.leaf.part
        for multipliers in join_touching(pieces, points):
            self._root.learn(self._root.leaf.part, multipliers)

    def progress(self) -> str:
        """The limits so far, in a line."""
        gap = at_most(self.gap(), 2)
        return f"bounding: revenue is {between(*self._limits())}, gap {gap}"

    def _limits(self) -> list[fmpq]:
        low, high = self._root.reach(LOW).limit, self._root.reach(HIGH).limit
        if low is None or high is None:
            raise SolverError("the bounds exclude an equilibrium that was found")
        return [low, high]

    def _found(self, side: int) -> fmpq:
        if (revenue := self._root.reach(side).found) is None:
            raise SolverError("the box search lost the equilibrium that it started from")
        return revenue

    def _distance(self, side: int) -> fmpq:
        return abs(self._limits()[side] - self._found(side))

    def extremes(self, sides: Sequence[int] = (HIGH, LOW)) -> list[Answer]:
        """The equilibria found with the highest and the lowest revenue."""
        return self._answers([(best, side) for side in sides if (best := self._root.best(side))])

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
        """A paused buyer belongs at 0."""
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
