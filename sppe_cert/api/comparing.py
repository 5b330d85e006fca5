"""`compare`: what a change does to a market, and whether that holds in every equilibrium."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from operator import attrgetter

from flint import fmpq

from sppe_cert.analysis.amounts import revenues, surpluses
from sppe_cert.analysis.changes import Change, Changes, Matching
from sppe_cert.analysis.differences import Difference, differences
from sppe_cert.api.results import Certificate, contents, revenue_range
from sppe_cert.api.sources import Source, name_of, verified
from sppe_cert.core.rationals import fraction, rounded
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.runtime.watch import checkpoint, collector_paused
from sppe_cert.support import notebook

Span = tuple[fmpq, fmpq]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Two verified certificates. Of each, the listed equilibrium that earns most is compared."""

    before: Certificate
    after: Certificate
    differences: tuple[Difference, ...]
    """What differs between the two markets, the auction included."""
    buyers: Changes
    """Each buyer's surplus: what it wins is worth to it, less what it pays."""
    goods: Changes
    """Each good's revenue."""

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
        return self._total("paced-welfare")

    @property
    def surplus(self) -> Change:
        """What all buyers keep: welfare less revenue."""
        welfare, revenue = self.welfare, self.revenue
        return Change(welfare.before - revenue.before, welfare.after - revenue.after)

    @property
    def revenue_change_range(self) -> tuple[Fraction, Fraction] | None:
        """Limits on the change from any equilibrium to any other, if both carry ranges."""
        limits = change_limits(self)
        return None if limits is None else (fraction(limits[0]), fraction(limits[1]))

    @property
    def direction(self) -> str:
        """What revenue is proved to do, whichever equilibrium each market is in.

        One of "rises", "falls", "same", "never-falls" and "never-rises"; "depends" if the listed
        equilibria show both a rise and a fall; and otherwise "unproved".
        """
        found = change_span(revenue_range(self.before), revenue_range(self.after))
        return direction_of(change_limits(self), found)

    @property
    def holds(self) -> bool:
        """Whether revenue is proved to rise, to fall or to stay the same in every equilibrium."""
        return self.direction in ("rises", "falls", "same")

    def _total(self, name: str) -> Change:
        entries = best_of(self.before), best_of(self.after)
        return Change(*(fraction(entry.objective(name)) for entry in entries))

    def __repr__(self) -> str:
        before, after = rounded(self.revenue.before), rounded(self.revenue.after)
        return (
            f"<Comparison: revenue from {before} to {after}; over all equilibria: {self.direction}>"
        )

    def _repr_html_(self) -> str:
        totals = {"Revenue": self.revenue, "Buyers' surplus": self.surplus, "Welfare": self.welfare}
        rows = [
            [name, *map(rounded, (total.before, total.after, total.change))]
            for name, total in totals.items()
        ]
        lines = [
            *(f"Difference: {difference}." for difference in self.differences),
            f"The direction of revenue over all equilibria: {self.direction}.",
        ]
        return notebook.view("Comparison", lines, ("Total", "Before", "After", "Change"), rows)


def compare(before: Source, after: Source) -> Comparison:
    """Compare two `Solution`s, `Certificate`s or stored certificates, which are verified first.

    Buyers and goods are matched by name. A certificate that does not verify raises `InputError`.

    >>> from sppe_cert import Market, solve
    >>> found = compare(*(solve(Market([[10], [x]], [99, 99]), all=True) for x in (4, 6)))
    >>> found.revenue.change, found.direction, found.buyers.losers()
    (Fraction(2, 1), 'rises', ['b1'])
    """
    first, second = verified(
        [(name_of(before, "before"), before), (name_of(after, "after"), after)]
    )
    checkpoint("comparing")
    old, new = best_of(first), best_of(second)
    with collector_paused():
        buyers = Matching.of(old.market.buyers, new.market.buyers)
        goods = Matching.of(old.market.goods, new.market.goods)
        return Comparison(
            first,
            second,
            tuple(differences(contents(first), contents(second), buyers, goods)),
            Changes(buyers, surpluses(old), surpluses(new)),
            Changes(goods, revenues(old), revenues(new)),
        )


def best_of(certificate: Certificate) -> EquilibriumRecord:
    """The first of the listed equilibria that earn the most."""
    return max(contents(certificate).equilibria, key=attrgetter("revenue"))


def change_span(before: Span, after: Span) -> Span:
    """The least and the greatest change from a number in one range to a number in another."""
    return after[0] - before[1], after[1] - before[0]


def change_limits(comparison: Comparison) -> Span | None:
    """`Comparison.revenue_change_range`, for the package's own use."""
    old, new = contents(comparison.before).ranges, contents(comparison.after).ranges
    return change_span(old.revenue, new.revenue) if old and new else None


def direction_of(limits: Span | None, found: Span) -> str:
    """`Comparison.direction`, from proved limits on a change and the changes that are reached."""
    if found[0] < 0 < found[1]:
        return "depends"
    if limits is None:
        return "unproved"
    low, high = limits
    if low >= 0:
        return "rises" if low else "never-falls" if high else "same"
    return "falls" if high < 0 else "unproved" if high else "never-rises"
