"""The best point of a piece for an objective, and duals that bound the objective there."""

from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.solver.few_goods.cells.linear_system import Dual, LpSolution, Objective, System
from sppe_cert.solver.few_goods.regions.objectives import linear_form, tied_goods, value_at


class Optimum(NamedTuple):
    """sign × objective is `value` at `solution`, and at most `bound` on the whole piece."""

    system: System
    solution: LpSolution
    value: fmpq
    bound: fmpq
    duals: list[Dual]


def optimise(system: System, name: str, sign: int) -> Optimum:
    """`value` equals `bound`, unless the objective is welfare and a tied good's λ varies."""
    far_ends, duals, candidates = {}, [], []
    for j in tied_goods(system) if name == "welfare" else []:
        end, solution, dual = system.maximise(Objective({j: -sign * ONE}, {}))
        far_ends[j] = -sign * end
        duals.append(dual)
        candidates.append(solution)
    bound, solution, dual = system.maximise(linear_form(system, name, sign, far_ends))
    value = sign * value_at(system, name, solution)
    for other in candidates:
        if value < bound and (rival := sign * value_at(system, name, other)) > value:
            value, solution = rival, other
    return Optimum(system, solution, value, bound, [*duals, dual])
