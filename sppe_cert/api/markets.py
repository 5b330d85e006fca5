"""Rebuilds the `Market` that a verified certificate is about."""

import numpy as np
from flint import fmpq

from sppe_cert.core.arguments import check_names
from sppe_cert.core.bids import Bids
from sppe_cert.core.market import Market, market_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.scaled import LIMIT, Numbers, Scaled
from sppe_cert.records.market import MarketRecord


def market_from(record: MarketRecord) -> Market:
    """Convert a verified certificate's market to a public `Market`.

    Only the names' length and characters are validated. The checker has verified everything else.
    """
    check_names(record.buyers, "buyers[{}]".format)
    check_names(record.goods, "goods[{}]".format)
    values: Numbers
    if record.is_whole and max([record.denominator, *record.numerators]) < LIMIT:
        values = Scaled(np.array(record.numerators, dtype=np.int64), record.denominator)
    else:
        numerators = Pooled.of(record.numerators)
        values = Pooled(numerators.pool * fmpq(1, record.denominator), numerators.codes)
    bidders = np.array(record.bidders, dtype=np.int32)
    return market_of(
        MarketData(
            buyers=tuple(record.buyers),
            goods=tuple(record.goods),
            bids=Bids(len(record.buyers), np.array(record.starts), bidders, values),
            budgets=Pooled.of(record.budgets),
            supply=Pooled.of(record.supply),
            reserves=Pooled.of(record.reserves),
            targets=Pooled.of(record.targets),
        )
    )
