"""Lists every equilibrium in a small box exactly, by the algorithm for markets with few buyers.

The planes on which two bids are equal cut the box into cells. A linear program shows each cell to
be empty, or to be a convex set of equilibria, called a piece. This finishes a branch where steps
and pins cannot, such as on a continuum of equilibria.

The state is a stack of unfinished cells. Together with the finished ones they always cover the box.
Each comparison decides one of finitely many planes in all three of its cells, so the search ends.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate, combinations
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver import plan
from sppe_cert.solver.logs.boxes.cell import Box, Cell, Path, Plane, negated, summed
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.simplex import CONSTANT, Constraint, Form, Simplex

_FEW_BIDS, _FEW_PLANES, _NODES_A_TURN = 2_000, 16, 150
"""Within these sizes, listing the cells costs about as much as a few splits and their steps."""
_FEWEST_BUYERS, _TURNS_FOR_THE_FEWEST = 3, 4
"""With this few undecided multipliers the cells are few, so the search gets this many turns."""

Numbering = Callable[[Array], int]
"""Returns the index of the certificate's equilibrium that has the given multipliers."""


class PiecePoint(NamedTuple):
    """One point of a convex set of equilibria: its multipliers and payments for tied goods."""

    multipliers: Array
    payments: list[list[Any]]


class Piece:
    """A convex set of equilibria, with its exact ranges and the points that attain them."""

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.points: dict[tuple[str, ...], PiecePoint] = {}
        self._duals: list[list[Any]] = []
        simplex = Simplex(cell.variables, list(cell.rows.values()))
        simplex.contradiction()
        self.revenue = self._range(simplex, cell.revenue)
        self.low, self.high = cell.box.part.low.copy(), cell.box.part.high.copy()
        for i in cell.box.moving:
            self.low[i], self.high[i] = self._range(simplex, cell.box.pace(i))

    def _range(self, simplex: Simplex, form: Form) -> tuple[fmpq, fmpq]:
        ends, duals = [], []
        for objective in negated(form), form:
            end, dual = simplex.maximise(objective)
            ends.append(end)
            duals.append(_named_weights(self.cell, dual))
            self.add_point(simplex.point())
        self._duals.append(duals)
        return -ends[0], ends[1]

    def add_point(self, values: list[fmpq]) -> Array:
        """Record a solution of the linear system as a point, and return its multipliers."""
        box, paid = self.cell.box, self.cell.payments
        multipliers = box.part.low.copy()
        multipliers[list(box.moving)] = values[: len(box.moving)]
        payments = [
            [box.numbers[i], lot, str(values[k])] for (i, lot), k in paid.items() if values[k]
        ]
        self.points.setdefault(tuple(map(str, multipliers)), PiecePoint(multipliers, payments))
        return multipliers

    def node(self, number: Numbering | None) -> list[Any]:
        """Return the proof node. It lists points only if `number` is given, for the claim "all"."""
        points = [[number(at), paid] for at, paid in self.points.values()] if number else []
        return ["piece", {"bounds": self._duals, "points": points}]


class Cells:
    """A search that lists all equilibria in a box of multipliers, by comparing bids.

    Each complete set of comparisons is a "cell". The search can be paused between any two nodes.
    """

    def __init__(self, part: Part) -> None:
        self._box = Box(part)
        self._waiting: list[Path] = [()]
        self._nodes: list[list[Any] | Piece] = []

    @staticmethod
    def can_list(part: Part) -> bool:
        """Return whether few enough multipliers can vary for the search to be practical."""
        return bool(part.undecided.sum() <= plan.current().most_undecided)

    @staticmethod
    def if_few(part: Part) -> "Cells | None":
        """Return a finished search, or None if splitting the box is likely to be quicker."""
        if not Cells.can_list(part) or len(part.book.bids) > _FEW_BIDS:
            return None
        cells = Cells(part)
        is_small = len(Cell(cells._box, ()).open_planes) <= _FEW_PLANES
        turns = _TURNS_FOR_THE_FEWEST if part.undecided.sum() <= _FEWEST_BUYERS else 1
        return cells if is_small and any(cells.advance() for _ in range(turns)) else None

    def advance(self) -> bool:
        """Search a fixed number of nodes, and return whether the search is finished."""
        for _ in range(_NODES_A_TURN):
            cell = Cell(self._box, self._waiting.pop())
            if (dual := _refutation(cell)) is not None:
                self._nodes.append(["empty", _named_weights(cell, dual)])
            elif cell.open_planes:
                plane = _next_plane(cell.open_planes)
                ratio = self._box.ratios[plane.i, plane.k][plane.rank]
                pair = self._box.part.numbers([plane.i, plane.k])
                self._nodes.append(["compare", [*pair, str(ratio)]])
                self._waiting += [(*cell.path, (plane, sign)) for sign in (1, 0, -1)]
            else:
                self._nodes.append(Piece(cell))
            if not self._waiting:
                return True
        return False

    @property
    def pieces(self) -> list[Piece]:
        """The convex sets of equilibria that were found."""
        return [node for node in self._nodes if isinstance(node, Piece)]

    def node(self, number: Numbering | None) -> list[Any]:
        """Return the proof node of a finished search."""
        return ["cells", [n.node(number) if isinstance(n, Piece) else n for n in self._nodes]]


def _refutation(cell: Cell) -> Form | None:
    """Return dual weights that prove the cell's linear system infeasible, or None if it is not.

    Strict comparisons are handled by maximising a margin, at most 1, by which they all hold.
    """
    margin = cell.variables
    rows = [
        Constraint({**row.form, margin: -ONE}) if kind == "case" and not row.equality else row
        for (kind, _), row in cell.rows.items()
    ]
    simplex = Simplex(margin + 1, [*rows, Constraint({CONSTANT: ONE, margin: -ONE})])
    if (dual := simplex.contradiction()) is not None:
        return dual
    widest, dual = simplex.maximise({margin: ONE})
    return None if widest else dual


def _named_weights(cell: Cell, dual: Form) -> list[list[Any]]:
    """Return a dual's nonzero weights, with each row named as in a certificate."""
    numbers = cell.box.numbers
    return [
        [kind, k if kind in ("case", "lot") else numbers[k], str(dual[r])]
        for r, (kind, k) in enumerate(cell.rows)
        if dual.get(r)
    ]


def _next_plane(planes: dict[Plane, fmpq]) -> Plane:
    """Choose which two bids to compare next, given the money that depends on each comparison.

    The choice is for the pair of bidders with the most such money, and halves that money.
    """
    money: dict[tuple[int, int], float] = defaultdict(float)
    unit = sum(planes.values(), ZERO) or ONE
    sizes = {plane: float(price / unit) for plane, price in planes.items()}
    for plane, size in sizes.items():
        money[plane.i, plane.k] += size
    pair = max(money, key=money.__getitem__)
    parallel = sorted(plane for plane in planes if plane[:2] == pair)
    running = list(accumulate(sizes[plane] for plane in parallel))
    return parallel[bisect_left(running, running[-1] / 2)]


def join_touching(pieces: list[Piece], points: list[Array]) -> list[Array]:
    """Record a shared equilibrium in any two convex sets of equilibria that intersect.

    Each set also records those of the multiplier vectors `points` that lie in it. Returns the
    multipliers of the new shared equilibria.
    """
    found = []
    for one, other in combinations(pieces, 2):
        if one.points.keys().isdisjoint(other.points) and _overlap(one, other.low, other.high):
            offset = one.cell.variables
            rows = [
                Constraint(_renumbered(form, offset), eq) for form, eq in other.cell.rows.values()
            ]
            theirs = {i: _renumbered(other.cell.box.pace(i), offset) for i in _moving(one, other)}
            if (values := _common_solution(one, theirs, rows, other.cell.variables)) is not None:
                found.append(one.add_point(values))
                other.add_point(values[offset:])
    for piece in pieces:
        for point in points:
            if tuple(map(str, point)) not in piece.points and _overlap(piece, point, point):
                fixed = {i: {CONSTANT: point[i]} for i in piece.cell.box.moving}
                if (values := _common_solution(piece, fixed, [], 0)) is not None:
                    piece.add_point(values)
    return found


def _moving(*pieces: Piece) -> list[int]:
    return sorted({i for piece in pieces for i in piece.cell.box.moving})


def _overlap(piece: Piece, low: Array, high: Array) -> bool:
    return bool(np.all(piece.low <= high) and np.all(low <= piece.high))


def _renumbered(form: Form, offset: int) -> Form:
    return {k if k == CONSTANT else k + offset: c for k, c in form.items()}


def _common_solution(
    piece: Piece, paces: dict[int, Form], rows: list[Constraint], more_variables: int
) -> list[fmpq] | None:
    """Find a point of a convex set of equilibria that meets `rows` and has multipliers `paces`."""
    cell = piece.cell
    same = [Constraint(summed(cell.box.pace(i, -ONE), form), True) for i, form in paces.items()]
    simplex = Simplex(cell.variables + more_variables, [*cell.rows.values(), *rows, *same])
    return simplex.point() if simplex.contradiction() is None else None
