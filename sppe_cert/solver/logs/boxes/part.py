"""A part: a box of multipliers, and the market as it is within that box.

Within a box, a bid that stays below the second does nothing and is dropped. A good that only one
bidder may win is settled, and settled goods with the same winner and the same single rival act
as one, their sum. What is left is a smaller market with the same equilibria in the box.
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
from sppe_cert.solver.logs.smoothing.contest import Contest

SUMMED = -1
"""Stands in `Part.goods` for a sum of settled goods."""


@dataclass(frozen=True, eq=False)
class Part:
    """A box of multipliers, with the smaller market that is left within it.

    `book` has values for the whole supply, and two or more bids on each good.

    `low` and `high` are arrays of `fmpq`, for the buyers. A buyer that is not the part's own has
    both at 1 and no limit on its budget.
    """

    book: Book
    bidders: Array
    goods: Array
    """The market's number for each of the book's bidders, in rising order, and for each good."""
    low: Array
    high: Array
    own: Array

    @staticmethod
    def root(book: Book) -> "Part":
        """The box that holds every equilibrium."""
        market, bids = book.market, book.bids
        funded = market.budgets.map(is_funded, bool)
        places = np.flatnonzero(book.live())
        ours, goods = _book(market, bids.buyers[places], bids.goods[places], book.worth(places))
        low = market.budgets.map(lambda budget: ONE if budget is None else ZERO)
        high = choose(funded, ONE, ZERO)
        return Part(ours, np.arange(bids.buyer_count), goods, low, high, funded).within(low, high)

    @cached_property
    def lowest(self) -> Auctions:
        """The auctions at the low corner."""
        return Auctions(self.book, Pooled.of(self.low))

    @cached_property
    def highest(self) -> Auctions:
        """The auctions at the high corner."""
        return Auctions(self.book, Pooled.of(self.high))

    @cached_property
    def contest(self) -> Contest:
        """The book in floats, with a row for each bid."""
        return Contest.of(self.book)

    @property
    def own_bidders(self) -> Array:
        """`own`, and false for the seller."""
        return np.append(self.own, False)

    @cached_property
    def undecided(self) -> Array:
        """Whether each buyer's multiplier has more than one value in the box."""
        return np.asarray(self.low != self.high, dtype=bool)

    @cached_property
    def spreads(self) -> Array:
        """For each bidder, log high − log low; infinite where low is 0."""
        with np.errstate(invalid="ignore"):
            spreads = self.highest.paces.logs - self.lowest.paces.logs
        return np.where(np.append(self.undecided, False), spreads, 0)

    @cached_property
    def money(self) -> Array:
        """For each bidder, about the most that it can spend in the box, in the contest's unit."""
        rows, budgets = self.contest.rows, self.contest.budgets
        bids = np.exp(self.highest.paces.logs[rows.buyers] + rows.logs)
        return np.asarray(np.minimum(np.bincount(rows.buyers, bids, len(budgets)), budgets))

    @cached_property
    def may_win(self) -> Array:
        """Whether each bid can be a top bid in the box."""
        return self._reach(self.lowest.last_top)

    @cached_property
    def settled(self) -> Array:
        """Whether each good has only one bid that may win."""
        bids = self.book.bids
        return np.asarray(np.bincount(bids.goods[self.may_win], minlength=bids.shape[1]) == 1)

    def _reach(self, marks: Array) -> Array:
        """Whether each bid at the high corner is at least its good's mark, a bid at the low one."""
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
        """A node with some buyers' multipliers, and shares that are given by place in the book."""
        places = np.array(list(shares), dtype=np.intp)
        buyers, goods = self.book.bids.buyers[places], self.book.bids.goods[places]
        rows = zip(self.numbers(buyers), self.goods[goods].tolist(), map(str, shares.values()))
        multipliers = zip(self.numbers(listed), map(str, point[listed]))
        return [kind, {"multipliers": [*map(list, multipliers)], "shares": [*map(list, rows)]}]

    def numbers(self, bidders: Array | list[int]) -> list[int]:
        """The market's numbers for some bidders."""
        return list(self.bidders[bidders].tolist())

    def places_in(self, larger: "Part") -> Array:
        """The index of each of this part's buyers in a part that it was taken from."""
        return np.searchsorted(larger.bidders, self.bidders[:-1])

    def holds(self, multipliers: Array) -> bool:
        """Whether the part's own buyers are within the box at these multipliers."""
        low, high, ours = self.low[self.own], self.high[self.own], multipliers[self.own]
        return bool((low <= ours).all() and (ours <= high).all())

    def within(self, low: Array, high: Array) -> "Part":
        """The part in a smaller box, which must not be empty."""
        part, bids = replace(self, low=low, high=high), self.book.bids
        live = part._reach(part.lowest.seconds)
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
        """The part of some buyers on some goods, by masks. Their other bidders must be at 1.

        It holds only those bidders, so that its work follows its own size.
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
    """From Python's integers, or from rationals."""
    if set(map(type, numerators)) <= {int} and numerators.max(initial=0) < LIMIT:
        return Scaled(numerators.astype(np.int64), denominator)
    return Pooled.of(objects([fmpq(x) / denominator for x in numerators]))


def _book(like: MarketData, buyers: Array, goods: Array, values: Numbers) -> tuple[Book, Array]:
    """A book of unit supplies on the goods with two or more bids, and those goods' old numbers."""
    contested = np.bincount(goods) > 1
    kept, used = np.flatnonzero(contested[goods]), np.flatnonzero(contested)
    shape, renumbered = (
        (len(like.budgets.codes) + 1, len(used)),
        np.cumsum(contested)[goods[kept]] - 1,
    )
    bids = Bids.of_columns(shape, buyers[kept], renumbered, values[kept])
    return Book(replace(like, supply=Pooled.constant(ONE, len(used))), bids, SECOND_PRICE), used
