"""How far the pieces reach: their extreme points, and the points at which they touch."""

from dataclasses import dataclass, field
from itertools import permutations, product

from flint import fmpq

from sppe_cert.core.pooled import objects
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.cells.linear_system import Dual, LpSolution, Objective, System
from sppe_cert.solver.cells.ratio_bounds import Cut
from sppe_cert.solver.cells.witnesses import narrowed
from sppe_cert.solver.search.objectives import linear_form, value_at
from sppe_cert.support.watch import checkpoint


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
    points: list[Point] = []

    def place(piece: Piece, solution: LpSolution, any_revenue: bool = True) -> None:
        revenue = value_at(piece.system, "revenue", solution)
        same = (p for p in points if p.solution.top_bids == solution.top_bids)
        point = next((p for p in same if any_revenue or p.revenue == revenue), None)
        if point is None:
            points.append(point := Point(piece.system, solution, revenue))
        piece.points.setdefault(point, solution)

    def reach(piece: Piece, j: int) -> None:
        """List points at both ends of λ_j, or of the revenue if j is 0."""
        for sign, (value, solution, _) in zip((-1, 1), ends[piece][j]):
            measures = (p.solution.top_bids[j] if j else p.revenue for p in piece.points)
            if all(sign * measure < value for measure in measures):
                place(piece, solution, any_revenue=j > 0)

    ends = {piece: _ends(piece.system) for piece in pieces}
    # Where the seller ties, revenue's extremes can need two equilibria with the same multipliers.
    # They go first, so that no third is listed.
    for piece in pieces:
        if linear_form(piece.system, "revenue", 1, {}).payments:
            reach(piece, 0)
    for piece, pairs in ends.items():
        piece.duals = [[dual for *_, dual in pair] for pair in pairs]
        # What is constant goes last, as any point will do for it.
        for j in sorted(range(len(pairs)), key=lambda j: (not pairs[j][0][0] + pairs[j][1][0], -j)):
            reach(piece, j)
    for ours, theirs in permutations(pieces, 2):
        if ours.points.keys().isdisjoint(theirs.points) and (shared := _contact(ours, theirs)):
            place(ours, shared[0])
            place(theirs, shared[1])
    for piece, point in product(pieces, points):
        top_bids = point.solution.top_bids
        if point not in piece.points and (solution := piece.system.solution_at(top_bids)):
            piece.points[point] = solution
    return sorted(points, key=lambda point: (point.revenue, point.solution.top_bids), reverse=True)


def _ends(system: System) -> list[list[tuple[fmpq, LpSolution, Dual]]]:
    """The maxima of −x and of x, for x the revenue and then each λ_j."""
    revenue = [linear_form(system, "revenue", sign, {}) for sign in (-1, 1)]
    levels = [[Objective({j: sign * ONE}, {}) for sign in (-1, 1)] for j in system.witnesses]
    return [list(map(system.maximise, pair)) for pair in [revenue, *levels]]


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
