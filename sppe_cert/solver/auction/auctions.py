"""Every auction of a market at exact multipliers: how its bids rank, and which set the prices.

A bid is named by its place in the book, and `NOBODY` stands for the dummy's bid of 0. No price is
computed, as a log's prices are millions of long numbers. Logarithms only set aside what loses by
far more than their rounding; rationals compare the rest.
"""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, distinct_with_codes
from sppe_cert.core.rationals import ONE, SCREEN, ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.core.scaled import Numbers, Scaled, as_pooled
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sums import weighted_sums

NOBODY = -1
_PLAIN_GAP = 1e-5
"""Where two bids' logarithms are this far apart, floats know their difference to within 1%."""
_FINE = 2**256
"""Long bids are ordered by their floors on this grid first, which spares most long products."""
_MANY_TIES = 1_000
"""From here on it pays to set aside the ties of like campaigns before any long product is made."""


class Level(NamedTuple):
    """On each good, some equal and positive bids: all that are next below the previous level."""

    places: Array
    """In the book's order."""
    counts: Array
    last: Array
    """One of them for each good: the seller's if that is one, and `NOBODY` if there is none."""
    ranks: Array
    """For each good, how many bids are higher. The seller's counts for all ranks that are left."""


class Ties(NamedTuple):
    """The levels of two or more bids that hold a slot: the good, the best slot, and the bidders."""

    goods: Array
    slots: Array
    bidders: list[tuple[int, ...]]


def charges_for(rule: AuctionRule, slots: Array) -> tuple[Array, Array, Array]:
    """The charges of some slots: each one's index in `slots`, its rank, and its number."""
    owners, ranks = np.array([charge[:2] for charge in rule.charges]).T
    if len(ranks) == len(rule.weights):
        return np.arange(len(slots)), ranks[slots], slots
    counts, firsts = np.bincount(owners)[slots], np.searchsorted(owners, slots)
    entries = np.repeat(np.arange(len(slots)), counts)
    numbers = np.arange(len(entries)) + (firsts + counts - np.cumsum(counts))[entries]
    return entries, ranks[numbers], numbers


class Auctions:
    """The outcome of every auction, given a multiplier for each buyer (0 for a paused one).

    The bids at places 0 and 1 tie on good 0. On good 1 the reserve, at place 3, is the price:

    >>> from sppe_cert.core.market import Market, data_of
    >>> from sppe_cert.core.rule import SECOND_PRICE
    >>> book = Book.of(data_of(Market([[10, 4], [6, 0]], [4, 9], reserves=[0, 1])), SECOND_PRICE)
    >>> auctions = Auctions(book, Pooled.of([fmpq(3, 5), fmpq(1)]))
    >>> auctions.top.tolist(), auctions.top_counts.tolist(), auctions.witnesses.tolist()
    ([0, 1, 2], [2, 1], [1, 3])
    >>> auctions.amounts(auctions.witnesses).texts()
    ['6', '1']
    """

    def __init__(self, book: Book, multipliers: Pooled) -> None:
        self.book, self.multipliers = book, multipliers
        self.paces = multipliers.joined(Pooled.of([ONE]))
        """The multipliers, and the seller's."""
        self.levels = self._levels()
        """From the top down: on each good, those that hold a slot and the next. At least two."""
        self.top = self.levels[0].places
        """Every positive top bid, the seller's too, in the book's order."""
        self.top_counts = self.levels[0].counts
        """How many of them each good has."""
        self.last_top = self.levels[0].last
        """A top bid for each good, the seller's if that is one."""
        self.runners_up = self.levels[1].last
        """For each good, its highest bid below the top."""

    def _levels(self) -> list[Level]:
        bids, slots, levels = self.book.bids, len(self.book.rule.weights), list[Level]()
        scores = self.paces.logs[bids.buyers] + bids.logs
        ranks, wanted = np.zeros(bids.shape[1], dtype=np.intp), np.ones(bids.shape[1], dtype=bool)
        while True:
            places = self._highest(scores, wanted)
            counts = np.bincount(bids.goods[places], minlength=bids.shape[1])
            levels.append(Level(places, counts, last := self._one_for_each_good(places), ranks))
            wanted = (ranks < slots) & (counts > 0)
            if len(levels) > 1 and not wanted.any():
                return levels
            scores[places] = -np.inf
            ranks = ranks + np.where(self.bidders(last) == self.book.seller, slots + 1, counts)

    def _highest(self, scores: Array, wanted: Array) -> Array:
        """The highest bids of each good that is wanted, among those whose logarithm is finite."""
        bids = self.book.bids
        sizes = np.diff(bids.starts)
        best = np.maximum.reduceat(scores, bids.starts[:-1][sizes > 0])
        cuts = np.where(np.isfinite(best) & wanted[sizes > 0], best - SCREEN, np.inf)
        near = np.flatnonzero(scores >= np.repeat(cuts, sizes[sizes > 0]))
        goods = bids.goods[near]
        torn = np.flatnonzero(np.bincount(goods)[goods] > 1)
        if len(torn) > _MANY_TIES and bids.scaled:
            torn = torn[self._may_differ(near[torn], bids.scaled)]
        firsts = np.flatnonzero(np.diff(goods[torn], prepend=-1))
        amounts, sizes = self.amounts(near[torn]), np.diff(firsts, append=len(torn))
        if amounts.combine(np.equal, amounts[np.repeat(firsts, sizes)]).pool.all():
            return near  # as is usual, and equality is far quicker to test than order
        exact = amounts.map(lambda bid: (bid.p * _FINE // bid.q, bid))
        return np.delete(near, torn[exact != np.repeat(np.maximum.reduceat(exact, firsts), sizes)])

    def _may_differ(self, places: Array, values: Scaled) -> Array:
        """Whether each bid is on a good where these bids do not all share a value and a pace."""
        goods, buyers = self.book.bids.goods[places], self.book.bids.buyers[places]
        leaders, numerators = np.searchsorted(goods, goods), values.numerators[places]
        same = numerators == numerators[leaders]
        paces = self.paces[buyers[same]].combine(np.equal, self.paces[buyers[leaders[same]]])
        same[same] = paces.exact
        return np.asarray(np.bincount(leaders, ~same)[leaders] > 0)

    def _one_for_each_good(self, places: Array) -> Array:
        goods = self.book.bids.goods[places]
        is_last = np.diff(goods, append=-1) != 0
        chosen = np.full(self.book.bids.shape[1], NOBODY)
        chosen[goods[is_last]] = places[is_last]
        return chosen

    def bidders(self, places: Array) -> Array:
        """Who makes these bids; `NOBODY` for the dummy's."""
        bidders = np.full(len(places), NOBODY)
        bidders[places >= 0] = self.book.bids.buyers[places[places >= 0]]
        return bidders

    def amounts(self, places: Array) -> Pooled:
        """These bids, for one unit: multiplier × value."""
        bids, real = self.book.bids, places >= 0
        values = as_pooled(bids.values[places[real]])
        made = self.paces[bids.buyers[places[real]]].combine(np.multiply, values)
        codes = np.full(len(places), len(made.pool))
        codes[real] = made.codes
        return Pooled(np.append(made.pool, Pooled.of([ZERO]).pool), codes)

    @cached_property
    def sole_wins(self) -> Array:
        """Whether each good has one top bidder, who is not the seller."""
        return np.asarray(
            (self.top_counts == 1) & (self.bidders(self.last_top) != self.book.seller)
        )

    @cached_property
    def ranked(self) -> Array:
        """By rank, up to one past the slots, and by good: the `last` of that rank's level."""
        ranks, goods = len(self.book.rule.weights) + 1, np.arange(len(self.last_top))
        depths = np.zeros((ranks + 1, len(goods)), dtype=np.int8)
        for depth, level in enumerate(self.levels):
            depths[np.minimum(level.ranks, ranks), goods] = depth
        lasts = np.array([level.last for level in self.levels])
        return np.asarray(lasts[np.maximum.accumulate(depths[:ranks]), goods])

    @property
    def witnesses(self) -> Array:
        """For each good, the witness of its best slot. With one slot, that bid is the price."""
        return np.asarray(self.ranked[self.book.rule.witness_rank(0)])

    @cached_property
    def sole_holders(self) -> tuple[Array, Array, Array]:
        """The buyers, goods and slots of the bids that hold a slot with no tie."""
        found, slots = [], len(self.book.rule.weights)
        for level in self.levels[:-1]:
            goods = np.flatnonzero((level.counts == 1) & (level.ranks < slots))
            buyers = self.book.bids.buyers[level.last[goods]]
            found.append(
                np.array([buyers, goods, level.ranks[goods]])[:, buyers != self.book.seller]
            )
        buyers, goods, held = np.concatenate(found, axis=1)
        return buyers, goods, held

    @cached_property
    def ties(self) -> Ties:
        """Level after level, and within each by good."""
        bids, goods, slots, bidders = self.book.bids, [], [], []
        for level in self.levels[:-1]:
            is_tied = (level.counts > 1) & (level.ranks < len(self.book.rule.weights))
            goods.append(np.flatnonzero(is_tied))
            slots.append(level.ranks[is_tied])
            tied = bids.buyers[level.places[is_tied[bids.goods[level.places]]]].tolist()
            ends = np.cumsum(level.counts[is_tied]).tolist()
            bidders += [tuple(tied[start:stop]) for start, stop in pairwise([0, *ends])]
        return Ties(np.concatenate(goods), np.concatenate(slots), bidders)

    @cached_property
    def seconds(self) -> Array:
        """For each good, its second-highest bid, with the seller's counted once."""
        return np.where(self.top_counts > 1, self.last_top, self.runners_up)

    def scores(self, places: Array) -> Array:
        """The logarithms of these bids."""
        bids, scores, real = self.book.bids, np.full(len(places), -np.inf), places >= 0
        scores[real] = self.paces.logs[bids.buyers[places[real]]] + bids.logs[places[real]]
        return scores

    def costs(self, places: Array, rows: Array, count: int, paces: Pooled | None = None) -> Array:
        """These bids for their goods' whole supply, summed by row. `paces` may be rescaled."""
        rows, places = rows[places != NOBODY], places[places != NOBODY]
        paces = (paces or self.paces)[self.book.bids.buyers[places]]
        return weighted_sums(rows, count, self.book.worth(places), paces)

    def slot_costs(
        self, goods: Array, slots: Array, rows: Array, count: int, paces: Pooled | None = None
    ) -> Array:
        """What these slots of these goods cost, summed by row. `paces` may be rescaled."""
        entries, values, bidders = self._charges(goods, slots)
        return weighted_sums(rows[entries], count, values, (paces or self.paces)[bidders])

    def each_slot_cost(self, goods: Array, slots: Array, paces: Pooled) -> Array:
        """`slot_costs`, with a row for each."""
        entries, values, bidders = self._charges(goods, slots)
        parts = as_pooled(values).combine(np.multiply, paces[bidders]).exact
        costs, firsts = np.full(len(goods), ZERO), np.flatnonzero(np.diff(entries, prepend=-1))
        costs[entries[firsts]] = np.add.reduceat(parts, firsts)
        return costs

    def _charges(self, goods: Array, slots: Array) -> tuple[Array, Numbers, Array]:
        """The parts of these slots' costs: whose each is, its amount at α = 1, and its bidder."""
        entries, ranks, numbers = charges_for(self.book.rule, slots)
        places = self.ranked[ranks, goods[entries]]
        entries, places, numbers = (
            column[places != NOBODY] for column in (entries, places, numbers)
        )
        return entries, self.book.charged(places, numbers), self.book.bids.buyers[places]

    @cached_property
    def unpaced(self) -> Array:
        """Whether each of the market's buyers has multiplier 1."""
        return self.multipliers.map(ONE.__eq__, bool)

    def least_slack(self) -> fmpq:
        """δ: the least of 1 − α for each α below 1, and of each slot's bid less the next lower."""
        paced = self.multipliers[~self.unpaced]
        close = paced.codes[paced.logs >= paced.logs.max(initial=-np.inf) - SCREEN]
        slack = ONE - max(paced.pool[distinct_with_codes(close)[0]], default=ZERO)

        lasts = np.array([level.last for level in self.levels])
        slots = len(self.book.rule.weights)
        held = np.array([(level.counts > 0) & (level.ranks < slots) for level in self.levels[:-1]])
        tops, nexts = lasts[:-1][held], lasts[1:][held]
        top_logs = self.scores(tops)
        gaps = top_logs - self.scores(nexts)
        logs = top_logs + np.log(-np.expm1(-np.maximum(gaps, _PLAIN_GAP)))
        rivals = (gaps <= _PLAIN_GAP) | (logs <= logs.min(initial=np.inf) + 0.1)
        slacks = self.amounts(tops[rivals]).combine(np.subtract, self.amounts(nexts[rivals]))
        return min([slack, *slacks.pool])
