"""The columns of a batch's summary that describe one certificate as a whole, each declared once.

Columns for single slots, goods and buyers, and for changes from a baseline, are added in `batch`.
"""

from collections.abc import Callable
from typing import NamedTuple, assert_never

from flint import fmpq

from sppe_cert.analysis import totals
from sppe_cert.core.claims import Claim
from sppe_cert.core.rationals import at_least, at_most
from sppe_cert.records.certificate import CertificateRecord, Span
from sppe_cert.records.equilibrium import HeldBy

Rounding = Callable[[fmpq, int], str]
"""A function that writes a number with so many digits, rounded in one direction."""


class SummaryColumn(NamedTuple):
    """One figure of a certificate. If it lists several equilibria, the figure is the first's."""

    key: str
    """Its name in summary.csv, in JSON and in the terminal."""
    title: str | None
    """Its heading on a page, or None if only files and JSON have this column."""
    value: Callable[[CertificateRecord], object]
    rounding: Rounding | None = None
    """For a bound, the direction of rounding that keeps it true."""


def _total(total: totals.Total) -> SummaryColumn:
    title = None if total is totals.PACED_WELFARE else total.title
    return SummaryColumn(total.key, title, lambda record: total.exact(record.equilibria[0]))


def _held(key: str, title: str, limit: HeldBy) -> SummaryColumn:
    return SummaryColumn(key, title, lambda record: len(record.equilibria[0].buyers_held_by(limit)))


def _bounds(record: CertificateRecord) -> Span:
    assert record.limits
    return record.limits.revenue


REVENUE = _total(totals.REVENUE)
PACED = SummaryColumn("paced", "Paced", lambda record: record.equilibria[0].paced_count)
AT_CAP = _held("at_cap", "At cap", HeldBy.CAP)
CAP = SummaryColumn("cap", None, lambda record: record.cap)
TOLERANCE = SummaryColumn("tolerance", None, lambda record: record.tolerance, at_most)
_OF_ALL = (
    SummaryColumn("revenue_min", "Lowest", lambda record: record.revenue_range[0]),
    SummaryColumn("revenue_max", "Highest", lambda record: record.revenue_range[1]),
    SummaryColumn("unique", None, lambda record: record.lists_one_point),
)
_OF_BOUNDS = (
    SummaryColumn("revenue_at_least", "At least", lambda record: _bounds(record)[0], at_least),
    SummaryColumn("revenue_at_most", "At most", lambda record: _bounds(record)[1], at_most),
    SummaryColumn("gap", "Gap", lambda record: record.gap, at_most),
)
_OF_APPROXIMATE = (
    SummaryColumn("claim", "Claim", lambda record: record.claim.value),
    TOLERANCE,
)
_OF_TARGETS = _held("at_target", "At target", HeldBy.TARGET), AT_CAP, CAP

COLUMNS = (
    *(REVENUE, *_OF_ALL, *_OF_BOUNDS, *_OF_APPROXIMATE),
    *(*map(_total, totals.BESIDE_REVENUE), PACED, *_OF_TARGETS),
)
"""Every column, in order."""


def columns_of(record: CertificateRecord) -> list[SummaryColumn]:
    """Return the columns that apply to a certificate, given its claim and its market."""
    has_targets = record.market.has_targets
    others = map(_total, totals.shown(totals.BESIDE_REVENUE, has_targets))
    found = [REVENUE, *_of_claim(record.claim), *others, PACED]
    return [*found, *_OF_TARGETS] if has_targets else found


def _of_claim(claim: Claim) -> tuple[SummaryColumn, ...]:
    match claim:
        case Claim.ALL:
            return _OF_ALL
        case Claim.BOUNDS:
            return _OF_BOUNDS
        case Claim.APPROXIMATE:
            return _OF_APPROXIMATE
        case Claim.EQUILIBRIUM | Claim.MAXIMUM | Claim.MINIMUM:
            return ()
        case _:
            assert_never(claim)
