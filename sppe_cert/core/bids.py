"""A market's values as a list of bids, so that time and memory follow the bids that there are."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.scaled import Numbers, Scaled, as_pooled, is_positive, same_numbers


@dataclass(frozen=True, eq=False)
class Bids:
    """Every positive value, in order of good and then of buyer.

    The bids on good j are those from `starts[j]` up to `starts[j + 1]`, and may be none.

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
        """From parallel columns in any order, in which no pair of buyer and good repeats."""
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
        """From a table with a row a buyer and a column a good."""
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
        """The same bids, among one more buyer. It is kept for the sake of what it caches."""
        return Bids(self.buyer_count + 1, self.starts, self.buyers, self.values)

    @cached_property
    def goods(self) -> Array:
        """Each bid's good."""
        return np.repeat(np.arange(self.shape[1], dtype=np.int32), np.diff(self.starts))

    @cached_property
    def scaled(self) -> Scaled | None:
        """The values over their least common denominator, if they fit machine integers."""
        return Scaled.of(self.values)

    @cached_property
    def logs(self) -> Array:
        """The values' logarithms, as floats."""
        return self.values.logs

    def same_as(self, other: "Bids") -> bool:
        """Whether the two are the same bids, among as many buyers and goods."""
        return (
            self.buyer_count == other.buyer_count
            and np.array_equal(self.starts, other.starts)
            and np.array_equal(self.buyers, other.buyers)
            and same_numbers(self.values, other.values)
        )

    def table(self) -> Pooled:
        """The dense view, a row a buyer. Its size is buyers × goods, however few the bids."""
        values = as_pooled(self.values)
        return Pooled(np.append(values.pool, objects([ZERO])), self._table_codes())

    def table_texts(self) -> list[list[str]]:
        """The dense view in lowest terms. A sweep asks at every point, so the texts are kept."""
        return list(self._pool_texts.take(self._table_codes()).tolist())

    def _table_codes(self) -> Array:
        values = as_pooled(self.values)
        codes = np.full(self.shape, len(values.pool))
        codes[self.buyers, self.goods] = values.codes
        return codes

    @cached_property
    def _pool_texts(self) -> Array:
        pool = as_pooled(self.values).pool
        return objects([*Pooled(pool, np.arange(len(pool))).texts(), "0"])


def first_repeat(keys: Array) -> tuple[int, int] | None:
    """The earlier and the later place of the first key that comes a second time."""
    if (keys[1:] > keys[:-1]).all():
        return None
    ordered = np.sort(keys, kind="stable")  # quick on a log that is nearly in order
    if not (repeats := ordered[1:] == ordered[:-1]).any():
        return None
    later = int(np.argsort(keys, kind="stable")[1:][repeats].min())
    return int(np.argmax(keys == keys[later])), later
