"""Every auction of a market at exact multipliers: who bids highest, and whose bid is the price.

A bid is named by its place in the book, and `NOBODY` stands for the dummy's bid of 0. No price is
computed, as a log's prices are millions of long numbers. Logarithms only set aside what loses by
far more than their rounding; rationals compare the rest.
"""

from functools import cached_property

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, distinct_with_codes
from sppe_cert.core.rationals import ONE, SCREEN, ZERO
from sppe_cert.core.scaled import Scaled, as_pooled
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sums import weighted_sums

NOBODY = -1
_PLAIN_GAP = 1e-5
"""Where two bids' logarithms are this far apart, floats know their difference to within 1%."""
_MANY_TIES = 1_000
"""From here on it pays to set aside the ties of like campaigns before any long product is made."""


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
        bids = book.bids
        scores = self.paces.logs[bids.buyers] + bids.logs
        self.top = self._highest(scores)
        """Every positive top bid, the seller's too, in the book's order."""
        self.top_counts = np.bincount(bids.goods[self.top], minlength=bids.shape[1])
        """How many of them each good has."""
        self.last_top = self._one_for_each_good(self.top)
        """A top bid for each good, the seller's if that is one."""
        scores[self.top] = -np.inf
        self.runners_up = self._one_for_each_good(self._highest(scores))
        """For each good, its highest bid below the top."""

    def _highest(self, scores: Array) -> Array:
        """Each good's highest bids, among those whose logarithm is finite."""
        bids = self.book.bids
        sizes = np.diff(bids.starts)
        best = np.maximum.reduceat(scores, bids.starts[:-1][sizes > 0])
        cuts = np.where(np.isfinite(best), best - SCREEN, np.inf)
        near = np.flatnonzero(scores >= np.repeat(cuts, sizes[sizes > 0]))
        goods = bids.goods[near]
        torn = np.flatnonzero(np.bincount(goods)[goods] > 1)
        if len(torn) > _MANY_TIES and bids.scaled:
            torn = torn[self._may_differ(near[torn], bids.scaled)]
        firsts = np.flatnonzero(np.diff(goods[torn], prepend=-1))
        amounts, sizes = self.amounts(near[torn]), np.diff(firsts, append=len(torn))
        if amounts.combine(np.equal, amounts[np.repeat(firsts, sizes)]).pool.all():
            return near  # as is usual, and equality is far quicker to test than order
        exact = amounts.exact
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
    def witnesses(self) -> Array:
        """For each good, a bid that equals its price."""
        alone = self.book.rule.pick(second_price=self.runners_up, first_price=self.last_top)
        return np.where(self.sole_wins, alone, self.last_top)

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

    @cached_property
    def unpaced(self) -> Array:
        """Whether each of the market's buyers has multiplier 1."""
        return self.multipliers.map(ONE.__eq__, bool)

    def least_slack(self) -> fmpq:
        """δ: the least of 1 − α for each α below 1, and of each top bid less the next one."""
        paced = self.multipliers[~self.unpaced]
        close = paced.codes[paced.logs >= paced.logs.max(initial=-np.inf) - SCREEN]
        slack = ONE - max(paced.pool[distinct_with_codes(close)[0]], default=ZERO)

        bid_on = self.top_counts > 0
        tops, nexts = self.last_top[bid_on], self.runners_up[bid_on]
        top_logs = self.scores(tops)
        gaps = top_logs - self.scores(nexts)
        logs = top_logs + np.log(-np.expm1(-np.maximum(gaps, _PLAIN_GAP)))
        rivals = (gaps <= _PLAIN_GAP) | (logs <= logs.min(initial=np.inf) + 0.1)
        slacks = self.amounts(tops[rivals]).combine(np.subtract, self.amounts(nexts[rivals]))
        return min([slack, *slacks.pool])
