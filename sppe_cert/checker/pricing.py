"""The auction rules that the checker knows. It refuses any other.

Code that depends on the rule looks it up in a table with no default. So a rule that is added here
verifies nothing until its prices and its proofs are written too.
"""

from enum import Enum
from itertools import pairwise
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import Unreadable, reject
from sppe_cert.checker.market import ONE, ZERO

MAX_SLOTS = 64


class Pricing(Enum):
    """The rule for what an auction's winner pays.

    Each value is the rule's name in a certificate.
    """

    SECOND_PRICE = "second-price"
    FIRST_PRICE = "first-price"
    VCG = "vcg"


def read_pricing(name: Any, has_slots: bool) -> Pricing:
    """Return the pricing rule that a certificate's key `auction` names, or raise `Unreadable`."""
    try:
        pricing = Pricing(name)
    except ValueError:
        raise Unreadable(f"the auction {grammar.brief(name)} is unknown") from None
    if pricing is Pricing.VCG and not has_slots:
        raise Unreadable("the auction 'vcg' needs the key 'slots'")
    return pricing


def read_weights(item: Any) -> list[fmpq]:
    """Return the slot weights in a certificate's key `slots`, which must be positive and sorted."""
    weights = grammar.rationals(item, "slots")
    if not 0 < len(weights) <= MAX_SLOTS or weights == [ONE]:
        raise Unreadable(
            f"slots must hold from 1 to {MAX_SLOTS} weights, and not just the weight 1"
        )
    if weights[-1] <= 0 or any(upper < lower for upper, lower in pairwise(weights)):
        reject("weights", "the slots' weights must be positive, and must not increase")
    return weights


def charges(pricing: Pricing, weights: list[fmpq], slot: int) -> list[tuple[int, fmpq]]:
    """Return the price of `slot` as (rank, factor) pairs: it is Σ factor × the bid of that rank.

    Slots and ranks count from 0. The certificate names the bidder of the first pair as the witness.
    """
    drops = [upper - lower for upper, lower in pairwise([*weights[slot:], ZERO])]
    return {
        Pricing.SECOND_PRICE: [(slot + 1, weights[slot])],
        Pricing.FIRST_PRICE: [(slot, weights[slot])],
        Pricing.VCG: list(enumerate(drops, slot + 1)),
    }[pricing]
