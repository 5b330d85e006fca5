"""Solving the big-M model in floating point, through PuLP and the CBC that it bundles."""

import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import pulp

from sppe_cert.oracles.model import Model, Row, Terms

# CBC can be wrong both with its preprocessing and without, so a doubtful answer gets a second look.
SETTINGS = (
    "-preprocess off",
    "-preprocess on",
    "-preprocess off -cuts off -heuristics off -presolve off -integerT 1e-9 -primalT 1e-9",
    "-preprocess off -cuts off -scaling off -strong 0 -integerT 1e-9",
)
_GRACE_SECONDS = 0.5


@dataclass(frozen=True)
class Answer:
    """`status` is "optimal", "infeasible", "time-out" or "numerical failure".

    Only an optimal answer has a point, and even that is a claim in floats, not a proof.
    """

    status: str
    point: tuple[Fraction, ...] = ()
    chosen: frozenset[int] = frozenset()
    """The binaries that are 1."""


def to_pulp(model: Model, objective: Terms, extra: Sequence[Row] = ()) -> tuple[Any, list[Any]]:
    """A PuLP problem that maximises the objective, and its variables."""
    problem = pulp.LpProblem("pacing", pulp.LpMinimize)
    binaries = set(model.binaries)
    variables = [
        problem.add_variable(f"x{k}", 0, 1, pulp.LpInteger if k in binaries else pulp.LpContinuous)
        for k in range(model.size)
    ]

    def expression(terms: Terms) -> Any:
        return pulp.LpAffineExpression([(variables[k], float(c)) for k, c in terms.items()])

    largest = max((abs(Fraction(c)) for c in objective.values()), default=1)
    problem += expression({k: Fraction(-c) / largest for k, c in objective.items()})
    for row in [*model.rows, *extra]:
        if row.terms:
            sense = pulp.LpConstraintEQ if row.equality else pulp.LpConstraintLE
            problem += pulp.LpConstraint(expression(row.terms), sense, rhs=float(row.limit))
    return problem, variables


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
    try:
        problem, variables = to_pulp(model, objective, extra)
        status, values = _run_cbc(problem, seconds, settings)
    except subprocess.TimeoutExpired:
        return Answer("time-out")
    except (OverflowError, subprocess.CalledProcessError, OSError, IndexError, ValueError):
        return Answer("numerical failure")
    if status != pulp.LpSolutionOptimal:
        return Answer("infeasible" if status == pulp.LpSolutionInfeasible else "time-out")
    point = tuple(Fraction(values.get(variable.name, 0)) for variable in variables)
    return Answer("optimal", point, frozenset(k for k in model.binaries if 2 * point[k] > 1))


def _run_cbc(problem: Any, seconds: float, settings: str) -> tuple[int, dict[str, float]]:
    """PuLP's own runner cannot stop a CBC that overruns its limit, as it does on large models."""
    solver = pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path)
    with tempfile.TemporaryDirectory() as folder:
        names = problem.writeMPS(str(Path(folder, "model.mps")), rename=1)[:3]
        limits = f"-sec {seconds} -timeMode elapsed -ratio 0 -allow 1e-10 -increment 1e-10"
        command = f"model.mps {limits} {settings} -solve -solution answer.txt"
        subprocess.run(
            [solver.path, *command.split()],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=seconds + _GRACE_SECONDS,
            check=True,
        )
        status, values, *_, detail = solver.readsol_MPS(Path(folder, "answer.txt"), problem, *names)
    # A run that was stopped with a point in hand has the status "optimal"; only `detail` differs.
    return (pulp.LpSolutionInfeasible if status == pulp.LpStatusInfeasible else detail), values
