"""`--method auto`: the routes to one equilibrium, quickest first. Each ends in exact recovery."""

import decimal
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.solver.cells import enumeration
from sppe_cert.solver.game.allocation import Outcome, realise
from sppe_cert.solver.game.reduction import Game
from sppe_cert.solver.game.standing import Standing
from sppe_cert.solver.pivoting import arithmetic, clustering
from sppe_cert.solver.pivoting.basis import Structure, spanning_forest, top_bids_of
from sppe_cert.solver.pivoting.first_price import first_price_guess
from sppe_cert.solver.pivoting.near_ties import magnified
from sppe_cert.solver.pivoting.start import origin
from sppe_cert.solver.pivoting.walk import Stuck, Walk
from sppe_cert.support.watch import checkpoint

ROUTES = ("first-price", "walk", "exact-walk", "cells")
FLOAT_PERTURBATIONS = (33, 41, 26)
"""Each is the number of bits below a bid or budget at which it is perturbed."""
LONG_FLOAT_ATTEMPTS = 3
EXACT_ATTEMPTS = 8
_MAGNIFICATION = 16

_Kind = Callable[[Game, list[fmpq], int], arithmetic.Arithmetic]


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
    for route, top_bids in _candidates(game, first_price):
        checkpoint("recovering the exact equilibrium")
        if top_bids and (outcome := realise(Standing(game, top_bids), first_price)):
            return outcome, route
    return enumeration.find(game, first_price=first_price), "cells"


def _candidates(game: Game, first_price: bool) -> Iterator[tuple[str, list[fmpq] | None]]:
    """Exact values of λ to try, each with its route. None stands for an attempt that failed."""
    start = _Start(game, first_price)
    if start.may_be_the_answer:
        yield "first-price", start.top_bids
    for bits in FLOAT_PERTURBATIONS:
        yield "walk", start.walk(arithmetic.floats, bits)
    start.sharpen()
    longest = max(number.height_bits() for number in [*game.values.exact.flat, *game.budgets.exact])
    for attempt in range(LONG_FLOAT_ATTEMPTS):
        yield "walk", start.walk(arithmetic.long_floats, (48 + 3 * longest) << attempt)
    for attempt in range(EXACT_ATTEMPTS):
        yield "exact-walk", start.walk(arithmetic.rationals, (32 + longest) << attempt)


class _Start:
    """The Newton guess at a game's first-price equilibrium, made exact, and the walks from it."""

    def __init__(self, game: Game, first_price: bool) -> None:
        self._game, self._first_price = game, first_price
        self._guess = first_price_guess(game)
        buyers, terms = self._guess.ties()
        kept = spanning_forest(buyers, terms)
        forest = Structure(list(zip(buyers[kept].tolist(), terms[kept].tolist())))
        self.top_bids = top_bids_of(game, forest) or [ONE] * game.terms
        # Where every good has two top bidders, the second price is the first.
        self.may_be_the_answer = first_price or np.bincount(terms)[1:].min() > 1

    def sharpen(self) -> None:
        """Let floats settle most near ties, which leaves the slower numbers few steps to take."""
        if zoomed := magnified(self._game, self.top_bids, _MAGNIFICATION):
            guide = _Start(zoomed, first_price=True)
            structure = guide._structure(arithmetic.floats, _MAGNIFICATION + 22)
            if structure and (top_bids := top_bids_of(self._game, structure)):
                self.top_bids, self._guess = top_bids, guide._guess

    def walk(self, kind: _Kind, bits: int) -> list[fmpq] | None:
        """The exact λ of the structure at which a walk ends."""
        structure = self._structure(kind, bits)
        return top_bids_of(self._game, structure) if structure else None

    def _structure(self, kind: _Kind, bits: int) -> Structure | None:
        game, exact = self._game, kind is arithmetic.rationals
        if kind is arithmetic.floats and not arithmetic.fits_floats(game, self.top_bids):
            return None
        steps = np.inf if exact else 200 + 30 * (game.buyers + game.terms)
        numbers = kind(game, self.top_bids, bits)
        try:
            with np.errstate(all="ignore"), decimal.localcontext(numbers.context):
                walker = Walk(origin(numbers, self._guess.payments), numbers.solve, steps)
                structure = walker.to_first_price()
                return structure if self._first_price else walker.to_second_price()
        except Stuck:
            return None
