"""Solves the mixed-integer model of equilibria in floating point, with CBC or else with HiGHS."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import pulp

from sppe_cert.oracles import cbc
from sppe_cert.oracles.model import Program, Row, Terms

SETTINGS = (
    "-preprocess off",
    "-preprocess on",
    "-preprocess off -cuts off -heuristics off -presolve off -integerT 1e-9 -primalT 1e-9",
    "-preprocess off -cuts off -scaling off -strong 0 -integerT 1e-9",
)
"""CBC's command-line options, in the order in which they are tried.

CBC can be wrong both with and without its preprocessing, so a doubtful answer is tried again.
"""


@dataclass(frozen=True)
class Answer:
    """The result of one run of a MILP solver.

    `status` is "optimal", "infeasible", "time-out", "numerical failure" or "no solver". Only an
    optimal answer has a `point`. It was computed in floating point, so it proves nothing by itself.
    """

    status: str
    point: tuple[Fraction, ...] = ()
    chosen: frozenset[int] = frozenset()
    """The indices of the binary variables that are 1 in the solution."""
    cbc_fault: str = field(default="", compare=False)
    """Why CBC could not run, in which case HiGHS was tried; empty if CBC ran."""

    @property
    def solver(self) -> str:
        """The name of the MILP solver that gave this answer: "CBC" or "HiGHS"."""
        return "HiGHS" if self.cbc_fault else "CBC"


def maximise(
    model: Program,
    objective: Terms,
    seconds: float,
    extra: Sequence[Row] = (),
    settings: str = SETTINGS[0],
) -> Answer:
    """Maximise `objective` over the model's equilibria within `seconds`, and return the answer.

    An empty objective finds any equilibrium. `extra` adds constraints, and `settings` has CBC's
    options.
    """
    if not model.size:
        return Answer("optimal")
    if seconds <= 0:
        return Answer("time-out")
    fault = ""
    try:
        try:
            status, values = cbc.minimise(
                model, _costs(objective), _rows(model, extra), seconds, settings
            )
        except cbc.CannotRun as error:
            fault = str(error)
            status, values = _by_highs(model, objective, extra, seconds, settings)
    except OverflowError:
        status = "numerical failure"
    if status != "optimal":
        return Answer(status, cbc_fault=fault)
    point = tuple(Fraction(values.get(k, 0)) for k in range(model.size))
    return Answer(status, point, frozenset(k for k in model.binaries if 2 * point[k] > 1), fault)


def _costs(objective: Terms) -> dict[int, float]:
    """Return the negated objective as floats to minimise, scaled so that the largest has size 1."""
    largest = max((abs(Fraction(c)) for c in objective.values()), default=1)
    return {k: float(-c / largest) for k, c in objective.items()}


def _rows(model: Program, extra: Sequence[Row]) -> list[Row]:
    return [row for row in [*model.rows, *extra] if row.terms]


def to_pulp(model: Program, objective: Terms, extra: Sequence[Row] = ()) -> tuple[Any, list[Any]]:
    """Return a PuLP problem that maximises `objective` over the model, and its variables."""
    problem = pulp.LpProblem("pacing", pulp.LpMinimize)
    binaries = set(model.binaries)
    variables = [
        problem.add_variable(f"x{k}", 0, 1, pulp.LpInteger if k in binaries else pulp.LpContinuous)
        for k in range(model.size)
    ]

    def expression(terms: Terms | dict[int, float]) -> Any:
        return pulp.LpAffineExpression([(variables[k], float(c)) for k, c in terms.items()])

    problem += expression(_costs(objective))
    for row in _rows(model, extra):
        sense = pulp.LpConstraintEQ if row.equality else pulp.LpConstraintLE
        problem += pulp.LpConstraint(expression(row.terms), sense, rhs=float(row.limit))
    return problem, variables


def _by_highs(
    model: Program, objective: Terms, extra: Sequence[Row], seconds: float, settings: str
) -> tuple[str, dict[int, float]]:
    """Solve the model with HiGHS, and return the status and the variables' values.

    Of the CBC options in `settings`, only preprocessing and the integer tolerance are carried over.
    """
    solver = pulp.HiGHS(
        msg=False,
        timeLimit=seconds,
        gapRel=0,
        gapAbs=1e-10,
        threads=1,
        presolve="off" if "-preprocess off" in settings else "on",
        mip_feasibility_tolerance=1e-9 if "-integerT" in settings else 1e-7,
    )
    if not solver.available():
        return "no solver", {}
    problem, variables = to_pulp(model, objective, extra)
    try:
        problem.solve(solver)
    except (pulp.PulpSolverError, IndexError, KeyError):  # HiGHS refused the model's numbers
        return "numerical failure", {}
    if problem.sol_status == pulp.LpSolutionOptimal:
        return "optimal", {k: variable.value() or 0 for k, variable in enumerate(variables)}
    return "infeasible" if problem.status == pulp.LpStatusInfeasible else "time-out", {}
