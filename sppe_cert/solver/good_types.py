"""Counting a market's types of goods on its bids, with no table of buyers by goods.

The count chooses a route or a format, and never decides a claim. So whole values are told apart by
a 64-bit fingerprint, which is the same on every machine.
"""

from collections.abc import Hashable, Iterable
from itertools import pairwise

import numpy as np

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import is_funded
from sppe_cert.core.scaled import Numbers, Scaled
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.auction.book import bids_with_reserves

FEW_TYPES = 30
"""Up to here regions have a fair chance, and format 1 is stored unless another is named."""
_GOODS_AT_ONCE = 4_096
"""Enough to hide NumPy's overhead, and few enough that a log is seen to be one at once."""
_ODD = np.uint64(0x9E3779B97F4A7C15)
"""2**64 over the golden ratio, the usual factor for spreading bits."""


def has_more_types(market: MarketData, limit: int) -> bool:
    """Whether `reduction.reduce` would find more than `limit` types. It stops once it knows."""
    if len(market.goods) <= limit:
        return False
    bids = bids_with_reserves(market)
    funded = np.append(market.budgets.map(is_funded, bool), True)
    supplied, values = market.supply.map(bool, bool), bids.scaled or bids.values
    seen: set[Hashable] = set()
    for start, stop in pairwise([*bids.starts[:-1:_GOODS_AT_ONCE].tolist(), len(bids)]):
        live = funded[bids.buyers[start:stop]] & supplied[bids.goods[start:stop]]
        places = start + np.flatnonzero(live)
        firsts = np.flatnonzero(np.diff(bids.goods[places], prepend=-1))
        for key in _keys(bids.buyers[places], values[places], firsts):
            seen.add(key)
            if len(seen) > limit:
                return True
    return False


def _keys(buyers: Array, values: Numbers, firsts: Array) -> Iterable[Hashable]:
    """For goods whose bids begin at `firsts`, something that just the proportional ones share."""
    checkpoint()
    if isinstance(values, Scaled):
        factors = np.gcd.reduceat(values.numerators, firsts)
        ratios = values.numerators // np.repeat(factors, np.diff(firsts, append=len(buyers)))
        marks = _spread(_spread(ratios.astype(np.uint64)) + buyers.astype(np.uint64))
        yield from set(np.add.reduceat(marks, firsts).tolist())
        return
    for start, stop in pairwise([*firsts.tolist(), len(buyers)]):
        checkpoint()
        exact = values.exact[start:stop]
        yield buyers[start:stop].tobytes(), tuple(map(str, exact / exact[0]))


def _spread(words: Array) -> Array:
    """A one-to-one map under which each bit depends on all."""
    for _ in range(2):
        words = words * _ODD
        words ^= words >> np.uint64(32)
    return words
