"""Runs the checker on a certificate's bytes, and returns a record of what they prove."""

from typing import Any

from sppe_cert import checker
from sppe_cert.checker import Rejected, Unreadable
from sppe_cert.checker.grammar import MAX_BYTES, load
from sppe_cert.records.adapter import record_of
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.runtime.watch import checkpoint, collector_paused
from sppe_cert.support.errors import SolverError

__all__ = ["MAX_BYTES", "Rejected", "Unreadable", "listed_names", "own_record", "verify"]


def verify(data: bytes, wanted_market: dict[str, Any] | None = None) -> CertificateRecord:
    """Verify a certificate and return its contents, or raise `Rejected` or `Unreadable`.

    If `wanted_market` is given, in format 2's layout, the certificate must be about that market.
    """
    with collector_paused():
        return record_of(checker.verify(data, wanted_market))


def listed_names(data: bytes) -> tuple[list[str], list[str]]:
    """Return the buyers and the goods of a certificate whose market the checker could read."""
    with collector_paused():
        market = load(data)["market"]
    return market["buyers"], market["goods"]


def own_record(data: bytes) -> CertificateRecord:
    """Verify a certificate that the solver has just written. Raise `SolverError` if it fails."""
    checkpoint("checking the certificate")
    try:
        return verify(data)
    except (Rejected, Unreadable) as error:
        raise SolverError(f"the checker refused the solver's answer: {error}") from error
