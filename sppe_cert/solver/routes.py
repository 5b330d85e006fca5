"""`--method auto`: the routes to one equilibrium, quickest first. Each ends in exact recovery."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from flint import fmpq

from sppe_cert.rationals import ONE
from sppe_cert.solver import arithmetic, cells, coarsen
from sppe_cert.solver.game import Game
from sppe_cert.solver.newton import first_price_guess
from sppe_cert.solver.outcome import Outcome, realise
from sppe_cert.solver.standing import Standing
from sppe_cert.solver.structure import Structure, spanning_forest, top_bids_of
from sppe_cert.solver.walk import Stuck, Walk
from sppe_cert.watch import checkpoint

ROUTES = ("first-price", "walk", "exact-walk", "cells")
FLOAT_PERTURBATIONS = (33, 41, 26)
"""Each is the number of bits below a bid or budget at which it is perturbed."""
EXACT_ATTEMPTS = 8


def find(game: Game, first_price: bool = False) -> tuple[Outcome, str]:
    """A second-price equilibrium, or the first-price one, and the route that found it."""
    if game.terms == 1:
        return cells.find(game), ROUTES[0]
    taken = []

    def solve(small: Game) -> Outcome:
        outcome, route = _climb(small, first_price)
        taken.append(route)
        return outcome

    outcome = coarsen.solve(game, solve, partial(realise, first_price=first_price))
    return outcome, taken[-1]


def _climb(game: Game, first_price: bool) -> tuple[Outcome, str]:
    for route, structure_bids in _candidates(game, first_price):
        checkpoint("recovering the exact equilibrium")
        if structure_bids and (outcome := realise(Standing(game, structure_bids), first_price)):
            return outcome, route
    return cells.find(game, first_price=first_price), "cells"


def _candidates(game: Game, first_price: bool) -> Iterator[tuple[str, list[fmpq] | None]]:
    guess = first_price_guess(game)
    buyers, terms = guess.ties()
    start = top_bids_of(game, Structure(spanning_forest(buyers, terms))) or [ONE] * game.terms
    if first_price or np.bincount(terms)[1:].min() > 1:
        yield "first-price", start

    def walk(kind: Callable[..., arithmetic.Arithmetic], bits: int) -> list[fmpq] | None:
        steps = np.inf if kind is arithmetic.rationals else 200 + 30 * (game.buyers + game.terms)
        try:
            with np.errstate(all="ignore"):
                walker = Walk(kind(game, start, bits), guess.payments, steps)
                structure = walker.to_first_price()
                return top_bids_of(game, structure if first_price else walker.to_second_price())
        except Stuck:
            return None

    for bits in FLOAT_PERTURBATIONS:
        yield "walk", walk(arithmetic.floats, bits)
    longest = max(number.height_bits() for number in [*game.values.exact.flat, *game.budgets.exact])
    for attempt in range(EXACT_ATTEMPTS):
        yield "exact-walk", walk(arithmetic.rationals, (32 + longest) << attempt)
