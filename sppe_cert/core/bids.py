"""Stores a market's values sparsely, so that time and memory grow only with the number of bids."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.scaled import Numbers, Scaled, as_pooled, is_positive, same_numbers


@dataclass(frozen=True, eq=False)
class Bids:
    """A market's positive values, sorted by good and then by buyer.

    The bids on good j have the indices from `starts[j]` up to `starts[j + 1]`. There may be none.

    >>> from flint import fmpq
    >>> table = Pooled.of([fmpq(v) for v in (10, 0, 4, 6, 0, 0)]).reshaped(2, 3)
    >>> bids = Bids.of_table(table)  # buyer 0 values the goods at 10, 0, 4; buyer 1 at 6, 0, 0
    >>> bids.starts.tolist(), bids.goods.tolist(), bids.buyers.tolist(), bids.values.texts()
    ([0, 2, 2, 3], [0, 0, 2], [0, 1, 0], ['10', '6', '4'])
    """

    buyer_count: int
    starts: Array
    buyers: Array
    values: Numbers

    @staticmethod
    def of_columns(shape: tuple[int, int], buyers: Array, goods: Array, values: Numbers) -> "Bids":
        """Build the bids from parallel columns, which may be in any order. Zeros are dropped.

        `shape` is the number of buyers and of goods. No pair of a buyer and a good may repeat.
        """
        buyer_count, good_count = shape
        keys = goods.astype(np.int64) * buyer_count + buyers
        if (keys[1:] < keys[:-1]).any():
            order = np.argsort(keys, kind="stable")  # quick on a log that is nearly in order
            buyers, goods, values = buyers[order], goods[order], values[order]
        positive = is_positive(values)
        if not positive.all():
            buyers, goods, values = buyers[positive], goods[positive], values[positive]
        starts = np.append(0, np.cumsum(np.bincount(goods, minlength=good_count)))
        return Bids(buyer_count, starts, buyers.astype(np.int32, copy=False), values)

    @staticmethod
    def of_table(table: Numbers) -> "Bids":
        """Build the bids from a matrix that has a row per buyer and a column per good."""
        positive = np.ascontiguousarray(is_positive(table).T)
        m, n = positive.shape
        buyers = np.broadcast_to(np.arange(n, dtype=np.int32), (m, n))[positive]
        starts = np.append(0, np.cumsum(np.count_nonzero(positive, axis=1)))
        return Bids(n, starts, buyers, table.transposed()[positive])

    def __len__(self) -> int:
        return len(self.buyers)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of buyers and of goods."""
        return self.buyer_count, len(self.starts) - 1

    @cached_property
    def with_idle_buyer(self) -> "Bids":
        """The same bids, in a market with one more buyer that bids on nothing.

        The result is cached, so that its own cached arrays are computed only once.
        """
        return Bids(self.buyer_count + 1, self.starts, self.buyers, self.values)

    @cached_property
    def goods(self) -> Array:
        """The index of the good that each bid is for."""
        return np.repeat(np.arange(self.shape[1], dtype=np.int32), np.diff(self.starts))

    @cached_property
    def scaled(self) -> Scaled | None:
        """The values as integers over one denominator, or None if they would overflow."""
        return Scaled.of(self.values)

    @cached_property
    def logs(self) -> Array:
        """The natural logarithm of each value, as a float."""
        return self.values.logs

    def same_as(self, other: "Bids") -> bool:
        """Return whether both have the same bids and the same numbers of buyers and goods."""
        return (
            self.buyer_count == other.buyer_count
            and np.array_equal(self.starts, other.starts)
            and np.array_equal(self.buyers, other.buyers)
            and same_numbers(self.values, other.values)
        )

    def table(self) -> Pooled:
        """Return the full matrix of values, with a row per buyer and 0 where there is no bid."""
        values = as_pooled(self.values)
        return Pooled(np.append(values.pool, objects([ZERO])), self._table_codes())

    def table_texts(self) -> list[list[str]]:
        """Return the full matrix of values as strings, such as "3/2", with a row per buyer."""
        return list(self._pool_texts.take(self._table_codes()).tolist())

    def _table_codes(self) -> Array:
        """Return each matrix cell's index into the pool of values, with 0 appended to the pool."""
        values = as_pooled(self.values)
        codes = np.full(self.shape, len(values.pool))
        codes[self.buyers, self.goods] = values.codes
        return codes

    @cached_property
    def _pool_texts(self) -> Array:
        """The text of each pooled value, and then "0". A sweep reuses these at every point."""
        pool = as_pooled(self.values).pool
        return objects([*Pooled(pool, np.arange(len(pool))).texts(), "0"])


def first_repeat(keys: Array) -> tuple[int, int] | None:
    """Find the first key that occurs a second time. Return both its indices, or None."""
    if (keys[1:] > keys[:-1]).all():
        return None
    ordered = np.sort(keys, kind="stable")  # quick on a log that is nearly in order
    if not (repeats := ordered[1:] == ordered[:-1]).any():
        return None
    later = int(np.argsort(keys, kind="stable")[1:][repeats].min())
    return int(np.argmax(keys == keys[later])), later
