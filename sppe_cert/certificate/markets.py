"""Lays out a market as format 2 stores it. `MarketData.document` gives the layout of format 1."""

from typing import Any

import numpy as np

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import ONE
from sppe_cert.core.scaled import as_pooled


def bid_list(market: MarketData) -> dict[str, Any]:
    """Return a market in format 2's canonical layout, with NumPy arrays for integer columns."""
    bids = market.bids
    layout = {
        "buyers": list(market.buyers),
        "goods": list(market.goods),
        "budgets": market.budgets.texts(),
        "counts": np.diff(bids.starts),
        "bidders": bids.buyers,
    }
    if scaled := bids.scaled:
        layout |= {"values": scaled.numerators, "denominator": scaled.denominator}
    else:
        layout["values"] = as_pooled(bids.values).texts()
    if not market.supply.map(ONE.__eq__, bool).all():
        layout["supply"] = market.supply.texts()
    if market.reserves.map(bool, bool).any():
        layout["reserves"] = market.reserves.texts()
    return layout | market.target_layout()


def plain_bid_list(market: MarketData) -> dict[str, Any]:
    """Return a market in format 2's canonical layout, with plain lists and no NumPy arrays."""
    layout = bid_list(market).items()
    return {key: x.tolist() if isinstance(x, np.ndarray) else x for key, x in layout}
