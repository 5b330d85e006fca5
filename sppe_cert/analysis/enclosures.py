"""Computes totals precisely enough to print them, without computing their exact sums.

With thousands of paced buyers, welfare is a sum of fractions that each have tens of thousands of
digits, and adding them can take longer than finding the equilibrium. So each term is rounded down
to a short number, which gives a proved interval around the total. The exact sum is computed only if
numbers in that interval could be printed differently.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO, magnitude
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.slot import SlotRecord

_SHORT_BITS = 2_000
"""If no multiplier or share has more bits than this, the exact sum is as quick as the interval."""
_BITS = 128
"""`_round_down` has a relative error of less than 2**-_BITS."""
_WIDTH = fmpq(1, 2 ** (_BITS - 3))
"""The largest relative error of a term, which is rounded down at most four times."""
_MAX_DIGITS = 20
"""No number is printed with this many significant digits, unless decimals are asked for."""
_NEAR_A_POWER = fmpq(1, 10**6)


class Enclosure(NamedTuple):
    """An interval that contains a number, and a slow function that computes the number exactly."""

    low: fmpq
    high: fmpq
    exact: Callable[[], fmpq]

    def less(self, amount: fmpq) -> "Enclosure":
        """Return the enclosure of this number minus an exact amount."""
        return Enclosure(self.low - amount, self.high - amount, lambda: self.exact() - amount)

    def to_print(self, decimals: int | None) -> fmpq:
        """Return a number that prints exactly as the true one does, even with `decimals` places.

        The printed text can change only at multiples of `unit` below, and near a power of ten,
        where `magnitude` may be off by one. If the interval contains neither, its lower end is
        returned. Otherwise the exact number is computed.
        """
        if self.low == self.high:
            return self.low
        if self.low <= 0:
            return self.exact()
        size = magnitude(self.low * (1 - _NEAR_A_POWER))
        last = size - _MAX_DIGITS if decimals is None else min(size - _MAX_DIGITS, -decimals - 1)
        unit = fmpq(10) ** last
        is_near_a_power = magnitude(self.high * (1 + _NEAR_A_POWER)) != size
        if is_near_a_power or (self.low / unit).ceil() * unit <= self.high:
            return self.exact()
        return self.low


def objective(entry: EquilibriumRecord, name: str) -> Enclosure:
    """Return an interval around an equilibrium's "revenue", "welfare" or "paced-welfare"."""
    if name == "revenue":
        return Enclosure(entry.revenue, entry.revenue, lambda: entry.revenue)
    exact = partial(entry.objective, name)
    if all(x.height_bits() <= _SHORT_BITS for x in entry.multipliers):
        return Enclosure(value := exact(), value, exact)
    market, low = entry.market, ZERO
    multipliers = list(map(_round_down, entry.multipliers)) if name == "paced-welfare" else None
    for slot in entry.slots:
        won = list(map(_round_down, slot.values_won_alone))
        for i, wins in slot.tied_wins.items():
            for j, share in wins:
                won[i] += _round_down(share) * _round_down(market.value(i, j) * market.supply[j])
        terms = (
            value * (multipliers[i] if multipliers else ONE) for i, value in enumerate(won) if value
        )
        low += sum(terms, ZERO) * _round_down(slot.weight)
    return Enclosure(low, low * (1 + _WIDTH), exact)


def percent_won(slot: SlotRecord, i: int) -> Enclosure:
    """Return an interval around the percentage of all units in which buyer i wins this slot."""

    def exact() -> fmpq:
        return 100 * slot.buyer_shares[i]

    market, wins = slot.market, slot.tied_wins.get(i, ())
    if not market.units or all(share.height_bits() <= _SHORT_BITS for _, share in wins):
        return Enclosure(value := exact(), value, exact)
    tied = (_round_down(share) * _round_down(market.supply[j]) for j, share in wins)
    low = 100 * sum(tied, _round_down(slot.units_won_alone[i])) / market.units
    return Enclosure(low, low * (1 + _WIDTH), exact)


def _round_down(number: fmpq) -> fmpq:
    """Round a number down to a short one, whose denominator is a power of two."""
    if not number:
        return number
    shift = _BITS + 1 + number.q.bit_length() - number.p.bit_length()
    if shift < 0:
        return fmpq(number.p // (number.q << -shift) << -shift)
    return fmpq((number.p << shift) // number.q, 1 << shift)
