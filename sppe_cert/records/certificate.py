"""The record of a verified certificate, and the facts that follow directly from it."""

from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple, assert_never

from flint import fmpq

from sppe_cert.core.claims import Claim, Optimum
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.market import MarketRecord
from sppe_cert.records.proof import ProofRecord

FORMATS = (1, 2)
Span = tuple[fmpq, fmpq]
"""The lower and the upper end of a range."""


class RangesRecord(NamedTuple):
    """The (lower, upper) ends of revenue, and of each buyer's multiplier, over all equilibria."""

    revenue: Span
    multipliers: list[Span]


class FamilyRecord(NamedTuple):
    """A connected set of equilibria, as indices of listed equilibria and of the proof's pieces."""

    points: list[int]
    pieces: list[int]
    is_continuum: bool


@dataclass(frozen=True, eq=False)
class CertificateRecord:
    """The contents of a verified certificate. `format` is that of the verified text, 1 or 2."""

    format: int
    rule: AuctionRule
    market: MarketRecord
    claim: Claim
    equilibria: list[EquilibriumRecord]
    proof: ProofRecord | None
    ranges: RangesRecord | None
    """The ranges over all equilibria. They are exact for the claim "all", are bounds for the claim
    "bounds", and are otherwise None."""
    tolerance: fmpq | None
    """The tolerance of the claim "approximate". It is None for every exact claim."""
    cap: fmpq | None
    """A buyer with the target t bids at most cap / t times its values. None without targets."""

    @property
    def limits(self) -> RangesRecord | None:
        """The proved bounds over all equilibria if the claim is "bounds"; otherwise None."""
        return self.ranges if self.claim.gives_bounds else None

    @property
    def objective(self) -> str | None:
        """The quantity that was optimised, such as "revenue"; otherwise None."""
        return self.proof.objective if self.proof else None

    @property
    def optimum(self) -> Optimum | None:
        """The maximum or minimum that is proved, if any."""
        return Optimum(self.claim, self.objective) if self.objective else None

    @property
    def best(self) -> EquilibriumRecord:
        """The listed equilibrium with the highest revenue. If several tie, it is the first."""
        return max(self.equilibria, key=attrgetter("revenue"))

    @property
    def revenue_range(self) -> Span:
        """The lowest and the highest revenue among the listed equilibria."""
        revenues = [entry.revenue for entry in self.equilibria]
        return min(revenues), max(revenues)

    @property
    def lists_one_point(self) -> bool:
        """Whether all listed equilibria have the same multipliers."""
        return _are_one_point(self.equilibria)

    @property
    def has_one_point(self) -> bool:
        """Whether it is proved that every equilibrium has the same multipliers."""
        match self.claim:
            case Claim.ALL | Claim.BOUNDS:
                assert self.ranges
                return all(low == high for low, high in self.ranges.multipliers)
            case Claim.EQUILIBRIUM | Claim.MAXIMUM | Claim.MINIMUM:
                return self.rule.is_first_price
            case Claim.APPROXIMATE:
                return False
            case _:
                assert_never(self.claim)

    @property
    def gap(self) -> fmpq | None:
        """The relative gap between the proved bounds on revenue and the listed revenues.

        It is the larger of the distances at the two ends, divided by the highest listed revenue. It
        is None, meaning infinite, if no listed equilibrium earns anything but the bounds allow it.
        """
        assert self.ranges
        (low, high), (lowest, highest) = self.ranges.revenue, self.revenue_range
        distance = max(lowest - low, high - highest)
        return distance / highest if highest else None if distance else ZERO

    def is_within(self, gap: fmpq) -> bool:
        """Return whether the certificate has ranges, and their relative gap is at most `gap`."""
        reached = self.gap if self.ranges else None
        return reached is not None and bool(reached <= gap)

    @cached_property
    def families(self) -> list[FamilyRecord]:
        """The connected sets of equilibria if the claim is "all"; otherwise an empty list.

        Two convex pieces of the proof are in the same set if they share a listed equilibrium.
        """
        if not self.claim.lists_every_equilibrium or not self.proof:
            return []
        found: list[tuple[set[int], list[int]]] = []
        for k, points in enumerate(piece.points for piece in self.proof.pieces):
            touching = [family for family in found if not family[0].isdisjoint(points)]
            found = [family for family in found if family not in touching]
            shared = set(points).union(*(family[0] for family in touching))
            found.append((shared, [k, *(piece for family in touching for piece in family[1])]))
        families = []
        for shared, pieces in found:
            is_continuum = not _are_one_point([self.equilibria[e] for e in shared])
            families.append(FamilyRecord(sorted(shared), sorted(pieces), is_continuum))
        return sorted(families)


def _are_one_point(entries: list[EquilibriumRecord]) -> bool:
    return all(entry.multipliers == entries[0].multipliers for entry in entries[1:])
