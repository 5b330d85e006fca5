"""The objectives as linear functions on a piece, and their best points (Lemma 8)."""

from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.few_goods.cells.linear_system import Dual, LpSolution, Objective, System


def tied_goods(system: System) -> list[int]:
    """The goods with more than one top bidder."""
    return [j for j in system.witnesses if len(system.cell.top_bidders[j]) > 1]


def linear_form(system: System, name: str, sign: int, top_bids: dict[int, fmpq]) -> Objective:
    """sign × the objective. Welfare is linear only with the tied goods' λ held at `top_bids`."""
    game, tied = system.cell.game, set(tied_goods(system))
    values = game.values.exact
    of_top_bids: dict[int, fmpq] = {}
    for j, witness in system.witnesses.items():
        winner = system.cell.top_bidders[j][0]
        if (j not in tied and winner == game.seller) or (j in tied and name == "welfare"):
            continue
        term, factor = {
            "revenue": (witness.term, witness.factor),
            "paced-welfare": (j, ONE),
            "welfare": (0, values[winner, j]),
        }[name]
        of_top_bids[term] = of_top_bids.get(term, ZERO) + sign * factor
    payments = {}
    for g, group in enumerate(system.groups):
        is_seller = group.members[0] == game.seller
        if is_seller == (name == "welfare"):
            continue
        for j in tied.intersection(group.terms):
            if is_seller:
                payments[g, j] = -sign * ONE
            else:
                worth = game.budgets.exact[group.members] @ values[group.members, j]
                payments[g, j] = sign * worth / (group.budget * top_bids[j])
    return Objective(of_top_bids, payments)


def value_at(system: System, name: str, solution: LpSolution) -> fmpq:
    """The objective's true value at a solution."""
    form = linear_form(system, name, 1, dict(enumerate(solution.top_bids)))
    of_top_bids = (c * solution.top_bids[j] for j, c in form.top_bids.items())
    paid = (c * solution.payments[g].get(j, ZERO) for (g, j), c in form.payments.items())
    return sum(of_top_bids, ZERO) + sum(paid, ZERO)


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
