"""One verified equilibrium."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from operator import add

from flint import fmpq

from sppe_cert.core.rationals import ONE, logarithm
from sppe_cert.records.lazy import map_runs
from sppe_cert.records.market import MarketRecord
from sppe_cert.records.slot import RESERVE, SlotRecord, log_sums

OBJECTIVES = ("revenue", "paced-welfare", "welfare")
_MOST_BITS = 2**30
"""Prices and top bids of this length in all are about 300 MB of digits."""

SlotShare = tuple[int, int, int, fmpq]
"""A buyer, a good, a slot, and the part of the good's supply in which the buyer has that slot."""


def is_paced(multiplier: fmpq) -> bool:
    """Whether a multiplier is below 1, other than for a paused buyer."""
    return bool(multiplier) and multiplier != ONE


@dataclass(frozen=True, eq=False)
class EquilibriumRecord:
    """Buyers and goods are in the market's order."""

    market: MarketRecord
    multipliers: list[fmpq]
    spend: list[fmpq]
    revenue: fmpq
    objective: Callable[[str], fmpq]
    """The value of one of `OBJECTIVES`."""
    slots: list[SlotRecord]
    """From the best down. Prices, ties and winners are a slot's."""
    axes: list[tuple[int, int | None, int, int]]
    delta: fmpq

    @property
    def has_slots(self) -> bool:
        """Whether a good is anything but one slot of weight 1."""
        return len(self.slots) > 1 or self.top.weight != ONE

    @property
    def top(self) -> SlotRecord:
        """The best slot, or the only one."""
        return self.slots[0]

    @cached_property
    def paced_count(self) -> int:
        """The number of paced buyers."""
        return sum(map(bool, self.multipliers)) - self.multipliers.count(ONE)

    @cached_property
    def allocation(self) -> list[SlotShare]:
        """Every positive share. With several slots, they are by buyer, good and slot."""
        shares = [(i, j, s, x) for s, slot in enumerate(self.slots) for i, j, x in slot.allocation]
        return sorted(shares) if len(self.slots) > 1 else shares

    def value_won(self, i: int) -> fmpq:
        """Return what all that buyer i wins is worth to it."""
        return reduce(add, (slot.value_won(i) for slot in self.slots))

    def surplus(self, i: int) -> fmpq:
        """Return the value that buyer i wins, less what it pays."""
        return self.value_won(i) - self.spend[i]

    def earned(self, j: int) -> fmpq:
        """What good j's winners pay."""
        return reduce(add, (slot.payment(j, slot.sold[j]) for slot in self.slots))

    @cached_property
    def is_long(self) -> bool:
        """Whether all prices and top bids, spelt out, would fill hundreds of megabytes."""
        bidders = self.market.bidders
        places = (ks for slot in self.slots for ks in (slot.charges[0][0], slot.top_places))
        bits = cache(lambda i: 2 * self.multipliers[i].height_bits())
        return sum(bits(bidders[k]) for ks in places for k in ks if k != RESERVE) > _MOST_BITS

    @cached_property
    def revenue_logs(self) -> list[float]:
        """The logarithm of what each good earns."""
        return log_sums([slot.revenue_logs for slot in self.slots])

    @cached_property
    def payment_logs(self) -> list[float]:
        """The logarithm of what each entry of `allocation` costs."""
        costs = [slot.cost_logs for slot in self.slots]
        shares = map_runs(logarithm, (share for _, _, _, share in self.allocation))
        return [costs[s][j] + share for (_, j, s, _), share in zip(self.allocation, shares)]
