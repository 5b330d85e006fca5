"""The public classes for certificates and equilibria. All are immutable and use `Fraction`s."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from flint import fmpq

from sppe_cert.analysis.buyers import BuyerOutcome
from sppe_cert.api.lookups import Buyer, Good, buyer_of
from sppe_cert.core.rationals import ZERO, fraction, rounded
from sppe_cert.present.constraints import constraints
from sppe_cert.present.export import frames
from sppe_cert.present.numbers import PLAIN
from sppe_cert.present.summaries import notebook_view
from sppe_cert.present.verdicts import summary
from sppe_cert.records.certificate import CertificateRecord, FamilyRecord, RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord, HeldBy
from sppe_cert.records.lazy import Computed
from sppe_cert.records.slot import SlotRecord
from sppe_cert.runtime.files import StrPath, write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame

    from sppe_cert.certificate.writing import Deferred
    from sppe_cert.core.market import Market

Range = tuple[Fraction, Fraction]


def _fractions(numbers: Iterable[fmpq]) -> tuple[Fraction, ...]:
    return tuple(map(fraction, numbers))


def _optional(number: fmpq | None) -> Fraction | None:
    return None if number is None else fraction(number)


def _on_demand(numbers: Sequence[fmpq]) -> Sequence[Fraction]:
    """Return a view of the numbers that converts each to a `Fraction` only when it is read."""
    return Computed(lambda j: fraction(numbers[j]), len(numbers))


@dataclass(frozen=True, eq=False, repr=False)
class Slot:
    """The outcome of one slot position, such as the second-best, across all goods' auctions."""

    _slot: SlotRecord
    _is_vast: bool
    """Whether prices are too long to store, and so are computed on demand."""

    @property
    def weight(self) -> Fraction:
        """The factor that scales a buyer's value for this slot, such as its relative click rate."""
        return fraction(self._slot.weight)

    @property
    def revenue(self) -> Fraction:
        """The total that buyers pay for this slot, over all goods."""
        return fraction(self._slot.revenue)

    @property
    def prices(self) -> Sequence[Fraction]:
        """For each good, the price of this slot in one unit of the good."""
        return _on_demand(self._slot.prices) if self._is_vast else self._prices

    @cached_property
    def _prices(self) -> tuple[Fraction, ...]:
        return _fractions(self._slot.prices)

    @cached_property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """The winners of this slot, as (buyer index, good index, share of the good's supply)."""
        return tuple((i, j, fraction(share)) for i, j, share in self._slot.allocation)

    @cached_property
    def shares(self) -> tuple[Fraction, ...]:
        """For each buyer, the fraction of all goods' total supply in which it has this slot."""
        return _fractions(self._slot.buyer_shares)

    def __repr__(self) -> str:
        return (
            f"<Slot of weight {rounded(self._slot.weight)}, revenue {rounded(self._slot.revenue)}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """One verified equilibrium. It is approximate if `tolerance` is not None.

    Its sequences of buyers and of goods are in the market's order.
    """

    _entry: EquilibriumRecord
    _is_vast: bool
    """Whether prices are too long to store, and so are computed on demand."""
    _limits: RangesRecord | None

    @cached_property
    def multipliers(self) -> tuple[Fraction, ...]:
        """Each buyer's multiplier α. The buyer bids α times its values."""
        return _fractions(self._entry.multipliers)

    @property
    def prices(self) -> Sequence[Fraction]:
        """Each good's price per unit, or its reserve if unsold. With slots, the top slot's."""
        return self.slots[0].prices

    @property
    def top_bids(self) -> Sequence[Fraction]:
        """Each good's highest bid per unit (λ), counting the reserve as a bid."""
        return _on_demand(self._entry.top.top_bids) if self._is_vast else self._top_bids

    @cached_property
    def _top_bids(self) -> tuple[Fraction, ...]:
        return _fractions(self._entry.top.top_bids)

    @cached_property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """Who wins what, as (buyer index, good index, share of the good's supply).

        Only positive shares are listed. With slots, a buyer's shares of a good's slots are added
        up.
        """
        if len(self._entry.slots) == 1:
            return self.slots[0].allocation
        pairs = groupby(self._entry.allocation, itemgetter(0, 1))
        return tuple((i, j, fraction(sum((x[3] for x in own), ZERO))) for (i, j), own in pairs)

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        """The outcome of each slot, best first. An auction without slots has one, of weight 1."""
        return tuple(Slot(slot, self._is_vast) for slot in self._entry.slots)

    @cached_property
    def spend(self) -> tuple[Fraction, ...]:
        """The total that each buyer pays."""
        return _fractions(self._entry.spend)

    @property
    def revenue(self) -> Fraction:
        """The seller's revenue: the total that all buyers pay."""
        return fraction(self._entry.revenue)

    @cached_property
    def welfare(self) -> Fraction:
        """The total value of the goods sold to the buyers that win them."""
        return fraction(self._entry.objective("welfare"))

    @cached_property
    def paced_welfare(self) -> Fraction:
        """The total value of the goods sold, measured by their winners' bids."""
        return fraction(self._entry.objective("paced-welfare"))

    @cached_property
    def liquid_welfare(self) -> Fraction:
        """The sum over buyers of min(budget, value won / target), with 1 for a missing target."""
        return fraction(self._entry.liquid_welfare)

    @property
    def at_cap(self) -> tuple[str, ...]:
        """The names of the buyers at the cap. If there are any, the result may depend on it."""
        return tuple(self._entry.market.buyers[i] for i in self._entry.buyers_held_by(HeldBy.CAP))

    @property
    def tolerance(self) -> Fraction | None:
        """The tolerance if this equilibrium is approximate, or None if it is exact."""
        return _optional(self._entry.tolerance)

    def buyer(self, name: str) -> Buyer:
        """Return one buyer's outcome.

        Parameters
        ----------
        name : str
            The buyer's name.

        Returns
        -------
        Buyer
            It has the attributes `budget`, `target`, `multiplier`, `spend`, `value_won`,
            `surplus`, `achieved_return` and `held_by`.

        Raises
        ------
        InputError
            If there is no such buyer.
        """
        market = self._entry.market
        i = market.place_of("buyer", name)
        return buyer_of(market.buyers[i], BuyerOutcome.of(self._entry, i))

    def good(self, name: str) -> Good:
        """Return one good's outcome.

        Parameters
        ----------
        name : str
            The good's name.

        Returns
        -------
        Good
            It has the attributes `price`, `top_bid`, `revenue` and `winners`.

        Raises
        ------
        InputError
            If there is no such good.
        """
        entry, market, slot = self._entry, self._entry.market, self._entry.top
        j = market.place_of("good", name)
        price, top_bid, revenue = _fractions([slot.prices[j], slot.top_bids[j], entry.earned(j)])
        winners = {market.buyers[i]: fraction(share) for i, share in slot.winners(j)}
        return Good(market.goods[j], price, top_bid, revenue, winners)

    def frames(self, exact: bool = True) -> dict[str, "DataFrame"]:
        """Return the equilibrium's tables as pandas DataFrames.

        Parameters
        ----------
        exact : bool, default True
            Whether the numbers are `Fraction`s. Otherwise they are floats.

        Returns
        -------
        dict of str to DataFrame
            The tables "buyers", "goods" and "allocation", and "slots" if the auction has slots.

        Raises
        ------
        InputError
            If pandas is not installed.
        """
        return frames(self._entry, self._is_vast, self._limits, exact)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equilibrium) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self.multipliers)

    def _key(self) -> tuple[object, ...]:
        slots = [(slot.weight, slot.prices, slot.allocation) for slot in self.slots]
        return self.tolerance, self.multipliers, slots

    def __repr__(self) -> str:
        name = "Approximate equilibrium" if self._entry.is_approximate else "Equilibrium"
        return f"<{name} with revenue {rounded(self._entry.revenue)}>"


@dataclass(frozen=True)
class Ranges:
    """The ranges of revenue and of the multipliers over a set of equilibria.

    Attributes
    ----------
    revenue : (Fraction, Fraction)
        The lower and the upper end of revenue.
    multipliers : tuple of (Fraction, Fraction)
        The lower and the upper end of each buyer's multiplier.
    """

    revenue: Range
    multipliers: tuple[Range, ...]

    @property
    def unique(self) -> bool:
        """Whether the range of every multiplier is a single value.

        For the claim "bounds", False means only that uniqueness is not proved.
        """
        return all(low == high for low, high in self.multipliers)


def _ranges(equilibria: tuple[Equilibrium, ...]) -> Ranges:
    revenues = [equilibrium.revenue for equilibrium in equilibria]
    columns = zip(*(equilibrium.multipliers for equilibrium in equilibria))
    return Ranges((min(revenues), max(revenues)), tuple((min(c), max(c)) for c in columns))


@dataclass(frozen=True, repr=False)
class Family:
    """A connected set of equilibria: one vector of multipliers, or a continuum of them.

    Attributes
    ----------
    equilibria : tuple of Equilibrium
        The certificate's equilibria in this set. They include all its extreme points.
    """

    equilibria: tuple[Equilibrium, ...]
    _record: CertificateRecord = field(compare=False)
    _family: FamilyRecord = field(compare=False)

    @property
    def is_continuum(self) -> bool:
        """Whether the family has more than one vector of multipliers."""
        return self._family.is_continuum

    @cached_property
    def ranges(self) -> Ranges:
        """The ranges of revenue and of each multiplier within this family."""
        return _ranges(self.equilibria)

    @cached_property
    def constraints(self) -> tuple[tuple[str, ...], ...]:
        """For each convex piece of the family, the constraints that define it, as text."""
        return constraints(self._record, self._family.pieces)

    def __repr__(self) -> str:
        kind = "continuum" if self.is_continuum else "isolated point"
        return f"<Family: {kind}, {len(self.equilibria)} certified>"


@dataclass(frozen=True, eq=False, repr=False)
class Certificate:
    """A certificate that the checker has verified. Get one from `solve`, `sweep` or `check`.

    `bytes(certificate)` gives the contents of its file, and `save` writes that file.
    """

    _data: bytes
    _record: CertificateRecord
    _deferred: "Deferred | None" = None
    """Set if `solve` was given no format. `_data` is then in format 2, and this can write format
    1."""

    @property
    def format(self) -> int:
        """The file format, 1 or 2, that `save` and `bytes` produce."""
        return self._deferred.format if self._deferred else self._record.format

    @property
    def claim(self) -> str:
        """What is proved: "equilibrium", "all", "bounds", "maximum", "minimum" or "approximate"."""
        return self._record.claim.value

    @property
    def auction(self) -> str:
        """The auction rule: "second-price" (which means GSP with slots), "first-price" or "vcg"."""
        return self._record.rule.name

    @property
    def slots(self) -> tuple[Fraction, ...]:
        """The weight of each slot, best first. It is (1,) for an auction without slots."""
        return _fractions(self._record.rule.weights)

    @property
    def tolerance(self) -> Fraction | None:
        """The tolerance of the claim "approximate", or None if the claim is exact."""
        return _optional(self._record.tolerance)

    @property
    def cap(self) -> Fraction | None:
        """The cap A, under which a buyer with target t bids at most A/t times its values.

        It is None if no buyer has a return target.
        """
        return _optional(self._record.cap)

    @property
    def objective(self) -> str | None:
        """The quantity that was optimised, such as "revenue"; otherwise None."""
        return self._record.objective

    @property
    def digest(self) -> str:
        """The SHA-256 hash that identifies the market. It differs between the two formats."""
        if self._deferred and self.format == 1:
            return self._deferred.format_1_digest
        return self._record.market.digest()

    @cached_property
    def market(self) -> "Market":
        """The market that the certificate is about."""
        from sppe_cert.api.markets import market_from

        return market_from(self._record.market)

    @cached_property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """The equilibria that the certificate lists."""
        vast, limits = is_vast(self), self._record.limits
        return tuple(Equilibrium(entry, vast, limits) for entry in self._record.equilibria)

    @cached_property
    def ranges(self) -> Ranges | None:
        """The ranges of revenue and of the multipliers over all equilibria, if they are proved.

        They are exact for the claim "all", and are bounds for "bounds". Other claims give None.
        """
        if not (ranges := self._record.ranges):
            return None
        revenue, *multipliers = (
            (fraction(low), fraction(high)) for low, high in [ranges.revenue, *ranges.multipliers]
        )
        return Ranges(revenue, tuple(multipliers))

    @cached_property
    def families(self) -> tuple[Family, ...]:
        """All equilibria, grouped into connected sets. It is empty unless the claim is "all"."""
        return tuple(
            Family(tuple(self.equilibria[e] for e in family.points), self._record, family)
            for family in self._record.families
        )

    def save(self, path: StrPath, *, time_limit: float | None = None) -> None:
        """Write the certificate to a file, atomically.

        If `solve` was given no format, format 1 is written and verified only now. For `all` or an
        optimum, that can need a second search, which may take very long.

        Parameters
        ----------
        path : str or path
            The file to write.
        time_limit : float, optional
            The most seconds to spend on producing format 1.

        Raises
        ------
        LimitReached
            If the time limit is reached. Nothing is written, and the certificate stays usable.
        InputError
            If the file cannot be written.
        """
        if self._deferred and self.format == 1:
            self._deferred.format_1_within(time_limit)
        write_atomically(path, bytes(self))

    def __bytes__(self) -> bytes:
        return self._deferred.format_1 if self._deferred and self.format == 1 else self._data

    def __eq__(self, other: object) -> bool:
        """Compare the stored bytes, or what is claimed if the bytes could take a search.

        Format 1 with a proof may need a search before it can be written. So two such certificates
        are equal if they make the same claim about the same market, whatever their proofs.
        """
        if not (isinstance(other, Certificate) and self._kind() == other._kind()):
            return False
        if self._data == other._data:
            return True
        if self.format == 1 and self._record.claim.is_about_every_equilibrium:
            return self.digest == other.digest
        return bytes(self) == bytes(other)

    def _kind(self) -> tuple[object, ...]:
        return self.format, self.claim, self.objective

    def __hash__(self) -> int:
        return hash(tuple(self._record.market.buyers))

    def __repr__(self) -> str:
        return f"<Certificate: {summary(self._record)}>"

    def _repr_html_(self) -> str:
        return notebook_view(self._record, PLAIN)


def contents(certificate: Certificate) -> CertificateRecord:
    """Return the internal record behind a public `Certificate`."""
    return certificate._record


def is_vast(certificate: Certificate) -> bool:
    """Return whether a certificate's exact prices are too long to write out for every good.

    This is never so in format 1, whose file already holds them all.
    """
    return any(e.is_long for e in contents(certificate).equilibria) and certificate.format == 2


def document(certificate: Certificate) -> dict[str, Any]:
    """Return a certificate's results as the JSON object that `--json` prints."""
    from sppe_cert.present import documents  # imported late, so a plain solve starts sooner

    return documents.of_certificate(contents(certificate), certificate.digest, is_vast(certificate))
