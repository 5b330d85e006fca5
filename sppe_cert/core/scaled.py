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
    """The array `numerators / denominator`. The numerators are int64, and not negative."""

    numerators: Array
    denominator: int

    @staticmethod
    def of(numbers: "Pooled | Scaled") -> "Scaled | None":
        """The same numbers over their least common denominator, if that keeps within `LIMIT`."""
        if isinstance(numbers, Scaled):
            return numbers._in_lowest_terms()
        used = np.bincount(numbers.codes.ravel(), minlength=len(numbers.pool)) > 0
        distinct, denominators, common = numbers.pool[used].tolist(), [], 1
        for number in distinct:  # long numbers nearly always show among the first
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
        # A few numbers nearly always show that there is no common factor, and spare the rest.
        factor = self.denominator
        for part in self.numerators[:100], self.numerators:
            if (factor := math.gcd(factor, int(np.gcd.reduce(part, axis=None)))) == 1:
                return self
        return Scaled(self.numerators // factor, self.denominator // factor)

    def __getitem__(self, index: Any) -> "Scaled":
        return Scaled(self.numerators[index], self.denominator)

    def reshaped(self, *shape: int) -> "Scaled":
        """The same numbers in another shape."""
        return Scaled(self.numerators.reshape(shape), self.denominator)

    def transposed(self) -> "Scaled":
        """The same numbers, with rows for columns."""
        return Scaled(self.numerators.T, self.denominator)

    @cached_property
    def pooled(self) -> Pooled:
        """The same numbers, with an `fmpq` for each distinct one."""
        distinct, codes = distinct_with_codes(self.numerators)
        pool = objects([fmpq(numerator, self.denominator) for numerator in distinct.tolist()])
        return Pooled(pool, codes)

    @property
    def exact(self) -> Array:
        """The numbers, as an array of `fmpq`."""
        return self.pooled.exact

    @property
    def logs(self) -> Array:
        """The numbers' logarithms, as floats."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.numerators / self.denominator))


Numbers = Pooled | Scaled


def as_pooled(numbers: Numbers) -> Pooled:
    """Either kind of array as the general one."""
    return numbers if isinstance(numbers, Pooled) else numbers.pooled


def is_positive(numbers: Numbers) -> Array:
    """Where the numbers are not 0."""
    return numbers.numerators > 0 if isinstance(numbers, Scaled) else numbers.map(bool, bool)


def same_numbers(one: Numbers, other: Numbers) -> bool:
    """Whether two arrays hold the same numbers, however each stores them."""
    if isinstance(one, Pooled) and isinstance(other, Pooled):
        return np.array_equal(one.exact, other.exact)
    ours, theirs = Scaled.of(one), Scaled.of(other)
    if ours is None or theirs is None or ours.denominator != theirs.denominator:
        return False
    return np.array_equal(ours.numerators, theirs.numerators)
