"""Summary statistics of a market that help the user notice a misread file.

They are computed with floats, since they decide no result.
"""

from collections.abc import Mapping

import numpy as np

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import SCREEN, is_funded, rounded, span
from sppe_cert.core.scaled import Numbers
from sppe_cert.read.extras import Costs, Groups
from sppe_cert.support.text import counted, listed, quoted

_NEARLY_ALL = 3 / 4
"""The fraction of bids that must be below their reserve price for the user to get a warning."""


def size(data: MarketData) -> str:
    """Describe the market's size, such as "2 buyers, 3 goods, 5 bids"."""
    counts = len(data.buyers), len(data.goods), len(data.bids)
    return ", ".join(map(counted, counts, ("buyer", "good", "bid")))


def extent(numbers: Numbers) -> str:
    """Describe the range of some numbers, such as "2 to 10", or return "none" if empty."""
    if not len(logs := numbers.logs):
        return "none"
    least, most = numbers[np.array([logs.argmin(), logs.argmax()])].exact
    return span(least, most, rounded)


def _under_reserve(data: MarketData) -> int:
    """Count the bids that are below their good's reserve price."""
    if not data.reserves.map(bool, bool).any():
        return 0
    return int((data.bids.logs < data.reserves.logs[data.bids.goods] - SCREEN).sum())


def paused_note(data: MarketData) -> list[str]:
    """Return a note that lists the buyers with a budget of 0, or no note if there are none."""
    names = [data.buyers[i] for i in np.flatnonzero(~data.budgets.map(is_funded, bool))]
    return [f"paused by a budget of 0, so the multiplier is 0: {listed(names)}"] if names else []


def under_reserve_note(data: MarketData) -> list[str]:
    """Return a note if most bids are below their reserve price, and otherwise no note."""
    if (under := _under_reserve(data)) < max(2, _NEARLY_ALL * len(data.bids)):
        return []
    return [
        f"{under:,} of {len(data.bids):,} bids are under their reserve, and cannot win. If that "
        "price is a ceiling, as in a tender where the lowest bid wins, this model does not fit the "
        "file; otherwise check that bids and reserves are in one unit"
    ]


def facts_of(data: MarketData) -> list[str]:
    """Return lines of statistics on the market's competition, values and budgets.

    Where a statistic suggests that the wrong column was read, its line says so.
    """
    bids, (n, m) = data.bids, data.bids.shape
    lines = []
    for what, counts, sign in [
        (
            "good",
            np.diff(bids.starts),
            "No two bids compete. Is the good column just a row number?",
        ),
        (
            "buyer",
            np.bincount(bids.buyers, minlength=n),
            "Is the buyer column just a row number?",
        ),
    ]:
        middle, lone = np.sort(counts)[len(counts) // 2], int((counts == 1).sum())
        line = f"Bids per {what}: {counts.min():,} to {counts.max():,}, median {middle:,}; "
        line += f"{lone:,} of {counted(len(counts), what)} with only one bid."
        lines.append(f"{line} {sign}" if counts.max() == 1 and min(n, m) > 1 else line)
    lines.append(f"Values: {extent(bids.values)}. Supplies: {extent(data.supply)}.")
    if data.reserves.map(bool, bool).any():
        under = counted(_under_reserve(data), "bid is", "bids are")
        lines.append(f"Reserves: {extent(data.reserves)}; {under} below the reserve.")
    is_limited = data.budgets.map(lambda budget: budget is not None, bool)
    limits, worth = data.budgets[is_limited].compacted(), np.full(n, -np.inf)
    np.logaddexp.at(worth, bids.buyers, bids.logs + data.supply.logs[bids.goods])
    has_target = data.targets.map(bool, bool)
    targets = data.targets[has_target].compacted()
    worth[has_target] -= targets.logs  # a buyer with the target t can spend its values divided by t
    ample = int((limits.logs >= worth[is_limited] - SCREEN).sum())
    lines.append(
        f"Budgets: {extent(limits)}; {n - is_limited.sum():,} unlimited, and {ample:,} more that "
        "cannot bind, because they cover all of the buyer's bids."
    )
    if data.has_targets:
        count = n - int(has_target.sum())
        rest = (
            f"{counted(count, 'buyer has', 'buyers have')} none" if count else "all buyers have one"
        )
        lines.append(f"Return targets: {extent(targets)}; {rest}.")
    return lines


def of_extras(costs: Costs | None, groups: Mapping[str, Groups | None]) -> list[str]:
    """Return a line on the logged costs, and one on the groups of each kind, such as "good"."""
    lines = [f"Logged cost: {rounded(costs.total)} in all."] if costs else []
    for kind, found in groups.items():
        if found:
            ungrouped, *sizes = np.bincount(found.codes + 1).tolist()
            named = [f"{quoted(name)} ({size:,})" for name, size in zip(found.names, sizes)]
            rest = f"; {counted(ungrouped, kind)} in no group" if ungrouped else ""
            lines.append(f"Groups of {kind}s: {listed(named) or 'none'}{rest}.")
    return lines
