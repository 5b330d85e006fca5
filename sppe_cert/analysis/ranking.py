"""A sweep's figures: each point against the baseline, the best point, and how much is proved."""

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
"""A market's row of a summary, by column. It is empty for a market that was not solved."""
TIE, STANDINGS, SAMPLING = NO_COLUMNS = "tie", "standings", "sampling"
"""A row may also hold a `ReserveTie`; by name, the `BuyerOutcome` of each buyer whose budget is
varied; and, if a draw was finished, a `Sampling`."""

TOLERANCE = summary_columns.TOLERANCE.key
"""The column that only the row of an approximate equilibrium has."""


def amount(row: Figures, key: str = "revenue") -> fmpq:
    """An exact number that the row is known to hold."""
    found = row[key]
    assert isinstance(found, fmpq)
    return found


def revenue_limits(row: Figures) -> Span | None:
    """The revenues that no equilibrium of a market passes, if any are proved."""
    for low, high in ("revenue_min", "revenue_max"), ("revenue_at_least", "revenue_at_most"):
        if low in row:
            return amount(row, low), amount(row, high)
    return None


def change_limits(row: Figures, baseline: Figures) -> Span | None:
    """Limits on the change in revenue between any two equilibria, if any are proved."""
    before, after = revenue_limits(baseline), revenue_limits(row)
    return change_span(before, after) if before and after else None


def changes(row: Figures, baseline: Figures) -> dict[str, fmpq]:
    """A point less the baseline: in the equilibria shown and, where proved, in any two."""
    if not (row and baseline):
        return {}
    found = {"revenue_change": amount(row) - amount(baseline)}
    if limits := change_limits(row, baseline):
        found["revenue_change_at_least"], found["revenue_change_at_most"] = limits
    return found | {"welfare_change": amount(row, "welfare") - amount(baseline, "welfare")}


def own_change(row: Figures, baseline: Figures, buyer: str) -> OwnChange:
    """A buyer whose budget is varied, in the baseline and at a point."""
    return OwnChange(buyer, baseline[STANDINGS][buyer], row[STANDINGS][buyer])


def merit(row: Figures) -> Span:
    """What makes a point the best: the revenue shown and, of equals, the revenue that is sure."""
    limits = revenue_limits(row)
    return amount(row), limits[0] if limits else ZERO


@dataclass(frozen=True, eq=False)
class Ranking:
    """A sweep's points by revenue. `baseline`, like any row, is empty if it was not solved."""

    rows: Sequence[Figures]
    baseline: Figures

    @cached_property
    def best(self) -> int | None:
        """The first point of the highest merit."""
        solved = (k for k, row in enumerate(self.rows) if row)
        return max(solved, key=lambda k: merit(self.rows[k]), default=None)

    def own_best(self, buyer: str) -> tuple[int, OwnChange]:
        """The first point at which a buyer whose budget is varied keeps most, and its change there.

        The baseline and some point must be solved.
        """
        solved = (k for k, row in enumerate(self.rows) if row)
        best = max(solved, key=lambda k: self.rows[k][STANDINGS][buyer].payoff)
        return best, own_change(self.rows[best], self.baseline, buyer)

    @property
    def own_bests(self) -> list[tuple[int, OwnChange]]:
        """`own_best`, for each such buyer; nothing if there is no change to speak of."""
        return [] if self.best is None else [*map(self.own_best, self.baseline.get(STANDINGS, ()))]

    @property
    def best_row(self) -> Figures:
        """Empty if no point was solved."""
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
        """How many other points may earn more than the best is sure of; None with no limits."""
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
        """How many other points show the same revenue as the best."""
        return sum(amount(row) == amount(self.best_row) for row in self.rows if row) - 1

    @property
    def unsolved(self) -> int:
        """How many points have no figures."""
        return sum(not row for row in self.rows)
