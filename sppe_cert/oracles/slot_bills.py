"""The auctions with slots at given multipliers: what each buyer surely pays, and what it may.

To hold slot s is to be among the best k for each k from s on. So a buyer pays, for each k for which
it is, what slot k costs more than the next. A bid above the (k + 1)-th is surely among the best k.
The other places go to bids that equal the k-th, at most one each. Those make a **draw**.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.market import Market
from sppe_cert.oracles.lots import PRECISION, SELLER, Offer, exact, offers_by_good, priced
from sppe_cert.oracles.pricing import Cost, Pricing, slot_costs, step_up


class Draw(NamedTuple):
    """Some places for some bidders. If the seller is one of those, it may keep any number."""

    bidders: tuple[int, ...]
    places: int


class _Bid(NamedTuple):
    """`low` is a short integer, and the bid times 2**PRECISION is less than `doubt` above it."""

    low: int
    doubt: int
    bidder: int
    value: Fraction


class Bills:
    """With a margin below 1, a bid of that part of another counts as equal to it."""

    def __init__(
        self,
        market: Market,
        multipliers: Sequence[Fraction],
        margin: Fraction,
        pricing: Pricing,
        weights: Sequence[Fraction],
    ) -> None:
        self._paces, self._margin = [*map(exact, multipliers), fmpq(1)], margin
        self._cut = [int((pace * 2**PRECISION).floor()) for pace in self._paces]
        self.costs = slot_costs(pricing, weights)
        steps = [step_up(self.costs, slot) for slot in range(len(weights))]
        self.ranked: list[list[Offer]] = []
        """For each good, the bids that may set a price."""
        self.goods: dict[Draw, set[int]] = defaultdict(set)
        self._owed: dict[Draw, dict[int, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
        for j, (offers, reserve) in enumerate(zip(offers_by_good(market), market.reserves)):
            bids = self._in_order([*offers, (SELLER, reserve)], len(steps))
            sellers = next((r for r, bid in enumerate(bids) if bid.bidder == SELLER), len(bids))
            ranked = [bids[min(rank, sellers)] for rank in range(len(steps) + 1)]
            self.ranked.append([(bid.bidder, bid.value) for bid in ranked])
            sure, units = 0, market.supply[j]
            for k, step in enumerate(steps[: len(offers)] if units else ()):
                while not self._reaches(ranked[k + 1], bids[sure]):
                    self._owe(Draw((bids[sure].bidder,), 1), self.costs[k], j, units)
                    sure += 1
                if sure <= k:
                    tied = [bid.bidder for bid in bids[sure:] if self._reaches(bid, ranked[k])]
                    is_last = k + 1 == len(offers)  # then no later k has other bidders or prices
                    draw = Draw(tuple(sorted(tied)), k + 1 - sure)
                    self._owe(draw, self.costs[k] if is_last else step, j, units)
        self.prices = priced(self._owed, self._paces)
        """What a place in each draw costs. What a buyer surely pays is a draw of its own."""

    def _owe(self, draw: Draw, cost: Cost, j: int, units: Fraction) -> None:
        for rank, factor in cost.items():
            setter, value = self.ranked[j][rank]
            if value and self._paces[setter]:
                self._owed[draw][setter] += exact(value) * exact(factor) * exact(units)
                self.goods[draw].add(j)

    def _in_order(self, offers: list[Offer], slots: int) -> list[_Bid]:
        """From the highest down, without those that are plainly too low to matter."""
        bids = []
        for i, value in offers:
            above, below = value.as_integer_ratio()
            bids.append(_Bid(self._cut[i] * above // below, above // below + 2, i, value))
        bids.sort(reverse=True)
        least = bids[min(slots, len(bids) - 1)].low * self._margin.numerator
        bids = [b for b in bids if (b.low + b.doubt) * self._margin.denominator > least]
        doubt = max(bid.doubt for bid in bids)
        if any(upper.low < lower.low + doubt for upper, lower in pairwise(bids)):
            bids.sort(key=self._amount, reverse=True)
        return bids

    def _amount(self, bid: _Bid) -> fmpq:
        return self._paces[bid.bidder] * exact(bid.value)

    def _reaches(self, bid: _Bid, other: _Bid) -> bool:
        """Whether a bid is at least the margin times another."""
        above, below = self._margin.numerator, self._margin.denominator
        if bid is other or bid.low * below >= (other.low + other.doubt) * above:
            return True
        if (bid.low + bid.doubt) * below <= other.low * above:
            return False
        return bool(self._amount(bid) * below >= self._amount(other) * above)
