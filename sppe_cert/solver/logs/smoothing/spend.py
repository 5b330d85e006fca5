"""What each buyer spends when ties are given a width μ, and how that changes with u.

An auction is sold in **layers**: with one slot the good itself, and otherwise as in `layers.py`. A
bid with score s gets w·(s − τ)/μ of a layer's unit, but from none to one, where the layer's
waterline τ makes the shares sum to its units. The bid's weight w is 1 unless its buyer can afford
only a small part of the good. A bid that leads by μ/w or more thus takes a whole unit. Prices
follow the bids in their order, so spend is continuous in u, and at μ = 0 the rules are those of the
market.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.float_market import Rows
from sppe_cert.solver.logs.smoothing.folding import Fold
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.targets import Balance, Limits

_MOST_SHARERS_IN_PAIRS = 16
"""The most sharers of a layer that are linked in pairs. With more, its waterline is an unknown."""
_MOST_DENSE_ENTRIES = 100_000
"""The largest dense matrix. Up to this size, filling it is faster than making a sparse one."""

Matrix: TypeAlias = Array | sparse.csr_array


class Gaps(NamedTuple):
    """Bids, and how far each is from getting a share of a good or a better slot.

    `lines` has the index of the threshold that each bid would have to pass.
    """

    buyers: Array
    lines: Array
    depths: Array
    """How far each bid is below its line."""
    weights: Array
    leaders: Array
    """For each line, the buyer whose bid it follows."""
    prices: Array
    """For each line, what a unit costs."""


class Spend(ABC):
    """What each buyer spends at given log multipliers, and the slopes of that spend.

    The market is smoothed: bids whose logarithms are within about `width` share a good.
    """

    by_buyer: Array
    """What each buyer spends."""
    excess: Array
    """How far each buyer is above its budget or its target, once `limit` has been called."""
    scales: Array
    """The amount against which each excess is measured. For a budget, it is the budget."""
    _margins: Array
    _payers: Array

    def __init__(self, fold: Fold, point: Position, width: float) -> None:
        self.fold, self.point, self.u, self.width = fold, point, point.u, width
        self._balance: Balance | None = None

    def limit(self, limits: Limits) -> None:
        """Compare the spend with these limits. From now on, all slopes are those of `excess`."""
        budgets, targets, _ = limits
        if targets is None:
            self.excess, self.scales = self.by_buyer - budgets, budgets
            return
        balance = targets.balance(self.by_buyer, self.value_won, budgets, self.u, self.width)
        self.excess, self.scales, self._balance = balance.excess, balance.scales, balance
        net = self._margins - balance.rates[self._payers] * self._marginal_values()
        self._margins = balance.factors[self._payers] * net.clip(0)

    @cached_property
    def value_won(self) -> Array:
        """The value of what each buyer wins."""
        return np.asarray(self.fold.won + self._open_value())

    @abstractmethod
    def _open_value(self) -> Array:
        """Return the value that each buyer wins in the auctions that have not been summed up."""

    @abstractmethod
    def _marginal_values(self) -> Array:
        """Return, for each bid with a variable share, the value of one more unit of share."""

    def _share(
        self, sharers: Array, layers: Array, shares: Array, margins: Array, prices: Array
    ) -> None:
        """Record the shares that vary with the multipliers, and the marginal cost of each.

        `sharers` has the indices of their bids, and `layers` the good or slot that each is a share
        of.
        """
        self.sharers, self.shares = sharers, shares
        """The bids above their waterline and below their cap, as indices of the fold's rows."""
        self._layers, self._margins, self._prices = layers, margins, prices
        self._payers, self._weights = self.fold.rows.buyers[sharers], self.fold.weights[sharers]
        self._counts, self._totals = np.bincount(layers), np.bincount(layers, self._weights)

    @abstractmethod
    def _elastic(self) -> tuple[Array, Array, Array]:
        """Return the payers, price setters and payments of the auctions not yet summed up."""

    @cached_property
    @abstractmethod
    def gaps(self) -> Gaps:
        """The distances from bids to the ties that they could enter next."""

    @abstractmethod
    def waterline_moves(self, step: Array) -> Array:
        """Return how far each threshold for a share moves with a step in log multipliers."""

    def among_sharers(self, kept: Array) -> Rows:
        """Return those of the bids with a variable share that a mask selects.

        In the result, each shared good or slot counts as a good of its own.
        """
        rows, chosen = self.fold.rows, self.sharers[kept]
        return Rows.of(
            rows.buyers[chosen], self._layers[kept], rows.logs[chosen], rows.places[chosen]
        )

    @property
    def ties(self) -> Rows:
        """The bids that are close enough to another to share a good or a slot with it."""
        return self.among_sharers(self._counts[self._layers] > 1)

    @property
    def narrowing_slopes(self) -> Array:
        """The derivative of spend by −log(smoothing width). Narrower ties are split less evenly."""
        shared = np.bincount(self._layers, self.shares).round()
        even = self._weights * shared[self._layers] / self._totals[self._layers]
        return np.bincount(self._payers, self._margins * (self.shares - even), len(self.u))

    @cached_property
    def tie_slopes(self) -> Matrix:
        """The derivative of spend by the log multipliers, through the shares of tied goods.

        It is a weighted Laplacian. Its first rows are the buyers', and one follows for each tie of
        many bids.
        """
        return self._laplacian(self._margins, self._prices)

    @property
    def bonds(self) -> Matrix:
        """`tie_slopes`, of only the ties that are strong enough to make buyers move together."""
        return self.tie_slopes

    def _laplacian(self, margins: Array, prices: Array) -> Matrix:
        buyers, counts = len(self.u), self._counts[self._layers]
        payers, goods = self._payers[counts > 1], self._layers[counts > 1]
        weights, margins = self._weights[counts > 1], margins[counts > 1]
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
            spokes = np.append(slopes[~few], (weights * prices[goods])[~few] / self.width)
            links = links + _matrix(spokes, ends, (size, size))
        return _matrix(links.sum(axis=1), (np.arange(size),) * 2, (size, size)) - links

    @cached_property
    def price_slopes(self) -> Matrix:
        """The derivative of spend through prices: what each buyer pays at prices set by each."""
        settled, (payers, witnesses, amounts) = self.fold.settled, self._elastic()
        costs, shape = settled.data * np.exp(self.u)[settled.indices], self.tie_slopes.shape
        winners = np.repeat(np.arange(len(self.u)), np.diff(settled.indptr))
        if balance := self._balance:
            buyers, costs = np.arange(len(self.u)), costs * balance.factors[winners]
            amounts = np.append(amounts * balance.factors[payers], balance.own_slopes)
            payers, witnesses = np.append(payers, buyers), np.append(witnesses, buyers)
        folded = _matrix(costs, (winners, settled.indices), shape)
        return folded + _matrix(amounts, (payers, witnesses), shape)


def _is_small(shape: tuple[int, int]) -> bool:
    """Return whether a matrix and its product with its transpose are small enough to be dense."""
    return max(shape) * shape[1] <= _MOST_DENSE_ENTRIES


def _dense(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def _by_rows(entries: Array, columns: Array, starts: Array, width: int) -> Matrix:
    """Return a matrix from entries that are already sorted by row."""
    shape = len(starts) - 1, width
    if _is_small(shape):
        return _matrix(entries, (np.repeat(np.arange(shape[0]), np.diff(starts)), columns), shape)
    return sparse.csr_array((entries, columns, starts), shape)


def _matrix(entries: Array, places: tuple[Array, ...], shape: tuple[int, int]) -> Matrix:
    """Return a dense or sparse matrix, in which entries at the same position add up."""
    if not _is_small(shape):
        return sparse.csr_array((entries, places), shape)
    flat = places[0] * shape[1] + places[1]
    return np.bincount(flat, entries, shape[0] * shape[1]).astype(float).reshape(shape)
