"""`--method auto`: the routes to one equilibrium, quickest first. Each ends in exact recovery."""

import math
from functools import partial

import numpy as np

from sppe_cert.core.limits import MAX_VALUES
from sppe_cert.core.market import MarketData
from sppe_cert.core.rule import AuctionRule
from sppe_cert.runtime.watch import checkpoint, undisturbed
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.solver.few_goods.allocation import Outcome, realise
from sppe_cert.solver.few_goods.answers import answer_of
from sppe_cert.solver.few_goods.pivoting import attempts, clustering
from sppe_cert.solver.few_goods.reduction import Game, Reduction, reduce
from sppe_cert.solver.few_goods.standing import Standing
from sppe_cert.solver.good_types import has_more_types
from sppe_cert.support.errors import LimitReached
from sppe_cert.support.text import counted, quoted

ROUTES = ("first-price", "walk", "exact-walk", "cells")
"""Those on a table of values."""
LOG_MODULES = ("sppe_cert.solver.logs.mending", "sppe_cert.solver.logs.smoothing.route")
_MANY_TYPES = 400
"""The walk takes a step for each type, and from about here on loses to smoothing."""
_MOST_BUYERS_A_GOOD = 3
"""With more, goods are so crowded that first price is nearly the answer, and the walk is short."""
_MOST_EMPTY_CELLS = 500_000
"""A table with more costs more to fill than SciPy does to load."""
_SPARSE = 10
"""Cells of the table for each bid, from which on it is mostly waste."""
_NAMED_BUYERS = 3


def is_log(market: MarketData) -> bool:
    """Whether the market's shape suits the route in multiplier space."""
    buyers, goods = market.bids.shape
    cells, bids = buyers * goods, len(market.bids)
    if cells > MAX_VALUES or (cells > _SPARSE * bids and cells - bids > _MOST_EMPTY_CELLS):
        return True
    return buyers <= _MOST_BUYERS_A_GOOD * goods and has_more_types(market, _MANY_TYPES)


def answer(book: Book, reduction: Reduction | None = None) -> tuple[Answer, str]:
    """One equilibrium and its route. `reduction` is the market's, if that is already made."""
    return _as_a_log(book) if is_log(book.market) else _on_a_table(book, reduction)


def _as_a_log(book: Book) -> tuple[Answer, str]:
    """Smoothing; and where its guess fails, any route on as few buyers as will do."""
    with undisturbed():  # only this route needs SciPy
        from sppe_cert.solver.logs.mending import mend
        from sppe_cert.solver.logs.smoothing.route import Refused, find

    if not isinstance(first := find(book), Refused):
        return first, "smoothing"
    route = "parts"

    def solve(patch: Book, is_whole: bool) -> Answer:
        nonlocal route
        found = find(patch, persists=True) if is_log(patch.market) else first
        if not isinstance(found, Refused):
            return found
        if math.prod(patch.market.bids.shape) > MAX_VALUES:
            raise _no_answer(patch.market, found.cause)
        solved, taken = _on_a_table(patch)
        route = taken if is_whole else route
        return solved

    return mend(book, first.multipliers, solve), route


def _no_answer(patch: MarketData, cause: str) -> LimitReached:
    limited = np.flatnonzero(patch.budgets.map(bool, bool)).tolist()
    names = ", ".join(quoted(patch.buyers[i]) for i in limited[:_NAMED_BUYERS])
    return LimitReached(
        f"no equilibrium was found for {counted(len(limited), 'connected buyer')} ({names}"
        f"{', ...' * (len(limited) > _NAMED_BUYERS)}) on {counted(len(patch.goods), 'good')}: that "
        f"part of the market is too large for exact pivoting, and {cause}"
    )


def _on_a_table(book: Book, reduction: Reduction | None = None) -> tuple[Answer, str]:
    """`answer`, by the routes that hold all buyers by all goods. They answer any market."""
    reduction = reduction or reduce(book.market)
    outcome, route = find(reduction.game, book.rule)
    return answer_of(reduction, outcome, book), route


def find(game: Game, rule: AuctionRule) -> tuple[Outcome, str]:
    """A second-price equilibrium, or the first-price one, and the route that found it."""
    if game.terms == 1:
        return by_cells(game, rule), ROUTES[0]
    taken = []

    def solve(small: Game) -> Outcome:
        outcome, route = _climb(small, rule)
        taken.append(route)
        return outcome

    outcome = clustering.solve(game, solve, partial(realise, rule=rule))
    return outcome, max(taken, key=ROUTES.index)


def _climb(game: Game, rule: AuctionRule) -> tuple[Outcome, str]:
    for route, top_bids in attempts.candidates(game, rule):
        checkpoint("recovering the exact equilibrium")
        if top_bids and (outcome := realise(Standing(game, top_bids), rule)):
            return outcome, route
    return by_cells(game, rule), "cells"


def by_cells(game: Game, rule: AuctionRule) -> Outcome:
    """The enumeration, which most runs never load."""
    with undisturbed():
        from sppe_cert.solver.few_goods.cells import enumeration

    return enumeration.find(game, rule)
