"""Revenue, paced welfare and welfare as linear functions on a piece (Lemma 8 of docs/proofs.md)."""

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.few_goods.cells.linear_system import LpSolution, Objective, System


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
