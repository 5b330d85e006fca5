"""Turn the equilibria of resampled markets into ranges.

There are two kinds of range. The range of revenue, or of its change, predicts another sample of the
traffic (`predicted_range`). The range of a buyer's own figure only describes the draws
(`draw_ranges`). docs/sampling.md gives the reasons and the measured coverage.

Ranges are estimates, so they are computed in floats. The counts of draws in which a change keeps
its sign, or a point is the best, are decided on exact numbers.
"""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.analysis.sampling import Range, Sampling
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import logarithm
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.errors import InputError

_MULTIPLIER, _SPEND, _SURPLUS, _VALUE_WON = range(4)
_LARGEST_LOG = 650
"""The largest natural logarithm of an amount that leaves floats room for the arithmetic here."""


def _fits_float(amount: fmpq) -> bool:
    return not amount or abs(logarithm(amount)) <= _LARGEST_LOG


def require_floats(*amounts: fmpq) -> None:
    """Raise `InputError` if an amount is too large or too small to be computed with as a float."""
    if not all(map(_fits_float, amounts)):
        raise InputError("its amounts are past the range of floats; change the unit")


def total_budget(market: MarketData) -> float:
    """Return the sum of the budgets, which no sample's revenue can exceed. It may be infinite."""
    budgets = market.budgets.exact.tolist()
    if any(budget is None for budget in budgets):
        return math.inf
    total = sum(budgets, fmpq(0))
    return float(total) if _fits_float(total) else math.inf


class Drawn(NamedTuple):
    """The figures of one resample's equilibrium."""

    revenue: fmpq
    buyers: Array
    """The rows are multiplier, spend, surplus and value won. Each buyer followed has a column."""

    @staticmethod
    def of(entry: EquilibriumRecord, buyers: Sequence[int]) -> "Drawn":
        """Extract an equilibrium's revenue, and the figures of the buyers with these indices."""
        require_floats(entry.revenue, entry.objective("welfare"))
        won = {i: entry.value_won(i) for i in buyers}
        rows: list[Sequence[fmpq] | dict[int, fmpq]]
        rows = [entry.multipliers, entry.spend, {i: won[i] - entry.spend[i] for i in won}, won]
        return Drawn(entry.revenue, np.array([[float(row[i]) for i in buyers] for row in rows]))


class Series(NamedTuple):
    """One market's revenue, together with the results of all its finished resamples."""

    revenue: fmpq
    """The revenue of the market as given."""
    total_budget: float
    buyers: Sequence[str]
    """The names of the buyers that are followed."""
    draws: Sequence[Drawn]


def predicted_range(own: fmpq, draws: Sequence[fmpq], possible: Range) -> Range:
    """Return a 90% prediction interval for a figure in another sample of the traffic.

    The interval is centred on `own`, the figure in the market as given, and cut to the values that
    are `possible`. Its half-width is t·√2·σ. Here σ estimates the figure's standard deviation
    between samples, √2 is there because both this sample and the other one vary, and Student's t
    allows for the number of draws.

    >>> low, high = predicted_range(fmpq(100), [fmpq(98), fmpq(100), fmpq(102)], (0, 105))
    >>> round(low, 2), high  # 100 ± 2.92 × √2 × 2
    (91.74, 105)
    """
    if not draws:
        return math.nan, math.nan
    from scipy.special import stdtrit  # imported here because it is slow to load

    centre = float(own)
    quantile = float(stdtrit(max(len(draws) - 1, 1), 0.95))
    sigma = _standard_deviation([float(draw) - centre for draw in draws])
    half_width = quantile * math.sqrt(2) * sigma
    return max(centre - half_width, possible[0]), min(centre + half_width, possible[1])


def _standard_deviation(deviations: Sequence[float]) -> float:
    """Estimate a figure's standard deviation between samples, from each draw less the log's figure.

    A resample can lose a small buyer's few bids, but can never bring bids that the log lacks. With
    many such buyers, the draws are biased and also vary less than real samples do. So the squared
    bias is added to their variance. It may at most double the variance, because the bias grows in
    proportion to the market, and the true standard deviation only as its square root.
    """
    bias = abs(statistics.mean(deviations))
    if len(set(deviations)) == 1:  # Without any spread, the bias is the only evidence.
        return bias
    spread = statistics.stdev(deviations)
    return math.hypot(spread, min(bias, spread))


def draw_ranges(draws: Array) -> list[Range]:
    """Return each column's 5th and 95th percentile. A further draw is between them 9 times in 10.

    >>> draw_ranges(np.arange(1.0, 100.0).reshape(99, 1))
    [(5.0, 95.0)]
    """
    if not len(draws):
        return [(math.nan, math.nan)] * draws.shape[1]
    low, high = np.percentile(draws, [5, 95], axis=0, method="weibull").tolist()
    return list(zip(low, high))


def _table(series: Series, row: int) -> Array:
    """Return one of the buyers' figures, with a row for each draw and a column for each buyer."""
    rows = [draw.buyers[row] for draw in series.draws]
    return np.array(rows).reshape(len(rows), len(series.buyers))


def of_market(series: Series, seed: int) -> Sampling:
    """Return the ranges of one market's revenue, multipliers and spend."""
    multipliers, spend = (
        dict(zip(series.buyers, draw_ranges(_table(series, row)))) for row in (_MULTIPLIER, _SPEND)
    )
    revenues = [draw.revenue for draw in series.draws]
    revenue = predicted_range(series.revenue, revenues, (0.0, series.total_budget))
    return Sampling(len(series.draws), seed, revenue, multipliers, spend)


def of_change(before: Series, after: Series) -> dict[str, object]:
    """Return the fields of a `Sampling` that describe a change. A new buyer counts as 0 before."""

    def sign(change: fmpq) -> int:
        return int(change > 0) - int(change < 0)

    def by_buyer(row: int) -> dict[str, Range]:
        indices = dict(zip(before.buyers, range(len(before.buyers))))
        earlier = np.pad(_table(before, row), [(0, 0), (0, 1)])
        steps = _table(after, row) - earlier[:, [indices.get(name, -1) for name in after.buyers]]
        return dict(zip(after.buyers, draw_ranges(steps)))

    own = after.revenue - before.revenue
    changes = [new.revenue - old.revenue for old, new in zip(before.draws, after.draws)]
    possible = 0.0 - before.total_budget, after.total_budget
    return {
        "revenue_change": predicted_range(own, changes, possible),
        "keeps_sign": list(map(sign, changes)).count(sign(own)),
        "spend_change": by_buyer(_SPEND),
        "surplus_change": by_buyer(_SURPLUS),
        "value_won_change": by_buyer(_VALUE_WON),
    }


def wins(points: Sequence[Series]) -> list[int]:
    """Count, for each point of a sweep, the draws in which no other point earns more."""
    revenues = [[draw.revenue for draw in point.draws] for point in points]
    highest = list(map(max, zip(*revenues)))
    return [sum(ours == top for ours, top in zip(own, highest)) for own in revenues]
