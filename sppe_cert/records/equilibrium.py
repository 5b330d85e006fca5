"""One verified equilibrium.

A log has a million goods whose prices have thousands of digits. So a price is kept as the place of
the bid that sets it, and multiplied out on demand. Logarithms serve to rank and to draw.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from operator import add

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO, logarithm
from sppe_cert.records.lazy import Computed, map_runs
from sppe_cert.records.market import MarketRecord

OBJECTIVES = ("revenue", "paced-welfare", "welfare")
RESERVE = -1
"""The place of the seller's bid."""
_MOST_BITS = 2**30
"""Prices and top bids of this length in all are about 300 MB of digits."""

Share = tuple[int, int, fmpq]
"""A buyer, a good, and the buyer's part of its supply."""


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
    top_places: list[int]
    """For each good, a highest bid; `RESERVE` if that is one."""
    price_places: list[int]
    """For each good, a bid that equals its price."""
    ties: dict[int, list[int]]
    """The top bidders of each good that has no sole winner, but has some."""
    listed: tuple[list[int], list[int], list[fmpq]]
    """The buyers, goods and shares that the certificate lists. A sole winner's may be missing."""
    listed_totals: dict[int, fmpq]
    witnesses: Sequence[int | str]
    axes: list[tuple[int, int | None, int, int]]
    delta: fmpq

    @cached_property
    def paced_count(self) -> int:
        """The number of paced buyers."""
        return sum(map(bool, self.multipliers)) - self.multipliers.count(ONE)

    @property
    def prices(self) -> Sequence[fmpq]:
        """Each good's price per unit."""
        return Computed(lambda j: self._bid(j, self.price_places[j]), len(self.price_places))

    @property
    def top_bids(self) -> Sequence[fmpq]:
        """Each good's highest bid per unit, the reserve included."""
        return Computed(lambda j: self._bid(j, self.top_places[j]), len(self.top_places))

    def _bid(self, j: int, k: int) -> fmpq:
        market = self.market
        if k == RESERVE:
            return market.reserves[j]
        return self.multipliers[market.bidders[k]] * market.value_at(k)

    def top_bidders(self, j: int) -> list[int]:
        """The buyers that bid good j's top bid, if that is positive."""
        k = self.top_places[j]
        return self.ties.get(j) or ([] if k == RESERVE else [self.market.bidders[k]])

    def witness(self, j: int) -> int | None:
        """The buyer whose bid is good j's price; None if that is the reserve, which may be 0."""
        witness = self.witnesses[j]
        return witness if isinstance(witness, int) and witness != self.market.seller else None

    @cached_property
    def sold(self) -> list[fmpq]:
        """The share of each good that goes to buyers."""
        sold = [ZERO if k == RESERVE else ONE for k in self.top_places]
        for j in self.ties:
            sold[j] = self.listed_totals.get(j, ZERO)
        return sold

    @cached_property
    def allocation(self) -> list[Share]:
        """Every positive share: as listed if all are, and otherwise by buyer and then by good."""
        bidders, shares = self.market.bidders, list(zip(*self.listed))
        implied = [
            (bidders[k], j, ONE)
            for j, k in enumerate(self.top_places)
            if k != RESERVE and j not in self.listed_totals
        ]
        return sorted(implied + shares) if implied else shares

    def winners(self, j: int) -> list[tuple[int, fmpq]]:
        """Who gets good j, and what share."""
        return self._listed_by_good.get(j, []) if j in self.ties else self._sole_winner(j)

    def _sole_winner(self, j: int) -> list[tuple[int, fmpq]]:
        return [(i, ONE) for i in self.top_bidders(j)]

    @cached_property
    def _listed_by_good(self) -> dict[int, list[tuple[int, fmpq]]]:
        found = defaultdict(list)
        for i, j, share in zip(*self.listed):
            found[j].append((i, share))
        return found

    def payment(self, j: int, share: fmpq) -> fmpq:
        """What a share of good j costs."""
        return self._bid(j, self.price_places[j]) * (share * self.market.supply[j])

    @cached_property
    def is_long(self) -> bool:
        """Whether all prices and top bids, spelt out, would fill hundreds of megabytes."""
        bidders, places = self.market.bidders, (self.price_places, self.top_places)
        bits = cache(lambda i: 2 * self.multipliers[i].height_bits())
        return sum(bits(bidders[k]) for ks in places for k in ks if k != RESERVE) > _MOST_BITS

    @cached_property
    def price_logs(self) -> list[float]:
        """The logarithms of `prices`."""
        return self._logs(self.price_places)

    @cached_property
    def top_bid_logs(self) -> list[float]:
        """The logarithms of `top_bids`."""
        return self._logs(self.top_places)

    def _logs(self, places: list[int]) -> list[float]:
        market = self.market
        bidders, numerators, unit = market.bidders, market.numerators, math.log(market.denominator)
        pace = cache(lambda i: logarithm(self.multipliers[i]) - unit)
        log: Callable[..., float] = math.log if market.is_whole else logarithm
        return [
            reserve if k == RESERVE else pace(bidders[k]) + log(numerators[k])
            for k, reserve in zip(places, map_runs(logarithm, market.reserves))
        ]

    @cached_property
    def revenue_logs(self) -> list[float]:
        """The logarithm of what each good earns."""
        return list(map(add, self._cost_logs, map_runs(logarithm, self.sold)))

    @cached_property
    def payment_logs(self) -> list[float]:
        """The logarithm of what each entry of `allocation` costs."""
        costs, shares = self._cost_logs, map_runs(logarithm, (x for _, _, x in self.allocation))
        return [costs[j] + share for (_, j, _), share in zip(self.allocation, shares)]

    @cached_property
    def _cost_logs(self) -> list[float]:
        return list(map(add, self.price_logs, map_runs(logarithm, self.market.supply)))
