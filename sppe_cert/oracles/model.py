"""A mixed-integer (big-M) model whose solutions are the equilibria, with exact coefficients.

It follows Conitzer, Kroer, Sodomka and Stier-Moses, "Multiplicative Pacing Equilibria in Auction
Markets". Bids, prices and spending on a good are in units of its highest value, so every big M is
1. Each budget constraint is in units of its budget. At first price the price is the top bid, so the
model has no variables for the runner-up.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from sppe_cert.core.market import Market
from sppe_cert.oracles.pricing import Pricing

Number = Fraction | int
Terms = dict[int, Number]


class Row(NamedTuple):
    """A linear constraint: Σ terms[k]·x_k ≤ `limit`, or = `limit` if `equality` is true."""

    terms: Terms
    limit: Number
    equality: bool = False


class Program:
    """Linear constraints on numbered variables in [0, 1], some of which are binary."""

    def __init__(self) -> None:
        self.size = 0
        self.binaries: list[int] = []
        self.rows: list[Row] = []

    def _variable(self, binary: bool = False) -> int:
        self.size += 1
        if binary:
            self.binaries.append(self.size - 1)
        return self.size - 1


class Model(Program):
    """The mixed-integer linear model of a market's equilibria, for auctions with one slot.

    The seller bids the reserve on every good.
    """

    def __init__(self, market: Market, auction: str) -> None:
        super().__init__()
        self._pricing = Pricing(auction)
        self.objectives: dict[str, Terms] = {"revenue": {}, "paced-welfare": {}}
        """The coefficients of revenue and of paced welfare, in the market's unit of money."""
        self.multipliers = {
            i: self._variable() for i, budget in enumerate(market.budgets) if budget
        }
        self._buyers = len(market.buyers)
        spending: dict[int, Terms] = {i: {} for i in self.multipliers}
        for j, bids in groupby(market.bids, key=lambda bid: bid[1]):
            units = market.supply[j]
            values = {i: value * units for i, _, value in bids if units and i in self.multipliers}
            if values:
                self._auction(values, market.reserves[j] * units, market.budgets, spending)
        for i, alpha in self.multipliers.items():
            if market.budgets[i] == math.inf:
                self.rows.append(Row({alpha: 1}, 1, equality=True))
                continue
            budget, exhausted = Fraction(market.budgets[i]), self._variable(binary=True)
            spent: Terms = {s: unit / budget for s, unit in spending[i].items()}
            self.rows += [
                Row(spent, 1),
                Row({exhausted: 1, **{s: -c for s, c in spent.items()}}, 0),
                Row({alpha: -1, exhausted: -1}, -1),
            ]

    def _auction(
        self,
        values: dict[int, Fraction],
        reserve: Fraction,
        budgets: Sequence[Fraction | float],
        spending: dict[int, Terms],
    ) -> None:
        unit = max(reserve, *values.values())
        top, floor = self._variable(), reserve / unit
        paid: Terms = {}
        winners: dict[int, int] = {}
        for i, money in values.items():
            spend, may_win, wins = self._variable(), self._variable(True), self._variable(True)
            alpha, value = self.multipliers[i], money / unit
            self.rows += [
                Row({spend: 1, may_win: -Fraction(min(budgets[i], money)) / unit}, 0),
                Row({alpha: value, top: -1}, 0),
                Row({top: 1, alpha: -value, may_win: 1}, 1),
                Row({wins: 1, may_win: -1}, 0),
            ]
            paid[spend], winners[i] = 1, wins
            spending[i][spend] = self.objectives["revenue"][spend] = unit
        self.objectives["paced-welfare"][top] = unit
        one_winner: Terms = dict.fromkeys(winners.values(), 1)
        if reserve:
            kept, keeps, wins = self._variable(), self._variable(True), self._variable(True)
            self.rows += [
                Row({kept: 1, keeps: -floor}, 0),
                Row({top: -1}, -floor),
                Row({top: 1, keeps: 1}, 1 + floor),
                Row({wins: 1, keeps: -1}, 0),
            ]
            paid[kept], one_winner[wins] = 1, 1
            self.objectives["paced-welfare"][kept] = -unit
        scaled = {i: money / unit for i, money in values.items()}
        price = {
            Pricing.SECOND_PRICE: lambda: self._second_price(scaled, floor, winners),
            Pricing.VCG: lambda: self._second_price(scaled, floor, winners),
            Pricing.FIRST_PRICE: lambda: top,
        }[self._pricing]()
        self.rows += [Row({**paid, price: -1}, 0, True), Row(one_winner, 1, True)]

    def _second_price(
        self, values: dict[int, Fraction], floor: Fraction, winners: dict[int, int]
    ) -> int:
        """Add a variable that equals the highest bid other than the winner's; return its index."""
        price = self._variable()
        runners_up: Terms = {}
        for i, value in values.items():
            alpha, wins, second = self.multipliers[i], winners[i], self._variable(binary=True)
            self.rows += [
                Row({alpha: value, wins: -value, price: -1}, 0),
                Row({price: 1, alpha: -value, second: 1}, 1),
                Row({second: 1, wins: 1}, 1),
            ]
            runners_up[second] = 1
        # The seller may be both winner and runner-up, so that an unsold good costs its reserve.
        second = self._variable(binary=True)
        self.rows += [
            Row({price: -1}, -floor),
            Row({price: 1, second: 1}, 1 + floor),
            Row({**runners_up, second: 1}, 1, True),
        ]
        return price

    def pinned_near(self, multipliers: Sequence[Fraction], margin: Fraction) -> list[Row]:
        """Return constraints that keep each multiplier within a relative `margin` of these."""
        return [
            Row({alpha: sign}, (sign + margin) * multipliers[i])
            for i, alpha in self.multipliers.items()
            for sign in (1, -1)
        ]

    def other_than(self, chosen: frozenset[int]) -> Row:
        """Return a constraint that excludes the case where exactly the binaries `chosen` are 1."""
        return Row({k: 1 if k in chosen else -1 for k in self.binaries}, len(chosen) - 1)

    def multipliers_at(self, point: Sequence[Fraction]) -> list[Fraction]:
        """Return each buyer's multiplier in the solution `point`; it is 0 if the budget is 0."""
        places = map(self.multipliers.get, range(self._buyers))
        return [Fraction(0) if k is None else point[k] for k in places]
