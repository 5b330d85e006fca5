"""Resamples of a market's auctions: the same market, with supplies drawn from a multinomial.

A good with the supply s is s auctions or, if s is not whole, the next whole number of equal ones.
Markets that are compared get the same draw of the auctions that they all have, matched by the
goods' names. Each draws its other auctions among themselves, so that it keeps its number of them.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.support.errors import InputError

_MOST_AUCTIONS = 10**18


def auctions_of(market: MarketData) -> Array:
    """How many auctions each good counts as."""
    counts = market.supply.map(lambda units: int(units.ceil()))
    if counts.sum() > _MOST_AUCTIONS:
        raise InputError(
            "draws take each unit of supply for an auction, and this market has more than 1e18; "
            "count the supply in larger units"
        )
    return counts.astype(np.int64)


@dataclass(frozen=True, eq=False)
class Traffic:
    """The auctions that some markets all have: so many of each of these goods.

    >>> from sppe_cert.core.market import Market, data_of
    >>> market = data_of(Market([[3, 2, 1]], [9], supply=[5, 1, 1]))
    >>> sum(Traffic.shared_by([market]).resample(market, seed=0, draw=0, place=0).supply.exact)
    7
    """

    goods: tuple[str, ...]
    counts: Array

    @staticmethod
    def shared_by(markets: Iterable[MarketData]) -> "Traffic":
        """There must be at least one."""
        first = next(rest := iter(markets))
        counts = auctions_of(first)
        for market in rest:
            counts = np.minimum(counts, _by_name(auctions_of(market), market.goods, first.goods))
        return Traffic(first.goods, counts)

    def resample(self, market: MarketData, seed: int, draw: int, place: int) -> MarketData:
        """One of the markets in a draw. `place` tells it from the others."""
        own = auctions_of(market)
        others = own - _by_name(self.counts, self.goods, market.goods)
        drawn = _by_name(_drawn(self.counts, [seed, draw, 0]), self.goods, market.goods)
        drawn = drawn + _drawn(others, [seed, draw, 1 + place])
        if not drawn.any():
            return market
        kept = market.with_goods(drawn > 0)
        sizes = objects([units and units / units.ceil() for units in kept.supply.pool])
        distinct, codes = np.unique(drawn[drawn > 0], return_inverse=True)
        counts = Pooled(objects(list(map(fmpq, distinct.tolist()))), codes)
        return replace(kept, supply=counts.combine(np.multiply, Pooled(sizes, kept.supply.codes)))


def _drawn(counts: Array, entropy: list[int]) -> Array:
    """As many auctions again, drawn with replacement."""
    drawn, present = np.zeros_like(counts), np.flatnonzero(counts)
    if total := int(counts.sum()):
        drawn[present] = np.random.default_rng(entropy).multinomial(total, counts[present] / total)
    return drawn


def _by_name(counts: Array, goods: tuple[str, ...], wanted: tuple[str, ...]) -> Array:
    """The counts of the wanted goods, with 0 for one that has none."""
    if goods == wanted:
        return counts
    known = dict(zip(goods, counts.tolist()))
    return np.array([known.get(good, 0) for good in wanted], dtype=np.int64)
