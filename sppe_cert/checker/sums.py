"""Exact sums of very many terms, with as little arithmetic on long numbers as will do."""

from collections.abc import Mapping
from operator import add

from flint import fmpq, fmpz

from sppe_cert.checker.market import ZERO, Amount

_SPARE_BITS, _MOST_GROWTH = 2**28, 16
"""Over one denominator, some numbers may take so many bits, and so many times their own."""


def total(numbers: list[fmpq]) -> fmpq:
    """The sum, taken in pairs, which keeps the denominators short for as long as possible."""
    while len(numbers) > 2:
        numbers = [*map(add, numbers[::2], numbers[1::2]), *numbers[len(numbers) // 2 * 2 :]]
    return sum(numbers, ZERO)


def weighted_sum(amounts: Mapping[int, Amount], weights: list[fmpq] | dict[int, fmpq]) -> fmpq:
    """Σ amounts[w]·weights[w]."""
    return total([weights[w] * amount for w, amount in amounts.items()])


def long_weighted_sum(amounts: Mapping[int, Amount], weights: dict[int, fmpq]) -> fmpq:
    """`weighted_sum`, taken over the weights' common denominator."""
    if (unit := common_denominator([weights[w] for w in amounts])) != 1:
        weights = {w: weights[w] * unit for w in amounts}
    return weighted_sum(amounts, weights) / unit


def common_denominator(numbers: list[fmpq]) -> fmpz:
    """The least one; or 1, if a copy of it for each number would take too much memory.

    Each sum of two long fractions costs a gcd, and a sum of whole numbers costs none.
    """
    below = [number.q for number in numbers]
    room = _SPARE_BITS + _MOST_GROWTH * sum(q.bit_length() for q in below)
    common = fmpz(1)
    for q in below:
        if common % q and (common := common.lcm(q)).bit_length() * len(below) > room:
            return fmpz(1)
    return common
