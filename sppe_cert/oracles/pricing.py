"""The auction rules that the oracles know. `Pricing(name)` raises `ValueError` for any other."""

from collections.abc import Sequence
from enum import Enum
from fractions import Fraction

ONE_SLOT = (Fraction(1),)

Cost = dict[int, Fraction]
"""A price as a weighted sum of an auction's bids: a dict from a bid's rank to its weight.

Rank 0 is the highest bid. If there are too few bids, the reserve fills the remaining ranks.
"""


class Pricing(Enum):
    """The rule for what an auction's winner pays.

    Each oracle looks it up in a table with no default, so a new rule cannot be mistaken for an old
    one.
    """

    SECOND_PRICE = "second-price"
    FIRST_PRICE = "first-price"
    VCG = "vcg"


def slot_costs(pricing: Pricing, weights: Sequence[Fraction]) -> list[Cost]:
    """Return each slot's price as a weighted sum of ranked bids, then an empty sum for no slot."""
    costs: list[Cost] = [{}]
    for slot in reversed(range(len(weights))):
        weight, lower = weights[slot], weights[slot + 1] if slot + 1 < len(weights) else 0
        by_rule = {
            Pricing.SECOND_PRICE: {slot + 1: weight},
            Pricing.FIRST_PRICE: {slot: weight},
            Pricing.VCG: {slot + 1: weight - lower} | costs[0],
        }
        costs.insert(0, {rank: x for rank, x in by_rule[pricing].items() if x})
    return costs


def step_up(costs: list[Cost], slot: int) -> Cost:
    """Return the price of `slot` minus that of the next slot, as a weighted sum of ranked bids."""
    upper, lower = costs[slot : slot + 2]
    steps = {rank: upper.get(rank, 0) - lower.get(rank, Fraction(0)) for rank in upper | lower}
    return {rank: x for rank, x in steps.items() if x}
