"""What a study found, as data. The tables, the terminal and the memo all read this."""

from dataclasses import dataclass
from functools import cached_property

from sppe_cert.analysis.ranking import SAMPLING, Figures, Ranking
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.batch.batches import Outcome
from sppe_cert.studies.calibration import Calibration
from sppe_cert.studies.markets import Variant
from sppe_cert.studies.plan import Plan


@dataclass(frozen=True, eq=False)
class Findings:
    """The results of a study's markets, by their numbers. Number 0 is the baseline."""

    plan: Plan
    outcome: Outcome
    calibration: Calibration | None
    """None if the log has no cost column, or the baseline was not solved."""

    @property
    def variants(self) -> list[Variant]:
        """The baseline, and then the scenarios."""
        return self.plan.markets.variants

    @cached_property
    def rows(self) -> list[Figures]:
        """Each market's figures, which are empty if it was not solved."""
        return [result.figures for result in self.outcome.results]

    @property
    def baseline(self) -> Figures:
        """The baseline's figures, which are empty if it was not solved."""
        return self.rows[0]

    @property
    def scenarios(self) -> range:
        """The numbers of the scenarios."""
        return range(1, len(self.rows))

    @cached_property
    def ranking(self) -> Ranking:
        """The scenarios' revenues against the baseline, in the form that a sweep's output uses."""
        return Ranking(self.rows[1:], self.baseline)

    @property
    def sampling(self) -> Sampling | None:
        """The baseline's sampling ranges, if a draw was finished."""
        return self.baseline.get(SAMPLING)

    @property
    def is_misfit(self) -> bool:
        """Whether the log has costs, and the baseline is far from them."""
        return self.calibration is not None and not self.calibration.is_close
