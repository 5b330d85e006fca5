"""Facts about a market that betray a wrong reading. Floats are enough for these."""

import numpy as np

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import SCREEN, is_funded, rounded, span
from sppe_cert.core.scaled import Numbers
from sppe_cert.support.text import counted, listed

_NEARLY_ALL = 3 / 4


def size(data: MarketData) -> str:
    """The numbers of buyers, goods and bids."""
    counts = len(data.buyers), len(data.goods), len(data.bids)
    return ", ".join(map(counted, counts, ("buyer", "good", "bid")))


def extent(numbers: Numbers) -> str:
    """From the least to the greatest of some numbers."""
    if not len(logs := numbers.logs):
        return "none"
    least, most = numbers[np.array([logs.argmin(), logs.argmax()])].exact
    return span(least, most, rounded)


def _under_reserve(data: MarketData) -> int:
    if not data.reserves.map(bool, bool).any():
        return 0
    return int((data.bids.logs < data.reserves.logs[data.bids.goods] - SCREEN).sum())


def paused_note(data: MarketData) -> list[str]:
    """A note on the buyers with a budget of 0, if there are any."""
    names = [data.buyers[i] for i in np.flatnonzero(~data.budgets.map(is_funded, bool))]
    return [f"paused by a budget of 0, so with multiplier 0: {listed(names)}"] * bool(names)


def ceiling_note(data: MarketData) -> list[str]:
    """A note if nearly every bid is under its reserve."""
    if (under := _under_reserve(data)) < max(2, _NEARLY_ALL * len(data.bids)):
        return []
    return [
        f"{under:,} of {len(data.bids):,} bids are under their reserve, and cannot win. If that "
        "price is a ceiling, as in a tender where the lowest bid wins, this model does not fit the "
        "file; otherwise check that bids and reserves are in one unit"
    ]


def facts_of(data: MarketData) -> list[str]:
    """Lines on the competition, the values and the budgets, each with what it may be a sign of."""
    bids, (n, m) = data.bids, data.bids.shape
    lines = []
    for what, counts, sign in [
        (
            "good",
            np.diff(bids.starts),
            "No two bids compete; does the good's column only number the rows?",
        ),
        (
            "buyer",
            np.bincount(bids.buyers, minlength=n),
            "Does the buyer's column only number the rows?",
        ),
    ]:
        middle, lone = np.sort(counts)[len(counts) // 2], int((counts == 1).sum())
        line = f"Bids a {what}: {counts.min():,} to {counts.max():,}, median {middle:,}; "
        line += f"{lone:,} of {counted(len(counts), what)} with just one."
        lines.append(f"{line} {sign}" if counts.max() == 1 and min(n, m) > 1 else line)
    lines.append(f"Values: {extent(bids.values)}. Supplies: {extent(data.supply)}.")
    if data.reserves.map(bool, bool).any():
        lines.append(
            f"Reserves: {extent(data.reserves)}, above {counted(_under_reserve(data), 'bid')}."
        )
    is_limited = data.budgets.map(lambda budget: budget is not None, bool)
    limits, worth = data.budgets[is_limited].compacted(), np.full(n, -np.inf)
    np.logaddexp.at(worth, bids.buyers, bids.logs + data.supply.logs[bids.goods])
    ample = int((limits.logs >= worth[is_limited] - SCREEN).sum())
    lines.append(
        f"Budgets: {extent(limits)}; {n - is_limited.sum():,} unlimited, and {ample:,} more that "
        "cover all that their buyer bids on, so cannot bind."
    )
    return lines
