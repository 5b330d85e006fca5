"""Runs auctions with slots at given multipliers, to find what each buyer must pay and may pay.

A buyer that holds slot s is among the best k bidders for every k ≥ s. So its price is the sum, over
those k, of what slot k costs more than slot k + 1. A bid above the (k + 1)-th highest is certainly
among the best k. The remaining places among the best k go to bids that equal the k-th highest, at
most one place each. Such a set of places and tied bidders is called a **draw**.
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
    """A number of `places` to be shared among tied `bidders`, with at most one for each buyer.

    If the seller is one of the bidders, it may keep any number of the places.
    """

    bidders: tuple[int, ...]
    places: int


class Bid(NamedTuple):
    """A bid with an integer approximation: low ≤ bid × 2**PRECISION < low + error."""

    low: int
    error: int
    bidder: int
    value: Fraction


class Ranker:
    """Orders the bids of one auction at given multipliers, and compares them within a margin."""

    def __init__(self, multipliers: Sequence[Fraction], margin: Fraction) -> None:
        self._multipliers, self._margin = [*map(exact, multipliers), fmpq(1)], margin
        self._cut = [int((pace * 2**PRECISION).floor()) for pace in self._multipliers]

    def in_order(self, offers: list[Offer], slots: int) -> list[Bid]:
        """Return the bids, highest first, without those that are clearly too low to matter."""
        bids = []
        for i, value in offers:
            above, below = value.as_integer_ratio()
            bids.append(Bid(self._cut[i] * above // below, above // below + 2, i, value))
        bids.sort(reverse=True)
        least = bids[min(slots, len(bids) - 1)].low * self._margin.numerator
        bids = [b for b in bids if (b.low + b.error) * self._margin.denominator > least]
        error = max(bid.error for bid in bids)
        if any(upper.low < lower.low + error for upper, lower in pairwise(bids)):
            bids.sort(key=self.amount, reverse=True)
        return bids

    def amount(self, bid: Bid) -> fmpq:
        """Return the exact amount of a bid."""
        return self._multipliers[bid.bidder] * exact(bid.value)

    def reaches(self, bid: Bid, other: Bid) -> bool:
        """Return whether `bid` is at least the margin times `other`."""
        above, below = self._margin.numerator, self._margin.denominator
        if bid is other or bid.low * below >= (other.low + other.error) * above:
            return True
        if (bid.low + bid.error) * below <= other.low * above:
            return False
        return bool(self.amount(bid) * below >= self.amount(other) * above)


class Bills(Ranker):
    """What buyers must pay and may pay in auctions with slots, at given multipliers.

    With a `margin` below 1, a bid that is at least that fraction of another counts as tied with it.
    """

    def __init__(
        self,
        market: Market,
        multipliers: Sequence[Fraction],
        margin: Fraction,
        pricing: Pricing,
        weights: Sequence[Fraction],
    ) -> None:
        super().__init__(multipliers, margin)
        self.costs = slot_costs(pricing, weights)
        steps = [step_up(self.costs, slot) for slot in range(len(weights))]
        self.ranked: list[list[Offer]] = []
        """For each good, the (bidder, value) of each bid that may set a price, highest first."""
        self.goods: dict[Draw, set[int]] = defaultdict(set)
        self._owed: dict[Draw, dict[int, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
        for j, (offers, reserve) in enumerate(zip(offers_by_good(market), market.reserves)):
            bids = self.in_order([*offers, (SELLER, reserve)], len(steps))
            sellers = next((r for r, bid in enumerate(bids) if bid.bidder == SELLER), len(bids))
            ranked = [bids[min(rank, sellers)] for rank in range(len(steps) + 1)]
            self.ranked.append([(bid.bidder, bid.value) for bid in ranked])
            sure, units = 0, market.supply[j]
            for k, step in enumerate(steps[: len(offers)] if units else ()):
                while not self.reaches(ranked[k + 1], bids[sure]):
                    self._owe(Draw((bids[sure].bidder,), 1), self.costs[k], j, units)
                    sure += 1
                if sure <= k:
                    tied = [bid.bidder for bid in bids[sure:] if self.reaches(bid, ranked[k])]
                    is_last = k + 1 == len(offers)  # if so, all later slots have this same draw
                    draw = Draw(tuple(sorted(tied)), k + 1 - sure)
                    self._owe(draw, self.costs[k] if is_last else step, j, units)
        self.prices = priced(self._owed, self._multipliers)
        """The cost of one place in each `Draw` of tied bidders, summed over all goods.

        What a buyer is certain to pay appears as a draw with that buyer as its only bidder.
        """

    def _owe(self, draw: Draw, cost: Cost, j: int, units: Fraction) -> None:
        for rank, factor in cost.items():
            setter, value = self.ranked[j][rank]
            if value and self._multipliers[setter]:
                self._owed[draw][setter] += exact(value) * exact(factor) * exact(units)
                self.goods[draw].add(j)
