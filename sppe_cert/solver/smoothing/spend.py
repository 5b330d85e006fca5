"""What each buyer spends when ties are given a width μ, and how that changes with u.

A bid with score s gets the share w·max(0, s − τ)/μ of its good, where the good's waterline τ makes
the shares sum to 1. Its weight w is 1 unless its buyer can afford only a small part of the good.
A bid that leads by μ/w or more thus takes all. Every share costs the second bid, so spend is
continuous in u, and at μ = 0 the rules are those of the market.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from sppe_cert.core.pooled import Array
from sppe_cert.solver.smoothing.contest import Rows
from sppe_cert.solver.smoothing.folding import Fold
from sppe_cert.solver.smoothing.point import Point

_MOST_SHARERS_IN_PAIRS = 16
"""A good shared by more keeps its waterline as an unknown, as its pairs would be too many."""

_AFFORDABLE_AT_FULL_DEPTH = 2
"""At a depth of μ, a small buyer gets so many times the share that it can afford."""


def weights_at(rows: Rows, budgets: Array, u: Array) -> Array:
    """Weights that put every buyer, however small, about as far above its waterline as any."""
    top_bids = np.exp(np.maximum.reduceat(u[rows.buyers] + rows.logs, rows.starts))
    affordable = budgets[rows.buyers] / top_bids[rows.goods]
    return np.asarray(np.minimum(_AFFORDABLE_AT_FULL_DEPTH * affordable, 1))


class Spend:
    """The smoothed auctions of a fold at u.

    Given `sharers`, just those bids get shares, negative ones too. That extends one smooth piece
    of the function beyond its end, which is what a prediction needs.
    """

    def __init__(
        self, fold: Fold, point: Point, width: float, sharers: Array | None = None
    ) -> None:
        self.fold, self.point, self.u, self.width = fold, point, point.u, width
        rows, u = fold.rows, point.u
        scores, offsets = point.base[rows.buyers] + rows.logs, point.offset[rows.buyers]
        self.first, self.second = rows.two_highest(scores + offsets)
        self.prices = np.exp(scores[self.second] + offsets[self.second])
        scores -= scores[self.first][rows.goods]
        offsets -= offsets[self.first][rows.goods]
        self.leads = np.add(scores, offsets, out=scores)
        """Each bid's score less its good's highest. Waterlines are measured likewise."""

        lowest_waterlines = -width / fold.weights[self.first]
        near = np.flatnonzero(self.leads > lowest_waterlines[rows.goods])
        self.sharers = near if sharers is None else sharers
        """The bids above their waterline."""
        while True:  # each pass drops a bid and raises a waterline, and the top bid always stays
            goods, leads = rows.goods[self.sharers], self.leads[self.sharers]
            self._weights = weights = fold.weights[self.sharers]
            self._totals = np.bincount(goods, weights)
            self.waterlines = (np.bincount(goods, weights * leads) - width) / self._totals
            self.shares = weights * (leads - self.waterlines[goods]) / width
            if sharers is not None or (self.shares > 0).all():
                break
            self.sharers = self.sharers[self.shares > 0]

        self.counts = np.bincount(goods)
        self._payers, self._goods = rows.buyers[self.sharers], goods
        self._payments = self.shares * self.prices[goods]
        self.by_buyer = fold.settled @ np.exp(u) + np.bincount(self._payers, self._payments, len(u))

    @property
    def ties(self) -> Array:
        """The bids that share a good with another, as places in the book."""
        return np.asarray(self.fold.rows.places[self.sharers[self.counts[self._goods] > 1]])

    @cached_property
    def tied_prices(self) -> Array:
        """For each buyer, the price of the goods that it shares with others."""
        prices = np.where(self.counts > 1, self.prices, 0)[self._goods] * self._weights
        return np.bincount(self._payers, prices, len(self.u))

    def waterline_moves(self, step: Array) -> Array:
        """How far each waterline moves with a step in u, while the sharers stay the same."""
        return np.asarray(
            np.bincount(self._goods, self._weights * step[self._payers]) / self._totals
        )

    @cached_property
    def tie_slopes(self) -> sparse.csr_array:
        """The derivative of spend through the shares: a weighted Laplacian of the ties.

        Its first rows are the buyers', and one follows for each good with many sharers.
        """
        buyers, counts = len(self.u), self.counts[self._goods]
        payers, goods = self._payers[counts > 1], self._goods[counts > 1]
        counts, weights = counts[counts > 1], self._weights[counts > 1]
        slopes = self.prices[goods] / self.width
        few = counts <= _MOST_SHARERS_IN_PAIRS
        crowded, hubs = np.unique(goods[~few], return_inverse=True)
        size = buyers + len(crowded)

        starts = np.append(np.flatnonzero(np.diff(goods[few], prepend=-1)), few.sum())
        roots = (weights * np.sqrt(slopes / self._totals[goods]))[few]
        incidence = sparse.csr_array((roots, payers[few], starts), (len(starts) - 1, size))
        links = incidence.T @ incidence
        if len(crowded):
            spokes = sparse.csr_array(
                ((weights * slopes)[~few], (payers[~few], buyers + hubs)), (size, size)
            )
            links = links + spokes + spokes.T
        return sparse.csr_array(sparse.diags_array(links.sum(axis=1)) - links)

    @cached_property
    def price_slopes(self) -> sparse.csr_array:
        """The derivative of spend through the prices: what each buyer pays at each witness's."""
        settled, witnesses = self.fold.settled, self.fold.rows.buyers[self.second[self._goods]]
        costs = settled.data * np.exp(self.u)[settled.indices]
        slopes = sparse.csr_array((costs, settled.indices, settled.indptr), settled.shape)
        slopes = slopes + sparse.csr_array(
            (self._payments, (self._payers, witnesses)), slopes.shape
        )
        slopes.resize(self.tie_slopes.shape)
        return slopes
