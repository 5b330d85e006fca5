"""Finds one equilibrium, by the algorithms that work on a full table of buyers by goods.

The method "auto" tries guesses at the top bids λ, cheapest first, and keeps the first that has an
exact allocation. If all fail, it enumerates cells, which always finds an equilibrium in the end.
"""

from functools import partial

from sppe_cert.core.rule import AuctionRule
from sppe_cert.runtime.watch import checkpoint, undisturbed
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.contracts import Found
from sppe_cert.solver.few_goods.allocation import Outcome, realise
from sppe_cert.solver.few_goods.answers import answer_of
from sppe_cert.solver.few_goods.bid_profile import BidProfile
from sppe_cert.solver.few_goods.pivoting import attempts, clustering
from sppe_cert.solver.few_goods.reduction import Game, Reduction, reduce

ROUTES = ("first-price", "walk", "exact-walk", "cells")
"""The names of the algorithms that may find an equilibrium, from the fastest to the surest."""


def find(book: Book, method: str = "auto", reduction: Reduction | None = None) -> Found:
    """Return one equilibrium of the market in `book`, and the name of the algorithm that found it.

    `method` is "auto", "cells" or "paper". `reduction` is the reduced market, if it is already
    computed.
    """
    route = method
    if method == "paper":  # it reduces the market in its own way
        with undisturbed():
            from sppe_cert.solver.few_goods.paper import algorithm1

        reduction, outcome = algorithm1.find(book.market)
    elif method == "cells":
        reduction = reduction or reduce(book.market)
        outcome = _by_cells(reduction.game, book.rule)
    else:
        reduction = reduction or reduce(book.market)
        outcome, route = solve_game(reduction.game, book.rule)
    return Found(answer_of(reduction, outcome, book), route)


def solve_game(game: Game, rule: AuctionRule) -> tuple[Outcome, str]:
    """Return an equilibrium of `game` under `rule`, and the name of the slowest algorithm used."""
    if game.terms == 1:
        return _by_cells(game, rule), ROUTES[0]
    taken = []

    def solve(small: Game) -> Outcome:
        outcome, route = _try_candidates(small, rule)
        taken.append(route)
        return outcome

    outcome = clustering.solve(game, solve, partial(realise, rule=rule))
    return outcome, max(taken, key=ROUTES.index)


def _try_candidates(game: Game, rule: AuctionRule) -> tuple[Outcome, str]:
    for route, top_bids in attempts.candidates(game, rule):
        checkpoint("recovering the exact equilibrium")
        if top_bids and (outcome := realise(BidProfile(game, top_bids), rule)):
            return outcome, route
    return _by_cells(game, rule), "cells"


def _by_cells(game: Game, rule: AuctionRule) -> Outcome:
    with undisturbed():  # imported only here, because most runs do not need it
        from sppe_cert.solver.few_goods.cells import enumeration

    return enumeration.find(game, rule)
