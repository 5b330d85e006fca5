"""Exact sums of very many terms, with as little arithmetic on long numbers as will do."""

from collections.abc import Iterable, Iterator
from functools import cache
from operator import add, mul

from flint import fmpq, fmpz

from sppe_cert.checker.market import ZERO, Amount

_MOST_COMMON_BITS = 2**17
"""Past this, a copy of the common denominator for each multiplier takes too much memory."""


def total(numbers: list[fmpq]) -> fmpq:
    """The sum, taken in pairs, which keeps the denominators short for as long as possible."""
    while len(numbers) > 2:
        numbers = [*map(add, numbers[::2], numbers[1::2]), *numbers[len(numbers) // 2 * 2 :]]
    return sum(numbers, ZERO)


def weighted_sums(
    rows: list[dict[int, Amount]], weights: list[fmpq] | dict[int, fmpq]
) -> Iterator[fmpq]:
    """Σ row[w]·weights[w] for each row.

    Each sum of two long fractions costs a gcd. A row whose denominators are together longer than
    the common one of all weights is summed over that instead, with one gcd at the end.
    """
    below = {w: weights[w].q for w in set().union(*rows)}
    bits = {w: q.bit_length() for w, q in below.items()}
    common = _common_multiple(below.values())

    @cache
    def whole(w: int) -> fmpz:
        return weights[w].p * (common // below[w])

    for row in rows:
        if common and sum(map(bits.__getitem__, row)) > common.bit_length():
            yield fmpq(sum(map(mul, map(whole, row), row.values()))) / common
        else:
            yield total([weights[w] * amount for w, amount in row.items()])


def _common_multiple(numbers: Iterable[fmpz]) -> fmpz:
    """The least one, or 0 if that is too long to be of use."""
    common = fmpz(1)
    for number in numbers:
        if (common := common.lcm(number)).bit_length() > _MOST_COMMON_BITS:
            return fmpz(0)
    return common
