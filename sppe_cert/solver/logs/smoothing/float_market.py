"""A market in floats, with only the goods that have a supply and can have a price."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import logarithm
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs.smoothing.position import on_grid
from sppe_cert.solver.logs.smoothing.targets import Targets
from sppe_cert.support.errors import Stalled

_WIDEST_RANGE = 250.0
"""The largest logarithm of a ratio of two amounts. Their products must still fit in doubles."""
_ACCURACY = 0.05
"""The fraction of its spare room by which a buyer may miss its aim in an approximate answer."""
_ROUNDED_DOWN = 1 - 1e-6
"""A factor that makes a sum of floats smaller than its true value, whatever its rounding."""


@dataclass(frozen=True, eq=False)
class Rows:
    """Bids sorted by good, with the logarithms of their values. Every good has at least one."""

    buyers: Array
    goods: Array
    logs: Array
    places: Array
    """Each bid's index in the exact market's `Book`."""

    @staticmethod
    def of(buyers: Array, goods: Array, logs: Array, places: Array) -> "Rows":
        """Return the rows of these bids, with their goods renumbered from 0."""
        return Rows(buyers, np.cumsum(_is_first(goods)) - 1, logs, places)

    def __len__(self) -> int:
        return len(self.buyers)

    def __getitem__(self, kept: Array) -> "Rows":
        return Rows.of(self.buyers[kept], self.goods[kept], self.logs[kept], self.places[kept])

    @cached_property
    def starts(self) -> Array:
        """The index of each good's first bid."""
        return np.flatnonzero(_is_first(self.goods))

    def highest(self, scores: Array) -> Array:
        """Return, for each good, the index of a bid with the highest score."""
        best = np.flatnonzero(scores == np.maximum.reduceat(scores, self.starts)[self.goods])
        places = np.empty(len(self.starts), dtype=np.intp)
        places[self.goods[best]] = best
        return places

    def two_highest(self, scores: Array) -> tuple[Array, Array]:
        """Return, for each good, the indices of its highest and its second-highest bid."""
        first = self.highest(scores)
        tops, scores[first] = scores[first], -np.inf
        second = self.highest(scores)
        scores[first] = tops
        return first, second

    def ranked(self, scores: Array, ranks: int) -> Array:
        """Return the index of the bid at each rank of each good, or -1 where there is none."""
        found, sizes = (
            np.full((ranks, len(self.starts)), -1),
            np.diff(self.starts, append=len(self)),
        )
        scores = scores.copy()
        for rank in range(min(ranks, sizes.max(initial=0))):
            highest = self.highest(scores)
            found[rank], scores[highest] = np.where(rank < sizes, highest, -1), -np.inf
        return found


def _is_first(goods: Array) -> Array:
    found = np.ones(len(goods), dtype=bool)
    np.not_equal(goods[1:], goods[:-1], out=found[1:])
    return found


@dataclass(frozen=True, eq=False)
class FloatMarket:
    """A market in floats, for the search to work on.

    A value is that of the whole supply of the best slot, and money is counted in units of the
    highest value. With slots, the seller's bid is repeated for each rank that it may hold.
    """

    rows: Rows
    budgets: Array
    """Each bidder's budget, which is positive and finite. One that could never be spent is cut to
    twice the sum of the bidder's values."""
    unit: float
    """The logarithm of the unit of money."""
    rule: AuctionRule
    ceilings: Array
    """The logarithm of each bidder's multiplier at u = 0, by which its values here are scaled."""
    targets: Targets | None = None
    accuracy: float = 0
    """A relative error in a buyer's spend that does not matter. It is 0 for an exact answer."""

    @cached_property
    def may_be_paced(self) -> Array:
        """Whether each bidder has a target, or values that add up to its budget."""
        values = np.bincount(self.rows.buyers, np.exp(self.rows.logs), len(self.budgets))
        is_limited = values > _ROUNDED_DOWN * self.budgets
        return np.asarray(is_limited | (self.targets.rates > 0) if self.targets else is_limited)

    def with_small_allowances(self, buyers: Array) -> "FloatMarket":
        """Return a copy with a stricter test of whether these buyers win next to nothing.

        What they win is compared with their smallest value. Compared with their mean value, a tiny
        good that they really win would seem to be nothing.
        """
        if not self.targets:
            return self
        rows, typical = self.rows, self.targets.typical.copy()
        ours = buyers[rows.buyers]
        np.minimum.at(typical, rows.buyers[ours], np.exp(rows.logs[ours]))
        return replace(self, targets=replace(self.targets, typical=typical))

    @staticmethod
    def of(book: Book, ceilings: Array | None = None) -> "FloatMarket":
        """Return a market in floats. Raises `Stalled` if its amounts are too far apart for them."""
        bids, live = book.bids, book.live()
        ceilings = np.zeros(bids.buyer_count) if ceilings is None else ceilings
        if not book.rule.is_first_price:
            live &= ~_is_alone(book, live)
        places = np.flatnonzero(live)
        if book.rule.has_slots:
            places = book.with_seller_at_every_rank(places)
        buyers, goods = bids.buyers[places].astype(np.intp), bids.goods[places]
        logs = _log_values(book, places, ceilings)
        unit = logs.max() if len(logs) else 0.0
        logs -= unit
        unit += logarithm(book.rule.weights[0])

        limits = book.bidder_budgets.map(lambda b: logarithm(b) if b else np.inf, float) - unit
        if min(logs.min(initial=0), limits.min()) < -_WIDEST_RANGE:
            raise Stalled("some amounts there are over 1e100 times others, which is beyond doubles")
        values = np.bincount(buyers, np.exp(logs), bids.buyer_count)
        useful = np.exp(np.minimum(limits, np.log(2 * np.where(values > 0, values, 1))))
        return FloatMarket(Rows.of(buyers, goods, logs, places), useful, unit, book.rule, ceilings)

    @staticmethod
    def approximating(book: Book, highest: Pooled, cap: fmpq, aim: fmpq) -> "FloatMarket":
        """Return a market in floats whose buyers use only the fraction `aim` of their limits.

        `highest` holds each buyer's highest multiplier. At first price a buyer pays its bid, so its
        target only lowers that multiplier.
        """
        rates = np.append(book.market.targets.map(bool, bool), False) * float(aim / cap)
        ceilings = np.append(highest.logs, 0)
        if book.rule.is_first_price:
            ceilings[rates > 0] += logarithm(aim / cap)
        floats = FloatMarket.of(book, ceilings)
        rows = replace(floats.rows, logs=on_grid(floats.rows.logs))
        floats = replace(
            floats,
            rows=rows,
            budgets=floats.budgets * float(aim),
            accuracy=_ACCURACY * float(1 - aim),
        )
        if book.rule.is_first_price or not rates.any():
            return floats
        count = len(rates)
        alone = np.flatnonzero(_is_alone(book, book.live()))
        logs = _log_values(book, alone, ceilings) + logarithm(book.rule.weights[0]) - floats.unit
        free = np.bincount(book.bids.buyers[alone], np.exp(logs.clip(None, _WIDEST_RANGE)), count)
        sums, sizes = (np.bincount(rows.buyers, x, count) for x in (np.exp(rows.logs), None))
        return replace(floats, targets=Targets(rates, free, sums / sizes.clip(1), np.ones(count)))


def _is_alone(book: Book, live: Array) -> Array:
    """Return which bids in the mask `live` have no rival, and so pay nothing at second price."""
    goods = book.bids.goods
    return np.asarray(live & (np.bincount(goods[live], minlength=book.bids.shape[1]) == 1)[goods])


def _log_values(book: Book, places: Array, ceilings: Array) -> Array:
    """Return the logarithms of these bids at the highest multipliers, for their whole supply."""
    bids = book.bids
    logs = bids.logs[places] + book.market.supply.logs[bids.goods[places]]
    return np.asarray(logs + ceilings[bids.buyers[places]] if ceilings.any() else logs)
