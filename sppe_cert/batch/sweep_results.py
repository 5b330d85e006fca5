"""The public results of a sweep: `Sweep` and `SweepPoint`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from itertools import repeat
from typing import TYPE_CHECKING

from flint import fmpq

from sppe_cert.analysis.ranking import TOLERANCE, Figures, Ranking, changes
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.checking import VERIFIED, check
from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate
from sppe_cert.batch.axes import SLOTS, Axis, Grid, Setting, market_at, point_name, setting_text
from sppe_cert.batch.batches import Outcome
from sppe_cert.batch.summary import Result
from sppe_cert.core.market import Market, market_of
from sppe_cert.core.rationals import fraction, rounded
from sppe_cert.present import export, sweeps
from sppe_cert.present.numbers import BRIEF, PLAIN, Style
from sppe_cert.support.errors import SolverError
from sppe_cert.support.text import counted

if TYPE_CHECKING:
    from pandas import DataFrame


def _number(figures: Figures, key: str) -> Fraction | None:
    return fraction(value) if isinstance(value := figures.get(key), fmpq) else None


@dataclass(frozen=True, eq=False, repr=False)
class BatchPoint(ABC):
    """The result for one market that is compared with a baseline, in a sweep or a study."""

    _result: Result
    _baseline: Figures
    sampling: Sampling | None

    @cached_property
    def market(self) -> Market:
        """The market at this point."""
        return self._build()

    @abstractmethod
    def _build(self) -> Market: ...

    @property
    def verdict(self) -> str:
        """How the solve ended: "VERIFIED", or a failure such as "TIMED-OUT" or "INCOMPLETE"."""
        return self._result.verdict

    @property
    def tolerance(self) -> Fraction | None:
        """The tolerance of this point's approximate equilibrium, or None if exact or unsolved."""
        return _number(self._result.figures, TOLERANCE)

    @property
    def note(self) -> str:
        """The reason why this point is not verified, or "" if it is."""
        return self._result.note

    @cached_property
    def certificate(self) -> Certificate | None:
        """This point's certificate, or None if it was not solved. It is rechecked on first use."""
        if not self._result.data:
            return None
        if not (verdict := check(self._result.data, market=self.market)):
            raise SolverError(f"the checker refused a point's certificate: {verdict.message}")
        return verdict.certificate

    @property
    def revenue(self) -> Fraction | None:
        """The total that buyers pay at this point, or None if it was not solved."""
        return _number(self._result.figures, "revenue")

    @property
    def welfare(self) -> Fraction | None:
        """The total value of the goods sold to their winners, or None if the point is unsolved."""
        return _number(self._result.figures, "welfare")

    @property
    def revenue_change(self) -> Fraction | None:
        """This point's revenue minus the unchanged market's, or None if either is unsolved."""
        return _number(changes(self._result.figures, self._baseline), "revenue_change")

    @property
    def welfare_change(self) -> Fraction | None:
        """This point's welfare minus the unchanged market's, or None if either is unsolved."""
        return _number(changes(self._result.figures, self._baseline), "welfare_change")

    @property
    @abstractmethod
    def _name(self) -> str: ...

    def __bool__(self) -> bool:
        return self.verdict == VERIFIED

    def __repr__(self) -> str:
        found = "" if self.revenue is None else f", revenue {rounded(self.revenue)}"
        kind = ", approximate" if self.tolerance else ""
        return f"<{type(self).__name__} {self._name}: {self.verdict}{kind}{found}>"


@dataclass(frozen=True, eq=False, repr=False)
class SweepPoint(BatchPoint):
    """The result for one market of a sweep.

    It is true in a boolean context only if the requested claim was proved. Its figures are those of
    the first equilibrium in its certificate, or None if the market was not solved.

    Attributes
    ----------
    values : dict
        The value of each axis at this point.
    market : Market
        The market with those values applied.
    verdict, note : str
        How the solve ended, and any explanation.
    tolerance : Fraction or None
        The tolerance, if the equilibrium is approximate.
    certificate : Certificate or None
        The verified certificate.
    revenue, welfare, revenue_change, welfare_change : Fraction or None
        The totals, and their changes from the unchanged market.
    sampling : Sampling or None
        If the sweep had `draws`, how the figures would vary in other samples of the traffic.
    """

    _grid: Grid
    _values: tuple[Setting, ...]

    @property
    def values(self) -> dict[str, Fraction | float]:
        """Each axis's value at this point, by label.

        It is empty for a baseline outside the grid.
        """
        return dict(zip(self._grid.labels, map(export.as_fraction, self._values)))

    @property
    def _name(self) -> str:
        return point_name(self._grid.labels, self._values) or "baseline"

    def _build(self) -> Market:
        return market_of(market_at(self._grid.market, self._grid.axes, self._values))


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The result of `sweep`: a sequence with one `SweepPoint` for each point of the grid.

    It is true in a boolean context only if the baseline and every point are verified. `str` gives
    the conclusion in sentences.

    Attributes
    ----------
    axes : tuple of str
        The labels of the quantities that were varied.
    points : tuple of SweepPoint
        The result at each point of the grid.
    baseline : SweepPoint
        The result for the unchanged market.
    best : SweepPoint or None
        The point with the highest revenue.
    best_is_proved : bool
        Whether that point is proved to be the best in every equilibrium.
    interrupted : bool
        Whether Ctrl-C ended the sweep early.
    """

    _grid: Grid
    _outcome: Outcome
    _request: Request

    @property
    def axes(self) -> tuple[str, ...]:
        """The labels of the quantities that the sweep varied, such as "floor"."""
        return self._grid.labels

    @property
    def points(self) -> tuple[SweepPoint, ...]:
        """The result for every combination of the axes' values. The last axis varies fastest."""
        return self._markets[: len(self._grid.points)]

    @property
    def baseline(self) -> SweepPoint:
        """The result for the unchanged market, against which changes are measured."""
        return self._markets[self._grid.baseline]

    @property
    def best(self) -> SweepPoint | None:
        """The point with the highest revenue in the equilibria found; None if none was solved."""
        return None if self._ranking.best is None else self._markets[self._ranking.best]

    @property
    def best_is_proved(self) -> bool:
        """Whether every equilibrium at the best point earns at least as much as any elsewhere.

        This can be proved only if the sweep was run with `bounds` or `all`. False means "not
        proved", and does not mean that another point is better.
        """
        return self._ranking.is_proved

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the sweep, in which case a caller's loop should stop too."""
        return self._outcome.is_interrupted

    def frame(self, exact: bool = True) -> "DataFrame":
        """Return the sweep's summary as a pandas DataFrame, with one row per point.

        Parameters
        ----------
        exact : bool, default True
            Whether numbers are `Fraction`s. If false, they are floats.

        Returns
        -------
        pandas.DataFrame
            The columns of summary.csv, which docs/sweeps.md describes.

        Raises
        ------
        InputError
            If pandas is not installed.
        """
        return export.frame(self._outcome.table, exact)

    @cached_property
    def _ranking(self) -> Ranking:
        rows = [result.figures for result in self._outcome.results]
        return Ranking(rows[: len(self._grid.points)], rows[self._grid.baseline])

    @cached_property
    def _markets(self) -> tuple[SweepPoint, ...]:
        grid, outcome = self._grid, self._outcome
        markets = zip([*grid.points, ()], outcome.results, outcome.samplings or repeat(None))
        baseline = self._ranking.baseline
        return tuple(SweepPoint(result, baseline, x, grid, point) for point, result, x in markets)

    def __iter__(self) -> Iterator[SweepPoint]:
        return iter(self.points)

    def __len__(self) -> int:
        return len(self._grid.points)

    def __getitem__(self, index: int) -> SweepPoint:
        return self.points[index]

    def __bool__(self) -> bool:
        return all(self._markets)

    def __str__(self) -> str:
        return "\n".join([*conclusion(self, PLAIN), self._tally()])

    def __repr__(self) -> str:
        best = ""
        if (point := self.best) is not None and point.revenue is not None:
            title = "best" if self.best_is_proved else "best found"
            best = f"; {title} {point._name}, revenue {rounded(point.revenue)}"
        return f"<Sweep: {self._title()}{best}>"

    def _tally(self) -> str:
        return sweeps.tally(point.verdict for point in self)

    def _title(self) -> str:
        kind = ", approximate" if self._ranking.is_approximate else ""
        return f"{counted(len(self), 'point')}, {self._tally()}{kind}"

    def _repr_html_(self) -> str:
        def labels(k: int) -> list[str]:
            return [self._markets[k]._name, self._markets[k].verdict]

        title = f"Sweep: {self._title()}"
        return sweeps.notebook_view(title, self._ranking, labels, conclusion(self, BRIEF), BRIEF)


def ranking_of(sweep: Sweep) -> Ranking:
    """Return the internal `Ranking` that holds the figures of a sweep's points and baseline."""
    return sweep._ranking


def conclusion(sweep: Sweep, style: Style) -> list[str]:
    """Return sentences on a sweep's baseline and best point, and on what is proved about them."""
    request = sweep._request
    solved = (point for point in sweep._markets if point.revenue is not None)
    optima = [request.optimum if point else None for point in solved]
    name = partial(_beside_the_baseline, sweep._grid, style)
    return sweeps.conclusion(sweep._ranking, name, optima, request.rule, style)


def _beside_the_baseline(grid: Grid, style: Style, number: int) -> str:
    """Name a point relative to the baseline, such as "budget:acme=4 (2x the baseline's 2)"."""

    def named(axis: Axis, value: Setting, given: list[Setting]) -> str:
        name = point_name([axis.label], [value])
        if axis.is_factor or not given or (axis.index is None and not given[0]):
            return name
        if value == given[0]:
            return f"{name} (as in the baseline)"
        if not (value and given[0]) or axis.label == SLOTS:
            return f"{name} (the baseline has {setting_text(given[0])})"
        factor = style.without_decimals.rounded(value / given[0], 3)
        return f"{name} ({factor}x the baseline's {setting_text(given[0])})"

    return ", ".join(map(named, grid.axes, grid.points[number], grid.given))
