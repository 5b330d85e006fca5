"""The market as a completeness proof sees it (Lemma 1 of docs/proofs.md).

Goods of one type are merged, amounts are for the whole supply, and the seller is a buyer.
Types count from 1; term 0 is the constant 1 in α_i = min(1, λ_1/v_i1, λ_2/v_i2, ...).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.faults import Unreadable, reject
from sppe_cert.checker.market import ONE, ZERO, Market, grid_ceiling

MAX_TYPES = 1_000


@dataclass(frozen=True)
class Game:
    """`values[i]` maps each term that buyer i values to v_ik. Paused buyers are left out."""

    market: Market
    types: list[list[int]]
    scales: list[fmpq]
    """A type's values over the unit values of its first good."""
    values: dict[int, dict[int, fmpq]]
    budgets: dict[int, fmpq]

    @property
    def seller(self) -> int:
        """The seller's index, one past the last buyer."""
        return len(self.market.buyers)

    @property
    def size(self) -> int:
        """The number of terms."""
        return len(self.types) + 1

    @cached_property
    def bidders(self) -> dict[int, list[tuple[fmpq, int]]]:
        """Each type's (value, buyer) pairs, highest value first."""
        return {
            j: sorted(
                ((row[j], i) for i, row in self.values.items() if j in row),
                key=lambda pair: (grid_ceiling(pair[0]), pair[0]),  # integers compare faster
                reverse=True,
            )
            for j in range(1, self.size)
        }

    def multiplier(self, i: int, point: Sequence[fmpq]) -> fmpq:
        """α_i(λ), which never falls when λ rises."""
        return min(point[k] / value for k, value in self.values[i].items())

    def minimisers(self, i: int, point: Sequence[fmpq]) -> tuple[int, ...]:
        """M_i(λ): the terms at which α_i(λ) is attained."""
        ratios = {k: point[k] / value for k, value in self.values[i].items()}
        least = min(ratios.values())
        return tuple(k for k, ratio in ratios.items() if ratio == least)

    def price(self, j: int, point: Sequence[fmpq]) -> fmpq:
        """The second-highest bid on type j at α(λ), which never falls when λ rises."""
        first = second = ZERO
        for value, i in self.bidders[j]:
            if value <= second or second == point[j]:
                break
            second, first = sorted([second, first, value * self.multiplier(i, point)])[1:]
        return second

    def point(self, equilibrium: Equilibrium) -> list[fmpq]:
        """An equilibrium's λ."""
        firsts = (equilibrium.top_bids[goods[0]] for goods in self.types)
        return [ONE, *(top_bid * scale for top_bid, scale in zip(firsts, self.scales))]


def read_game(item: Any, market: Market) -> Game:
    """Verify the stated good types and merge them."""
    types = [grammar.integers(goods, "a type") for goods in grammar.array(item, "types")]
    if len(types) > MAX_TYPES or not all(types):
        raise Unreadable(f"a proof has at most {MAX_TYPES:,} types, none of them empty")
    budgets = [*market.budgets, None]
    active = [i for i, budget in enumerate(budgets) if budget is None or budget]
    columns = [
        list(map([*market.values(j), reserve].__getitem__, active))
        for j, reserve in enumerate(market.reserves)
    ]
    traded = [j for j, column in enumerate(columns) if market.supply[j] and any(column)]
    if sorted(j for goods in types for j in goods) != traded:
        reject("types-cover", "the types must list each good with a supply and a bid once")

    values = {i: {0: ONE} for i in active}
    scales = []
    for k, goods in enumerate(types, 1):
        first, scale = columns[goods[0]], market.supply[goods[0]]
        row = next(row for row, value in enumerate(first) if value)
        for j in goods[1:]:
            factor = columns[j][row] / first[row]
            if columns[j] != (first if factor == ONE else [factor * value for value in first]):
                reject("types", f"{market.good(j)} is not proportional to {market.good(goods[0])}")
            scale += factor * market.supply[j]
        scales.append(scale)
        unscaled = scale == ONE
        for i, value in zip(active, first):
            if value:
                values[i][k] = value if unscaled else value * scale
    # Nobody can spend more than its values, so this stand-in never binds.
    limits = {i: budgets[i] or 2 * (sum(values[i].values(), ZERO) - ONE) for i in active}
    return Game(market, types, scales, values, limits)
