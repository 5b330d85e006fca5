"""What a certificate proves and what it leaves open, as data.

The terminal, notebooks and pages all word their statements from this, so they cannot disagree.
`present/conclusions.py` has the words.
"""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple, assert_never

from sppe_cert.core.capabilities import has_proofs
from sppe_cert.core.claims import Claim
from sppe_cert.core.rule import AuctionRule
from sppe_cert.records.certificate import CertificateRecord, Span


class Revenue(Enum):
    """What is proved about the range of revenue over all equilibria."""

    UNKNOWN = auto()
    FIXED = auto()
    """Every equilibrium has the same revenue."""
    REACHED = auto()
    """Revenue lies in a range, and listed equilibria attain both of its ends."""
    BOUNDED = auto()
    """Revenue lies between two bounds, of which the listed equilibria do not attain both."""


class Multipliers(Enum):
    """What is proved about the multipliers over all equilibria."""

    UNKNOWN = auto()
    UNIQUE = auto()
    DIFFERENT = auto()


class Others(Enum):
    """What is known about the revenue of the equilibria that are not listed."""

    COVERED = auto()
    """A proved range of revenue holds for all equilibria."""
    OPEN = auto()
    """Other equilibria are not ruled out, and a search could settle the question."""
    UNPROVABLE = auto()
    """Other equilibria are not ruled out, and no proof is offered under this auction rule."""
    APPROXIMATE = auto()
    """The result is approximate, so nothing is proved about any exact equilibrium."""

    @staticmethod
    def of(has_range: bool, rules: Iterable[AuctionRule], is_approximate: bool) -> "Others":
        """Return what is known, given the auction rules and whether a revenue range is proved."""
        if is_approximate:
            return Others.APPROXIMATE
        if has_range:
            return Others.COVERED
        return Others.OPEN if all(map(has_proofs, rules)) else Others.UNPROVABLE


class Conclusion(NamedTuple):
    """What one certificate proves about all the equilibria of its market."""

    revenue: Revenue
    proved_revenue: Span
    """The proved range. If `revenue` is unknown, it is only the range of the listed equilibria."""
    multipliers: Multipliers
    others: Others

    @staticmethod
    def of(record: CertificateRecord) -> "Conclusion":
        """Return what a verified certificate proves about all the equilibria of its market."""
        revenue, ends = _revenue(record)
        if record.has_one_point:
            multipliers = Multipliers.UNIQUE
        elif record.lists_one_point or record.claim.is_approximate:
            multipliers = Multipliers.UNKNOWN
        else:
            multipliers = Multipliers.DIFFERENT
        others = Others.of(
            revenue is not Revenue.UNKNOWN, [record.rule], record.claim.is_approximate
        )
        return Conclusion(revenue, ends, multipliers, others)


def _revenue(record: CertificateRecord) -> tuple[Revenue, Span]:
    match record.claim:
        case Claim.EQUILIBRIUM | Claim.MAXIMUM | Claim.MINIMUM | Claim.APPROXIMATE:
            return Revenue.UNKNOWN, record.revenue_range
        case Claim.ALL | Claim.BOUNDS:
            assert record.ranges
            low, high = ends = record.ranges.revenue
            if low == high:
                return Revenue.FIXED, ends
            return Revenue.REACHED if ends == record.revenue_range else Revenue.BOUNDED, ends
        case _:
            assert_never(record.claim)


class Direction(Enum):
    """What a change is proved to do to revenue. The values are those of `Comparison.direction`."""

    RISES = "rises"
    FALLS = "falls"
    SAME = "same"
    NEVER_FALLS = "never-falls"
    NEVER_RISES = "never-rises"
    DEPENDS = "depends"
    """The listed equilibria show both a rise and a fall."""
    UNPROVED = "unproved"

    @staticmethod
    def of(bounds: Span | None, found: Span) -> "Direction":
        """Return the direction of a change in revenue.

        `bounds` are the proved bounds on the change, if there are any. `found` is the least and the
        greatest change between the listed equilibria.
        """
        if found[0] < 0 < found[1]:
            return Direction.DEPENDS
        if bounds is None:
            return Direction.UNPROVED
        low, high = bounds
        if low >= 0:
            return Direction.RISES if low else Direction.NEVER_FALLS if high else Direction.SAME
        if high < 0:
            return Direction.FALLS
        return Direction.UNPROVED if high else Direction.NEVER_RISES
