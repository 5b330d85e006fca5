"""What `solve` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.lookups import Buyer, Good
from sppe_cert.api.results import Certificate, Equilibrium, Family, Ranges, Slot, contents
from sppe_cert.present import estimates
from sppe_cert.present.blocks import blocks_as_html
from sppe_cert.present.numbers import PLAIN
from sppe_cert.present.summaries import notebook_view
from sppe_cert.present.verdicts import summary
from sppe_cert.support.shortfalls import Shortfall

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, repr=False)
class Solution:
    """A verified certificate and how it was found. The numbers are its first equilibrium's."""

    certificate: Certificate
    route: str
    """Such as "walk", "smoothing" or "boxes". docs/internals/algorithms.md lists them."""
    shortfall: str | None = None
    """Why the claim is only "equilibrium", or the bounds are wider, than was asked for."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search, in which case a caller's loop should stop too."""
    sampling: Sampling | None = field(default=None, hash=False)
    """With `draws`: an estimate of how the figures would vary in other samples of the traffic."""
    _shortfall: Shortfall | None = field(default=None, compare=False)
    """`shortfall` as data. `with_shortfall` sets both."""

    @property
    def complete(self) -> bool:
        """Whether what was asked for is proved."""
        return self.shortfall is None

    @property
    def claim(self) -> str:
        """See `Certificate.claim`."""
        return self.certificate.claim

    @property
    def tolerance(self) -> Fraction | None:
        """The tolerance if the result is approximate, or None if it is exact."""
        return self.certificate.tolerance

    @property
    def cap(self) -> Fraction | None:
        """The cap A, under which a buyer with target t bids at most A/t times its values.

        It is None if no buyer has a return target.
        """
        return self.certificate.cap

    @property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """See `Certificate.equilibria`."""
        return self.certificate.equilibria

    @property
    def families(self) -> tuple[Family, ...]:
        """See `Certificate.families`."""
        return self.certificate.families

    @property
    def ranges(self) -> Ranges | None:
        """See `Certificate.ranges`."""
        return self.certificate.ranges

    @property
    def multipliers(self) -> tuple[Fraction, ...]:
        """See `Equilibrium.multipliers`."""
        return self.equilibria[0].multipliers

    @property
    def prices(self) -> Sequence[Fraction]:
        """See `Equilibrium.prices`."""
        return self.equilibria[0].prices

    @property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """See `Equilibrium.allocation`."""
        return self.equilibria[0].allocation

    @property
    def slots(self) -> tuple[Slot, ...]:
        """See `Equilibrium.slots`."""
        return self.equilibria[0].slots

    @property
    def revenue(self) -> Fraction:
        """See `Equilibrium.revenue`."""
        return self.equilibria[0].revenue

    @property
    def spend(self) -> tuple[Fraction, ...]:
        """See `Equilibrium.spend`."""
        return self.equilibria[0].spend

    @property
    def welfare(self) -> Fraction:
        """See `Equilibrium.welfare`."""
        return self.equilibria[0].welfare

    @property
    def paced_welfare(self) -> Fraction:
        """See `Equilibrium.paced_welfare`."""
        return self.equilibria[0].paced_welfare

    @property
    def liquid_welfare(self) -> Fraction:
        """The sum over buyers of min(budget, value won / target), in the first equilibrium."""
        return self.equilibria[0].liquid_welfare

    @property
    def at_cap(self) -> tuple[str, ...]:
        """The names of the buyers at the cap. If there are any, the result may depend on it."""
        return self.equilibria[0].at_cap

    def buyer(self, name: str) -> Buyer:
        """See `Equilibrium.buyer`."""
        return self.equilibria[0].buyer(name)

    def good(self, name: str) -> Good:
        """See `Equilibrium.good`."""
        return self.equilibria[0].good(name)

    def frames(self, exact: bool = True) -> dict[str, "DataFrame"]:
        """See `Equilibrium.frames`."""
        return self.equilibria[0].frames(exact)

    def __repr__(self) -> str:
        state = "" if self.complete else ", incomplete"
        return f"<Solution{state}: {summary(contents(self.certificate))}>"

    def _repr_html_(self) -> str:
        record = contents(self.certificate)
        estimate = estimates.of_market(self.sampling, record.best, PLAIN)
        return notebook_view(record, PLAIN, self.shortfall) + blocks_as_html(estimate)


def shortfall_of(solution: Solution) -> Shortfall | None:
    """Return why a solution proves less than was asked for, as data."""
    return solution._shortfall


def with_shortfall(solution: Solution, shortfall: Shortfall | None) -> Solution:
    """Return the solution with this shortfall, which is put in words for the user."""
    return replace(solution, shortfall=str(shortfall) if shortfall else None, _shortfall=shortfall)
