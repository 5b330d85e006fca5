"""Exact sums of many rationals, arranged to minimise arithmetic on numbers with many digits."""

from collections.abc import Mapping
from operator import add

from flint import fmpq, fmpz

from sppe_cert.checker.market import ZERO, Amount

_SPARE_BITS, _MOST_GROWTH = 2**28, 16
"""The memory limit for rewriting a list of numbers over a common denominator.

They may then take `_SPARE_BITS` bits, plus `_MOST_GROWTH` times the bits of their own denominators.
"""


def total(numbers: list[fmpq]) -> fmpq:
    """Return the sum of `numbers`, added in pairs so that denominators stay small for longer."""
    while len(numbers) > 2:
        numbers = [*map(add, numbers[::2], numbers[1::2]), *numbers[len(numbers) // 2 * 2 :]]
    return sum(numbers, ZERO)


def weighted_sum(amounts: Mapping[int, Amount], weights: list[fmpq] | dict[int, fmpq]) -> fmpq:
    """Return the sum of `amounts[w] * weights[w]` over the keys w of `amounts`."""
    return total([weights[w] * amount for w, amount in amounts.items()])


def long_weighted_sum(amounts: Mapping[int, Amount], weights: dict[int, fmpq]) -> fmpq:
    """Return the sum of `amounts[w] * weights[w]`, for weights that have many digits.

    The weights are first put over a common denominator, which makes the additions faster.
    """
    if (unit := common_denominator([weights[w] for w in amounts])) != 1:
        weights = {w: weights[w] * unit for w in amounts}
    return weighted_sum(amounts, weights) / unit


def common_denominator(numbers: list[fmpq]) -> fmpz:
    """Return the least common denominator of `numbers`, or 1 if it is too large to use.

    It is too large if one copy per number would take too much memory. Scaling by it speeds up sums,
    because adding fractions needs a gcd and adding integers does not.
    """
    below = [number.q for number in numbers]
    room = _SPARE_BITS + _MOST_GROWTH * sum(q.bit_length() for q in below)
    common = fmpz(1)
    for q in below:
        if common % q and (common := common.lcm(q)).bit_length() * len(below) > room:
            return fmpz(1)
    return common
