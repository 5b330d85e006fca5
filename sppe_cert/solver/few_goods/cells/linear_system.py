"""The paper's linear system for one cell of top bids and one choice of price setters.

Its variables are the slack δ of the strict inequalities, the top bids λ_j, and the payments of each
group of buyers that can choose how to spend its budget.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.auction.transport import route_payments
from sppe_cert.solver.few_goods.allocation import Outcome, share_out
from sppe_cert.solver.few_goods.bid_profile import BidProfile
from sppe_cert.solver.few_goods.cells.ratio_bounds import Bounds
from sppe_cert.solver.few_goods.cells.region import Group, Region
from sppe_cert.solver.few_goods.cells.witnesses import Witness
from sppe_cert.solver.simplex import CONSTANT, Constraint, Form, Simplex

_DELTA = 0  # λ_0 is a constant, so the variable index 0 is free for δ


class LpSolution(NamedTuple):
    """A solution of the equilibrium conditions: the top bids, and the payments by good.

    Buyers that bid highest on the same goods pay as one group.
    """

    top_bids: list[fmpq]
    payments: list[dict[int, fmpq]]


class Dual(NamedTuple):
    """A dual solution of the linear equilibrium conditions, proving a bound or infeasibility.

    `goods` weights the equations that a good's payments equal its price. `ratios` weights the
    bounds λ_j ≤ ratio·λ_k between two goods' top bids.
    """

    goods: dict[int, fmpq]
    ratios: dict[tuple[int, int], fmpq]


class Objective(NamedTuple):
    """A linear objective, as coefficients of the top bids and of the payments.

    `top_bids[0]` is the constant term. `payments[g, j]` is for what good j costs group g, a set of
    buyers that bid highest on the same goods.
    """

    top_bids: dict[int, fmpq]
    payments: dict[tuple[int, int], fmpq]


@dataclass(eq=False)
class System:
    """The linear conditions for an equilibrium with given top bidders and price setters.

    The top bids lie in the region `cell` and meet `bounds`. There, the bid of `witnesses[j]` sets
    the price of good j.
    """

    cell: Region
    bounds: Bounds
    witnesses: dict[int, Witness]

    @cached_property
    def groups(self) -> list[Group]:
        """The groups of buyers that bid highest on the same goods, with the seller's last."""
        return [group for _, group in sorted(self.cell.groups.items(), key=lambda x: x[0][1])]

    def solve(self) -> LpSolution | Dual:
        """Return a solution that meets all strict inequalities, or a proof that none exists."""
        if self._only_solution:
            return self._only_solution
        simplex = self._simplex
        if isinstance(simplex, Dual):
            return simplex
        delta, weights = simplex.maximise({_DELTA: ONE})
        return self._solution(simplex) if delta else self._dual(weights)

    def maximise(self, objective: Objective) -> tuple[fmpq, LpSolution, Dual]:
        """Maximise `objective` over this feasible system, with strict inequalities relaxed.

        Return the maximum, a solution that attains it, and a dual solution that proves it.
        """
        if not objective.payments and (only := self._only_solution):
            terms = (c * only.top_bids[j] for j, c in objective.top_bids.items())
            return sum(terms, ZERO), only, Dual({}, {})
        simplex = self._simplex
        assert isinstance(simplex, Simplex)
        form = {j or CONSTANT: c for j, c in objective.top_bids.items()}
        for (g, j), coefficient in objective.payments.items():
            for k, c in self._payment(g, j).items():
                form[k] = form.get(k, ZERO) + coefficient * c
        value, weights = simplex.maximise(form)
        return value, self._solution(simplex), self._dual(weights)

    def solution_at(self, top_bids: list[fmpq]) -> LpSolution | None:
        """Return a solution with these top bids, with strict inequalities relaxed, or else None."""
        if not self.bounds.closure_contains(top_bids):
            return None
        prices = [ZERO, *(w.factor * top_bids[w.term] for w in self.witnesses.values())]
        payments = route_payments(prices, [(group.terms, group.budget) for group in self.groups])
        return None if payments is None else LpSolution(top_bids, payments)

    def outcome(self, solution: LpSolution) -> Outcome:
        """Return the equilibrium for `solution`, splitting groups' payments among members."""
        parts = ((g.members, g.budget, paid) for g, paid in zip(self.groups, solution.payments))
        return share_out(BidProfile(self.cell.game, solution.top_bids), parts)

    @cached_property
    def _only_solution(self) -> LpSolution | None:
        """The solution, found by a flow, if the bounds allow only one vector of top bids.

        It is None if they allow more, or if the system has no solution there.
        """
        lowest = self.bounds.lowest
        return self.solution_at(lowest) if lowest == self.bounds.highest else None

    @cached_property
    def _variables(self) -> dict[tuple[int, int], int]:
        choosing = [(g, group) for g, group in enumerate(self.groups) if len(group.terms) > 1]
        pairs = [(g, j) for g, group in choosing for j in group.terms if j]
        return {pair: k for k, pair in enumerate(pairs, self.cell.game.terms)}

    def _payment(self, g: int, j: int) -> Form:
        if (g, j) in self._variables:
            return {self._variables[g, j]: ONE}
        return {CONSTANT: self.groups[g].budget}

    @cached_property
    def _ratio_rows(self) -> list[tuple[int, int]]:
        """The pairs of goods (j, k) whose bound on the ratio of top bids needs a row of its own.

        A bound between two goods is left out if the bounds on their separate top bids imply it.
        """
        ratios, strict = self.bounds.ratios, self.bounds.strict
        needed = (ratios != ratios[:, :1] * ratios[0]) | (strict & ~(strict[:, :1] | strict[0]))
        needed[0] = needed[:, 0] = True
        np.fill_diagonal(needed, False)
        return [(j, k) for j, k in np.argwhere(needed).tolist()]

    @cached_property
    def _simplex(self) -> Simplex | Dual:
        """The simplex method at a feasible point, or a dual that proves that there is none.

        The rows are, in order: each good's payments equal its price, the bounds on the top bids,
        the budgets of groups that have a choice of goods, and a cap of 1 on the slack of the strict
        inequalities.
        """
        balances = {j: {w.term or CONSTANT: w.factor} for j, w in self.witnesses.items()}
        budgets = []
        for g, group in enumerate(self.groups):
            left = {CONSTANT: group.budget}
            for j in filter(None, group.terms):
                for k, c in self._payment(g, j).items():
                    balances[j][k] = balances[j].get(k, ZERO) - c
                    left[k] = -c
            if len(group.terms) > 1:
                budgets.append(Constraint(left, equality=group.terms[0] != 0))
        rows = [Constraint(form, equality=True) for form in balances.values()]
        for j, k in self._ratio_rows:
            form = {k or CONSTANT: self.bounds.ratios[j, k], j or CONSTANT: -ONE}
            rows.append(Constraint({**form, _DELTA: -ONE} if self.bounds.strict[j, k] else form))
        rows += [*budgets, Constraint({CONSTANT: ONE, _DELTA: -ONE})]
        simplex = Simplex(self.cell.game.terms + len(self._variables), rows)
        weights = simplex.contradiction()
        return simplex if weights is None else self._dual(weights)

    def _dual(self, weights: Form) -> Dual:
        goods = {j: weights[r] for r, j in enumerate(self.witnesses) if r in weights}
        rows = enumerate(self._ratio_rows, len(self.witnesses))
        return Dual(goods, {pair: weights[r] for r, pair in rows if r in weights and all(pair)})

    def _solution(self, simplex: Simplex) -> LpSolution:
        point = simplex.point()
        payments = []
        for g, group in enumerate(self.groups):
            amounts = {
                j: point[self._variables[g, j]] if len(group.terms) > 1 else group.budget
                for j in filter(None, group.terms)
            }
            payments.append({j: amount for j, amount in amounts.items() if amount})
        return LpSolution([ONE, *point[1 : self.cell.game.terms]], payments)
