"""The auctions that the checker knows. It refuses any other.

Each place that depends on the auction looks it up in a table with no default, so one that is added
here verifies nothing until its prices and its proofs are written too.
"""

from enum import Enum
from typing import Any

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import Unreadable


class Pricing(Enum):
    """What a winner pays, by its name in a certificate."""

    SECOND_PRICE = "second-price"
    FIRST_PRICE = "first-price"


def read_pricing(name: Any) -> Pricing:
    """Read the key `auction`."""
    try:
        return Pricing(name)
    except ValueError:
        raise Unreadable(f"the unknown auction {grammar.brief(name)}") from None
