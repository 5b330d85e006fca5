"""Smoothed auctions with one slot. They need no sorting, and no share can exceed a whole good.

Every share costs the second bid, or at first price the top bid.
"""

from functools import cached_property

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.folding import Fold, Sale
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.spend import Gaps, Spend


class OneSlotSpend(Spend):
    """The buyers' spend when each good is sold as a single unit."""

    def __init__(self, fold: Fold, point: Position, width: float) -> None:
        super().__init__(fold, point, width)
        rows, u = fold.rows, point.u
        scores, offsets = point.base[rows.buyers] + rows.logs, point.offset[rows.buyers]
        self._first, second = rows.two_highest(scores + offsets)
        top_bids, second_bids = (np.exp(scores[k] + offsets[k]) for k in (self._first, second))
        scores -= scores[self._first][rows.goods]
        offsets -= offsets[self._first][rows.goods]
        self._leads = np.add(scores, offsets, out=scores)
        """Each bid's score less the highest on its good. Waterlines are measured from there too."""

        lowest_waterlines = -width / fold.weights[self._first]
        sharers = np.flatnonzero(self._leads > lowest_waterlines[rows.goods])
        while True:  # each pass drops a bid and raises a waterline, and the top bid always stays
            goods, leads, weights = rows.goods[sharers], self._leads[sharers], fold.weights[sharers]
            totals = np.bincount(goods, weights)
            self._waterlines = (np.bincount(goods, weights * leads) - width) / totals
            shares = weights * (leads - self._waterlines[goods]) / width
            if (shares > 0).all():
                break
            sharers = sharers[shares > 0]

        charges = fold.charges(Sale(self._first, second, top_bids, second_bids, sharers, shares))
        self._share(sharers, goods, shares, charges.margins, charges.prices)
        self._charges = charges
        self.by_buyer = fold.spend(u) + np.bincount(self._payers, charges.payments, len(u))

    def _open_value(self) -> Array:
        return np.bincount(self._payers, self.shares * self._marginal_values(), len(self.u))

    def _marginal_values(self) -> Array:
        return np.asarray(np.exp(self.fold.rows.logs[self.sharers]))

    def _elastic(self) -> tuple[Array, Array, Array]:
        return self._payers, self.fold.rows.buyers[self._charges.setters], self._charges.elastic

    @cached_property
    def gaps(self) -> Gaps:
        """How far each bid's logarithm must rise before it gets a share of its good."""
        rows = self.fold.rows
        depths, leaders = self._waterlines[rows.goods] - self._leads, rows.buyers[self._first]
        return Gaps(rows.buyers, rows.goods, depths, self.fold.weights, leaders, self._prices)

    def waterline_moves(self, step: Array) -> Array:
        """Return how far the least bid that gets a share of each good moves with a step.

        Both are in logarithms, and the same bids are assumed to share the good.
        """
        moves = np.bincount(self._layers, self._weights * step[self._payers])
        return np.asarray(moves / self._totals)
