"""Arrays of exact numbers that store, convert and multiply each distinct number once.

Real markets repeat their numbers: a million bids in cents hold a few thousand different ones.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from sppe_cert.rationals import logarithm

Array = NDArray[Any]
Item = TypeVar("Item", bound=Hashable)


def objects(items: Sequence[Any]) -> Array:
    """A one-dimensional array of Python objects."""
    return np.fromiter(items, dtype=object, count=len(items))


def intern(items: Sequence[Item]) -> tuple[list[Item], Array]:
    """The distinct items in order of appearance, and each item's place among them."""
    distinct = list(dict.fromkeys(items))
    place = dict(zip(distinct, range(len(distinct))))
    return distinct, np.fromiter(map(place.__getitem__, items), dtype=np.intp, count=len(items))


@dataclass(frozen=True, eq=False)
class Pooled:
    """The array `pool[codes]`. The pool may hold a number twice, and None for "unlimited"."""

    pool: Array
    codes: Array

    @staticmethod
    def of(numbers: Sequence[Any]) -> "Pooled":
        """Pool by identity, since hashing an `fmpq` costs more than most work that it saves."""
        identities = list(map(id, numbers))
        return Pooled(objects(list(dict(zip(identities, numbers)).values())), intern(identities)[1])

    def __getitem__(self, index: Any) -> "Pooled":
        return Pooled(self.pool, self.codes[index])

    @cached_property
    def exact(self) -> Array:
        """The numbers, as an array of `fmpq`."""
        return self.pool.take(self.codes)

    @cached_property
    def logs(self) -> Array:
        """The numbers' logarithms, as floats."""
        return self.map(logarithm, float)

    def map(self, function: Callable[[Any], Any], dtype: type = object) -> Array:
        """`function` of each number."""
        if self.codes.size < len(self.pool):
            results = map(function, self.exact.ravel().tolist())
            return np.fromiter(results, dtype, self.codes.size).reshape(self.codes.shape)
        results = map(function, self.pool.tolist())
        return np.fromiter(results, dtype, len(self.pool)).take(self.codes)

    def texts(self) -> list[Any]:
        """The numbers in lowest terms, as nested lists of strings."""
        return list(self.map(lambda number: "inf" if number is None else str(number)).tolist())

    def combine(self, operation: np.ufunc, other: "Pooled") -> "Pooled":
        """`operation(self, other)`, broadcast, computed once for each distinct pair."""
        size = len(other.pool)
        keys = self.codes * size + other.codes
        if keys.size < 200:
            results = operation(self.exact, other.exact).ravel()
            return Pooled(results, np.arange(keys.size).reshape(keys.shape))
        pairs, codes = np.unique(keys, return_inverse=True)
        results = operation(self.pool[pairs // size], other.pool[pairs % size])
        return Pooled(results, codes.reshape(keys.shape))

    def replaced(self, index: Any, numbers: Sequence[Any]) -> "Pooled":
        """A copy with `numbers` at `index`."""
        codes = self.codes.copy()
        codes[index] = len(self.pool) + np.arange(len(numbers))
        return Pooled(np.concatenate([self.pool, objects(numbers)]), codes)

    def joined(self, other: "Pooled", axis: int = 0) -> "Pooled":
        """The two arrays, concatenated."""
        codes = np.concatenate([self.codes, other.codes + len(self.pool)], axis=axis)
        return Pooled(np.concatenate([self.pool, other.pool]), codes)
