"""Totals that are only to be printed, found without their exact sums.

With thousands of paced buyers, welfare is a sum of fractions that each have tens of thousands of
digits, and adding them can take longer than finding the equilibrium. So each term is rounded down
to a short number, which gives a proved interval around the total. The exact sum is computed only
if numbers in that interval could be printed differently.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO, magnitude
from sppe_cert.records.equilibrium import EquilibriumRecord

_SHORT_BITS = 2_000
"""If no multiplier is longer, the exact sum is as quick as the interval."""
_BITS = 128
"""`_below` loses less than the fraction 2**-_BITS of a number."""
_WIDTH = fmpq(1, 2 ** (_BITS - 3))
"""A term passes through `_below` at most four times, and so is at most this fraction too low."""
_MOST_DIGITS = 20
"""More significant digits than any number is printed with, unless decimals are asked for."""
_NEAR_A_POWER = fmpq(1, 10**6)


class Enclosure(NamedTuple):
    """A number that lies from `low` to `high`, and a slow way to compute it exactly."""

    low: fmpq
    high: fmpq
    exact: Callable[[], fmpq]

    def less(self, amount: fmpq) -> "Enclosure":
        """Return the enclosure of this number minus an exact amount."""
        return Enclosure(self.low - amount, self.high - amount, lambda: self.exact() - amount)

    def to_print(self, decimals: int | None) -> fmpq:
        """Return a number that is printed just as the exact one is, also with so many decimals.

        Printing changes only at multiples of the unit below, and next to a power of ten, where
        `magnitude` may be off by one. If the interval has neither, its lower end will do.
        """
        if self.low == self.high:
            return self.low
        if self.low <= 0:
            return self.exact()
        size = magnitude(self.low * (1 - _NEAR_A_POWER))
        last = size - _MOST_DIGITS if decimals is None else min(size - _MOST_DIGITS, -decimals - 1)
        unit = fmpq(10) ** last
        is_near_a_power = magnitude(self.high * (1 + _NEAR_A_POWER)) != size
        if is_near_a_power or (self.low / unit).ceil() * unit <= self.high:
            return self.exact()
        return self.low


def objective(entry: EquilibriumRecord, name: str) -> Enclosure:
    """Return an enclosure of an equilibrium's "revenue", "welfare" or "paced-welfare"."""
    exact = partial(entry.objective, name)
    if name == "revenue" or all(x.height_bits() <= _SHORT_BITS for x in entry.multipliers):
        return Enclosure(value := exact(), value, exact)
    market, low = entry.market, ZERO
    paces = list(map(_below, entry.multipliers)) if name == "paced-welfare" else None
    for slot in entry.slots:
        won = list(map(_below, slot.values_won_alone))
        for i, wins in slot.tied_wins.items():
            for j, share in wins:
                won[i] += _below(share) * _below(market.value(i, j) * market.supply[j])
        terms = (value * (paces[i] if paces else ONE) for i, value in enumerate(won) if value)
        low += sum(terms, ZERO) * _below(slot.weight)
    return Enclosure(low, low * (1 + _WIDTH), exact)


def _below(number: fmpq) -> fmpq:
    """Round a number down to a short one, whose denominator is a power of two."""
    if not number:
        return number
    shift = _BITS + 1 + number.q.bit_length() - number.p.bit_length()
    if shift < 0:
        return fmpq(number.p // (number.q << -shift) << -shift)
    return fmpq((number.p << shift) // number.q, 1 << shift)
