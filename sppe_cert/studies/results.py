"""The public results of a study: `Study`, and the `ScenarioResult` of each of its markets."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import repeat
from typing import TYPE_CHECKING

from sppe_cert.batch.sweep_results import BatchPoint
from sppe_cert.core.market import Market
from sppe_cert.core.rationals import fraction
from sppe_cert.present import export, sweeps, terms
from sppe_cert.present.blocks import as_text, blocks_as_html
from sppe_cert.present.numbers import BRIEF, PLAIN
from sppe_cert.studies import tables, words
from sppe_cert.studies.findings import Findings
from sppe_cert.studies.markets import StudyMarkets

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioResult(BatchPoint):
    """The result for a study's baseline or for one of its scenarios.

    It has a `name`, and every attribute of a `SweepPoint` except `values`.
    """

    _markets: StudyMarkets
    _number: int

    @property
    def name(self) -> str:
        """The scenario's name, or "baseline"."""
        return self._markets.variants[self._number].name

    @property
    def _name(self) -> str:
        return self.name

    def _build(self) -> Market:
        return self._markets(self._number)[0]


@dataclass(frozen=True, eq=False, repr=False)
class Study:
    """The result of `study`.

    It is true in a boolean context only if the baseline and every scenario are verified. `str`
    gives the fit to the log, a table of the scenarios and the recommendation.

    Attributes
    ----------
    baseline : ScenarioResult
        The result for the unchanged market. It has a `name`, and every attribute of a `SweepPoint`
        except `values`. Its `tolerance` is None unless the result is approximate.
    scenarios : tuple of ScenarioResult
        The result for each scenario, in the file's order.
    logged_revenue : Fraction or None
        The sum of the log's cost column, if the file names one.
    fits_log : bool or None
        Whether the baseline is close to the log's costs, or None if they were not compared.
    interrupted : bool
        Whether Ctrl-C ended the study early.
    """

    _findings: Findings

    @property
    def baseline(self) -> ScenarioResult:
        """The result for the unchanged market, against which changes are measured."""
        return self._markets[0]

    @property
    def scenarios(self) -> tuple[ScenarioResult, ...]:
        """The result for each scenario, in the file's order."""
        return self._markets[1:]

    @property
    def logged_revenue(self) -> Fraction | None:
        """The sum of the log's cost column, or None if the file names no such column."""
        logged = self._findings.plan.logged
        return fraction(logged.total) if logged else None

    @property
    def fits_log(self) -> bool | None:
        """Whether the baseline is close to the log's costs, or None if they were not compared."""
        calibration = self._findings.calibration
        return calibration.is_close if calibration else None

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the study, in which case a caller's loop should stop too."""
        return self._findings.outcome.is_interrupted

    def frames(self, exact: bool = True) -> dict[str, "DataFrame"]:
        """Return the study's tables as pandas DataFrames.

        Parameters
        ----------
        exact : bool, default True
            Whether numbers are `Fraction`s. If false, they are floats.

        Returns
        -------
        dict of str to pandas.DataFrame
            The tables "summary", "groups" and, if the log has costs, "calibration". They have the
            columns of the CSV files, which docs/study.md describes.

        Raises
        ------
        InputError
            If pandas is not installed.
        """
        found = {
            "summary": self._findings.outcome.table,
            "groups": tables.groups(self._findings),
            "calibration": tables.calibration(self._findings),
        }
        return {name: export.frame(table, exact) for name, table in found.items() if table}

    @cached_property
    def _markets(self) -> tuple[ScenarioResult, ...]:
        findings, outcome = self._findings, self._findings.outcome
        results = zip(outcome.results, outcome.samplings or repeat(None))
        return tuple(
            ScenarioResult(result, findings.baseline, sampling, findings.plan.markets, number)
            for number, (result, sampling) in enumerate(results)
        )

    def __bool__(self) -> bool:
        return all(self._markets)

    def __str__(self) -> str:
        return as_text(words.overview(self._findings, PLAIN)).rstrip()

    def __repr__(self) -> str:
        tally = sweeps.tally(market.verdict for market in self._markets)
        kind = ", approximate" if self._findings.ranking.is_approximate else ""
        return f"<Study {self._findings.plan.title!r}: {tally}{kind}>"

    def _repr_html_(self) -> str:
        blocks = [*words.overview(self._findings, BRIEF), terms.ROUNDED]
        return blocks_as_html(blocks, self._findings.plan.title)
