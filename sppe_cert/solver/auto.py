"""`--method auto`: the routes to one equilibrium, quickest first. Each ends in exact recovery."""

from functools import partial

from sppe_cert.solver.cells import enumeration
from sppe_cert.solver.game.allocation import Outcome, realise
from sppe_cert.solver.game.reduction import Game
from sppe_cert.solver.game.standing import Standing
from sppe_cert.solver.pivoting import attempts, clustering
from sppe_cert.support.watch import checkpoint

ROUTES = ("first-price", "walk", "exact-walk", "cells")


def find(game: Game, first_price: bool = False) -> tuple[Outcome, str]:
    """A second-price equilibrium, or the first-price one, and the route that found it."""
    if game.terms == 1:
        return enumeration.find(game), ROUTES[0]
    taken = []

    def solve(small: Game) -> Outcome:
        outcome, route = _climb(small, first_price)
        taken.append(route)
        return outcome

    outcome = clustering.solve(game, solve, partial(realise, first_price=first_price))
    return outcome, max(taken, key=ROUTES.index)


def _climb(game: Game, first_price: bool) -> tuple[Outcome, str]:
    for route, top_bids in attempts.candidates(game, first_price):
        checkpoint("recovering the exact equilibrium")
        if top_bids and (outcome := realise(Standing(game, top_bids), first_price)):
            return outcome, route
    return enumeration.find(game, first_price=first_price), "cells"
