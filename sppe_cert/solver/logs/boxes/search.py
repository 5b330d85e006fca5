"""The search by boxes: chooses which leaf of the proof to refine next.

The state is the tree, which is a complete proof at all times. Each turn shrinks, empties or divides
one leaf. A leaf is split only down to a minimum spread, at which its cells are listed, so the
search ends. If too many multipliers are undecided to list the cells, the leaf is marked as stuck
and work continues on the others. When the goal depends only on stuck leaves, the search raises
`Stalled`.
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
from sppe_cert.solver.logs.boxes.tree import HIGH, LOW, KnownEquilibrium, Node
from sppe_cert.support.errors import SolverError, Stalled

_INFINITE_GAP = fmpq(10**9)
"""Stands in for the gap when every known equilibrium has revenue 0 but the upper bound does not."""


class BoxSearch:
    """Bounds all equilibria by shrinking and splitting a box of multipliers.

    It starts from one known equilibrium. `may_list_cells` lets it list all equilibria of a small
    box by linear programs, which is valid only if the objective is revenue.
    """

    def __init__(self, first: Answer, may_list_cells: bool) -> None:
        self._may_list_cells = may_list_cells
        self._book: Book = first.auctions.book
        self._root = Node.of(Part.root(self._book), [first.auctions.multipliers.exact])
        self._failed_probes = self._turns_to_next_probe = 0
        self._limits()  # if the amounts are too far apart for doubles, raise `Stalled` now

    def shrink(self) -> None:
        """Tighten the bounds on all multipliers, without splitting, until that gains little."""
        while not self._root.branch:
            checkpoint(self.progress())
            self._root.clear_cache()
            with listening(lambda _: None):
                if not self._root.shrink():
                    return

    def narrow(self, gap: fmpq, sides: Sequence[int] = (LOW, HIGH)) -> bool:
        """Refine one box if a revenue bound is further than `gap` from the revenues found.

        Only the bounds on `sides` count. Returns whether they are now within `gap`.
        """
        wide = [side for side in sides if self.gap([side]) > gap]
        if wide:
            if not (improvable := [side for side in wide if self._root.extent(side).can_improve]):
                raise Stalled
            side, path = max(improvable, key=self._distance), [self._root]
            while path[-1].branch and (child := path[-1].next_child(side)):
                path.append(child)
            self._refine(path, gap * self._found(HIGH), may_separate=True)
        return bool(self.gap(sides) <= gap)

    def isolate(self) -> bool:
        """Return True if every box's equilibria are known exactly. Otherwise refine one box."""
        if path := next(
            (path for path in self._root.paths_to_leaves() if not path[-1].is_exact), None
        ):
            if path[-1].is_stuck:
                raise Stalled
            self._refine(path, ZERO, may_separate=False)
        return not path

    def gap(self, sides: Sequence[int] = (LOW, HIGH)) -> fmpq:
        """Return the largest distance from a bound to the revenues found, over the highest one."""
        distance, highest = max(map(self._distance, sides)), self._found(HIGH)
        if highest:
            return distance / highest
        return _INFINITE_GAP if distance else ZERO

    def _refine(self, path: list[Node], tolerance: fmpq, may_separate: bool) -> None:
        """Refine the last node of a path from the root.

        A leaf whose bounds on revenue are within `tolerance` is searched for an equilibrium.
        """
        checkpoint(self.progress())
        for above in path:
            above.clear_cache()
        node = path[-1]
        if node.listing:
            if node.listing.advance():
                node.end_with(node.listing)
            return
        with listening(lambda _: None):
            if node.is_stalled:
                node.is_stalled = False
                if self._divide_cheaply(node, may_separate):
                    return
            has_shrunk = node.shrink()
            if limits := node.leaf.limits:
                low, high = limits.revenue
                if high - low <= tolerance or (not has_shrunk and self._probe_is_due(tolerance)):
                    self._probe(node)
                if not has_shrunk and not node.is_exact:
                    self._divide(node, may_separate)

    def _probe_is_due(self, tolerance: fmpq) -> bool:
        """Return whether to search for an equilibrium now in a box that has stopped shrinking.

        Most such searches find nothing, so with a tolerance each failure lengthens the wait.
        """
        self._turns_to_next_probe -= 1
        return not tolerance or self._turns_to_next_probe < 0

    def _probe(self, node: Node) -> None:
        if not node.known:
            node.probe()
            self._failed_probes = 0 if node.known else self._failed_probes + 1
            self._turns_to_next_probe = self._failed_probes

    def _divide_cheaply(self, node: Node, may_separate: bool) -> bool:
        """Try to divide a box into independent submarkets, or to list all its equilibria.

        Returns whether either worked.
        """
        assert node.leaf.part
        if may_separate and node.take_apart():
            return True
        if cells := self._may_list_cells and Cells.if_few(node.leaf.part):
            node.end_with(cells)
        return bool(cells)

    def _divide(self, node: Node, may_separate: bool) -> None:
        part = node.leaf.part
        assert part
        if self._divide_cheaply(node, may_separate) or node.split():
            return
        if self._may_list_cells and Cells.can_list(part):
            node.listing = Cells(part)
        else:
            node.is_stuck = True

    def join_pieces(self) -> None:
        """Give a common point to sets of equilibria that touch, so that they form one family.

        Every leaf must be fully solved.
        """
        leaves = [path[-1] for path in self._root.paths_to_leaves()]
        pieces = [piece for node in leaves if node.leaf.cells for piece in node.leaf.cells.pieces]
        points = [known.multipliers for known in self._distinct_known()]
        assert self._root.leaf.part
        for multipliers in join_touching(pieces, points):
            self._root.add_equilibrium(self._root.leaf.part, multipliers)

    def progress(self) -> str:
        """Return a line of progress with the current bounds on revenue and their gap."""
        gap = at_most(self.gap(), 2)
        return f"bounding: revenue is {between(*self._limits())}, gap {gap}"

    def _limits(self) -> list[fmpq]:
        low, high = self._root.extent(LOW).limit, self._root.extent(HIGH).limit
        if low is None or high is None:
            raise SolverError("the bounds exclude an equilibrium that was found")
        return [low, high]

    def _found(self, side: int) -> fmpq:
        if (revenue := self._root.extent(side).found) is None:
            raise SolverError("the box search lost the equilibrium that it started from")
        return revenue

    def _distance(self, side: int) -> fmpq:
        return abs(self._limits()[side] - self._found(side))

    def extremes(self, sides: Sequence[int] = (HIGH, LOW)) -> list[Answer]:
        """Return the known equilibria with the highest and the lowest revenue."""
        return self._answers([(best, side) for side in sides if (best := self._root.best(side))])

    def found(self) -> list[Answer]:
        """Return every known equilibrium, highest revenue first.

        Multipliers that allow a range of revenue appear twice, at the two ends of that range.
        """
        return self._answers([(k, side) for k in self._distinct_known() for side in (HIGH, LOW)])

    def _distinct_known(self) -> list[KnownEquilibrium]:
        return list({tuple(map(str, k.multipliers)): k for k in self._root.equilibria()}.values())

    def _answers(self, wanted: list[tuple[KnownEquilibrium, int]]) -> list[Answer]:
        """Return these equilibria with their allocations in the whole market, without repeats."""
        answers: dict[tuple[str, ...], Answer] = {}
        for known, side in wanted:
            multipliers = self._with_paused_at_zero(known.multipliers)
            if (key := tuple(map(str, [*multipliers, known.revenue[side]]))) not in answers:
                auctions = Auctions(self._book, Pooled.of(multipliers))
                if not (answer := allocate(auctions, sell_most=side == HIGH)):
                    raise SolverError("an equilibrium found in a box fails in the whole market")
                answers[key] = answer
        return sorted(answers.values(), key=lambda answer: answer.revenue, reverse=True)

    def _with_paused_at_zero(self, multipliers: Array) -> Array:
        """Return the multipliers with 0 for each buyer whose budget is 0."""
        return choose(self._book.market.budgets.map(is_funded, bool), multipliers, ZERO)

    def ranges(self) -> dict[str, Any]:
        """Return the proved bounds, in the form of a certificate's `ranges`."""
        revenue = list(map(str, self._limits()))
        low, high = (
            _texts(self._with_paused_at_zero(self._root.corner(side))) for side in (LOW, HIGH)
        )
        return {"revenue": revenue, "multipliers": list(zip(low, high))}

    def proof(self, listed: Sequence[Answer] = ()) -> dict[str, Any]:
        """Return the certificate's `proof`, which refers to equilibria by index in `listed`."""
        numbers = {tuple(a.auctions.multipliers.texts()): k for k, a in enumerate(listed)}

        def number(multipliers: Array) -> int:
            return numbers[tuple(_texts(multipliers))]

        return {"boxes": list(self._root.proof(number if listed else None))}


def _texts(numbers: Array) -> list[str]:
    return Pooled.of(numbers).texts()
