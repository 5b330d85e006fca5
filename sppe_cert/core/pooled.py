"""Arrays of exact numbers that store, convert and multiply each distinct number once.

Real markets repeat their numbers: a million bids in cents hold a few thousand different ones.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any, TypeVar

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from sppe_cert.core.rationals import logarithm

Array = NDArray[Any]
Item = TypeVar("Item", bound=Hashable)
_MIN_FLOAT = 1e-300


def objects(items: Sequence[Any] | Array) -> Array:
    """Return the items as a one-dimensional NumPy array of Python objects."""
    return np.fromiter(items, dtype=object, count=len(items))


def choose(mask: Array, chosen: Any, other: Any) -> Array:
    """Return `np.where(mask, chosen, other)` as an array of objects, so that numbers stay exact."""
    return np.where(mask, np.asarray(chosen, dtype=object), np.asarray(other, dtype=object))


def intern(items: Sequence[Item]) -> tuple[list[Item], Array]:
    """Return the distinct items in order of first appearance, and each item's index among them."""
    firsts: dict[Item, int] = {}
    first_index = np.fromiter(map(firsts.setdefault, items, count()), np.intp, len(items))
    ranks = np.empty(len(items), dtype=np.intp)
    ranks[np.fromiter(firsts.values(), np.intp, len(firsts))] = np.arange(len(firsts))
    return list(firsts), ranks[first_index]


def intern_array(items: Array) -> tuple[Array, Array]:
    """Return an array's distinct values in order of appearance, and each item's index in them."""
    distinct, codes = np.unique(items, return_inverse=True)
    order = np.argsort(first_places(codes, len(distinct)))
    return distinct[order], np.argsort(order)[codes]


def distinct_with_codes(numbers: Array) -> tuple[Array, Array]:
    """Return the sorted distinct values of non-negative integers, and each item's index in them."""
    if numbers.max(initial=0) < numbers.size:  # counting is then faster than sorting
        present = np.bincount(numbers.ravel()) > 0
        return np.flatnonzero(present), (np.cumsum(present) - 1)[numbers]
    distinct, codes = np.unique(numbers, return_inverse=True)
    return distinct, codes.reshape(numbers.shape)


def first_places(codes: Array, count: int) -> Array:
    """Return the index of the first occurrence of each code below `count`.

    A code that does not occur gets `len(codes)`.
    """
    firsts = np.full(count, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts


@dataclass(frozen=True, eq=False)
class Pooled:
    """An array of rationals that is stored as `pool[codes]`, so that repeats are stored once.

    The pool may still hold a number twice. It may also hold None, for an unlimited budget or a
    missing target.

    >>> half, three = fmpq(1, 2), fmpq(3)
    >>> numbers = Pooled.of([half, three, half])
    >>> numbers.pool.tolist(), numbers.codes.tolist(), numbers.texts()
    ([1/2, 3], [0, 1, 0], ['1/2', '3', '1/2'])
    """

    pool: Array
    codes: Array

    @staticmethod
    def of(numbers: Sequence[Any] | Array) -> "Pooled":
        """Build a pooled array from a sequence, storing each distinct object once.

        Objects are compared by identity, because hashing an `fmpq` costs more than it would save.
        """
        distinct, codes = intern(list(map(id, numbers)))
        pool = np.empty(len(distinct), dtype=object)
        pool[codes] = objects(numbers)
        return Pooled(pool, codes)

    @staticmethod
    def constant(number: fmpq | None, count: int) -> "Pooled":
        """Return an array of `count` copies of one number."""
        return Pooled(objects([number]), np.zeros(count, dtype=np.intp))

    def __getitem__(self, index: Any) -> "Pooled":
        return Pooled(self.pool, self.codes[index])

    def compacted(self) -> "Pooled":
        """Return the same array, with the unused numbers removed from its pool."""
        used, codes = distinct_with_codes(self.codes)
        return Pooled(self.pool[used], codes)

    def reshaped(self, *shape: int) -> "Pooled":
        """Return the same numbers as an array of another shape."""
        return Pooled(self.pool, self.codes.reshape(shape))

    def transposed(self) -> "Pooled":
        """Return the transpose of the array."""
        return Pooled(self.pool, self.codes.T)

    @cached_property
    def exact(self) -> Array:
        """The numbers, as a NumPy array of `fmpq` objects."""
        return self.pool.take(self.codes)

    @cached_property
    def logs(self) -> Array:
        """The natural logarithm of each number, as a float."""
        try:
            floats = self.map(float, float)
        except OverflowError:
            return self.map(logarithm, float)
        logs = np.log(np.maximum(floats, _MIN_FLOAT))
        if (tiny := floats < _MIN_FLOAT).any():
            logs[tiny] = self[tiny].map(logarithm, float)
        return np.asarray(logs)

    def map(self, function: Callable[[Any], Any], dtype: type = object) -> Array:
        """Return an array of `function(x)` for each number x, reusing the results for repeats."""
        if self.codes.size < len(self.pool):
            results = map(function, self.exact.ravel().tolist())
            return np.fromiter(results, dtype, self.codes.size).reshape(self.codes.shape)
        results = map(function, self.pool.tolist())
        return np.fromiter(results, dtype, len(self.pool)).take(self.codes)

    def texts(self) -> list[Any]:
        """Return the numbers as nested lists of strings, such as "3/2". None becomes "inf"."""
        return list(self.map(_text).tolist())

    def combine(self, operation: np.ufunc, other: "Pooled") -> "Pooled":
        """Return `operation(self, other)` with broadcasting, reusing results for repeated pairs."""
        size = len(other.pool)
        keys = self.codes * size + other.codes
        if keys.size < 200:
            results = operation(self.exact, other.exact).ravel()
            return Pooled(results, np.arange(keys.size).reshape(keys.shape))
        pairs, codes = distinct_with_codes(keys)
        results = operation(self.pool[pairs // size], other.pool[pairs % size])
        return Pooled(results, codes)

    def replaced(self, index: Any, numbers: Sequence[Any]) -> "Pooled":
        """Return a copy in which the entries at `index` are replaced by `numbers`."""
        return self.overlaid(index, Pooled(objects(numbers), np.arange(len(numbers))))

    def overlaid(self, index: Any, other: "Pooled") -> "Pooled":
        """Return a copy in which the entries at `index` are replaced by those of `other`."""
        codes = self.codes.copy()
        codes[index] = len(self.pool) + other.codes
        return Pooled(np.concatenate([self.pool, other.pool]), codes)

    def joined(self, other: "Pooled", axis: int = 0) -> "Pooled":
        """Return the concatenation of this array and `other` along `axis`."""
        codes = np.concatenate([self.codes, other.codes + len(self.pool)], axis=axis)
        return Pooled(np.concatenate([self.pool, other.pool]), codes)


def _text(number: fmpq | None) -> str:
    if number is None:
        return "inf"
    if number.height_bits() > 120:
        return f"{number.p.str()}/{number.q.str()}".removesuffix("/1")  # quicker than `str`
    below = int(number.q)  # Python writes short integers twice as fast as FLINT
    return f"{int(number.p)}/{below}" if below > 1 else f"{int(number.p)}"


def members_of(labels: Array) -> list[Array]:
    """Return, for each label 0, 1, 2, ..., the indices that have it. No label may be unused."""
    order = np.argsort(labels, kind="stable")
    ends = np.cumsum(np.bincount(labels)).tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends)]
