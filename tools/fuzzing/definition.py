"""The definition of a second-price pacing equilibrium, as a formula that z3 can decide.

It follows docs/model.md, and shares no logic with the solver or the checker. The unknowns are the
multipliers and each buyer's payment for each good. A share is a payment divided by the price of the
whole supply, so using payments keeps the formula linear, and z3 decides it exactly.
"""

import math
from collections.abc import Iterable
from functools import reduce
from itertools import combinations
from typing import Any

import z3

from sppe_cert import Market


def exact(number: Any) -> z3.ArithRef:
    """Return a rational number as a z3 constant."""
    return z3.RealVal(str(number))


def _highest(terms: Iterable[z3.ArithRef]) -> z3.ArithRef:
    return reduce(lambda a, b: z3.If(a >= b, a, b), terms)


class Equilibria:
    """The set of all equilibria of a market, about which questions can be asked."""

    def __init__(self, market: Market) -> None:
        self.multipliers = z3.RealVector("alpha", len(market.buyers))
        self._solver = z3.SimpleSolver()
        payments = [self._add_good(market, j) for j in range(len(market.goods))]
        spends = [z3.Sum(row) for row in zip(*payments)]
        self.revenue = z3.Sum(spends)
        for alpha, spend, budget in zip(self.multipliers, spends, market.budgets):
            if budget == math.inf:
                self._solver.add(alpha == 1)
            elif budget == 0:
                self._solver.add(alpha == 0, spend == 0)
            else:
                self._solver.add(alpha >= 0, alpha <= 1, spend <= exact(budget))  # (c)
                self._solver.add(z3.Implies(spend < exact(budget), alpha == 1))  # (d)

    def _add_good(self, market: Market, j: int) -> list[z3.ArithRef]:
        """Add conditions (a) and (b) for good j, and return what each buyer pays for it."""
        reserve = exact(market.reserves[j])
        bids = [alpha * exact(row[j]) for alpha, row in zip(self.multipliers, market.values)]
        positive = [bid for bid, row in zip(bids, market.values) if row[j]]
        top = _highest([reserve, *positive])
        price = _highest([reserve, *(z3.If(a <= b, a, b) for a, b in combinations(positive, 2))])
        paid = z3.RealVector(f"paid{j}", len(bids))
        for payment, bid in zip(paid, bids):
            self._solver.add(payment >= 0, z3.Implies(payment > 0, bid == top))  # (a)
        earned, whole = z3.Sum(paid), price * exact(market.supply[j])
        self._solver.add(earned <= whole, z3.Implies(top > reserve, earned == whole))  # (b)
        return paid

    def example(self, condition: z3.BoolRef) -> list[str] | None:
        """Return the multipliers of an equilibrium that meets `condition`, or None if none does."""
        self._solver.push()
        self._solver.add(condition)
        answer, found = self._solver.check(), None
        if answer == z3.unknown:
            raise RuntimeError(f"z3 could not decide: {self._solver.reason_unknown()}")
        if answer == z3.sat:
            model = self._solver.model()
            found = [str(model.eval(alpha, model_completion=True)) for alpha in self.multipliers]
        self._solver.pop()
        return found
