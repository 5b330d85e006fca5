"""Resample a market's auctions with replacement, by drawing new supplies from a multinomial.

A good with supply s counts as s auctions. If s is not a whole number, it is split into ceil(s)
equal auctions. Markets that are compared get the same draw of the auctions that they share, matched
by the goods' names. Each market's remaining auctions are resampled separately, so that the market
keeps its total number of auctions.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from flint import fmpq

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.support.errors import InputError

_MAX_AUCTIONS = 10**18


def auctions_of(market: MarketData) -> Array:
    """Return the number of auctions that each good counts as."""
    counts = market.supply.map(lambda units: int(units.ceil()))
    if counts.sum() > _MAX_AUCTIONS:
        raise InputError(
            "draws treat each unit of supply as an auction, and this market has more than 1e18; "
            "count the supply in larger units"
        )
    return counts.astype(np.int64)


@dataclass(frozen=True, eq=False)
class Traffic:
    """The auctions that several markets share: `counts[j]` auctions of the good `goods[j]`.

    >>> from sppe_cert.core.market import Market, data_of
    >>> market = data_of(Market([[3, 2, 1]], [9], supply=[5, 1, 1]))
    >>> drawn = Traffic.shared_by([market]).draw(market, seed=0, number=0, index=0)
    >>> sum(resample(market, drawn).supply.exact)
    7
    """

    goods: tuple[str, ...]
    counts: Array

    @staticmethod
    def shared_by(markets: Iterable[MarketData]) -> "Traffic":
        """Find the auctions that all the markets share. There must be at least one market."""
        first = next(rest := iter(markets))
        counts = auctions_of(first)
        for market in rest:
            counts = np.minimum(counts, _by_name(auctions_of(market), market.goods, first.goods))
        return Traffic(first.goods, counts)

    def draw(self, market: MarketData, seed: int, number: int, index: int) -> Array:
        """Return how many auctions each good of one market has in the draw with this number.

        `index` is the market's position among the markets that share this traffic.
        """
        own = auctions_of(market)
        others = own - _by_name(self.counts, self.goods, market.goods)
        drawn = _by_name(_drawn(self.counts, [seed, number, 0]), self.goods, market.goods)
        drawn = drawn + _drawn(others, [seed, number, 1 + index])
        return drawn.astype(np.min_scalar_type(drawn.max()))  # small, to be sent to a worker


def resample(market: MarketData, drawn: Array, traffic: Pooled | None = None) -> MarketData:
    """Return the market with `drawn[j]` auctions of each good j, leaving out goods with none.

    If `traffic` is given, each good's supply is then multiplied by its factor there.
    """
    if not drawn.any():
        return market
    kept = market.with_goods(drawn > 0)
    sizes = objects([units and units / units.ceil() for units in kept.supply.pool])
    distinct, codes = np.unique(drawn[drawn > 0], return_inverse=True)
    counts = Pooled(objects(list(map(fmpq, distinct.tolist()))), codes)
    supply = counts.combine(np.multiply, Pooled(sizes, kept.supply.codes))
    if traffic:
        supply = supply.combine(np.multiply, traffic[drawn > 0])
    return replace(kept, supply=supply)


def _drawn(counts: Array, entropy: list[int]) -> Array:
    """Draw the same total number of auctions with replacement, and return each good's count."""
    drawn, present = np.zeros_like(counts), np.flatnonzero(counts)
    if total := int(counts.sum()):
        drawn[present] = np.random.default_rng(entropy).multinomial(total, counts[present] / total)
    return drawn


def _by_name(counts: Array, goods: tuple[str, ...], wanted: tuple[str, ...]) -> Array:
    """Return the counts in the order of `wanted`, with 0 for a name that is not in `goods`."""
    if goods == wanted:
        return counts
    known = dict(zip(goods, counts.tolist()))
    return np.array([known.get(good, 0) for good in wanted], dtype=np.int64)
