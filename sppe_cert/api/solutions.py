"""`Solution`, the result of `solve`."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import TYPE_CHECKING

from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.equilibria import Equilibrium, Slot
from sppe_cert.api.lookups import Buyer, Good
from sppe_cert.api.results import Certificate, Family, Ranges, contents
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
    """The result of `solve`: a verified certificate, and how it was found.

    Figures such as `revenue` and `multipliers` are those of the first listed equilibrium.

    Attributes
    ----------
    certificate : Certificate
        The verified certificate.
    route : str
        The algorithm that found the result, such as "walk", "smoothing" or "boxes".
        docs/internals/algorithms.md lists them.
    shortfall : str or None
        If less was proved than was asked for, the reason.
    interrupted : bool
        Whether Ctrl-C ended the work. A loop around `solve` should then stop too.
    sampling : Sampling or None
        With `draws`, an estimate of how the figures would vary in other samples of the traffic.
    """

    certificate: Certificate
    route: str
    shortfall: str | None = None
    interrupted: bool = False
    sampling: Sampling | None = field(default=None, hash=False)
    _shortfall: Shortfall | None = field(default=None, compare=False)
    """The reason in `shortfall`, as data. `with_shortfall` sets both."""

    @property
    def complete(self) -> bool:
        """Whether everything that was asked for is proved. If not, `shortfall` says why."""
        return self.shortfall is None

    @property
    def claim(self) -> str:
        """What is proved: "equilibrium", "all", "bounds", "maximum", "minimum" or "approximate"."""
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
        """The equilibria that the certificate lists."""
        return self.certificate.equilibria

    @property
    def families(self) -> tuple[Family, ...]:
        """All equilibria, grouped into connected sets. It is empty unless the claim is "all"."""
        return self.certificate.families

    @property
    def ranges(self) -> Ranges | None:
        """The ranges of revenue and multipliers for the claims "all" and "bounds"; else None."""
        return self.certificate.ranges

    @property
    def multipliers(self) -> tuple[Fraction, ...]:
        """Each buyer's multiplier α in the first equilibrium. The buyer bids α times its values."""
        return self.equilibria[0].multipliers

    @property
    def prices(self) -> Sequence[Fraction]:
        """Each good's price per unit in the first equilibrium. With slots, the top slot's."""
        return self.equilibria[0].prices

    @property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """Who wins what in the first equilibrium, as (buyer index, good index, share)."""
        return self.equilibria[0].allocation

    @property
    def slots(self) -> tuple[Slot, ...]:
        """The outcome of each slot in the first equilibrium, from the best slot down."""
        return self.equilibria[0].slots

    @property
    def revenue(self) -> Fraction:
        """The total that all buyers pay in the first equilibrium."""
        return self.equilibria[0].revenue

    @property
    def spend(self) -> tuple[Fraction, ...]:
        """The total that each buyer pays in the first equilibrium."""
        return self.equilibria[0].spend

    @property
    def welfare(self) -> Fraction:
        """The total value of the goods sold to their winners, in the first equilibrium."""
        return self.equilibria[0].welfare

    @property
    def paced_welfare(self) -> Fraction:
        """The value of the goods sold in the first equilibrium, measured by their winners' bids."""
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
        """Return one buyer's outcome in the first equilibrium.

        Parameters
        ----------
        name : str
            The buyer's name.

        Returns
        -------
        Buyer
            Its multiplier, spend and other figures, as `Equilibrium.buyer` lists them.

        Raises
        ------
        InputError
            If there is no such buyer.
        """
        return self.equilibria[0].buyer(name)

    def good(self, name: str) -> Good:
        """Return one good's outcome in the first equilibrium.

        Parameters
        ----------
        name : str
            The good's name.

        Returns
        -------
        Good
            Its `price`, `top_bid`, `revenue` and `winners`.

        Raises
        ------
        InputError
            If there is no such good.
        """
        return self.equilibria[0].good(name)

    def frames(self, exact: bool = True) -> dict[str, "DataFrame"]:
        """Return the first equilibrium's tables as pandas DataFrames.

        Parameters
        ----------
        exact : bool, default True
            Whether the numbers are `Fraction`s. Otherwise they are floats.

        Returns
        -------
        dict of str to DataFrame
            The tables by name, as `Equilibrium.frames` lists them.

        Raises
        ------
        InputError
            If pandas is not installed.
        """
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
    """Return a copy of the solution with this reason for proving less than was asked for."""
    return replace(solution, shortfall=str(shortfall) if shortfall else None, _shortfall=shortfall)
