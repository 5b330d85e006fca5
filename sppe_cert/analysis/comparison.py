"""Compares two verified results, and works out what is proved about the change between them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import compress, zip_longest

from sppe_cert.analysis.buyers import NOT_THERE, BuyerOutcome, OwnChange
from sppe_cert.analysis.changes import ABSENT, Changes, matching_of, mover_named
from sppe_cert.analysis.conclusion import Direction, Others
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.analysis.ties import is_only
from sppe_cert.analysis.totals import IN_COMPARISON, shown
from sppe_cert.core.rationals import ZERO
from sppe_cert.records.certificate import CertificateRecord, Span
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.market import MarketRecord
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import lacks


@dataclass(frozen=True, eq=False)
class ComparisonRecord:
    """A comparison of two certificates, each at its listed equilibrium with the highest revenue."""

    before: CertificateRecord
    after: CertificateRecord
    buyers: Changes
    """Each buyer's surplus, or its value won if it has a return target in either market."""
    goods: Changes
    """Each good's revenue."""
    sampling: Sampling | None = None
    """The estimate from resampling, or None if no draw was finished."""

    def own_change(self, name: object) -> OwnChange:
        """Return the named buyer's outcome before and after, or raise `InputError` if unknown."""
        if str(name) not in self.buyers:
            raise InputError(lacks("buyer", name, list(self.buyers)))
        mover = mover_named(self.buyers, str(name))
        outcomes = (
            NOT_THERE if i == ABSENT else BuyerOutcome.of(entry, i)
            for entry, i in zip(self.entries, mover.places)
        )
        return OwnChange(mover.name, *outcomes)

    @cached_property
    def rebudgeted(self) -> OwnChange | None:
        """The outcome of the buyer whose budget changes, if there is exactly one; else None."""
        old, new, known = self.before.market, self.after.market, matching_of(self.buyers)
        names = [
            name
            for name, a, b in zip(known.names, known.before, known.after)
            if a != ABSENT != b and old.budgets[a] != new.budgets[b]
        ]
        return self.own_change(*names) if len(names) == 1 else None

    @property
    def sides(self) -> dict[str, CertificateRecord]:
        """The two certificates, keyed by "Before" and "After"."""
        return {"Before": self.before, "After": self.after}

    @property
    def entries(self) -> tuple[EquilibriumRecord, EquilibriumRecord]:
        """The two equilibria that are compared."""
        return self.before.best, self.after.best

    @cached_property
    def totals(self) -> dict[str, Span]:
        """Each total that a comparison shows, such as revenue, before and after, by its key."""
        old, new = self.entries
        return {x.key: (x.exact(old), x.exact(new)) for x in shown(IN_COMPARISON, self.has_targets)}

    @property
    def liquid_welfare(self) -> Span:
        """The liquid welfare before and after."""
        old, new = self.entries
        return old.liquid_welfare, new.liquid_welfare

    @property
    def is_approximate(self) -> bool:
        """Whether either certificate holds only approximate equilibria."""
        return self.before.claim.is_approximate or self.after.claim.is_approximate

    @property
    def has_targets(self) -> bool:
        """Whether a buyer has a return target in either market."""
        return self.before.market.has_targets or self.after.market.has_targets

    @property
    def has_slots(self) -> bool:
        """Whether either of the two auctions has slots."""
        return self.before.rule.has_slots or self.after.rule.has_slots

    @property
    def slot_revenues(self) -> list[Span]:
        """Each slot's revenue as (before, after). It is 0 in an auction that lacks the slot."""
        old, new = ([slot.revenue for slot in entry.slots] for entry in self.entries)
        return list(zip_longest(old, new, fillvalue=ZERO))

    @property
    def changes_found(self) -> Span:
        """The least and the greatest change in revenue between listed equilibria."""
        return change_span(self.before.revenue_range, self.after.revenue_range)

    @property
    def change_limits(self) -> Span | None:
        """Bounds on the change in revenue between any two equilibria, or None if not proved."""
        old, new = self.before.ranges, self.after.ranges
        return change_span(old.revenue, new.revenue) if old and new else None

    @property
    def direction(self) -> Direction:
        """What revenue is proved to do, whichever equilibrium each market is in."""
        if self.is_approximate:
            return Direction.UNPROVED
        return Direction.of(self.change_limits, self.changes_found)

    @property
    def others(self) -> Others:
        """What is known about unlisted equilibria, for the certificate that proves less."""
        rules = self.before.rule, self.after.rule
        return Others.of(self.change_limits is not None, rules, self.is_approximate)

    @property
    def holds(self) -> bool:
        """Whether revenue is proved to rise, to fall or to stay the same in every equilibrium."""
        return self.direction in (Direction.RISES, Direction.FALLS, Direction.SAME)

    @cached_property
    def has_no_choice(self) -> bool:
        """Whether both markets are proved to have a unique equilibrium, allocation included."""
        return is_only(self.before) and is_only(self.after)

    @property
    def lists_several(self) -> bool:
        """Whether either certificate lists more than one equilibrium."""
        return len(self.before.equilibria) > 1 or len(self.after.equilibria) > 1


def buyers_with_targets(*markets: MarketRecord) -> set[str]:
    """Return the names of the buyers that have a return target in any of these markets."""
    return {name for market in markets for name in compress(market.buyers, market.targets)}


def change_span(before: Span, after: Span) -> Span:
    """Return the least and the greatest change from a number in `before` to a number in `after`."""
    return after[0] - before[1], after[1] - before[0]
