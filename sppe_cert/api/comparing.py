"""`compare`: what a change does to a market, and whether that holds in every equilibrium."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from sppe_cert.analysis.amounts import payoffs, revenues
from sppe_cert.analysis.buyers import RESULTS, VALUE_WON
from sppe_cert.analysis.changes import Change, Changes, Matching
from sppe_cert.analysis.comparison import ComparisonRecord, buyers_with_targets
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.lookups import BuyerChange
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.sources import Source, name_of, verified
from sppe_cert.core.rationals import fraction, rounded
from sppe_cert.present import change_tables, comparisons, export
from sppe_cert.present.differences import Difference, differences
from sppe_cert.present.numbers import BRIEF, PLAIN
from sppe_cert.runtime.watch import checkpoint, collector_paused

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The difference between two verified results, as `compare` returns it.

    From each certificate, the listed equilibrium with the highest revenue is compared. An amount is
    given as an object with the attributes `before`, `after` and `change`.

    Attributes
    ----------
    before, after : Certificate
        The two certificates.
    differences : tuple
        What differs between the two markets and their auctions. Each item prints as words.
    buyers : mapping of str to amount
        Each buyer's surplus: the value that it wins, minus what it pays. For a buyer that has a
        return target in either market, it is the value won instead. The mapping also has the
        counts `gains` and `losses`, and the methods `gainers` and `losers`.
    goods : mapping of str to amount
        Each good's revenue, with the same counts and methods.
    sampling : Sampling or None
        With `draws`, an estimate of how the change would vary in other samples of the traffic.
    """

    before: Certificate
    after: Certificate
    differences: tuple[Difference, ...]
    buyers: Changes
    goods: Changes
    sampling: Sampling | None = None

    def buyer(self, name: str) -> BuyerChange:
        """Return one buyer's outcome before and after.

        Parameters
        ----------
        name : str
            The buyer's name in either market.

        Returns
        -------
        BuyerChange
            Its `multiplier`, `spend`, `surplus` and `value_won`, each with `before`, `after` and
            `change`. They are 0 in a market that lacks the buyer.

        Raises
        ------
        InputError
            If neither market has such a buyer.
        """
        own = self._record.own_change(name)
        columns = *RESULTS, VALUE_WON
        changes = {x.key: Change(*map(export.as_fraction, own.ends(x))) for x in columns}
        return BuyerChange(own.name, **changes)

    def frames(self, exact: bool = True) -> dict[str, "DataFrame"]:
        """Return the tables of who gains and who loses, as pandas DataFrames.

        Parameters
        ----------
        exact : bool, default True
            Whether the numbers are `Fraction`s. Otherwise they are floats.

        Returns
        -------
        dict of str to DataFrame
            The tables "buyers" and "goods", and "slots" if either auction has slots.

        Raises
        ------
        InputError
            If pandas is not installed.
        """
        tables = change_tables.tables(self._record)
        return {name: export.frame(table, exact) for name, table in tables.items()}

    @cached_property
    def revenue(self) -> Change:
        """The total that buyers pay, before and after."""
        return self._total("revenue")

    @cached_property
    def welfare(self) -> Change:
        """The total value of the goods sold to their winners, before and after."""
        return self._total("welfare")

    @cached_property
    def paced_welfare(self) -> Change:
        """The total of the winners' bids for the goods that they win, before and after."""
        return self._total("paced_welfare")

    @property
    def liquid_welfare(self) -> Change:
        """The liquid welfare before and after: the sum of min(budget, value won / target)."""
        return Change(*map(fraction, self._record.liquid_welfare))

    @property
    def surplus(self) -> Change:
        """The buyers' total surplus, which is welfare minus revenue, before and after."""
        return self._total("surplus")

    @property
    def slots(self) -> tuple[Change, ...]:
        """Each slot's revenue, before and after. It is 0 in an auction that lacks the slot."""
        return tuple(Change(*map(fraction, ends)) for ends in self._record.slot_revenues)

    @property
    def revenue_change_range(self) -> tuple[Fraction, Fraction] | None:
        """The (lower, upper) bounds on the change in revenue between any two equilibria.

        It is None unless both certificates have the claim "all" or "bounds".
        """
        limits = self._record.change_limits
        return None if limits is None else (fraction(limits[0]), fraction(limits[1]))

    @property
    def direction(self) -> str:
        """What revenue is proved to do, whichever equilibrium each market is in.

        It is "rises", "falls", "same", "never-falls" or "never-rises" if that is proved. It is
        "depends" if the listed equilibria show both a rise and a fall, and otherwise "unproved". An
        approximate result always gives "unproved".
        """
        return self._record.direction.value

    @property
    def holds(self) -> bool:
        """Whether revenue is proved to rise, to fall or to stay the same in every equilibrium."""
        return self._record.holds

    @cached_property
    def _record(self) -> ComparisonRecord:
        before, after = contents(self.before), contents(self.after)
        sampling = self.sampling if self.sampling and self.sampling.draws else None
        return ComparisonRecord(before, after, self.buyers, self.goods, sampling)

    def _total(self, name: str) -> Change:
        return Change(*map(fraction, self._record.totals[name]))

    def __repr__(self) -> str:
        before, after = rounded(self.revenue.before), rounded(self.revenue.after)
        name = "Approximate comparison" if self._record.is_approximate else "Comparison"
        return f"<{name}: revenue from {before} to {after}; over all equilibria: {self.direction}>"

    def _repr_html_(self) -> str:
        return comparisons.notebook_view(self._record, self.differences, BRIEF)


def compare(
    before: Source,
    after: Source,
    *,
    draws: int | None = None,
    seed: int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
) -> Comparison:
    """Compare two results: who gains, who loses, and whether that holds in every equilibrium.

    Buyers and goods are matched by name.

    Parameters
    ----------
    before, after : Solution, Certificate, path, bytes or mapping
        The two results. A stored certificate is verified first.
    draws : int, optional
        How many resamples of the auctions to solve, to estimate how the change would vary in
        other samples of the traffic. Both markets get the same resamples.
    seed : int, optional
        The random seed of the draws. The default is 0.
    jobs : int or None, default 1
        The number of processes for the draws. None means one per core.
    scheduler : str, optional
        The address of a Dask scheduler on which to run the draws.

    Returns
    -------
    Comparison
        The changes in revenue and welfare, and for each buyer and good.

    Raises
    ------
    InputError
        If a certificate is rejected or unreadable, or an argument is invalid.

    Examples
    --------
    >>> from sppe_cert import Market, solve
    >>> found = compare(*(solve(Market([[10], [x]], [99, 99]), all=True) for x in (4, 6)))
    >>> found.revenue.change, found.direction, found.buyers.losers()
    (Fraction(2, 1), 'rises', ['b1'])
    """
    plan = None
    if draws is not None or seed is not None:
        from sppe_cert.api.draws import Draws  # imported late, because it loads the solver

        plan = Draws.asked(draws, seed, jobs, scheduler)
    first, second = verified(
        [(name_of(before, "before"), before), (name_of(after, "after"), after)]
    )
    found = comparison_of(first, second)
    return replace(found, sampling=plan.of_change(first, second)) if plan else found


def comparison_of(first: Certificate, second: Certificate) -> Comparison:
    """Compare two certificates that are already verified, without any draws."""
    checkpoint("comparing")
    old, new = contents(first).best, contents(second).best
    with collector_paused():
        buyers = Matching.of(old.market.buyers, new.market.buyers)
        goods = Matching.of(old.market.goods, new.market.goods)
        by_value = buyers_with_targets(old.market, new.market)
        return Comparison(
            first,
            second,
            tuple(differences(contents(first), contents(second), buyers, goods, PLAIN)),
            Changes(buyers, payoffs(old, by_value), payoffs(new, by_value)),
            Changes(goods, revenues(old), revenues(new)),
        )


def compared(comparison: Comparison) -> ComparisonRecord:
    """Return the internal record behind a public `Comparison`."""
    return comparison._record
