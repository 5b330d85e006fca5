"""Build the previews of a market that notebooks and the command `read` show."""

import numpy as np

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import rounded
from sppe_cert.core.views import ValueRows
from sppe_cert.present.blocks import NOTEBOOK_ROWS, Listing, as_html, cut_note, spread
from sppe_cert.present.numbers import PLAIN
from sppe_cert.support.text import listed

_MOST_COLUMNS = 8
"""A notebook shows values for up to this many goods. With more, it only counts the bids."""
_MOST_ROWS, _MOST_BIDS = 5, 5


def some_auctions(market: MarketData) -> Listing:
    """Return a table of a few evenly spaced goods, each with its highest values."""
    bids, rows = market.bids, []
    for j in spread(len(market.goods), _MOST_ROWS):
        own = slice(*bids.starts[j : j + 2])
        ranked = np.argsort(-bids.logs[own], kind="stable")
        top = zip(bids.buyers[own][ranked], bids.values[own][ranked[:_MOST_BIDS]].exact)
        texts = [f"{market.buyers[i]} {rounded(value)}" for i, value in top]
        texts += [""] * (len(ranked) - len(texts))
        sides = (
            rounded(numbers[j : j + 1].exact[0]) for numbers in (market.supply, market.reserves)
        )
        rows.append([market.goods[j], *sides, listed(texts, _MOST_BIDS)])
    note = cut_note(len(rows), len(market.goods), "evenly spaced")
    return Listing(["Good", ">Supply", ">Reserve", "Values, highest first"], rows, note)


def some_buyers(market: MarketData) -> Listing:
    """Return a table of a few evenly spaced buyers, each with its budget and number of bids."""
    shown = spread(count := len(market.buyers), _MOST_ROWS)
    bids = np.bincount(market.bids.buyers, minlength=count)
    budgets = market.budgets[np.array(shown)].map(PLAIN.budget_text)
    rows = [[market.buyers[i], budget, f"{bids[i]:,}"] for i, budget in zip(shown, budgets)]
    headers = ["Buyer", ">Budget", ">Bids"]
    if market.has_targets:
        headers.append(">Target")
        rows = [[*row, target] for row, target in zip(rows, _targets(market, shown))]
    return Listing(headers, rows, cut_note(len(rows), count, "evenly spaced"))


def _targets(market: MarketData, buyers: list[int]) -> list[str]:
    return [rounded(x) if x else "none" for x in market.targets[np.array(buyers)].exact]


def notebook_view(title: str, market: MarketData) -> str:
    """Return an HTML table of a market's first buyers, with their values if there are few goods."""
    count, bids = min(len(market.buyers), NOTEBOOK_ROWS), market.bids
    budgets = market.budgets[:count].map(PLAIN.budget_text)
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
    if market.has_targets:
        headers.append("Target")
        rows = [[*row, target] for row, target in zip(rows, _targets(market, [*range(count)]))]
        below = [[*row, ""] for row in below]
    return as_html(title, Listing(["Buyer", "Budget", *headers], rows + below), lines)
