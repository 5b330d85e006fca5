"""Ranks the bids in every auction at exact multipliers, and finds the bids that set the prices.

A bid is identified by its index in the `Book`, which the code calls its place. The index `NOBODY`
stands for a missing bid, whose amount is 0. Prices are not stored, because a large market has
millions of them, each with many digits. Floating-point logarithms only rule out bids that lose by
far more than the rounding error. The remaining bids are compared exactly.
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
_CLEAR_GAP = 1e-5
"""If two bids' logarithms differ by this much, floats give the bids' difference to within 1%."""
_GRID = 2**256
"""Bids are first compared as floor(bid × this), which avoids most products of long numbers."""
_MANY_TIES = 1_000
"""With more near ties than this, bids of equal value and multiplier are first filtered out."""


class Level(NamedTuple):
    """For each good, one set of equal positive bids.

    The first level has each good's highest bids, the second has its next highest, and so on.
    """

    places: Array
    """The indices of the level's bids, in increasing order."""
    counts: Array
    last: Array
    """For each good, the index of its last bid here (the seller's, if it is here), or `NOBODY`."""
    ranks: Array
    """For each good, the number of higher bids. A higher reserve counts as filling every rank."""


class Ties(NamedTuple):
    """The ties for slots, as parallel lists of each tie's good, best slot and tied bidders."""

    goods: Array
    slots: Array
    bidders: list[tuple[int, ...]]


def charges_for(rule: AuctionRule, slots: Array) -> tuple[Array, Array, Array]:
    """Return the terms that add up to the prices of the given slots, as three parallel arrays.

    A term is a factor times the bid of some rank. The arrays give each term's index in `slots`, the
    rank of its bid, and its index in `rule.charges`.
    """
    owners, ranks = np.array([charge[:2] for charge in rule.charges]).T
    if len(ranks) == len(rule.weights):
        return np.arange(len(slots)), ranks[slots], slots
    counts, firsts = np.bincount(owners)[slots], np.searchsorted(owners, slots)
    entries = np.repeat(np.arange(len(slots)), counts)
    numbers = np.arange(len(entries)) + (firsts + counts - np.cumsum(counts))[entries]
    return entries, ranks[numbers], numbers


class Auctions:
    """The outcome of every auction, given a multiplier for each buyer (0 for a paused one).

    In this example, bids 0 and 1 tie on good 0. The price of good 1 is its reserve, which is bid 3:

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
        """The buyers' multipliers, followed by the seller's, which is 1."""
        self.levels = self._levels()
        """The sets of equal bids, highest first, down to the best losing bids. At least two."""
        self.top = self.levels[0].places
        """The indices of all positive top bids, including the seller's, in increasing order."""
        self.top_counts = self.levels[0].counts
        """For each good, the number of positive bids that are equal to its highest."""
        self.last_top = self.levels[0].last
        """For each good, the index of one top bid. It is the seller's if the reserve is one."""
        self.runners_up = self.levels[1].last
        """For each good, the index of the highest bid that is strictly below the top bid."""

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
        """Return the indices of the highest bids on each good for which `wanted` is true.

        `scores` has the logarithm of every bid. A bid whose score is -inf is ignored.
        """
        bids = self.book.bids
        sizes = np.diff(bids.starts)
        best = np.maximum.reduceat(scores, bids.starts[:-1][sizes > 0])
        cuts = np.where(np.isfinite(best) & wanted[sizes > 0], best - SCREEN, np.inf)
        near = np.flatnonzero(scores >= np.repeat(cuts, sizes[sizes > 0]))
        goods = bids.goods[near]
        tied = np.flatnonzero(np.bincount(goods)[goods] > 1)
        if len(tied) > _MANY_TIES and bids.scaled:
            tied = tied[self._may_differ(near[tied], bids.scaled)]
        firsts = np.flatnonzero(np.diff(goods[tied], prepend=-1))
        amounts, sizes = self.amounts(near[tied]), np.diff(firsts, append=len(tied))
        if amounts.combine(np.equal, amounts[np.repeat(firsts, sizes)]).pool.all():
            return near  # the usual case: all are equal, which is faster to test than order
        exact = amounts.map(lambda bid: (bid.p * _GRID // bid.q, bid))
        return np.delete(near, tied[exact != np.repeat(np.maximum.reduceat(exact, firsts), sizes)])

    def _may_differ(self, places: Array, values: Scaled) -> Array:
        """Return, for each of the given bids, whether its good needs an exact comparison of bids.

        A good needs none if all the given bids on it have the same value and the same multiplier.
        """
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
        """Return the bidder of each bid whose index is given, or `NOBODY` for a missing bid."""
        bidders = np.full(len(places), NOBODY)
        bidders[places >= 0] = self.book.bids.buyers[places[places >= 0]]
        return bidders

    def amounts(self, places: Array) -> Pooled:
        """Return the amount per unit (multiplier × value) of each bid whose index is given."""
        bids, real = self.book.bids, places >= 0
        values = as_pooled(bids.values[places[real]])
        made = self.paces[bids.buyers[places[real]]].combine(np.multiply, values)
        codes = np.full(len(places), len(made.pool))
        codes[real] = made.codes
        return Pooled(np.append(made.pool, Pooled.of([ZERO]).pool), codes)

    @cached_property
    def sole_wins(self) -> Array:
        """For each good, whether it has exactly one top bidder, who is not the seller."""
        return np.asarray(
            (self.top_counts == 1) & (self.bidders(self.last_top) != self.book.seller)
        )

    @cached_property
    def ranked(self) -> Array:
        """A table whose entry [r, j] is the index of a bid of rank r on good j, or `NOBODY`.

        Rank 0 is the highest. There is a row for each slot, and one more for the best losing bid.
        """
        ranks, goods = len(self.book.rule.weights) + 1, np.arange(len(self.last_top))
        depths = np.zeros((ranks + 1, len(goods)), dtype=np.int8)
        for depth, level in enumerate(self.levels):
            depths[np.minimum(level.ranks, ranks), goods] = depth
        lasts = np.array([level.last for level in self.levels])
        return np.asarray(lasts[np.maximum.accumulate(depths[:ranks]), goods])

    @property
    def witnesses(self) -> Array:
        """For each good, the index of the bid that sets the price of its best slot."""
        return np.asarray(self.ranked[self.book.rule.witness_rank(0)])

    @cached_property
    def sole_holders(self) -> tuple[Array, Array, Array]:
        """The slots that a buyer wins without a tie, as parallel arrays: buyers, goods, slots."""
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
        """Every tie for a slot, sorted by level (highest bids first) and then by good."""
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
        """For each good, the index of its second-highest bid, which is a top bid if those tie."""
        return np.where(self.top_counts > 1, self.last_top, self.runners_up)

    def scores(self, places: Array) -> Array:
        """Return the logarithm of each bid whose index is given, or -inf for a missing bid."""
        bids, scores, real = self.book.bids, np.full(len(places), -np.inf), places >= 0
        scores[real] = self.paces.logs[bids.buyers[places[real]]] + bids.logs[places[real]]
        return scores

    def costs(self, places: Array, rows: Array, count: int, paces: Pooled | None = None) -> Array:
        """Return `count` sums of bids, where each bid is multiplied by its good's supply.

        The bid with index `places[k]` is added to sum number `rows[k]`. If `paces` is given, it is
        used in place of the multipliers.
        """
        rows, places = rows[places != NOBODY], places[places != NOBODY]
        paces = (paces or self.paces)[self.book.bids.buyers[places]]
        return weighted_sums(rows, count, self.book.worth(places), paces)

    def slot_costs(
        self, goods: Array, slots: Array, rows: Array, count: int, paces: Pooled | None = None
    ) -> Array:
        """Return `count` sums of the costs of slots, each for its good's whole supply.

        The cost of slot `slots[k]` of good `goods[k]` is added to sum number `rows[k]`. If `paces`
        is given, it is used in place of the multipliers.
        """
        entries, values, bidders = self._charges(goods, slots)
        return weighted_sums(rows[entries], count, values, (paces or self.paces)[bidders])

    def each_slot_cost(self, goods: Array, slots: Array, paces: Pooled) -> Array:
        """Return, for each k, the cost of slot `slots[k]` for the whole supply of good `goods[k]`.

        The bids that set the prices are computed with the multipliers `paces`.
        """
        entries, values, bidders = self._charges(goods, slots)
        parts = as_pooled(values).combine(np.multiply, paces[bidders]).exact
        costs, firsts = np.full(len(goods), ZERO), np.flatnonzero(np.diff(entries, prepend=-1))
        costs[entries[firsts]] = np.add.reduceat(parts, firsts)
        return costs

    def _charges(self, goods: Array, slots: Array) -> tuple[Array, Numbers, Array]:
        """Return the terms that add up to the costs of the given slots, as three parallel arrays.

        They give each term's index in `slots`, its amount at multiplier 1, and the bidder whose
        multiplier scales it.
        """
        entries, ranks, numbers = charges_for(self.book.rule, slots)
        places = self.ranked[ranks, goods[entries]]
        entries, places, numbers = (
            column[places != NOBODY] for column in (entries, places, numbers)
        )
        return entries, self.book.charged(places, numbers), self.book.bids.buyers[places]

    @cached_property
    def unpaced(self) -> Array:
        """For each buyer, whether its multiplier is 1. The seller is not included."""
        return self.multipliers.map(ONE.__eq__, bool)

    def least_slack(self) -> fmpq:
        """Return δ, the smallest slack in the equilibrium's strict inequalities.

        The slacks are 1 − α for each multiplier α below 1, and the difference between each bid that
        wins a slot and the next lower bid on that good.
        """
        paced = self.multipliers[~self.unpaced]
        close = paced.codes[paced.logs >= paced.logs.max(initial=-np.inf) - SCREEN]
        slack = ONE - max(paced.pool[distinct_with_codes(close)[0]], default=ZERO)

        lasts = np.array([level.last for level in self.levels])
        slots = len(self.book.rule.weights)
        held = np.array([(level.counts > 0) & (level.ranks < slots) for level in self.levels[:-1]])
        tops, nexts = lasts[:-1][held], lasts[1:][held]
        top_logs = self.scores(tops)
        gaps = top_logs - self.scores(nexts)
        logs = top_logs + np.log(-np.expm1(-np.maximum(gaps, _CLEAR_GAP)))
        rivals = (gaps <= _CLEAR_GAP) | (logs <= logs.min(initial=np.inf) + 0.1)
        slacks = self.amounts(tops[rivals]).combine(np.subtract, self.amounts(nexts[rivals]))
        return min([slack, *slacks.pool])
