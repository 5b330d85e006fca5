"""Recomputes a MILP solver's floating-point solution in exact arithmetic.

The point that results is only a candidate. Callers confirm it with the independent max-flow check.
"""

from fractions import Fraction

from flint import fmpq

from sppe_cert.core.rationals import ONE, fraction
from sppe_cert.oracles.model import Model, Number, Terms
from sppe_cert.solver.simplex import CONSTANT, Constraint, Simplex


def _exact(number: Number) -> fmpq:
    return fmpq(number.numerator, number.denominator)


def exact_point(model: Model, chosen: frozenset[int], objective: Terms) -> list[Fraction] | None:
    """Return the exact point that maximises `objective` with the model's binary variables fixed.

    The binaries in `chosen` are set to 1, and the others to 0. Return None if that is infeasible.
    """
    binaries = set(model.binaries)
    constraints = [Constraint({CONSTANT: ONE, k: -ONE}) for k in model.multipliers.values()]
    for terms, limit, equality in model.rows:
        form = {k: -_exact(c) for k, c in terms.items() if k not in binaries}
        constant = _exact(limit - sum(c for k, c in terms.items() if k in chosen))
        constraints.append(Constraint({**form, CONSTANT: constant}, equality))
    simplex = Simplex(model.size, constraints)
    if simplex.contradiction() is not None:
        return None
    simplex.maximise({k: _exact(c) for k, c in objective.items()})
    return list(map(fraction, simplex.point()))
