"""How far the pieces reach: their extreme points, and the points at which they touch.

The claim "all" needs, on each piece, a listed equilibrium at both ends of the revenue and of each
λ_j. Pieces that touch must share one, to be seen as one family. Four passes list few points:

1. Where the seller ties, the ends of the revenue. These can be two equilibria with one λ. If a
   point of middling revenue were listed there first, it would make a needless third.
2. The ends of each λ_j and of the revenue that no point of the piece reaches yet. What is constant
   goes last, as any point will do for it.
3. A point of contact for each two pieces that touch and share no point yet.
4. Every point on every other piece that holds its λ. This lists nothing new.
"""

from dataclasses import dataclass, field
from itertools import permutations, product
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.pooled import objects
from sppe_cert.core.rationals import ONE
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.cells.linear_system import Dual, LpSolution, Objective, System
from sppe_cert.solver.few_goods.cells.ratio_bounds import Cut
from sppe_cert.solver.few_goods.cells.witnesses import narrowed
from sppe_cert.solver.few_goods.regions.objectives import linear_form, value_at

_REVENUE = 0
"""Its place among the λ_j; λ_0 is constant and needs none."""


@dataclass(eq=False)
class Point:
    """An equilibrium to be listed, as a solution of the first system that reached it."""

    system: System
    solution: LpSolution
    revenue: fmpq


@dataclass(eq=False)
class Piece:
    """A system that has solutions, the points on it, and (low, high) duals for its extent."""

    system: System
    points: dict[Point, LpSolution] = field(default_factory=dict)
    duals: list[list[Dual]] = field(default_factory=list)


def place_points(pieces: list[Piece]) -> list[Point]:
    """Fill in the pieces, and return all their points, highest revenue first."""
    listing = _Listing()
    ends = {piece: _ends(piece.system) for piece in pieces}
    for piece in pieces:  # pass 1
        if linear_form(piece.system, "revenue", 1, {}).payments:
            listing.reach(piece, _REVENUE, ends[piece][_REVENUE])
    for piece, pairs in ends.items():  # pass 2
        piece.duals = [[end.dual for end in pair] for pair in pairs]
        is_constant = [-low.value == high.value for low, high in pairs]
        for j in sorted(range(len(pairs)), key=lambda j: (is_constant[j], -j)):
            listing.reach(piece, j, pairs[j])
    for ours, theirs in permutations(pieces, 2):  # pass 3
        if ours.points.keys().isdisjoint(theirs.points) and (shared := _contact(ours, theirs)):
            listing.place(ours, shared[0])
            listing.place(theirs, shared[1])
    for piece, point in product(pieces, listing.points):  # pass 4
        top_bids = point.solution.top_bids
        if point not in piece.points and (solution := piece.system.solution_at(top_bids)):
            piece.points[point] = solution
    return sorted(listing.points, key=lambda p: (p.revenue, p.solution.top_bids), reverse=True)


class _End(NamedTuple):
    """The maximum of −x or of x on a piece, where it is reached, and the dual that proves it."""

    value: fmpq
    solution: LpSolution
    dual: Dual


class _Listing:
    """The points so far. A new one is made only if none of them will do."""

    def __init__(self) -> None:
        self.points: list[Point] = []

    def place(self, piece: Piece, solution: LpSolution, any_revenue: bool = True) -> None:
        """Put on the piece a point with the solution's λ and, if that matters, its revenue."""
        revenue = value_at(piece.system, "revenue", solution)
        same = (p for p in self.points if p.solution.top_bids == solution.top_bids)
        point = next((p for p in same if any_revenue or p.revenue == revenue), None)
        if point is None:
            self.points.append(point := Point(piece.system, solution, revenue))
        piece.points.setdefault(point, solution)

    def reach(self, piece: Piece, j: int, ends: list[_End]) -> None:
        """See that the piece has a point at both ends of λ_j, or of the revenue."""
        for sign, end in zip((-1, 1), ends):
            found = (p.revenue if j == _REVENUE else p.solution.top_bids[j] for p in piece.points)
            if all(sign * measure < end.value for measure in found):
                self.place(piece, end.solution, any_revenue=j != _REVENUE)


def _ends(system: System) -> list[list[_End]]:
    """The low and the high end of the revenue, and then of each λ_j."""
    revenue = [linear_form(system, "revenue", sign, {}) for sign in (-1, 1)]
    top_bids = [[Objective({j: sign * ONE}, {}) for sign in (-1, 1)] for j in system.witnesses]
    return [[_End(*system.maximise(form)) for form in pair] for pair in [revenue, *top_bids]]


def _contact(ours: Piece, theirs: Piece) -> tuple[LpSolution, LpSolution] | None:
    """A solution of each with one λ. It is always found if `theirs` holds a face of `ours`."""
    checkpoint("joining the pieces into families")
    corners = [
        objects([x for point in piece.points for x in point.solution.top_bids]).reshape(
            len(piece.points), -1
        )
        for piece in (ours, theirs)
    ]
    if any((a.min(axis=0) > b.max(axis=0)).any() for a, b in permutations(corners)):
        return None
    terms, ratios = range(corners[0].shape[1]), theirs.system.bounds.ratios
    cuts = [Cut(j, k, ratios[j, k], False) for j, k in permutations(terms, 2)]
    bounds = narrowed(ours.system.bounds.closure(), cuts)
    if bounds is None:
        return None
    solution = System(ours.system.cell, bounds, ours.system.witnesses).solve()
    if isinstance(solution, Dual) or not (other := theirs.system.solution_at(solution.top_bids)):
        return None
    return solution, other
