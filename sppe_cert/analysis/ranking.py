"""Ranks the points of a sweep, compares each with the baseline, and finds what is proved."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq

from sppe_cert.analysis import summary_columns
from sppe_cert.analysis.buyers import OwnChange
from sppe_cert.analysis.comparison import change_span
from sppe_cert.analysis.conclusion import Others
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.records.certificate import Span

Figures = Mapping[str, Any]
"""One market's row of a batch summary, keyed by column. It is empty if the market was not
solved."""
TIE, STANDINGS, SAMPLING, BREAKDOWN = NO_COLUMNS = "tie", "standings", "sampling", "breakdown"
"""The keys of a row that are not columns. They hold a `ReserveTie`, the `BuyerOutcome` of each
followed buyer by name, a `Sampling` if a draw was finished, and a study's amounts by group."""

TOLERANCE = summary_columns.TOLERANCE.key
"""The column that only the row of an approximate equilibrium has."""


def amount(row: Figures, key: str = "revenue") -> fmpq:
    """Return the exact number that a summary row has under `key`, which must be present."""
    found = row[key]
    assert isinstance(found, fmpq)
    return found


def revenue_limits(row: Figures) -> Span | None:
    """Return a row's proved (lower, upper) bounds on the revenue of every equilibrium, or None."""
    for low, high in ("revenue_min", "revenue_max"), ("revenue_at_least", "revenue_at_most"):
        if low in row:
            return amount(row, low), amount(row, high)
    return None


def change_limits(row: Figures, baseline: Figures) -> Span | None:
    """Return proved bounds on the change in revenue from the baseline to a point, or None."""
    before, after = revenue_limits(baseline), revenue_limits(row)
    return change_span(before, after) if before and after else None


def changes(row: Figures, baseline: Figures) -> dict[str, fmpq]:
    """Return the columns for a point's changes in revenue and welfare from the baseline.

    They include bounds on the change in revenue if those are proved. The result is empty if either
    market was not solved.
    """
    if not (row and baseline):
        return {}
    found = {"revenue_change": amount(row) - amount(baseline)}
    if limits := change_limits(row, baseline):
        found["revenue_change_at_least"], found["revenue_change_at_most"] = limits
    return found | {"welfare_change": amount(row, "welfare") - amount(baseline, "welfare")}


def own_change(row: Figures, baseline: Figures, buyer: str) -> OwnChange:
    """Return a followed buyer's outcome in the baseline and at one point of a sweep."""
    return OwnChange(buyer, baseline[STANDINGS][buyer], row[STANDINGS][buyer])


def merit(row: Figures) -> Span:
    """Return the key by which points are ranked: revenue, and then its proved lower bound."""
    limits = revenue_limits(row)
    return amount(row), limits[0] if limits else ZERO


@dataclass(frozen=True, eq=False)
class Ranking:
    """Ranks the points of a sweep by revenue. The row of a market that was not solved is empty."""

    rows: Sequence[Figures]
    baseline: Figures

    @cached_property
    def best(self) -> int | None:
        """The index of the first point with the highest revenue, or None if none was solved."""
        solved = (k for k, row in enumerate(self.rows) if row)
        return max(solved, key=lambda k: merit(self.rows[k]), default=None)

    def own_best(self, buyer: str) -> tuple[int, OwnChange]:
        """Return the index of the point that is best for one buyer, and its change there.

        The buyer's payoff is its value won if it has a return target, and otherwise its surplus.
        The baseline and at least one point must have been solved.
        """
        solved = (k for k, row in enumerate(self.rows) if row)
        best = max(solved, key=lambda k: self.rows[k][STANDINGS][buyer].payoff)
        return best, own_change(self.rows[best], self.baseline, buyer)

    @property
    def own_bests(self) -> list[tuple[int, OwnChange]]:
        """The best point and the change there for each followed buyer. It is empty if unsolved."""
        return [] if self.best is None else [*map(self.own_best, self.baseline.get(STANDINGS, ()))]

    @property
    def best_row(self) -> Figures:
        """The summary row of the best point. It is empty if no point was solved."""
        return {} if self.best is None else self.rows[self.best]

    @property
    def is_approximate(self) -> bool:
        """Whether the baseline or any point was solved only to a tolerance."""
        return self.tolerance is not None

    @property
    def tolerance(self) -> fmpq | None:
        """The largest tolerance of the baseline and the points, or None if all are exact."""
        rows = [self.baseline, *self.rows]
        return max((amount(row, TOLERANCE) for row in rows if TOLERANCE in row), default=None)

    def others(self, rules: Iterable[AuctionRule]) -> Others:
        """Return what is known about other equilibria at the best point, under these rules."""
        return Others.of(revenue_limits(self.best_row) is not None, rules, self.is_approximate)

    @cached_property
    def rivals(self) -> int | None:
        """The number of other points that might earn more than the best point's lower bound.

        It is None if the best point has no proved bounds.
        """
        if not (ours := revenue_limits(self.best_row)):
            return None
        others = (revenue_limits(row) for k, row in enumerate(self.rows) if k != self.best)
        return sum(not theirs or theirs[1] > ours[0] for theirs in others)

    @property
    def is_proved(self) -> bool:
        """Whether no equilibrium at another point earns more than any at the best point."""
        return self.rivals == 0

    @property
    def ties(self) -> int:
        """The number of other points that have the same revenue as the best point."""
        return sum(amount(row) == amount(self.best_row) for row in self.rows if row) - 1

    @property
    def unsolved(self) -> int:
        """The number of points that were not solved."""
        return sum(not row for row in self.rows)
