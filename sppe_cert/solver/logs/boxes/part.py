"""A part: a box of multipliers, together with the smaller market that matters within that box.

A bid that stays below its good's second-highest bid throughout the box has no effect, and is
dropped. A good that only one bidder may win is called settled. Settled goods with the same winner
and the same single rival are summed into one good. The market that remains has the same equilibria
within the box as the original. docs/spec/box-format.md defines these terms for the checker.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.bids import Bids
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, choose, objects
from sppe_cert.core.rationals import ONE, SCREEN, ZERO, is_funded
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.core.scaled import LIMIT, Numbers, Scaled
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book, joined
from sppe_cert.solver.auction.sums import pair_sums
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket

SUMMED = -1
"""The entry in `Part.goods` for a good that is a sum of settled goods."""


@dataclass(frozen=True, eq=False)
class Part:
    """Bounds on the multipliers (a "box"), with only the bids that matter within them.

    In `book`, a value is for the good's whole supply, and every good has at least two bids.

    `low` and `high` are the corners of the box, with an `fmpq` for each buyer. `own` marks the
    buyers whose multipliers this part bounds. Any other buyer that bids here has the multiplier 1
    and is treated as having an unlimited budget.
    """

    book: Book
    bidders: Array
    """For each bidder of `book`, its index in the whole market. These are in ascending order."""
    goods: Array
    """For each good of `book`, its index in the whole market, or `SUMMED`."""
    low: Array
    high: Array
    own: Array

    @staticmethod
    def root(book: Book) -> "Part":
        """Return the starting box of multipliers, which contains every equilibrium."""
        market, bids = book.market, book.bids
        funded = market.budgets.map(is_funded, bool)
        places = np.flatnonzero(book.live())
        ours, goods = _book(market, bids.buyers[places], bids.goods[places], book.worth(places))
        low = market.budgets.map(lambda budget: ONE if budget is None else ZERO)
        high = choose(funded, ONE, ZERO)
        return Part(ours, np.arange(bids.buyer_count), goods, low, high, funded).within(low, high)

    @cached_property
    def lowest(self) -> Auctions:
        """The auctions with every multiplier at its lower bound."""
        return Auctions(self.book, Pooled.of(self.low))

    @cached_property
    def highest(self) -> Auctions:
        """The auctions with every multiplier at its upper bound."""
        return Auctions(self.book, Pooled.of(self.high))

    @cached_property
    def floats(self) -> FloatMarket:
        """The bids that matter in this box, as a market in floating point."""
        return FloatMarket.of(self.book)

    @property
    def own_bidders(self) -> Array:
        """A flag for each bidder: whether it is a buyer whose multiplier this box bounds."""
        return np.append(self.own, False)

    @cached_property
    def undecided(self) -> Array:
        """Whether each buyer's multiplier has more than one value in the box."""
        return np.asarray(self.low != self.high, dtype=bool)

    @cached_property
    def spreads(self) -> Array:
        """Each bidder's spread, log(high) − log(low). It is infinite where low is 0."""
        with np.errstate(invalid="ignore"):
            spreads = self.highest.paces.logs - self.lowest.paces.logs
        return np.where(np.append(self.undecided, False), spreads, 0)

    @cached_property
    def money(self) -> Array:
        """Roughly the most that each bidder can spend in the box, in units of the highest value."""
        rows, budgets = self.floats.rows, self.floats.budgets
        bids = np.exp(self.highest.paces.logs[rows.buyers] + rows.logs)
        return np.asarray(np.minimum(np.bincount(rows.buyers, bids, len(budgets)), budgets))

    @cached_property
    def may_win(self) -> Array:
        """Whether each bid can be a top bid in the box."""
        return self._can_reach(self.lowest.last_top)

    @cached_property
    def settled(self) -> Array:
        """Whether each good has only one bid that may win."""
        bids = self.book.bids
        return np.asarray(np.bincount(bids.goods[self.may_win], minlength=bids.shape[1]) == 1)

    def _can_reach(self, marks: Array) -> Array:
        """Return whether each bid, at the high corner, is at least a rival bid at the low corner.

        `marks` gives that rival's index for each good. Close cases are compared exactly.
        """
        bids = self.book.bids
        paces = Pooled.of([*self.high, ONE])
        marks, scores = marks[bids.goods], self.lowest.scores(marks)[bids.goods]
        leads = paces.logs[bids.buyers] + bids.logs - scores
        reached = leads > -SCREEN
        close = np.flatnonzero(reached & (leads < SCREEN) & (marks != np.arange(len(bids))))
        ours = paces.exact[bids.buyers[close]] * bids.values[close].exact
        reached[close] = ours >= self.lowest.amounts(marks[close]).exact
        return np.asarray(reached)

    def node(self, kind: str, listed: Array, point: Array, shares: dict[int, fmpq]) -> list[Any]:
        """Return a proof node that moves the `listed` buyers' bounds to the multipliers `point`.

        `shares` maps the index of a bid in `book` to its share of the good.
        """
        places = np.array(list(shares), dtype=np.intp)
        buyers, goods = self.book.bids.buyers[places], self.book.bids.goods[places]
        rows = zip(self.numbers(buyers), self.goods[goods].tolist(), map(str, shares.values()))
        multipliers = zip(self.numbers(listed), map(str, point[listed]))
        return [kind, {"multipliers": [*map(list, multipliers)], "shares": [*map(list, rows)]}]

    def numbers(self, bidders: Array | list[int]) -> list[int]:
        """Return the indices of some of this part's bidders in the whole market."""
        return list(self.bidders[bidders].tolist())

    def places_in(self, larger: "Part") -> Array:
        """Return the index of each of this submarket's buyers in the `larger` one it came from."""
        return np.searchsorted(larger.bidders, self.bidders[:-1])

    def holds(self, multipliers: Array) -> bool:
        """Return whether these multipliers lie in the box, for the buyers that it bounds."""
        low, high, ours = self.low[self.own], self.high[self.own], multipliers[self.own]
        return bool((low <= ours).all() and (ours <= high).all())

    def within(self, low: Array, high: Array) -> "Part":
        """Return a copy with tighter bounds on the multipliers, less the bids that cannot matter.

        No bound in `low` may exceed its bound in `high`.
        """
        part, bids = replace(self, low=low, high=high), self.book.bids
        live = part._can_reach(part.lowest.seconds)
        summed = (part.settled & (np.bincount(bids.goods[live]) == 2))[bids.goods] & live
        wins, loses = np.flatnonzero(summed & part.may_win), np.flatnonzero(summed & ~part.may_win)
        pairs = bids.buyers[wins], bids.buyers[loses]
        won, lost = (pair_sums(*pairs, bids.values[places]) for places in (wins, loses))
        sums = _numbers(np.append(won.amounts, lost.amounts), won.denominator)
        numbers = bids.shape[1] + np.arange(len(won.rows))

        kept = np.flatnonzero(live & ~summed)
        buyers = np.concatenate([bids.buyers[kept], won.rows, won.columns])
        goods = np.concatenate([bids.goods[kept], numbers, numbers])
        book, used = _book(self.book.market, buyers, goods, joined(bids.values[kept], sums))
        names = np.append(self.goods, np.full(len(numbers), SUMMED))
        return Part(book, self.bidders, names[used], low, high, self.own)

    def among(self, own: Array, goods: Array) -> "Part":
        """Return the submarket of only the buyers and goods that two masks select.

        Any other bidder on those goods must have the multiplier 1. Bidders with no bid on them are
        left out, so that work on the new part takes time in proportion to its own size.
        """
        bids, market = self.book.bids, self.book.market
        kept = np.flatnonzero(goods[bids.goods])
        bidders = np.union1d(bids.buyers[kept], [*np.flatnonzero(own), self.book.seller])
        buyers = bidders[:-1]
        own, budgets = own[buyers], market.budgets[buyers].exact
        smaller = replace(market, budgets=Pooled.of(choose(own, budgets, None)))
        values = bids.values[kept]
        book, used = _book(
            smaller,
            np.searchsorted(bidders, bids.buyers[kept]),
            bids.goods[kept],
            values.compacted() if isinstance(values, Pooled) else values,
        )
        low, high = (choose(own, corner[buyers], ONE) for corner in (self.low, self.high))
        return Part(book, self.bidders[bidders], self.goods[used], low, high, own)


def _numbers(numerators: Array, denominator: int) -> Numbers:
    """Return numerators/denominator, as 64-bit integers over one denominator if they fit."""
    if set(map(type, numerators)) <= {int} and numerators.max(initial=0) < LIMIT:
        return Scaled(numerators.astype(np.int64), denominator)
    return Pooled.of(objects([fmpq(x) / denominator for x in numerators]))


def _book(like: MarketData, buyers: Array, goods: Array, values: Numbers) -> tuple[Book, Array]:
    """Return a book of the goods with two or more bids, one unit each, and their old indices."""
    contested = np.bincount(goods) > 1
    kept, used = np.flatnonzero(contested[goods]), np.flatnonzero(contested)
    shape, renumbered = (
        (len(like.budgets.codes) + 1, len(used)),
        np.cumsum(contested)[goods[kept]] - 1,
    )
    bids = Bids.of_columns(shape, buyers[kept], renumbered, values[kept])
    return Book(replace(like, supply=Pooled.constant(ONE, len(used))), bids, SECOND_PRICE), used
