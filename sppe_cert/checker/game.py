"""The simplified market on which a proof by regions works (Lemma 1 of docs/spec/proofs.md).

Goods with proportional values are merged into one **type**, amounts are for the whole supply, and
the seller is one more buyer. λ_k is the top bid on type k, and types are numbered from 1. A
**term** is an argument of α_i = min(1, λ_1/v_i1, λ_2/v_i2, ...), and term 0 is the constant 1.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq, fmpz

from sppe_cert.checker import grammar
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.faults import Unreadable, reject
from sppe_cert.checker.market import ONE, ZERO, Amount, Market

MAX_TYPES = 1_000
_SORTING_GRID = fmpz(2**28)


@dataclass(frozen=True)
class Game:
    """A market with proportional goods merged into types, and with the seller as one more buyer.

    `values[i][k]` is buyer i's value for all of type k, if positive, and `values[i][0]` is 1.
    Buyers with a budget of 0 are left out.
    """

    market: Market
    types: list[list[int]]
    scales: list[fmpq]
    """For each type of good, its total value divided by the value of one unit of its first good."""
    values: dict[int, dict[int, fmpq]]
    budgets: dict[int, fmpq]

    @property
    def seller(self) -> int:
        """The index that stands for the seller, which is the number of buyers."""
        return self.market.seller

    @property
    def size(self) -> int:
        """The length of a vector of top bids: the number of types of good, plus 1."""
        return len(self.types) + 1

    @cached_property
    def bidders(self) -> dict[int, list[tuple[fmpq, int]]]:
        """For each type of good, its bidders as (value, buyer) pairs, highest value first."""
        return {
            j: sorted(
                ((row[j], i) for i, row in self.values.items() if j in row),
                key=lambda pair: (int((pair[0] * _SORTING_GRID).ceil()), pair[0]),  # for speed
                reverse=True,
            )
            for j in range(1, self.size)
        }

    def multiplier(self, i: int, point: Sequence[fmpq]) -> fmpq:
        """Return buyer i's multiplier at the top bids `point`: the least λ_k/v_ik, and at most 1.

        It never decreases when a top bid increases.
        """
        return min(point[k] / value for k, value in self.values[i].items())

    def minimisers(self, i: int, point: Sequence[fmpq]) -> tuple[int, ...]:
        """Return the indices k that minimise λ_k/v_ik for buyer i at the top bids λ = `point`.

        These are the types on which the buyer bids highest, together with 0 if it is unpaced.
        """
        ratios = {k: point[k] / value for k, value in self.values[i].items()}
        least = min(ratios.values())
        return tuple(k for k, ratio in ratios.items() if ratio == least)

    def price(self, j: int, point: Sequence[fmpq]) -> fmpq:
        """Return the second-highest bid on type j, at the multipliers that the top bids `point`
        imply.

        It never decreases when a top bid increases.
        """
        first = second = ZERO
        for value, i in self.bidders[j]:
            if value <= second or second == point[j]:
                break
            second, first = sorted([second, first, value * self.multiplier(i, point)])[1:]
        return second

    def point(self, equilibrium: Equilibrium) -> list[fmpq]:
        """Return the equilibrium's top bids λ: the constant 1, then one entry per type of good."""
        firsts = (equilibrium.auctions.top_bid(goods[0]) for goods in self.types)
        return [ONE, *(top_bid * scale for top_bid, scale in zip(firsts, self.scales))]


def read_game(item: Any, market: Market) -> Game:
    """Check that each group of goods in `item` is proportional, and return the merged market."""
    types = [grammar.integers(goods, "a type") for goods in grammar.array(item, "types")]
    if len(types) > MAX_TYPES or not all(types):
        raise Unreadable(f"a proof has at most {MAX_TYPES:,} types, none of them empty")
    budgets = [*market.budgets, None]
    active = [i for i, budget in enumerate(budgets) if budget is None or budget]
    paused = set(range(len(budgets))).difference(active)

    def column(j: int) -> dict[int, Amount]:
        bids = market.column(j)
        if market.reserves[j]:
            bids[market.seller] = market.reserves[j] * market.denominator
        return {i: value for i, value in bids.items() if i not in paused} if paused else bids

    columns = {j: bids for j, units in enumerate(market.supply) if units and (bids := column(j))}
    if sorted(j for goods in types for j in goods) != list(columns):
        reject("types-cover", "the types must list each good with a supply and a bid once")

    values = {i: {0: ONE} for i in active}
    scales = []
    for k, goods in enumerate(types, 1):
        first, scale = columns[goods[0]], market.supply[goods[0]]
        row = next(iter(first))
        for j in goods[1:]:
            ours, ratio = columns[j], fmpq(columns[j].get(row, 0)) / first[row]
            if ours != (first if ratio == ONE else {i: ratio * v for i, v in first.items()}):
                reject("types", f"{market.good(j)} is not proportional to {market.good(goods[0])}")
            scale += ratio * market.supply[j]
        scales.append(scale)
        unit = scale / market.denominator
        for i, value in first.items():
            values[i][k] = unit * value
    # An unlimited budget becomes twice the buyer's total value, which it can never spend.
    limits = {i: budgets[i] or 2 * (sum(values[i].values(), ZERO) - ONE) for i in active}
    return Game(market, types, scales, values, limits)
