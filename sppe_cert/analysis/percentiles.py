"""How figures vary between resamples of the auctions. It is all an estimate, so it is in floats.

Only the counts of draws, in which a change keeps its sign or a point is the best, are exact.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.analysis.amounts import surpluses
from sppe_cert.analysis.sampling import Range, Sampling
from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import logarithm
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.errors import InputError

_MULTIPLIER, _SPEND, _SURPLUS = range(3)
_LARGEST_LOG = 650


class Drawn(NamedTuple):
    """An equilibrium of one resample. `buyers` has a row each of multipliers, spend and surplus."""

    revenue: fmpq
    buyers: Array

    @staticmethod
    def of(entry: EquilibriumRecord, buyers: Sequence[int]) -> "Drawn":
        """With a column for each of these buyers."""
        for total in filter(None, (entry.revenue, entry.objective("welfare"))):
            if abs(logarithm(total)) > _LARGEST_LOG:
                raise InputError("its amounts are past the range of floats; change the unit")
        rows = entry.multipliers, entry.spend, surpluses(entry).exact
        return Drawn(entry.revenue, np.array([[float(row[i]) for i in buyers] for row in rows]))


class Series(NamedTuple):
    """A market's own revenue, the names of the buyers that are followed, and its draws."""

    revenue: fmpq
    buyers: Sequence[str]
    draws: Sequence[Drawn]


def ranges(draws: Array) -> list[Range]:
    """A range for each column. Between its ends, a further draw falls nine times in ten.

    >>> ranges(np.arange(1.0, 100.0).reshape(99, 1))
    [(5.0, 95.0)]
    """
    if not len(draws):
        return [(math.nan, math.nan)] * draws.shape[1]
    low, high = np.percentile(draws, [5, 95], axis=0, method="weibull").tolist()
    return list(zip(low, high))


def _range(numbers: Sequence[fmpq]) -> Range:
    return ranges(np.array(list(map(float, numbers))).reshape(-1, 1))[0]


def _table(series: Series, row: int) -> Array:
    """A row a draw, and a column a buyer."""
    rows = [draw.buyers[row] for draw in series.draws]
    return np.array(rows).reshape(len(rows), len(series.buyers))


def of_market(series: Series, seed: int) -> Sampling:
    """The ranges of one market's own figures."""
    multipliers, spend = (
        dict(zip(series.buyers, ranges(_table(series, row)))) for row in (_MULTIPLIER, _SPEND)
    )
    revenue = _range([draw.revenue for draw in series.draws])
    return Sampling(len(series.draws), seed, revenue, multipliers, spend)


def of_change(before: Series, after: Series) -> dict[str, object]:
    """The fields of a `Sampling` that speak of a change. A buyer that is new had 0 before."""

    def sign(change: fmpq) -> int:
        return int(change > 0) - int(change < 0)

    def by_buyer(row: int) -> dict[str, Range]:
        places = dict(zip(before.buyers, range(len(before.buyers))))
        earlier = np.pad(_table(before, row), [(0, 0), (0, 1)])
        steps = _table(after, row) - earlier[:, [places.get(name, -1) for name in after.buyers]]
        return dict(zip(after.buyers, ranges(steps)))

    changes = [new.revenue - old.revenue for old, new in zip(before.draws, after.draws)]
    return {
        "revenue_change": _range(changes),
        "keeps_sign": list(map(sign, changes)).count(sign(after.revenue - before.revenue)),
        "spend_change": by_buyer(_SPEND),
        "surplus_change": by_buyer(_SURPLUS),
    }


def wins(points: Sequence[Series]) -> list[int]:
    """For each point, the number of draws in which no other earns more."""
    revenues = [[draw.revenue for draw in point.draws] for point in points]
    highest = list(map(max, zip(*revenues)))
    return [sum(ours == top for ours, top in zip(own, highest)) for own in revenues]
