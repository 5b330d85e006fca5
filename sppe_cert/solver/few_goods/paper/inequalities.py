"""Linear systems with strict inequalities, by the slack δ of the remark after Eq. (9).

Variable 0 is δ and variable j is λ_j; a system may number more after those. None is negative.
"""

from typing import Literal, NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.simplex import CONSTANT, Constraint, Form, Simplex

Sign = Literal["<", "≤", "=", "≥", ">"]
_DELTA = 0  # λ_0 is the constant 1, so its number is free


class Relation(NamedTuple):
    """One line of a linear system."""

    left: Form
    sign: Sign
    right: Form


def constant(number: fmpq) -> Form:
    """A form with no variable."""
    return {CONSTANT: number}


def top_bid(j: int, factor: fmpq = ONE) -> Form:
    """factor·λ_j, where λ_0 is 1."""
    return {j or CONSTANT: factor}


def solution(variables: int, system: list[Relation]) -> list[fmpq] | None:
    """A point that meets every relation, or None. Its entry 0 is λ_0, in place of δ."""
    simplex = _feasible(variables, system)
    if simplex is None or not simplex.maximise({_DELTA: ONE})[0]:
        return None
    return [ONE, *simplex.point()[1:]]


def best_solution(variables: int, system: list[Relation], objective: Form) -> list[fmpq]:
    """Where a feasible system's closure has the greatest objective. Entry 0 is λ_0."""
    simplex = _feasible(variables, system)
    assert simplex is not None
    simplex.maximise(objective)
    return [ONE, *simplex.point()[1:]]


def _feasible(variables: int, system: list[Relation]) -> Simplex | None:
    """The simplex method at a point of the system with 0 ≤ δ ≤ 1, if there is one."""
    capped = [*system, Relation({_DELTA: ONE}, "≤", constant(ONE))]
    simplex = Simplex(variables, [_with_slack(*relation) for relation in capped])
    return simplex if simplex.contradiction() is None else None


def _with_slack(left: Form, sign: Sign, right: Form) -> Constraint:
    """a < b becomes b − a − δ ≥ 0."""
    lesser, greater = (left, right) if sign in "<≤" else (right, left)
    difference = dict(greater)
    for variable, coefficient in lesser.items():
        difference[variable] = difference.get(variable, ZERO) - coefficient
    if sign in "<>":
        difference[_DELTA] = -ONE
    return Constraint(difference, equality=sign == "=")
