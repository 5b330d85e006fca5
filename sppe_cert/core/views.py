"""A market's bids as `Fraction`s, made only when they are asked for, and its notebook view."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import fraction, rounded
from sppe_cert.core.scaled import as_pooled
from sppe_cert.support import notebook

if TYPE_CHECKING:
    from sppe_cert.core.market import MarketData

_BATCH = 2**16
"""Bids made into Python objects at a time."""
_MOST_COLUMNS = 8
"""A notebook shows the values of this many goods, and past that only counts each buyer's bids."""


class BidList:
    """(buyer, good, value) for each positive value, by good and then by buyer."""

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
    """The rows of a value matrix that is too large to build."""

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


def market_view(title: str, market: "MarketData") -> str:
    """The first buyers as HTML, with their values if the goods are few."""
    count, bids = min(len(market.buyers), notebook.MOST_ROWS), market.bids
    budgets = market.budgets[:count].map(lambda b: "unlimited" if b is None else rounded(b))
    lines = [f"Shown: the first {count} buyers." if count < len(market.buyers) else ""]
    if len(market.goods) > _MOST_COLUMNS:
        headers = ["Bids"]
        cells = [[f"{n:,}"] for n in np.bincount(bids.buyers, minlength=count)[:count].tolist()]
        lines.append(f"Goods with a reserve: {market.reserves.map(bool, bool).sum():,}.")
        below = []
    else:
        headers, cells = (
            list(market.goods),
            [list(map(rounded, x)) for x in ValueRows(bids)[:count]],
        )
        sides = ("(supply)", market.supply), ("(reserve)", market.reserves)
        below = [[name, "", *numbers.map(rounded)] for name, numbers in sides]
    rows = [[name, budget, *row] for name, budget, row in zip(market.buyers, budgets, cells)]
    return notebook.view(title, lines, ["Buyer", "Budget", *headers], rows + below)
