"""The claims that the checker knows. It refuses any other.

Code that depends on the claim uses a `match` that ends in `assert_never`. So when a claim is added
here, mypy lists every place that must handle it, and until then no certificate with it verifies.
"""

from enum import Enum
from typing import Any, assert_never

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import Unreadable


class Claim(Enum):
    """What a certificate states about a market. Each value is the claim's name in a certificate."""

    EQUILIBRIUM = "equilibrium"
    ALL = "all"
    BOUNDS = "bounds"
    MAXIMUM = "maximum"
    MINIMUM = "minimum"
    APPROXIMATE = "approximate"


def read_claim(name: Any) -> Claim:
    """Return the claim that a certificate's key `claim` names, or raise `Unreadable`."""
    for claim in Claim:
        if name == claim.value:
            return claim
    raise Unreadable(f"the claim {grammar.brief(name)} is unknown")


def required_keys(claim: Claim, has_targets: bool) -> list[str]:
    """Return the top-level keys that this claim needs, besides those of every certificate."""
    match claim:
        case Claim.EQUILIBRIUM:
            return []
        case Claim.ALL | Claim.BOUNDS:
            return ["proof", "ranges"]
        case Claim.MAXIMUM | Claim.MINIMUM:
            return ["proof"]
        case Claim.APPROXIMATE:
            return ["tolerance", "cap"] if has_targets else ["tolerance"]
        case _:
            assert_never(claim)


def cannot_prove(claim: Claim) -> Unreadable:
    """Return the error which says that the kind of proof being checked cannot prove `claim`."""
    return Unreadable(f"this kind of proof cannot prove the claim {claim.value!r}")
