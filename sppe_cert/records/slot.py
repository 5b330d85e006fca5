"""The record of one slot of every good in a verified equilibrium.

An auction without slots is treated as having one slot. A log can have a million goods whose prices
have thousands of digits. So a price is stored as the indices of the bids that set it, and computed
on demand. Logarithms in floats are used to rank goods and to draw charts.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from operator import add

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO, logarithm
from sppe_cert.records.lazy import Computed, map_runs
from sppe_cert.records.market import MarketRecord

RESERVE = -1
"""The bid index that stands for the seller's reserve price."""

Share = tuple[int, int, fmpq]
"""(buyer, good, share): the buyer wins this fraction of the good's supply."""


@dataclass(frozen=True, eq=False)
class SlotRecord:
    """The prices and winners of one slot of every good, in the market's order of goods.

    The "top bid" of the k-th slot is the k-th highest bid, counting the reserve as a bid.
    """

    market: MarketRecord
    multipliers: list[fmpq]
    weight: fmpq
    revenue: fmpq
    top_places: list[int]
    """For each good, the index of a top bid, or `RESERVE` if the reserve is a top bid."""
    charges: list[tuple[list[int], fmpq]]
    """The terms that add up to a price. Each is (every good's bid index, a factor for that bid)."""
    ties: dict[int, list[int]]
    """For each good whose top bid is tied, with a buyer or with the reserve, the buyers that make
    it."""
    shared: Collection[int]
    """The goods whose winners are given only by `listed`. In an exact equilibrium these are the
    tied goods. In an approximate one, bids that are merely close can share a good too."""
    listed: tuple[list[int], list[int], list[fmpq]]
    """The shares that the certificate lists, as parallel lists of buyers, goods and shares. The
    share of a sole winner may be left out."""
    listed_totals: dict[int, fmpq]
    """The sum of the listed shares of each good that has any."""
    witnesses: Sequence[int | str]

    @property
    def prices(self) -> Sequence[fmpq]:
        """Each good's price per unit."""
        return Computed(self._price, len(self.top_places))

    @property
    def top_bids(self) -> Sequence[fmpq]:
        """Each good's top bid per unit, the reserve included."""
        return Computed(lambda j: self._bid(j, self.top_places[j]), len(self.top_places))

    def _price(self, j: int) -> fmpq:
        return reduce(add, (self._bid(j, places[j], factor) for places, factor in self.charges))

    def _bid(self, j: int, k: int, factor: fmpq = ONE) -> fmpq:
        market = self.market
        if k == RESERVE:
            return market.reserves[j] * factor
        return self.multipliers[market.bidders[k]] * (market.value_at(k) * factor)

    def top_bidders(self, j: int) -> list[int]:
        """Return the buyers that make the top bid on good j, or none if that bid is 0."""
        k = self.top_places[j]
        return self.ties.get(j) or ([] if k == RESERVE else [self.market.bidders[k]])

    def witness(self, j: int) -> int | None:
        """Return the buyer whose bid sets good j's price, or None if the reserve or 0 does."""
        witness = self.witnesses[j]
        return witness if isinstance(witness, int) and witness != self.market.seller else None

    def is_at_reserve(self, j: int) -> bool:
        """Return whether good j's price is set by a positive reserve alone."""
        return self.charges[0][0][j] == RESERVE and bool(self.market.reserves[j])

    @cached_property
    def sold(self) -> list[fmpq]:
        """The fraction of each good's supply that is sold to buyers."""
        sold = [ZERO if k == RESERVE else ONE for k in self.top_places]
        for j in self.shared:
            sold[j] = self.listed_totals.get(j, ZERO)
        return sold

    @cached_property
    def allocation(self) -> list[Share]:
        """Every positive share, including those of sole winners that the certificate omits.

        They are in the certificate's order if it lists all of them, and otherwise sorted.
        """
        bidders, shares = self.market.bidders, list(zip(*self.listed))
        implied = [
            (bidders[k], j, ONE)
            for j, k in enumerate(self.top_places)
            if k != RESERVE and j not in self.listed_totals and j not in self.shared
        ]
        return sorted(implied + shares) if implied else shares

    def winners(self, j: int) -> list[tuple[int, fmpq]]:
        """Return (buyer, share) for each buyer that wins some of good j."""
        return self._listed_by_good.get(j, []) if j in self.shared else self._sole_winner(j)

    def _sole_winner(self, j: int) -> list[tuple[int, fmpq]]:
        return [(i, ONE) for i in self.top_bidders(j)]

    @cached_property
    def _listed_by_good(self) -> dict[int, list[tuple[int, fmpq]]]:
        found = defaultdict(list)
        for i, j, share in zip(*self.listed):
            found[j].append((i, share))
        return found

    def payment(self, j: int, share: fmpq) -> fmpq:
        """Return the payment for the fraction `share` of good j's supply."""
        return self._price(j) * (share * self.market.supply[j])

    @cached_property
    def tied_wins(self) -> dict[int, list[tuple[int, fmpq]]]:
        """For each buyer that wins part of a good in `shared`, the list of (good, share)."""
        found = defaultdict(list)
        for j in self.shared:
            for i, share in self.winners(j):
                found[i].append((j, share))
        return dict(found)

    @property
    def buyer_shares(self) -> Sequence[fmpq]:
        """For each buyer, the fraction of all goods' total supply in which it has this slot."""
        return Computed(self._buyer_share, len(self.multipliers))

    def _buyer_share(self, i: int) -> fmpq:
        tied = (share * self.market.supply[j] for j, share in self.tied_wins.get(i, ()))
        units = sum(tied, self.units_won_alone[i])
        return units / self.market.units if units else ZERO

    @cached_property
    def units_won_alone(self) -> list[fmpq]:
        """Each buyer's total supply of the goods in which it wins this slot outright."""
        market, units = self.market, [ZERO] * len(self.multipliers)
        for j, (k, supply) in enumerate(zip(self.top_places, market.supply)):
            if k != RESERVE and j not in self.shared:
                units[market.bidders[k]] += supply
        return units

    @cached_property
    def values_won_alone(self) -> list[fmpq]:
        """Each buyer's total value for the goods that it wins outright, before slot weights."""
        market, shared = self.market, self.shared
        won: list[int | fmpq] = [0] * len(self.multipliers)
        for j, (k, units) in enumerate(zip(self.top_places, market.supply)):
            if k != RESERVE and j not in shared:
                value = market.numerators[k]
                won[market.bidders[k]] += value if units == ONE else value * units
        return [fmpq(amount) / market.denominator if amount else ZERO for amount in won]

    def value_won(self, i: int) -> fmpq:
        """Return the total value to buyer i of winning this slot, over all goods."""
        market, tied = self.market, self.tied_wins.get(i, ())
        parts = (share * (market.value(i, j) * market.supply[j]) for j, share in tied)
        return sum(parts, self.values_won_alone[i]) * self.weight

    @cached_property
    def part_sold(self) -> fmpq:
        """The fraction of the total supply of all goods in which this slot is sold."""
        sold = sum((x * units for x, units in zip(self.sold, self.market.supply) if x), ZERO)
        return sold / self.market.units if sold else ZERO

    @cached_property
    def price_logs(self) -> list[float]:
        """The logarithm of each good's price per unit."""
        return log_sums([self._logs(places, logarithm(factor)) for places, factor in self.charges])

    @cached_property
    def top_bid_logs(self) -> list[float]:
        """The logarithm of each good's top bid per unit."""
        return self._logs(self.top_places, 0.0)

    def _logs(self, places: list[int], shift: float) -> list[float]:
        """Return `shift` plus the logarithm of one bid per good, given those bids' indices."""
        market = self.market
        bidders, numerators, unit = market.bidders, market.numerators, math.log(market.denominator)
        pace = cache(lambda i: logarithm(self.multipliers[i]) - unit + shift)
        log: Callable[..., float] = math.log if market.is_whole else logarithm
        return [
            reserve + shift if k == RESERVE else pace(bidders[k]) + log(numerators[k])
            for k, reserve in zip(places, map_runs(logarithm, market.reserves))
        ]

    @cached_property
    def revenue_logs(self) -> list[float]:
        """The logarithm of each good's revenue from this slot."""
        return list(map(add, self.cost_logs, map_runs(logarithm, self.sold)))

    @cached_property
    def cost_logs(self) -> list[float]:
        """The logarithm of the cost of this slot for each good's whole supply."""
        return list(map(add, self.price_logs, map_runs(logarithm, self.market.supply)))


def log_sums(columns: list[list[float]]) -> list[float]:
    """Add lists of numbers elementwise, where both the inputs and the result are logarithms."""
    if len(columns) == 1:
        return columns[0]
    return [
        top + math.log(sum([math.exp(log - top) for log in logs])) if top > -math.inf else top
        for top, logs in zip(map(max, *columns), zip(*columns))
    ]
