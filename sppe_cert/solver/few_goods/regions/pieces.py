"""Chooses the equilibria to list for the claim "all": extreme points and points of contact.

A **piece** is a convex set of equilibria. The claim needs, in each piece, a listed equilibrium at
the minimum and the maximum of the revenue and of each top bid λ_j. Pieces that touch must share a
listed equilibrium, to be recognised as one family. Four passes keep the list short:

1. Where the seller ties, list the extremes of the revenue. These can be two equilibria with
   the same λ, and listing one of intermediate revenue first would add a needless third.
2. List the extremes of each λ_j and of the revenue that no listed point of the piece attains
   yet. Quantities that are constant come last, because any point attains them.
3. List a common point for each two pieces that touch and do not share one yet.
4. Add each listed point to every other piece that contains its λ. This lists nothing new.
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
"""The index that stands for the revenue in a list by top bid. It is free, as λ_0 is constant."""


@dataclass(eq=False)
class Point:
    """An equilibrium to list in the certificate, as a solution of the first system that gave it."""

    system: System
    solution: LpSolution
    revenue: fmpq


@dataclass(eq=False)
class Piece:
    """A convex set of equilibria: its linear system, and the listed equilibria that lie in it.

    `duals` has a pair of dual solutions, which prove the minimum and the maximum, for the revenue
    and then for each top bid.
    """

    system: System
    points: dict[Point, LpSolution] = field(default_factory=dict)
    duals: list[list[Dual]] = field(default_factory=list)


def place_points(pieces: list[Piece]) -> list[Point]:
    """Choose the equilibria that a certificate lists for these convex sets of equilibria.

    Return them with the highest revenue first, and fill in each set's `points` and `duals`.
    """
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
    """One extreme of a quantity x over a set of equilibria, with a solution and a dual that prove
    it.

    `value` is the maximum of x for the upper extreme, and the maximum of −x for the lower.
    """

    value: fmpq
    solution: LpSolution
    dual: Dual


class _Listing:
    """The equilibria chosen so far. A new one is added only if no existing one can be reused."""

    def __init__(self) -> None:
        self.points: list[Point] = []

    def place(self, piece: Piece, solution: LpSolution, any_revenue: bool = True) -> None:
        """Record in a convex set of equilibria one with the top bids of `solution`.

        A listed equilibrium is reused if possible. Unless `any_revenue` is true, its revenue must
        match too.
        """
        revenue = value_at(piece.system, "revenue", solution)
        same = (p for p in self.points if p.solution.top_bids == solution.top_bids)
        point = next((p for p in same if any_revenue or p.revenue == revenue), None)
        if point is None:
            self.points.append(point := Point(piece.system, solution, revenue))
        piece.points.setdefault(point, solution)

    def reach(self, piece: Piece, j: int, ends: list[_End]) -> None:
        """List the equilibria of a convex set with the lowest and highest top bid on good j.

        If j is 0, list those with the lowest and highest revenue.
        """
        for sign, end in zip((-1, 1), ends):
            found = (p.revenue if j == _REVENUE else p.solution.top_bids[j] for p in piece.points)
            if all(sign * measure < end.value for measure in found):
                self.place(piece, end.solution, any_revenue=j != _REVENUE)


def _ends(system: System) -> list[list[_End]]:
    """Return the extremes of revenue, and then of each top bid, over the system's solutions."""
    revenue = [linear_form(system, "revenue", sign, {}) for sign in (-1, 1)]
    top_bids = [[Objective({j: sign * ONE}, {}) for sign in (-1, 1)] for j in system.witnesses]
    return [[_End(*system.maximise(form)) for form in pair] for pair in [revenue, *top_bids]]


def _contact(ours: Piece, theirs: Piece) -> tuple[LpSolution, LpSolution] | None:
    """Return a point of each of two convex sets of equilibria with the same top bids, or None.

    The search can miss a contact, but it always finds one if `theirs` contains a face of `ours`.
    """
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
