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
    """Two verified certificates. Of each, the listed equilibrium that earns most is compared."""

    before: Certificate
    after: Certificate
    differences: tuple[Difference, ...]
    """What differs between the two markets, the auction and its slots included."""
    buyers: Changes
    """Each buyer's surplus: what it wins is worth to it, less what it pays."""
    goods: Changes
    """Each good's revenue."""
    sampling: Sampling | None = None
    """With `draws`: an estimate of how the change would vary in other samples of the traffic."""

    def buyer(self, name: str) -> BuyerChange:
        """The own outcome of the buyer of this name: its multiplier, spend and surplus."""
        own = self._record.own_change(name)
        columns = *RESULTS, VALUE_WON
        changes = {x.key: Change(*map(export.as_fraction, own.ends(x))) for x in columns}
        return BuyerChange(own.name, **changes)

    def frames(self, exact: bool = True) -> dict[str, "DataFrame"]:
        """The tables "buyers", "goods" and any "slots", in `Fraction`s or else in floats."""
        tables = change_tables.tables(self._record)
        return {name: export.frame(table, exact) for name, table in tables.items()}

    @cached_property
    def revenue(self) -> Change:
        """What all buyers pay."""
        return self._total("revenue")

    @cached_property
    def welfare(self) -> Change:
        """What the goods sold are worth to their winners."""
        return self._total("welfare")

    @cached_property
    def paced_welfare(self) -> Change:
        """The goods sold, valued at their top bids."""
        return self._total("paced_welfare")

    @property
    def liquid_welfare(self) -> Change:
        """The liquid welfare before and after: the sum of min(budget, value won / target)."""
        return Change(*map(fraction, self._record.liquid_welfare))

    @property
    def surplus(self) -> Change:
        """What all buyers keep: welfare less revenue."""
        return self._total("surplus")

    @property
    def slots(self) -> tuple[Change, ...]:
        """Each slot's revenue. One that an auction lacks earns 0 there."""
        return tuple(Change(*map(fraction, ends)) for ends in self._record.slot_revenues)

    @property
    def revenue_change_range(self) -> tuple[Fraction, Fraction] | None:
        """Limits on the change from any equilibrium to any other, if both carry ranges."""
        limits = self._record.change_limits
        return None if limits is None else (fraction(limits[0]), fraction(limits[1]))

    @property
    def direction(self) -> str:
        """What revenue is proved to do, whichever equilibrium each market is in.

        One of "rises", "falls", "same", "never-falls" and "never-rises"; "depends" if the listed
        equilibria show both a rise and a fall; and otherwise "unproved".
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
    """Compare two `Solution`s, `Certificate`s or stored certificates, which are verified first.

    Buyers and goods are matched by name. A certificate that does not verify raises `InputError`.
    The keywords are those of `solve`. Both markets get the same draws.

    >>> from sppe_cert import Market, solve
    >>> found = compare(*(solve(Market([[10], [x]], [99, 99]), all=True) for x in (4, 6)))
    >>> found.revenue.change, found.direction, found.buyers.losers()
    (Fraction(2, 1), 'rises', ['b1'])
    """
    plan = None
    if draws is not None or seed is not None:
        from sppe_cert.api.draws import Draws  # which loads the solver

        plan = Draws.asked(draws, seed, jobs, scheduler)
    first, second = verified(
        [(name_of(before, "before"), before), (name_of(after, "after"), after)]
    )
    found = comparison_of(first, second)
    return replace(found, sampling=plan.of_change(first, second)) if plan else found


def comparison_of(first: Certificate, second: Certificate) -> Comparison:
    """`compare`, for certificates that are at hand."""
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
    """The inside of a comparison, for the package's own use."""
    return comparison._record
