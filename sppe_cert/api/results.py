"""The public classes for a verified certificate, and for the sets of equilibria that it proves."""

from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

from sppe_cert.api.equilibria import Equilibrium
from sppe_cert.core.rationals import fraction, fractions, optional_fraction
from sppe_cert.present.constraints import constraints
from sppe_cert.present.numbers import PLAIN
from sppe_cert.present.summaries import notebook_view
from sppe_cert.present.verdicts import summary
from sppe_cert.records.certificate import CertificateRecord, FamilyRecord
from sppe_cert.runtime.files import StrPath, write_atomically

if TYPE_CHECKING:
    from sppe_cert.certificate.writing import Deferred
    from sppe_cert.core.market import Market

Range = tuple[Fraction, Fraction]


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
        return fractions(self._record.rule.weights)

    @property
    def tolerance(self) -> Fraction | None:
        """The tolerance of the claim "approximate", or None if the claim is exact."""
        return optional_fraction(self._record.tolerance)

    @property
    def cap(self) -> Fraction | None:
        """The cap A, under which a buyer with target t bids at most A/t times its values.

        It is None if no buyer has a return target.
        """
        return optional_fraction(self._record.cap)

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
