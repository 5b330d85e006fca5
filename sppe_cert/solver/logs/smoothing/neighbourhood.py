"""The neighbourhood of a few buyers: a small market in which they can be settled by themselves.

In a market with thousands of small buyers, a few of them need far more Newton steps than the rest.
Those steps are cheap on only the goods that they bid on, with all distant buyers held fixed.
"""

from dataclasses import dataclass

import numpy as np

from sppe_cert.core.pooled import Array, distinct_with_codes
from sppe_cert.solver.logs.smoothing.float_market import Rows
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.solver.logs.smoothing.spend import Spend

MOST_BIDS_OF_A_NEIGHBOUR = 60
"""The most bids that a buyer may have to be freed as a neighbour. A larger buyer would bring in
too many goods, and it hardly reacts to a small rival anyway."""


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """A small part of a market that can be solved while all other buyers are held fixed.

    `free` marks the buyers that may move, and `bids` has the indices of all bids on their goods.
    """

    free: Array
    bids: Array

    @staticmethod
    def around(buyers: Array, rows: Rows, spend: Spend, eligible: Array) -> "Neighbourhood":
        """Return the small part of the market that surrounds the buyers in a mask.

        It frees those buyers, their `eligible` rivals, and every eligible buyer that a chain of
        ties connects with one of them.
        """
        eligible = eligible | buyers
        blocs = Separate.of(spend.ties, eligible & spend.point.inside)
        free = blocs.around(buyers)
        free[rows.buyers[_bids_on_goods_of(free, rows)]] = True
        free = blocs.around(free & eligible)
        return Neighbourhood(free, _bids_on_goods_of(free, rows))

    def bidders(self, rows: Rows) -> Array:
        """Return the indices of all buyers with a bid here, whether they are free or fixed."""
        return distinct_with_codes(rows.buyers[self.bids])[0]


def _bids_on_goods_of(buyers: Array, rows: Rows) -> Array:
    is_bid_on = np.zeros(len(rows.starts), dtype=bool)
    is_bid_on[rows.goods[buyers[rows.buyers]]] = True
    return np.flatnonzero(is_bid_on[rows.goods])
