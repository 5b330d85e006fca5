"""The auctions that the oracles know. `Pricing(name)` raises `ValueError` for any other."""

from collections.abc import Sequence
from enum import Enum
from fractions import Fraction

ONE_SLOT = (Fraction(1),)

Cost = dict[int, Fraction]
"""A factor for the bid of each rank, counted from 0. The reserve fills the ranks that are left."""


class Pricing(Enum):
    """What a winner pays. Each oracle looks it up in a table with no default."""

    SECOND_PRICE = "second-price"
    FIRST_PRICE = "first-price"
    VCG = "vcg"


def slot_costs(pricing: Pricing, weights: Sequence[Fraction]) -> list[Cost]:
    """What each slot costs, and then the empty cost of having none."""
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
    """What a slot costs more than the next one."""
    upper, lower = costs[slot : slot + 2]
    steps = {rank: upper.get(rank, 0) - lower.get(rank, Fraction(0)) for rank in upper | lower}
    return {rank: x for rank, x in steps.items() if x}
