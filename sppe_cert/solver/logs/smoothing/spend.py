"""What each buyer spends when ties are given a width μ, and how that changes with u.

A bid with score s gets the share w·max(0, s − τ)/μ of its good, where the good's waterline τ makes
the shares sum to 1. Its weight w is 1 unless its buyer can afford only a small part of the good.
A bid that leads by μ/w or more thus takes all. Every share costs the second bid, or at first
price the top one, so spend is continuous in u, and at μ = 0 the rules are those of the market.
"""

from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.folding import Fold, Sale
from sppe_cert.solver.logs.smoothing.position import Position

_MOST_SHARERS_IN_PAIRS = 16
"""A good shared by more keeps its waterline as an unknown, as its pairs would be too many."""
_MOST_DENSE_ENTRIES = 100_000
"""Up to here, filling an array takes less time than SciPy takes to set up a sparse one."""

Matrix: TypeAlias = Array | sparse.csr_array


class Spend:
    """The smoothed auctions of a fold at u."""

    def __init__(self, fold: Fold, point: Position, width: float) -> None:
        self.fold, self.point, self.u, self.width = fold, point, point.u, width
        rows, u = fold.rows, point.u
        scores, offsets = point.base[rows.buyers] + rows.logs, point.offset[rows.buyers]
        self.first, second = rows.two_highest(scores + offsets)
        top_bids, second_bids = (np.exp(scores[k] + offsets[k]) for k in (self.first, second))
        scores -= scores[self.first][rows.goods]
        offsets -= offsets[self.first][rows.goods]
        self.leads = np.add(scores, offsets, out=scores)
        """Each bid's score less its good's highest. Waterlines are measured likewise."""

        lowest_waterlines = -width / fold.weights[self.first]
        self.sharers = np.flatnonzero(self.leads > lowest_waterlines[rows.goods])
        """The bids above their waterline."""
        while True:  # each pass drops a bid and raises a waterline, and the top bid always stays
            goods, leads = rows.goods[self.sharers], self.leads[self.sharers]
            self._weights = weights = fold.weights[self.sharers]
            self._totals = np.bincount(goods, weights)
            self.waterlines = (np.bincount(goods, weights * leads) - width) / self._totals
            self.shares = weights * (leads - self.waterlines[goods]) / width
            if (self.shares > 0).all():
                break
            self.sharers = self.sharers[self.shares > 0]

        self.counts = np.bincount(goods)
        self._payers, self._goods = rows.buyers[self.sharers], goods
        sale = Sale(self.first, second, top_bids, second_bids, self.sharers, self.shares)
        self._charges = fold.charges(sale)
        self.prices = self._charges.prices
        self.by_buyer = fold.spend(u) + np.bincount(self._payers, self._charges.payments, len(u))

    @property
    def ties(self) -> Array:
        """The bids that share a good with another, as places in the book."""
        return np.asarray(self.fold.rows.places[self.sharers[self.counts[self._goods] > 1]])

    @property
    def narrowing_slopes(self) -> Array:
        """The derivative of spend by −log μ: each share moves away from an even split."""
        even = self._weights / self._totals[self._goods]
        return np.bincount(self._payers, self._charges.margins * (self.shares - even), len(self.u))

    def waterline_moves(self, step: Array) -> Array:
        """How far each waterline moves with a step in u, while the sharers stay the same."""
        return np.asarray(
            np.bincount(self._goods, self._weights * step[self._payers]) / self._totals
        )

    @cached_property
    def tie_slopes(self) -> Matrix:
        """The derivative of spend through the shares: a weighted Laplacian of the ties.

        Its first rows are the buyers', and one follows for each good with many sharers.
        """
        buyers, counts = len(self.u), self.counts[self._goods]
        payers, goods = self._payers[counts > 1], self._goods[counts > 1]
        weights, margins = self._weights[counts > 1], self._charges.margins[counts > 1]
        counts, slopes = counts[counts > 1], weights * margins / self.width
        few = counts <= _MOST_SHARERS_IN_PAIRS
        crowded, hubs = np.unique(goods[~few], return_inverse=True)
        size = buyers + len(crowded)

        starts = np.append(np.flatnonzero(np.diff(goods[few], prepend=-1)), few.sum())
        to_waterlines, to_buyers = (
            _by_rows(entries[few], payers[few], starts, size)
            for entries in (slopes, weights / self._totals[goods])
        )
        links = to_waterlines.T @ to_buyers
        links = _dense(links) if _is_small((size, size)) else sparse.csr_array(links)
        if len(crowded):
            ends = np.append(payers[~few], buyers + hubs), np.append(buyers + hubs, payers[~few])
            spokes = np.append(slopes[~few], (weights * self.prices[goods])[~few] / self.width)
            links = links + _matrix(spokes, ends, (size, size))
        return _matrix(links.sum(axis=1), (np.arange(size),) * 2, (size, size)) - links

    @cached_property
    def price_slopes(self) -> Matrix:
        """The derivative of spend through the prices: what each buyer pays at each witness's."""
        settled, witnesses = self.fold.settled, self.fold.rows.buyers[self._charges.setters]
        costs, shape = settled.data * np.exp(self.u)[settled.indices], self.tie_slopes.shape
        winners = np.repeat(np.arange(len(self.u)), np.diff(settled.indptr))
        folded = _matrix(costs, (winners, settled.indices), shape)
        return folded + _matrix(self._charges.elastic, (self._payers, witnesses), shape)


def _is_small(shape: tuple[int, int]) -> bool:
    """Whether a matrix may be an array, and so may its product with its own transpose."""
    return max(shape) * shape[1] <= _MOST_DENSE_ENTRIES


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _by_rows(entries: Array, columns: Array, starts: Array, width: int) -> Matrix:
    """`_matrix`, for entries that come row after row, which need no sorting."""
    shape = len(starts) - 1, width
    if _is_small(shape):
        return _matrix(entries, (np.repeat(np.arange(shape[0]), np.diff(starts)), columns), shape)
    return sparse.csr_array((entries, columns, starts), shape)


def _matrix(entries: Array, places: tuple[Array, ...], shape: tuple[int, int]) -> Matrix:
    """A matrix in which entries at the same place add up."""
    if not _is_small(shape):
        return sparse.csr_array((entries, places), shape)
    flat = places[0] * shape[1] + places[1]
    return np.bincount(flat, entries, shape[0] * shape[1]).astype(float).reshape(shape)
