"""Counts a market's types of goods from its bids, without building a matrix of buyers by goods.

Goods have the same type if their values are proportional. The count only chooses a route or a
format, and never decides a claim. So goods with integer values are compared by a 64-bit hash, which
is the same on every machine.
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
"""With at most this many types, a search of regions may succeed, and format 1 is the default."""
_GOODS_AT_ONCE = 4_096
"""Goods are examined in batches this large: enough to hide NumPy's overhead, and few enough that
the count stops early on an auction log."""
_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
"""2**64 divided by the golden ratio, the usual multiplier in multiplicative hashing."""


def has_more_types(market: MarketData, limit: int) -> bool:
    """Return whether the market has more than `limit` types of goods, stopping once it knows.

    It counts the same types as `reduction.reduce`.
    """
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
        for key in _type_keys(bids.buyers[places], values[places], firsts):
            seen.add(key)
            if len(seen) > limit:
                return True
    return False


def _type_keys(buyers: Array, values: Numbers, firsts: Array) -> Iterable[Hashable]:
    """Yield keys that two goods share only if their values are proportional, up to hash collisions.

    `firsts` has the index of each good's first bid.
    """
    checkpoint()
    if isinstance(values, Scaled):
        factors = np.gcd.reduceat(values.numerators, firsts)
        ratios = values.numerators // np.repeat(factors, np.diff(firsts, append=len(buyers)))
        marks = _hash(_hash(ratios.astype(np.uint64)) + buyers.astype(np.uint64))
        yield from set(np.add.reduceat(marks, firsts).tolist())
        return
    for start, stop in pairwise([*firsts.tolist(), len(buyers)]):
        checkpoint()
        exact = values.exact[start:stop]
        yield buyers[start:stop].tobytes(), tuple(map(str, exact / exact[0]))


def _hash(words: Array) -> Array:
    """Hash 64-bit words one-to-one, so that every output bit depends on all input bits."""
    for _ in range(2):
        words = words * _HASH_MULTIPLIER
        words ^= words >> np.uint64(32)
    return words
