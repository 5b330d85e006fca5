"""Read-only views of a market's bids, which create `Fraction`s only when they are read."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import fraction
from sppe_cert.core.scaled import as_pooled

_BATCH = 2**16
"""How many bids are converted to Python objects at a time."""


class BidList:
    """An iterable of (buyer index, good index, value) for each bid, sorted by good, then buyer."""

    def __init__(self, bids: Bids) -> None:
        self._bids = bids

    def __len__(self) -> int:
        return len(self._bids)

    def __iter__(self) -> Iterator[tuple[int, int, Fraction]]:
        bids = self._bids
        for start in range(0, len(bids), _BATCH):
            batch = slice(start, start + _BATCH)
            values = as_pooled(bids.values[batch]).map(fraction)
            yield from zip(bids.buyers[batch].tolist(), bids.goods[batch].tolist(), values.tolist())

    def __repr__(self) -> str:
        return f"<{len(self):,} bids>"


class ValueRows(Sequence[tuple[Fraction, ...]]):
    """A value matrix that builds each row on demand, because the whole would be too large."""

    def __init__(self, bids: Bids) -> None:
        self._bids = bids

    def __len__(self) -> int:
        return self._bids.buyer_count

    def __getitem__(self, index: Any) -> Any:
        buyer = range(len(self))[index]
        if isinstance(buyer, range):
            return tuple(self[i] for i in buyer)
        order, starts = self._by_buyer
        own = order[starts[buyer] : starts[buyer + 1]]
        row = np.full(self._bids.shape[1], Fraction(0), dtype=object)
        row[self._bids.goods[own]] = as_pooled(self._bids.values[own]).map(fraction)
        return tuple(row.tolist())

    @cached_property
    def _by_buyer(self) -> tuple[Array, Array]:
        buyers = self._bids.buyers
        counts = np.bincount(buyers, minlength=len(self))
        return np.argsort(buyers), np.append(0, np.cumsum(counts))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ValueRows) and self._bids.same_as(other._bids)

    def __repr__(self) -> str:
        return "<values: {:,} rows of {:,}>".format(*self._bids.shape)
