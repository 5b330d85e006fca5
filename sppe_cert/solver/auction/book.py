"""Defines `Book`: all the bids of a market, with each reserve price as a bid by the seller."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import is_funded
from sppe_cert.core.rule import AuctionRule
from sppe_cert.core.scaled import LIMIT, Numbers, Scaled, as_pooled


@dataclass(frozen=True, eq=False)
class Book:
    """A market under an auction rule, with each reserve price as a bid by the seller.

    The seller is the last buyer in `bids`, so its bid is the last on each good. The code calls a
    bid's index in the arrays of `bids` its *place*.

    >>> from sppe_cert.core.market import Market, data_of
    >>> from sppe_cert.core.rule import SECOND_PRICE
    >>> book = Book.of(data_of(Market([[10, 4], [6, 0]], [4, 9], reserves=[0, 1])), SECOND_PRICE)
    >>> book.seller, book.bids.goods.tolist(), book.bids.buyers.tolist()
    (2, [0, 0, 1, 1], [0, 1, 0, 2])
    >>> as_pooled(book.bids.values).texts()
    ['10', '6', '4', '1']
    """

    market: MarketData
    bids: Bids
    rule: AuctionRule

    @staticmethod
    def of(market: MarketData, rule: AuctionRule) -> "Book":
        """Return the book of a market's bids and reserves under the given auction rule."""
        return Book(market, bids_with_reserves(market), rule)

    @property
    def seller(self) -> int:
        """The seller's index among the bidders, which is one more than the last buyer's."""
        return self.bids.buyer_count - 1

    @cached_property
    def bidder_budgets(self) -> Pooled:
        """The buyers' budgets, followed by the seller's, which is None (unlimited)."""
        return self.market.budgets.joined(Pooled.of([None]))

    def live(self) -> Array:
        """Return a mask of the bids whose bidder is not paused and whose good has some supply."""
        funded, supplied = (
            self.bidder_budgets.map(is_funded, bool),
            self.market.supply.map(bool, bool),
        )
        return np.asarray(funded[self.bids.buyers] & supplied[self.bids.goods])

    def with_seller_at_every_rank(self, places: Array) -> Array:
        """Return the given bid indices, with each of the seller's repeated (slots + 1) times.

        The copies let a reserve fill every slot, and set the price of the last one.
        """
        is_sellers = self.bids.buyers[places] == self.seller
        return np.repeat(places, np.where(is_sellers, len(self.rule.weights) + 1, 1))

    def worth(self, places: Array) -> Numbers:
        """Return, for each given bid index, the bidder's value for that good's whole supply."""
        values = (self.bids.scaled or self.bids.values)[places]
        return product(values, self._supply[self.bids.goods[places]])

    def charged(self, places: Array, charges: Array) -> Numbers:
        """Return what each given bid adds to the cost of a slot, if its multiplier is 1.

        That is the value of bid `places[k]` for its good's whole supply, times the factor of
        `rule.charges[charges[k]]`.
        """
        worth = self.worth(places)
        return product(worth, self._factors[charges]) if self.rule.has_slots else worth

    @cached_property
    def _factors(self) -> Numbers:
        factors = Pooled.of([charge.factor for charge in self.rule.charges])
        return Scaled.of(factors) or factors

    @cached_property
    def _supply(self) -> Numbers:
        return Scaled.of(self.market.supply) or self.market.supply


def bids_with_reserves(market: MarketData) -> Bids:
    """Return a market's bids, with each positive reserve added as a bid by the seller."""
    bids, (seller, goods) = market.bids, market.bids.shape
    reserved = np.flatnonzero(market.reserves.map(bool, bool))
    if not len(reserved):
        return bids.with_idle_buyer
    ends = bids.starts[reserved + 1]
    values = joined(bids.scaled or bids.values, market.reserves[reserved])
    order = np.insert(np.arange(len(bids)), ends, np.arange(len(reserved)) + len(bids))
    starts = bids.starts + np.searchsorted(reserved, np.arange(goods + 1))
    return Bids(seller + 1, starts, np.insert(bids.buyers, ends, seller), values[order])


def _largest(numbers: Scaled) -> int:
    return int(numbers.numerators.max(initial=0))


def product(first: Numbers, second: Numbers) -> Numbers:
    """Return the elementwise product of two arrays, stored as machine integers if it fits."""
    if isinstance(first, Scaled) and isinstance(second, Scaled):
        denominator = first.denominator * second.denominator
        if max(_largest(first) * _largest(second), denominator) < LIMIT:
            return Scaled(first.numerators * second.numerators, denominator)
    return as_pooled(first).combine(np.multiply, as_pooled(second))


def joined(first: Numbers, second: Numbers) -> Numbers:
    """Concatenate two arrays, as machine integers over a common denominator if they fit."""
    if isinstance(first, Scaled) and (other := Scaled.of(second)):
        common = math.lcm(first.denominator, other.denominator)
        parts = [(part, common // part.denominator) for part in (first, other)]
        if max(common, *(_largest(part) * factor for part, factor in parts)) < LIMIT:
            return Scaled(np.concatenate([p.numerators * factor for p, factor in parts]), common)
    return as_pooled(first).joined(as_pooled(second))
