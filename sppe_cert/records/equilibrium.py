"""The record of one verified equilibrium, exact or approximate."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from functools import cache, cached_property, reduce
from operator import add

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO, logarithm
from sppe_cert.records.lazy import map_runs
from sppe_cert.records.market import MarketRecord
from sppe_cert.records.slot import RESERVE, SlotRecord, log_sums

OBJECTIVES = ("revenue", "paced-welfare", "welfare")
_MAX_PRICE_BITS = 2**30
"""Prices and top bids with this many bits in total take about 300 MB as decimal digits."""

SlotShare = tuple[int, int, int, fmpq]
"""(buyer, good, slot, share): the buyer holds that slot in this fraction of the good's supply."""


class HeldBy(Enum):
    """What keeps a buyer from bidding more. Users see the values, as plain strings."""

    BUDGET = "budget"
    """It spends its whole budget, which is 0 for a paused buyer."""
    TARGET = "target"
    """It just meets its return target, and has budget left."""
    CAP = "cap"
    """It has a target, and bids the highest multiplier that the cap allows."""
    NOTHING = "nothing"
    """It has no target, and bids its full values."""


@dataclass(frozen=True, eq=False)
class EquilibriumRecord:
    """One verified equilibrium. Its lists of buyers and goods are in the market's order."""

    market: MarketRecord
    multipliers: list[fmpq]
    spend: list[fmpq]
    revenue: fmpq
    objective: Callable[[str], fmpq]
    """A function that returns the value of one of `OBJECTIVES` in this equilibrium."""
    slots: list[SlotRecord]
    """The slots, from the best down. Prices, ties and winners are recorded for each slot."""
    axes: list[tuple[int, int | None, int, int]]
    delta: fmpq | None
    """The slack of every strict inequality. An approximate equilibrium states none."""
    tolerance: fmpq | None
    """The tolerance of an approximate equilibrium, or None for an exact one."""
    cap: fmpq | None
    """A buyer with the target t bids at most cap / t times its values. None without targets."""

    @property
    def is_approximate(self) -> bool:
        """Whether the equilibrium conditions hold only to within a tolerance."""
        return self.tolerance is not None

    @property
    def has_slots(self) -> bool:
        """Whether an auction has several slots, or one slot whose weight is not 1."""
        return len(self.slots) > 1 or self.top.weight != ONE

    @property
    def top(self) -> SlotRecord:
        """The best slot, which is the only one in an auction without slots."""
        return self.slots[0]

    def held_by(self, i: int) -> HeldBy:
        """Return what keeps buyer i from bidding more.

        A buyer at the cap is held by the cap. Below it, the checker has verified that the budget or
        the target binds, to within the tolerance. If both do, the budget is named.
        """
        multiplier, target = self.multipliers[i], self.market.targets[i]
        if target is None:
            return HeldBy.NOTHING if multiplier == ONE else HeldBy.BUDGET
        assert self.tolerance
        if multiplier * target == self.cap:
            return HeldBy.CAP
        budget = self.market.budgets[i]
        is_spent = budget is not None and self.spend[i] >= (ONE - self.tolerance) * budget
        return HeldBy.BUDGET if is_spent else HeldBy.TARGET

    def is_paced(self, i: int) -> bool:
        """Return whether buyer i's budget lowers its bids. A paused buyer is not paced."""
        return bool(self.multipliers[i]) and self.held_by(i) is HeldBy.BUDGET

    def buyers_held_by(self, limit: HeldBy) -> list[int]:
        """Return the indices of the buyers that this limit keeps from bidding more."""
        return [i for i in range(len(self.multipliers)) if self.held_by(i) is limit]

    @cached_property
    def paced_count(self) -> int:
        """The number of buyers whose budgets lower their bids, not counting paused buyers."""
        if self.market.has_targets:
            return sum(map(self.is_paced, range(len(self.multipliers))))
        return sum(map(bool, self.multipliers)) - self.multipliers.count(ONE)

    @cached_property
    def allocation(self) -> list[SlotShare]:
        """Every positive share. With several slots, they are sorted by buyer, good and slot."""
        shares = [(i, j, s, x) for s, slot in enumerate(self.slots) for i, j, x in slot.allocation]
        return sorted(shares) if len(self.slots) > 1 else shares

    def value_won(self, i: int) -> fmpq:
        """Return the total value to buyer i of everything that it wins."""
        return reduce(add, (slot.value_won(i) for slot in self.slots))

    def surplus(self, i: int) -> fmpq:
        """Return the value that buyer i wins, minus what it pays."""
        return self.value_won(i) - self.spend[i]

    def achieved_return(self, i: int) -> fmpq | None:
        """Return the value that buyer i wins per unit of spend, or None if it spends nothing."""
        return self.value_won(i) / self.spend[i] if self.spend[i] else None

    @cached_property
    def welfare(self) -> fmpq:
        """The total value of the goods sold to their winners. The exact sum can be slow."""
        return self.objective("welfare")

    @cached_property
    def liquid_welfare(self) -> fmpq:
        """The most that buyers could pay for what they win: Σ min(budget, value won / target).

        A buyer without a target counts as having the target 1.
        """
        terms, market = [], self.market
        for i, (budget, target) in enumerate(zip(market.budgets, market.targets)):
            worth = self.value_won(i) / (target or ONE)
            terms.append(worth if budget is None else min(budget, worth))
        while len(terms) > 1:  # add in pairs, so that most additions have short denominators
            terms = [sum(terms[k : k + 2], ZERO) for k in range(0, len(terms), 2)]
        return terms[0]

    def earned(self, j: int) -> fmpq:
        """Return the revenue from good j, summed over its slots."""
        return reduce(add, (slot.payment(j, slot.sold[j]) for slot in self.slots))

    @cached_property
    def is_long(self) -> bool:
        """Whether writing out every exact price and top bid would take hundreds of megabytes."""
        bidders = self.market.bidders
        places = (ks for slot in self.slots for ks in (slot.charges[0][0], slot.top_places))
        bits = cache(lambda i: 2 * self.multipliers[i].height_bits())
        return sum(bits(bidders[k]) for ks in places for k in ks if k != RESERVE) > _MAX_PRICE_BITS

    @cached_property
    def revenue_logs(self) -> list[float]:
        """The logarithm of each good's revenue."""
        return log_sums([slot.revenue_logs for slot in self.slots])

    @cached_property
    def payment_logs(self) -> list[float]:
        """The logarithm of the payment for each entry of `allocation`."""
        costs = [slot.cost_logs for slot in self.slots]
        shares = map_runs(logarithm, (share for _, _, _, share in self.allocation))
        return [costs[s][j] + share for (_, j, s, _), share in zip(self.allocation, shares)]
