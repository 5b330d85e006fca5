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
_LEAST_FLOAT = 1e-300


def objects(items: Sequence[Any] | Array) -> Array:
    """A one-dimensional array of Python objects."""
    return np.fromiter(items, dtype=object, count=len(items))


def choose(mask: Array, chosen: Any, other: Any) -> Array:
    """`np.where` for exact numbers, each side an array or one number."""
    return np.where(mask, np.asarray(chosen, dtype=object), np.asarray(other, dtype=object))


def intern(items: Sequence[Item]) -> tuple[list[Item], Array]:
    """The distinct items in order of appearance, and each item's place among them."""
    firsts: dict[Item, int] = {}
    first_place = np.fromiter(map(firsts.setdefault, items, count()), np.intp, len(items))
    ranks = np.empty(len(items), dtype=np.intp)
    ranks[np.fromiter(firsts.values(), np.intp, len(firsts))] = np.arange(len(firsts))
    return list(firsts), ranks[first_place]


def intern_array(items: Array) -> tuple[Array, Array]:
    """`intern`, for an array of machine numbers."""
    distinct, codes = np.unique(items, return_inverse=True)
    order = np.argsort(first_places(codes, len(distinct)))
    return distinct[order], np.argsort(order)[codes]


def distinct_with_codes(numbers: Array) -> tuple[Array, Array]:
    """The distinct ones of some integers from 0 up, in rising order, and each one's place there."""
    if numbers.max(initial=0) < numbers.size:  # counting beats sorting
        present = np.bincount(numbers.ravel()) > 0
        return np.flatnonzero(present), (np.cumsum(present) - 1)[numbers]
    distinct, codes = np.unique(numbers, return_inverse=True)
    return distinct, codes.reshape(numbers.shape)


def first_places(codes: Array, count: int) -> Array:
    """Where each code below `count` first stands; `len(codes)` for one that is absent."""
    firsts = np.full(count, len(codes))
    np.minimum.at(firsts, codes, np.arange(len(codes)))
    return firsts


@dataclass(frozen=True, eq=False)
class Pooled:
    """An array of rationals that stores each once: it stands for `pool[codes]`.

    The pool may hold a number twice, and None for "unlimited".

    >>> half, three = fmpq(1, 2), fmpq(3)
    >>> numbers = Pooled.of([half, three, half])
    >>> numbers.pool.tolist(), numbers.codes.tolist(), numbers.texts()
    ([1/2, 3], [0, 1, 0], ['1/2', '3', '1/2'])
    """

    pool: Array
    codes: Array

    @staticmethod
    def of(numbers: Sequence[Any] | Array) -> "Pooled":
        """Pool by identity, since hashing an `fmpq` costs more than most work that it saves."""
        distinct, codes = intern(list(map(id, numbers)))
        pool = np.empty(len(distinct), dtype=object)
        pool[codes] = objects(numbers)
        return Pooled(pool, codes)

    @staticmethod
    def constant(number: fmpq | None, count: int) -> "Pooled":
        """One number, `count` times."""
        return Pooled(objects([number]), np.zeros(count, dtype=np.intp))

    def __getitem__(self, index: Any) -> "Pooled":
        return Pooled(self.pool, self.codes[index])

    def compacted(self) -> "Pooled":
        """The same numbers, with none in the pool that they do not use."""
        used, codes = distinct_with_codes(self.codes)
        return Pooled(self.pool[used], codes)

    def reshaped(self, *shape: int) -> "Pooled":
        """The same numbers in another shape."""
        return Pooled(self.pool, self.codes.reshape(shape))

    def transposed(self) -> "Pooled":
        """The same numbers, with rows for columns."""
        return Pooled(self.pool, self.codes.T)

    @cached_property
    def exact(self) -> Array:
        """The numbers, as an array of `fmpq`."""
        return self.pool.take(self.codes)

    @cached_property
    def logs(self) -> Array:
        """The numbers' logarithms, as floats."""
        try:
            floats = self.map(float, float)
        except OverflowError:
            return self.map(logarithm, float)
        logs = np.log(np.maximum(floats, _LEAST_FLOAT))
        if (tiny := floats < _LEAST_FLOAT).any():
            logs[tiny] = self[tiny].map(logarithm, float)
        return np.asarray(logs)

    def map(self, function: Callable[[Any], Any], dtype: type = object) -> Array:
        """`function` of each number."""
        if self.codes.size < len(self.pool):
            results = map(function, self.exact.ravel().tolist())
            return np.fromiter(results, dtype, self.codes.size).reshape(self.codes.shape)
        results = map(function, self.pool.tolist())
        return np.fromiter(results, dtype, len(self.pool)).take(self.codes)

    def texts(self) -> list[Any]:
        """The numbers in lowest terms, as nested lists of strings."""
        return list(self.map(_text).tolist())

    def combine(self, operation: np.ufunc, other: "Pooled") -> "Pooled":
        """`operation(self, other)`, broadcast, computed once for each distinct pair."""
        size = len(other.pool)
        keys = self.codes * size + other.codes
        if keys.size < 200:
            results = operation(self.exact, other.exact).ravel()
            return Pooled(results, np.arange(keys.size).reshape(keys.shape))
        pairs, codes = distinct_with_codes(keys)
        results = operation(self.pool[pairs // size], other.pool[pairs % size])
        return Pooled(results, codes)

    def replaced(self, index: Any, numbers: Sequence[Any]) -> "Pooled":
        """A copy with `numbers` at `index`."""
        return self.overlaid(index, Pooled(objects(numbers), np.arange(len(numbers))))

    def overlaid(self, index: Any, other: "Pooled") -> "Pooled":
        """A copy with the numbers of `other` at `index`."""
        codes = self.codes.copy()
        codes[index] = len(self.pool) + other.codes
        return Pooled(np.concatenate([self.pool, other.pool]), codes)

    def joined(self, other: "Pooled", axis: int = 0) -> "Pooled":
        """The two arrays, concatenated."""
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
    """For labels 0, 1, ..., none of them unused, the positions that carry each."""
    order = np.argsort(labels, kind="stable")
    ends = np.cumsum(np.bincount(labels)).tolist()
    return [order[start:end] for start, end in zip([0, *ends], ends)]
