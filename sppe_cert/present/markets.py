"""A market, as a notebook shows it."""

import numpy as np

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import rounded
from sppe_cert.core.views import ValueRows
from sppe_cert.present.blocks import NOTEBOOK_ROWS, Listing, as_html
from sppe_cert.present.numbers import budget_text

_MOST_COLUMNS = 8
"""A notebook shows the values of this many goods, and past that only counts each buyer's bids."""


def notebook_view(title: str, market: MarketData) -> str:
    """The first buyers as HTML, with their values if the goods are few."""
    count, bids = min(len(market.buyers), NOTEBOOK_ROWS), market.bids
    budgets = market.budgets[:count].map(budget_text)
    lines = [f"Shown: the first {count} buyers." if count < len(market.buyers) else ""]
    if len(market.goods) > _MOST_COLUMNS:
        headers = ["Bids"]
        cells = [[f"{n:,}"] for n in np.bincount(bids.buyers, minlength=count)[:count].tolist()]
        lines.append(f"Goods with a reserve: {market.reserves.map(bool, bool).sum():,}.")
        below = []
    else:
        headers, cells = (
            list(market.goods),
            [list(map(rounded, x)) for x in ValueRows(bids)[:count]],
        )
        sides = ("(supply)", market.supply), ("(reserve)", market.reserves)
        below = [[name, "", *numbers.map(rounded)] for name, numbers in sides]
    rows = [[name, budget, *row] for name, budget, row in zip(market.buyers, budgets, cells)]
    return as_html(title, Listing(["Buyer", "Budget", *headers], rows + below), lines)
