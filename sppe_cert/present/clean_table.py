"""Write a market as a long CSV table with the standard headers, and with every number exact."""

import csv
import io
from itertools import chain

import numpy as np
from flint import fmpq

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, first_places, objects
from sppe_cert.core.rationals import ONE, ZERO, fixed
from sppe_cert.core.scaled import as_pooled
from sppe_cert.present.export import as_text

_MOST_PLACES = 60
_ESCAPED = " (escaped)"


def clean_table(market: MarketData, target_header: str, remark: str = "") -> bytes:
    """Return the table, with one row per bid.

    Each budget, target, supply and reserve is given in the first row of its buyer or good. Any
    return targets are in a column headed `target_header`. A `remark` is added to the two headers of
    names, and every cell is then quoted.

    If a spreadsheet would run any name as a formula, the remark is always " (escaped)". It tells
    the reader to remove the apostrophe that is put before such names.
    """
    buyers, goods = market.buyers, market.goods
    if any(as_text(name) != name for name in chain(buyers, goods)):
        remark, buyers, goods = _ESCAPED, tuple(map(_escaped, buyers)), tuple(map(_escaped, goods))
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
        f"buyer{remark}": objects(buyers)[who],
        f"good{remark}": objects([*goods, ""])[what],
        "value": values,
        "budget": _once_each(market.budgets, who),
    }
    if market.has_targets:
        targets = _once_each(market.targets, who)
        columns[target_header] = np.where(targets == _exact(None), "", targets)
    for role, numbers, usual in ("supply", market.supply, ONE), ("reserve", market.reserves, ZERO):
        if numbers.map(usual.__ne__, bool).any():
            columns[role] = _once_each(numbers, what)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_ALL if remark else csv.QUOTE_MINIMAL)
    writer.writerow(columns)
    writer.writerows(zip(*(column.tolist() for column in columns.values())))
    return text.getvalue().encode()


def _escaped(name: str) -> str:
    """Put an apostrophe before a name that looks like a formula, or that starts with one itself."""
    return f"'{name}" if name.startswith("'") else as_text(name)


def _once_each(numbers: Pooled, owner_of: Array) -> Array:
    """Return a column that has each buyer's or good's number in its first row, and else blanks."""
    texts, count = np.full(len(owner_of), "", dtype=object), len(numbers.codes)
    texts[first_places(owner_of, count + 1)[:count]] = numbers.map(_exact)
    return texts


def _exact(number: fmpq | None) -> str:
    """Return the number as a decimal if a short one is exact, and otherwise as a fraction."""
    if number is None:
        return "inf"
    if number.q == 1 or 10**_MOST_PLACES % int(number.q):
        return str(number)
    return fixed(number, int(number.q).bit_length()).rstrip("0")
