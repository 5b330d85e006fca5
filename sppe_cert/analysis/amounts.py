"""What each buyer keeps and each good earns, ranked exactly with little long arithmetic.

A log has a million prices of thousands of digits. So each amount x has a short integer, its
**rough** value r, with r ≤ x·GRID < r + 2. Rough values that are far enough apart settle an order,
and only the rest is decided on the rationals themselves.
"""

import heapq
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.records.equilibrium import RESERVE, EquilibriumRecord
from sppe_cert.records.lazy import Computed

GRID = 2**64
DOUBT = 2
"""A rough value, or the difference of two, is less than this away from the truth."""


class Amounts(NamedTuple):
    """An amount for each buyer, or for each good."""

    exact: Sequence[fmpq]
    rough: list[int]

    def largest(self, most: int, among: Iterable[int] | None = None) -> list[int]:
        """The places of the largest amounts, in falling order; of equal ones, the earliest."""
        places = range(len(self.rough)) if among is None else list(among)
        if not (leaders := heapq.nlargest(most, map(self.rough.__getitem__, places))):
            return []
        least = leaders[-1] - 2 * DOUBT
        close = [k for k in places if self.rough[k] > least]
        return heapq.nlargest(most, close, key=self.exact.__getitem__)


def _rough(amount: fmpq) -> int:
    return int(amount.p * GRID // amount.q) if amount else 0


def amounts_of(exact: Sequence[fmpq]) -> Amounts:
    """For numbers that are at hand."""
    return Amounts(exact, list(map(_rough, exact)))


def surpluses(entry: EquilibriumRecord) -> Amounts:
    """For each buyer, what the goods that it wins are worth to it, less what it pays."""
    market, ties = entry.market, entry.ties
    won: list[int | fmpq] = [0] * len(entry.spend)
    for j, (k, units) in enumerate(zip(entry.top_places, market.supply)):
        if k != RESERVE and j not in ties:
            value = market.numerators[k]
            won[market.bidders[k]] += value if units == ONE else value * units
    values = [fmpq(amount) / market.denominator for amount in won]
    for j in ties:
        for i, share in entry.winners(j):
            values[i] += share * (market.value(i, j) * market.supply[j])
    return amounts_of([value - spend for value, spend in zip(values, entry.spend)])


def revenues(entry: EquilibriumRecord) -> Amounts:
    """For each good, what its winners pay."""
    market, sold = entry.market, entry.sold
    exact = Computed(lambda j: entry.payment(j, sold[j]) if sold[j] else ZERO, len(sold))
    if not market.is_whole:
        return amounts_of(exact)
    # Rounding a multiplier this much finer loses less than 1 in its product with any numerator.
    extra = int(max(market.numerators, default=0)).bit_length()
    pace: Callable[[int], int] = cache(
        lambda i: _rough(entry.multipliers[i] * 2**extra / market.denominator)
    )
    rough = [
        pace(market.bidders[k]) * int(market.numerators[k]) >> extra
        if k != RESERVE and share == ONE == units
        else _rough(exact[j])
        for j, (k, share, units) in enumerate(zip(entry.price_places, sold, market.supply))
    ]
    return Amounts(exact, rough)
