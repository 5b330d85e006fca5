"""Certificates and equilibria as users see them: frozen, verified, and in `Fraction`s."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING

from flint import fmpq

from sppe_cert import checker
from sppe_cert.checker.equilibrium import Equilibrium as Entry
from sppe_cert.core.rationals import fraction, rounded
from sppe_cert.support.files import StrPath, write_atomically

if TYPE_CHECKING:
    from pandas import DataFrame

    from sppe_cert.core.market import Market

Range = tuple[Fraction, Fraction]


def _fractions(numbers: Iterable[fmpq]) -> tuple[Fraction, ...]:
    return tuple(map(fraction, numbers))


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """One verified equilibrium. Buyers and goods are in the market's order."""

    _entry: Entry

    @cached_property
    def multipliers(self) -> tuple[Fraction, ...]:
        """Each buyer's pacing multiplier (α)."""
        return _fractions(self._entry.multipliers)

    @cached_property
    def prices(self) -> tuple[Fraction, ...]:
        """Each good's price per unit; for an unsold good, its reserve."""
        return _fractions(self._entry.prices)

    @cached_property
    def top_bids(self) -> tuple[Fraction, ...]:
        """Each good's highest bid per unit (λ), the reserve included."""
        return _fractions(self._entry.top_bids)

    @cached_property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """(buyer, good, share of the supply) for each positive share."""
        return tuple((i, j, fraction(share)) for i, j, share in self._entry.allocation())

    @cached_property
    def spend(self) -> tuple[Fraction, ...]:
        """What each buyer pays."""
        return _fractions(self._entry.spend)

    @property
    def revenue(self) -> Fraction:
        """What all buyers pay."""
        return fraction(self._entry.revenue)

    @cached_property
    def welfare(self) -> Fraction:
        """What the goods sold are worth to their winners."""
        return fraction(self._entry.objective("welfare"))

    @cached_property
    def paced_welfare(self) -> Fraction:
        """The goods sold, valued at their top bids."""
        return fraction(self._entry.objective("paced-welfare"))

    def frames(self) -> dict[str, "DataFrame"]:
        """The tables "buyers", "goods" and "allocation" as pandas DataFrames."""
        from sppe_cert.formats.write.tables import frames

        return frames(self._entry)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equilibrium) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def _key(self) -> tuple[object, ...]:
        return self.multipliers, self.prices, self.allocation

    def __repr__(self) -> str:
        return f"<Equilibrium with revenue {rounded(self._entry.revenue)}>"


@dataclass(frozen=True)
class Ranges:
    """The exact (lowest, highest) revenue, and the same for each buyer's multiplier."""

    revenue: Range
    multipliers: tuple[Range, ...]

    @property
    def unique(self) -> bool:
        """Whether every multiplier has only one value."""
        return all(low == high for low, high in self.multipliers)


def _ranges(equilibria: tuple[Equilibrium, ...]) -> Ranges:
    revenues = [equilibrium.revenue for equilibrium in equilibria]
    columns = zip(*(equilibrium.multipliers for equilibrium in equilibria))
    return Ranges((min(revenues), max(revenues)), tuple((min(c), max(c)) for c in columns))


@dataclass(frozen=True, repr=False)
class Family:
    """A connected set of equilibria: one multiplier vector, or a continuum of them."""

    equilibria: tuple[Equilibrium, ...]
    """Its certified points, among them all its extremes."""
    _verified: checker.Verified = field(compare=False)
    _pieces: tuple[int, ...] = field(compare=False)

    @property
    def is_continuum(self) -> bool:
        """Whether it holds more than one multiplier vector."""
        first = self.equilibria[0]._entry.top_bids
        return any(other._entry.top_bids != first for other in self.equilibria)

    @cached_property
    def ranges(self) -> Ranges:
        """The ranges within the family."""
        return _ranges(self.equilibria)

    @cached_property
    def constraints(self) -> tuple[tuple[str, ...], ...]:
        """The family is the union of convex pieces; these are each one's constraints, in words."""
        from sppe_cert.api.constraints import describe, essential

        pieces = [self._verified.proof.pieces[k] for k in self._pieces if self._verified.proof]
        return tuple(map(describe, essential(pieces, self._verified.equilibria)))

    def __repr__(self) -> str:
        kind = "continuum" if self.is_continuum else "isolated point"
        return f"<Family: {kind}, {len(self.equilibria)} certified>"


@dataclass(frozen=True, repr=False)
class Certificate:
    """A certificate that the checker has verified. `solve` and `check` make them."""

    _data: bytes
    _verified: checker.Verified = field(compare=False)

    @property
    def claim(self) -> str:
        """One of "equilibrium", "all", "maximum" and "minimum"."""
        return self._verified.claim

    @property
    def objective(self) -> str | None:
        """What a maximum or minimum is of."""
        return self._verified.proof.objective if self._verified.proof else None

    @property
    def digest(self) -> str:
        """The SHA-256 that identifies the market."""
        return self._verified.market.digest

    @cached_property
    def market(self) -> "Market":
        """The market that the certificate is about."""
        from sppe_cert.core.market import Market

        return Market(**self._verified.market.document)

    @cached_property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """The listed equilibria."""
        return tuple(map(Equilibrium, self._verified.equilibria))

    @cached_property
    def ranges(self) -> Ranges | None:
        """With the claim "all", the ranges over every equilibrium."""
        return _ranges(self.equilibria) if self.claim == "all" else None

    @cached_property
    def families(self) -> tuple[Family, ...]:
        """With the claim "all", every equilibrium, in connected families; otherwise none."""
        if not (proof := self._verified.proof):
            return ()
        found: list[tuple[set[int], list[int]]] = []
        for k, (_, points) in enumerate(proof.pieces):
            touching = [family for family in found if not family[0].isdisjoint(points)]
            found = [family for family in found if family not in touching]
            shared = set(points).union(*(family[0] for family in touching))
            found.append((shared, [k, *(piece for family in touching for piece in family[1])]))
        return tuple(
            Family(
                tuple(self.equilibria[e] for e in sorted(points)),
                self._verified,
                tuple(sorted(pieces)),
            )
            for points, pieces in sorted(found, key=lambda family: min(family[0]))
        )

    def save(self, path: StrPath) -> None:
        """Store the certificate, atomically."""
        write_atomically(path, self._data)

    def __bytes__(self) -> bytes:
        return self._data

    def __repr__(self) -> str:
        return f"<Certificate: claim {self.claim!r}, {len(self._verified.equilibria)} listed>"


def contents(certificate: Certificate) -> checker.Verified:
    """What the checker read, in its own number type, for the package's own use."""
    return certificate._verified


def revenue_range(certificate: Certificate) -> tuple[fmpq, fmpq]:
    """The lowest and highest revenue that is listed."""
    revenues = [entry.revenue for entry in contents(certificate).equilibria]
    return min(revenues), max(revenues)


def lists_one_point(certificate: Certificate) -> bool:
    """Whether all listed equilibria have the same multipliers."""
    first, *others = contents(certificate).equilibria
    return all(entry.top_bids == first.top_bids for entry in others)
