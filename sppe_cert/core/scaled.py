"""Arrays of exact numbers as machine integers over one denominator.

Money is nearly always a decimal of few digits, so millions of bids need no Python object each.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, distinct_with_codes, objects

LIMIT = 2**53
"""Numerators and the denominator stay below this, so that any JSON reader holds them exactly."""


@dataclass(frozen=True, eq=False)
class Scaled:
    """An array of rationals, stored as non-negative int64 `numerators` over one `denominator`."""

    numerators: Array
    denominator: int

    @staticmethod
    def of(numbers: "Pooled | Scaled") -> "Scaled | None":
        """Put numbers over their least common denominator, or return None if that overflows."""
        if isinstance(numbers, Scaled):
            return numbers._in_lowest_terms()
        used = np.bincount(numbers.codes.ravel(), minlength=len(numbers.pool)) > 0
        distinct, denominators, common = numbers.pool[used].tolist(), [], 1
        for number in distinct:  # an overflow nearly always appears early
            denominators.append(denominator := int(number.q))
            if common % denominator and (common := math.lcm(common, denominator)) >= LIMIT:
                return None
        whole = [int(number.p) * (common // q) for number, q in zip(distinct, denominators)]
        if max(whole, default=0) >= LIMIT:
            return None
        pool = np.zeros(len(used), dtype=np.int64)
        pool[used] = whole
        return Scaled(pool[numbers.codes], common)

    def _in_lowest_terms(self) -> "Scaled":
        # The first few numbers nearly always show that there is no common factor.
        factor = self.denominator
        for part in self.numerators[:100], self.numerators:
            if (factor := math.gcd(factor, int(np.gcd.reduce(part, axis=None)))) == 1:
                return self
        return Scaled(self.numerators // factor, self.denominator // factor)

    def __getitem__(self, index: Any) -> "Scaled":
        return Scaled(self.numerators[index], self.denominator)

    def reshaped(self, *shape: int) -> "Scaled":
        """Return the same numbers as an array of another shape."""
        return Scaled(self.numerators.reshape(shape), self.denominator)

    def transposed(self) -> "Scaled":
        """Return the transpose of the array."""
        return Scaled(self.numerators.T, self.denominator)

    @cached_property
    def pooled(self) -> Pooled:
        """The same numbers as a `Pooled` array, with one `fmpq` for each distinct number."""
        distinct, codes = distinct_with_codes(self.numerators)
        pool = objects([fmpq(numerator, self.denominator) for numerator in distinct.tolist()])
        return Pooled(pool, codes)

    @property
    def exact(self) -> Array:
        """The numbers, as a NumPy array of `fmpq` objects."""
        return self.pooled.exact

    @property
    def logs(self) -> Array:
        """The natural logarithm of each number, as a float."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.numerators / self.denominator))


Numbers = Pooled | Scaled


def as_pooled(numbers: Numbers) -> Pooled:
    """Return the numbers as a `Pooled` array, converting them if they are `Scaled`."""
    return numbers if isinstance(numbers, Pooled) else numbers.pooled


def is_positive(numbers: Numbers) -> Array:
    """Return a boolean mask of the numbers that are not 0."""
    return numbers.numerators > 0 if isinstance(numbers, Scaled) else numbers.map(bool, bool)


def same_numbers(one: Numbers, other: Numbers) -> bool:
    """Return whether two arrays hold the same numbers, whether they are `Pooled` or `Scaled`."""
    if isinstance(one, Pooled) and isinstance(other, Pooled):
        return np.array_equal(one.exact, other.exact)
    ours, theirs = Scaled.of(one), Scaled.of(other)
    if ours is None or theirs is None or ours.denominator != theirs.denominator:
        return False
    return np.array_equal(ours.numerators, theirs.numerators)
