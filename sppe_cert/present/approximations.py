"""Sentences about approximate equilibria, return targets and the cap, shared by all outputs."""

from collections import Counter

from flint import fmpq

from sppe_cert.analysis.buyers import Status
from sppe_cert.core.rationals import ZERO, shown
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.equilibrium import EquilibriumRecord, HeldBy
from sppe_cert.support.text import counted, listed

NOT_NEAR = "An approximate equilibrium need not be near an exact one."
TRY_ANOTHER_CAP = "the result may depend on the cap. Solve with another --cap to see how much."
_STATUSES = {
    Status.PACED: ("is held back by its budget", "are held back by their budgets"),
    Status.AT_TARGET: ("is held back by its target", "are held back by their targets"),
    Status.AT_CAP: ("bids at the cap", "bid at the cap"),
    Status.UNPACED: ("bids its full values", "bid their full values"),
    Status.PAUSED: ("is paused", "are paused"),
}
"""What is said of one buyer with each status, and of several."""
_MOST_NAMES = 4


def found(is_approximate: bool) -> str:
    """Return the words for the outcomes that a result's figures come from."""
    return "the approximate equilibria found" if is_approximate else "the equilibria found"


def parameters(record: CertificateRecord) -> str:
    """Name an approximate certificate's tolerance and any cap, such as "tolerance 0.01, cap 4"."""
    assert record.tolerance
    tolerance = f"tolerance {shown(record.tolerance)}"
    return f"{tolerance}, cap {shown(record.cap)}" if record.cap else tolerance


def guarantee(record: CertificateRecord) -> str:
    """Return a sentence on which conditions an approximate certificate meets exactly."""
    assert record.tolerance
    exactly = "exceeds its budget"
    if record.market.has_targets:
        exactly = "exceeds its budget or misses its target"
    return (
        f"This outcome is approximate: no buyer {exactly}, and the other conditions of an "
        f"equilibrium hold to a tolerance of {shown(record.tolerance)}."
    )


def holders(entry: EquilibriumRecord) -> str:
    """Return a clause that counts the buyers that each kind of limit keeps from bidding more."""
    counts = Counter(Status.of(entry, i) for i in range(len(entry.spend)))
    *first, last = (counted(counts[x], *words) for x, words in _STATUSES.items() if counts[x])
    every = f"{', '.join(first)} and {last}" if first else last
    return f"of {counted(len(entry.spend), 'buyer')}, {every}"


def cap_warning(entry: EquilibriumRecord, when: str = "") -> list[str]:
    """Return a warning that the result may depend on the cap, if any buyer bids at the cap.

    `when` starts the sentence if there are two markets, such as "Before".
    """
    if not (entry.cap and (capped := entry.buyers_held_by(HeldBy.CAP))):
        return []
    names = listed([entry.market.buyers[i] for i in capped], _MOST_NAMES)
    who = f"{counted(len(capped), 'buyer bids', 'buyers bid')} at the cap of {shown(entry.cap)}"
    sentence = f"{who} ({names}), so {TRY_ANOTHER_CAP}"
    return [f"{when}, {sentence}" if when else sentence]


def is_negligible(before: fmpq, after: fmpq, tolerance: fmpq | None) -> bool:
    """Return whether two amounts differ by so little that the tolerance alone could explain it.

    Spend may fall short of a budget by the fraction `tolerance`. With None, they must be equal.
    """
    return abs(after - before) <= (tolerance or ZERO) * max(abs(before), abs(after))
