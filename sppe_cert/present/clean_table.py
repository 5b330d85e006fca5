"""A market as a long table under our own headers, with every number exact."""

import csv
import io

import numpy as np
from flint import fmpq

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, first_places, objects
from sppe_cert.core.rationals import ONE, ZERO, fixed
from sppe_cert.core.scaled import as_pooled

_MOST_PLACES = 60


def clean_table(market: MarketData, remark: str = "") -> bytes:
    """A row a bid. A budget, a supply and a reserve each stand in their owner's first row.

    With a `remark`, that ends the two headers of names, and every cell is quoted.
    """
    bids, (n, m) = market.bids, market.bids.shape
    unbid = np.flatnonzero(np.diff(bids.starts) == 0)  # each gets a bid of 0
    who = np.insert(bids.buyers, bids.starts[unbid], 0)
    what = np.insert(bids.goods, bids.starts[unbid], unbid)
    values = np.insert(as_pooled(bids.values).map(_exact), bids.starts[unbid], "0")
    if (np.diff(np.append(first_places(who, n), len(who))) <= 0).any():
        # The bids would name the buyers in another order, so rows with no good name them first.
        who, what = np.append(np.arange(n), who), np.append(np.full(n, m), what)
        values = np.append(objects([""] * n), values)
    columns = {
        f"buyer{remark}": objects(market.buyers)[who],
        f"good{remark}": objects([*market.goods, ""])[what],
        "value": values,
        "budget": _once_each(market.budgets, who),
    }
    for role, numbers, usual in ("supply", market.supply, ONE), ("reserve", market.reserves, ZERO):
        if numbers.map(usual.__ne__, bool).any():
            columns[role] = _once_each(numbers, what)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL if remark else csv.QUOTE_MINIMAL)
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values())))
    return text.getvalue().encode()


def _once_each(numbers: Pooled, owner_of: Array) -> Array:
    texts, count = np.full(len(owner_of), "", dtype=object), len(numbers.codes)
    texts[first_places(owner_of, count + 1)[:count]] = numbers.map(_exact)
    return texts


def _exact(number: fmpq | None) -> str:
    """A decimal if a short one is exact, and else a fraction."""
    if number is None:
        return "inf"
    if number.q == 1 or 10**_MOST_PLACES % int(number.q):
        return str(number)
    return fixed(number, int(number.q).bit_length()).rstrip("0")
