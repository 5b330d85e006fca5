"""A verified certificate."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq

from sppe_cert.core.rule import AuctionRule
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.market import MarketRecord

if TYPE_CHECKING:
    from sppe_cert.records.proof import ProofRecord


FORMATS = (1, 2)


class RangesRecord(NamedTuple):
    """The (lowest, highest) revenue, and the same for each buyer's multiplier."""

    revenue: tuple[fmpq, fmpq]
    multipliers: list[tuple[fmpq, fmpq]]


@dataclass(frozen=True, eq=False)
class CertificateRecord:
    """`format` is that of the text that was verified: 1 or 2."""

    format: int
    rule: AuctionRule
    market: MarketRecord
    claim: str
    equilibria: list[EquilibriumRecord]
    proof: "ProofRecord | None"
    ranges: RangesRecord | None
    """Exact for the claim "all"; for "bounds", limits that no equilibrium passes."""

    @property
    def limits(self) -> RangesRecord | None:
        """`ranges`, if they are only limits, which no equilibrium need reach."""
        return self.ranges if self.claim == "bounds" else None
