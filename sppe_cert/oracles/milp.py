"""Solving the big-M model in floating point: by CBC, or by HiGHS where CBC cannot run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import pulp

from sppe_cert.oracles import cbc
from sppe_cert.oracles.model import Model, Row, Terms

# CBC can be wrong both with its preprocessing and without, so a doubtful answer gets a second look.
SETTINGS = (
    "-preprocess off",
    "-preprocess on",
    "-preprocess off -cuts off -heuristics off -presolve off -integerT 1e-9 -primalT 1e-9",
    "-preprocess off -cuts off -scaling off -strong 0 -integerT 1e-9",
)


@dataclass(frozen=True)
class Answer:
    """`status` is "optimal", "infeasible", "time-out", "numerical failure" or "no solver".

    Only an optimal answer has a point, and even that is a claim in floats, not a proof.
    """

    status: str
    point: tuple[Fraction, ...] = ()
    chosen: frozenset[int] = frozenset()
    """The binaries that are 1."""
    cbc_fault: str = field(default="", compare=False)
    """Why CBC cannot run, in which case any answer is from HiGHS."""

    @property
    def solver(self) -> str:
        """Whose answer this is."""
        return "HiGHS" if self.cbc_fault else "CBC"


def maximise(
    model: Model,
    objective: Terms,
    seconds: float,
    extra: Sequence[Row] = (),
    settings: str = SETTINGS[0],
) -> Answer:
    """With an empty objective, any equilibrium; with rows from `pinned_near`, a test of one."""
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
    """What to minimise, scaled so that the largest is 1."""
    largest = max((abs(Fraction(c)) for c in objective.values()), default=1)
    return {k: float(-c / largest) for k, c in objective.items()}


def _rows(model: Model, extra: Sequence[Row]) -> list[Row]:
    return [row for row in [*model.rows, *extra] if row.terms]


def to_pulp(model: Model, objective: Terms, extra: Sequence[Row] = ()) -> tuple[Any, list[Any]]:
    """A PuLP problem that maximises the objective, and its variables."""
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
    model: Model, objective: Terms, extra: Sequence[Row], seconds: float, settings: str
) -> tuple[str, dict[int, float]]:
    """Of CBC's settings, HiGHS follows the preprocessing and the tolerance."""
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
