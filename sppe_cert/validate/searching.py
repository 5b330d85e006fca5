"""Proposes solutions and refutations of linear systems, which the allocation oracle then verifies.

A large system is first solved in floating point, with a little room to spare in each budget and
target, so that the rounded solution usually holds exactly. If it does not, or the system is small,
the exact simplex method is used. That always ends with an answer, but can take very long.
"""

import math
from collections.abc import Iterator

import networkx as nx
from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.oracles.linear import Point, Row
from sppe_cert.runtime import watch
from sppe_cert.solver.simplex import CONSTANT, Constraint, Simplex

FEW_UNKNOWNS = 30
"""The number of unknowns up to which the exact method is faster than starting the float solver."""
_ROOM = 1e-9
"""The room left in each budget and target, as a fraction of that row's largest coefficient."""
_GRID = 2**44
"""Shares are rounded to multiples of 1 / `_GRID`, which moves a row by far less than `_ROOM`."""
_NOISE = 16
"""The number of steps of that grid up to which a share is taken to be 0."""


def guesses(rows: list[Row]) -> Iterator[Point | list[fmpq]]:
    """Yield guesses at a solution of `rows`, or at weights that refute them. The last is exact."""
    unknowns = sorted({k for row in rows for k in row.terms})
    if len(unknowns) > FEW_UNKNOWNS:
        yield from in_floats(rows, unknowns)
    yield exactly(rows, unknowns)


def exactly(rows: list[Row], unknowns: list[int]) -> Point | list[fmpq]:
    """Return a solution in which only `unknowns` are positive, or weights that refute that."""
    column = {k: c for c, k in enumerate(unknowns)}
    forms = ({column[k]: -x for k, x in row.terms.items() if k in column} for row in rows)
    constraints = [Constraint({**f, CONSTANT: r.limit}, r.equality) for f, r in zip(forms, rows)]
    simplex = Simplex(len(unknowns), constraints)
    if (weights := simplex.contradiction()) is not None:
        return [weights.get(r, fmpq()) for r in range(len(rows))]
    return dict(zip(unknowns, simplex.point()))


def in_floats(rows: list[Row], unknowns: list[int]) -> Iterator[Point | list[fmpq]]:
    """Minimise the buyers' total miss with HiGHS; yield its duals, and then its rounded shares."""
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    watch.checkpoint()
    column = {k: c for c, k in enumerate(unknowns)}
    scales = [max(map(abs, row.terms.values())) for row in rows]
    of_buyers = [r for r, row in enumerate(rows) if row.buyer is not None]
    cells = [
        (_float(x / scales[r]), r, column[k])
        for r, row in enumerate(rows)
        for k, x in row.terms.items()
    ]
    cells += [(-1.0, r, len(unknowns) + miss) for miss, r in enumerate(of_buyers)]
    numbers, *indices = zip(*cells)
    matrix = csr_array((numbers, tuple(indices)))
    limits = [_float(row.limit / scale) for row, scale in zip(rows, scales)]
    for r in of_buyers:
        limits[r] -= _ROOM
    upper, equal = ([r for r, row in enumerate(rows) if row.equality == e] for e in (False, True))
    options = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    if math.isfinite(seconds := watch.remaining()):
        options["time_limit"] = max(seconds, 0.01)
    result = linprog(
        [0.0] * len(unknowns) + [1.0] * len(of_buyers),
        *(part for side in (upper, equal) for part in (matrix[side], [limits[r] for r in side])),
        method="highs-ds",
        options=options,
    )
    watch.checkpoint()
    if not result.success:
        return
    duals = dict(zip(upper, (max(-y, 0.0) for y in result.ineqlin.marginals)))
    duals |= dict(zip(equal, -result.eqlin.marginals))
    yield [fmpq(*float(duals[r]).as_integer_ratio()) / scale for r, scale in enumerate(scales)]
    steps = (min(round(float(x) * _GRID), _GRID) for x in result.x)
    point = {k: fmpq(step, _GRID) for k, step in zip(unknowns, steps) if step > _NOISE}
    yield _repaired(point, [row for row in rows if row.buyer is None])


def _float(number: fmpq) -> float:
    return int(number.p) / int(number.q)


def _repaired(point: dict[int, fmpq], rows: list[Row]) -> Point:
    """Return `point` with the shares of each good moved slightly, so that they meet `rows`.

    Rounding can leave a slot's shares a few steps of the grid away from their required sum.
    """

    goods, by_good = nx.utils.UnionFind(), dict[int, list[Row]]()
    for row in rows:
        goods.union(*row.terms)
    for row in rows:
        by_good.setdefault(goods[min(row.terms)], []).append(row)
    step = fmpq(8 * _NOISE, _GRID)
    for own in by_good.values():
        if not all(row.holds(point) for row in own):
            held = sorted({k for row in own for k in row.terms if k in point})
            near = [Row({k: sign}, sign * point[k] + step) for k in held for sign in (ONE, -ONE)]
            if not isinstance(moved := exactly(own + near, held), list):
                point.update(moved)
    return point
