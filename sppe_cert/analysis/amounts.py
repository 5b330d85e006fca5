"""Computes buyers' payoffs and goods' revenues, and ranks them exactly with little arithmetic.

A log can have a million prices with thousands of digits. So each amount x gets a short integer
approximation r, called its **rough** value, with r ≤ x·GRID < r + 2. Rough values that are far
enough apart decide an order, and only the remaining cases are compared as exact rationals.
"""

import heapq
from collections.abc import Callable, Collection, Iterable, Sequence
from functools import cache, reduce
from itertools import starmap
from operator import add
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.lazy import Computed
from sppe_cert.records.slot import RESERVE

GRID = 2**64
DOUBT = 2
"""The error of a rough value, or of the difference between two, is less than this."""


class Amounts(NamedTuple):
    """An exact amount for each buyer or good, with a short integer approximation of each."""

    exact: Sequence[fmpq]
    rough: list[int]

    def largest(self, most: int, among: Iterable[int] | None = None) -> list[int]:
        """Return the indices of the `most` largest amounts, largest first, chosen from `among`.

        Equal amounts keep their order. By default all indices are candidates.
        """
        places = range(len(self.rough)) if among is None else list(among)
        if not (leaders := heapq.nlargest(most, map(self.rough.__getitem__, places))):
            return []
        least = leaders[-1] - 2 * DOUBT
        close = [k for k in places if self.rough[k] > least]
        return heapq.nlargest(most, close, key=self.exact.__getitem__)


def _rough(amount: fmpq) -> int:
    """Return floor(amount × GRID)."""
    return int(amount.p * GRID // amount.q) if amount else 0


def amounts_of(exact: Sequence[fmpq]) -> Amounts:
    """Return the given exact numbers together with their integer approximations."""
    return Amounts(exact, list(map(_rough, exact)))


def payoffs(entry: EquilibriumRecord, by_value: Collection[str]) -> Amounts:
    """Return each buyer's surplus, or its value won if its name is in `by_value`."""
    buyers = enumerate(entry.market.buyers)
    return amounts_of(
        [entry.value_won(i) if name in by_value else entry.surplus(i) for i, name in buyers]
    )


def revenues(entry: EquilibriumRecord) -> Amounts:
    """Return each good's revenue. The exact amounts are computed only on demand."""
    market, charges = entry.market, [charge for slot in entry.slots for charge in slot.charges]
    exact = Computed(entry.earned, len(market.goods))
    if not market.is_whole:
        return amounts_of(exact)
    # With this many extra bits in each multiplier, a good's total rounding error is below 1.
    extra = (int(max(market.numerators, default=0)) * len(charges)).bit_length()

    def fine(places: list[int], factor: fmpq) -> list[int]:
        unit, bidders, numerators = (
            factor * 2**extra / market.denominator,
            market.bidders,
            market.numerators,
        )
        pace: Callable[[int], int] = cache(lambda i: _rough(entry.multipliers[i] * unit))
        return [0 if k == RESERVE else pace(bidders[k]) * int(numerators[k]) for k in places]

    sums = reduce(lambda a, b: list(map(add, a, b)), starmap(fine, charges))
    rough = [
        _rough(exact[j]) if units != ONE or (k == RESERVE and reserve) else amount >> extra
        for j, (amount, k, units, reserve) in enumerate(
            zip(sums, charges[-1][0], market.supply, market.reserves)
        )
    ]
    if entry.is_approximate:  # a good with bids close to its reserve may be only partly sold
        for j in {j for slot in entry.slots for j in slot.shared if slot.sold[j] != ONE}:
            rough[j] = _rough(exact[j])
    return Amounts(exact, rough)
