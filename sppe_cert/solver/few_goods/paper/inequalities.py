"""Solves linear systems with strict inequalities, using the slack δ of the remark after Eq. (9).

Variable 0 is δ, variable j is the top bid λ_j, and a system may have more variables after those.
All variables are non-negative.
"""

from typing import Literal, NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.simplex import CONSTANT, Constraint, Form, Simplex

Sign = Literal["<", "≤", "=", "≥", ">"]
_DELTA = 0  # λ_0 is the constant 1, so the variable index 0 is free for δ


class Relation(NamedTuple):
    """One equation or inequality between two linear expressions."""

    left: Form
    sign: Sign
    right: Form


def constant(number: fmpq) -> Form:
    """Return the linear expression that has no variables and equals `number`."""
    return {CONSTANT: number}


def top_bid(j: int, factor: fmpq = ONE) -> Form:
    """Return `factor` times good j's top bid as a linear expression. Good 0 is the constant 1."""
    return {j or CONSTANT: factor}


def solution(variables: int, system: list[Relation]) -> list[fmpq] | None:
    """Return a point that satisfies every relation in `system`, or None if there is none.

    Entry 0 of the point is the constant 1.
    """
    simplex = _feasible(variables, system)
    if simplex is None or not simplex.maximise({_DELTA: ONE})[0]:
        return None
    return [ONE, *simplex.point()[1:]]


def best_solution(variables: int, system: list[Relation], objective: Form) -> list[fmpq]:
    """Return a point that maximises `objective` over a feasible `system`, with < relaxed to ≤.

    Entry 0 of the point is the constant 1.
    """
    simplex = _feasible(variables, system)
    assert simplex is not None
    simplex.maximise(objective)
    return [ONE, *simplex.point()[1:]]


def _feasible(variables: int, system: list[Relation]) -> Simplex | None:
    """Return a `Simplex` at a feasible point of `system`, or None if there is none.

    Strict inequalities need only hold with a slack δ between 0 and 1, so they may hold with
    equality.
    """
    capped = [*system, Relation({_DELTA: ONE}, "≤", constant(ONE))]
    simplex = Simplex(variables, [_with_slack(*relation) for relation in capped])
    return simplex if simplex.contradiction() is None else None


def _with_slack(left: Form, sign: Sign, right: Form) -> Constraint:
    """Return the relation as a simplex constraint. A strict a < b becomes b − a ≥ variable 0."""
    lesser, greater = (left, right) if sign in "<≤" else (right, left)
    difference = dict(greater)
    for variable, coefficient in lesser.items():
        difference[variable] = difference.get(variable, ZERO) - coefficient
    if sign in "<>":
        difference[_DELTA] = -ONE
    return Constraint(difference, equality=sign == "=")
