"""Counting a market's types of goods on its bids, with no table of buyers by goods."""

from collections.abc import Hashable
from itertools import pairwise

import numpy as np

from sppe_cert.core.market import MarketData
from sppe_cert.core.rationals import is_funded
from sppe_cert.core.scaled import Scaled
from sppe_cert.solver.game.book import Book
from sppe_cert.support.watch import checkpoint


def has_more_types(market: MarketData, limit: int) -> bool:
    """Whether `reduction.reduce` would find more than `limit` types. It stops once it knows."""
    if len(market.goods) <= limit:
        return False
    bids = Book.of(market).bids
    funded = np.append(market.budgets.map(is_funded, bool), True)
    kept = funded[bids.buyers] & market.supply.map(bool, bool)[bids.goods]
    buyers, values = bids.buyers[kept], (bids.scaled or bids.values)[kept]
    starts = np.flatnonzero(np.diff(bids.goods[kept], prepend=-1, append=-1))
    seen: set[Hashable] = set()
    for start, stop in pairwise(starts.tolist()):
        checkpoint()
        if isinstance(values, Scaled):
            whole = values.numerators[start:stop]
            ratios: Hashable = (whole // np.gcd.reduce(whole)).tobytes()
        else:
            exact = values.exact[start:stop]
            ratios = tuple(map(str, exact / exact[0]))
        seen.add((buyers[start:stop].tobytes(), ratios))
        if len(seen) > limit:
            return True
    return False
