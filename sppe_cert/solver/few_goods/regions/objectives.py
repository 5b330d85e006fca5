"""Optimises revenue, paced welfare or welfare over one convex set of equilibria.

The objectives are written as linear functions, as in Lemma 8 of docs/spec/proofs.md.
"""

from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.few_goods.cells.linear_system import Dual, LpSolution, Objective, System


def tied_goods(system: System) -> list[int]:
    """Return the goods that have more than one top bidder in the equilibria of `system`."""
    return [j for j in system.witnesses if len(system.cell.top_bidders[j]) > 1]


def linear_form(system: System, name: str, sign: int, top_bids: dict[int, fmpq]) -> Objective:
    """Return `sign` times the objective `name`, as a linear function of the system's variables.

    Welfare is not linear in the top bids of tied goods, so it uses the fixed values `top_bids`
    there.
    """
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
    """Return the exact value of the objective `name`, such as "revenue", at `solution`."""
    form = linear_form(system, name, 1, dict(enumerate(solution.top_bids)))
    of_top_bids = (c * solution.top_bids[j] for j, c in form.top_bids.items())
    paid = (c * solution.payments[g].get(j, ZERO) for (g, j), c in form.payments.items())
    return sum(of_top_bids, ZERO) + sum(paid, ZERO)


class Optimum(NamedTuple):
    """The best equilibrium found in one convex set of equilibria, and a bound for the whole set.

    The objective times its sign is `value` at `solution`, and `duals` prove that it is at most
    `bound`.
    """

    system: System
    solution: LpSolution
    value: fmpq
    bound: fmpq
    duals: list[Dual]


def optimise(system: System, name: str, sign: int) -> Optimum:
    """Maximise `sign` times the objective `name` over the solutions of `system`.

    The result's value equals its proved bound, except possibly for welfare when a tied good's top
    bid varies among the solutions.
    """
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
