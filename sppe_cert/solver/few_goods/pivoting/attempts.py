"""The guesses at λ, cheapest first: the first-price start, and walks in ever safer numbers.

A guess is a basis, solved exactly. Rounding can make it the wrong basis, and never makes it a
wrong answer, because the caller keeps it only if an exact allocation exists.
"""

import decimal
from collections.abc import Callable, Iterator

import numpy as np
from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.core.rule import FIRST_PRICE, AuctionRule
from sppe_cert.solver import plan
from sppe_cert.solver.few_goods.pivoting import arithmetic
from sppe_cert.solver.few_goods.pivoting.basis import Basis, spanning_forest, top_bids_of
from sppe_cert.solver.few_goods.pivoting.first_price import first_price_guess
from sppe_cert.solver.few_goods.pivoting.near_ties import magnified
from sppe_cert.solver.few_goods.pivoting.start import origin
from sppe_cert.solver.few_goods.pivoting.walk import Stuck, Walk
from sppe_cert.solver.few_goods.reduction import Game

FLOAT_PERTURBATIONS = (33, 41, 26)
"""The bits below a bid or budget at which doubles, which have 53, perturb it. The first leaves
room on both sides; the second is for gaps that it hides, and the third for heavy rounding."""
_LONG_FLOAT_MARGIN, _EXACT_MARGIN = 48, 32
"""The bits by which a first perturbation lies below the gaps that the input's length suggests.
Each further attempt doubles the bits."""
_FACTORS_IN_A_GAP = 3
"""Bids compare as products of several values, so a gap can be some times as long as the input."""
_MAGNIFIED_GAP = 16
"""Near ties are stretched to 2**-16: plain to doubles, and small enough for first order to hold."""
_MAGNIFIED_PERTURBATION = _MAGNIFIED_GAP + 22
"""About midway between the stretched gaps and a double's rounding, nearer the rounding."""
_SPARE_STEPS, _STEPS_A_NODE = 200, 30
"""A walk takes a few steps for each buyer and good. One far past that circles by rounding."""

_Kind = Callable[[Game, list[fmpq], int], arithmetic.Arithmetic]


def candidates(game: Game, rule: AuctionRule) -> Iterator[tuple[str, list[fmpq] | None]]:
    """Exact values of λ to try, each with its route. None stands for an attempt that failed."""
    start = _Start(game, rule)
    if start.may_be_the_answer:
        yield "first-price", start.top_bids
    for bits in FLOAT_PERTURBATIONS[: plan.current().float_walks]:
        yield "walk", start.walk(arithmetic.floats, bits)
    start.sharpen()
    longest = max(number.height_bits() for number in [*game.values.exact.flat, *game.budgets.exact])
    for attempt in range(plan.current().long_float_walks):
        bits = (_LONG_FLOAT_MARGIN + _FACTORS_IN_A_GAP * longest) << attempt
        yield "walk", start.walk(arithmetic.long_floats, bits)
    for attempt in range(plan.current().exact_walks):
        yield "exact-walk", start.walk(arithmetic.rationals, (_EXACT_MARGIN + longest) << attempt)


class _Start:
    """The Newton guess at a game's first-price equilibrium, made exact, and the walks from it."""

    def __init__(self, game: Game, rule: AuctionRule) -> None:
        self._game, self._rule = game, rule
        self._guess = first_price_guess(game)
        buyers, terms = self._guess.ties()
        kept = spanning_forest(buyers, terms)
        basis = Basis(list(zip(buyers[kept].tolist(), terms[kept].tolist())))
        self.top_bids = top_bids_of(game, basis) or [ONE] * game.terms
        # Where every good has two top bidders, the second price is the first.
        self.may_be_the_answer = rule == FIRST_PRICE or np.bincount(terms)[1:].min() > 1

    def sharpen(self) -> None:
        """Let floats settle most near ties, which leaves the slower numbers few steps to take."""
        if stretched := magnified(self._game, self.top_bids, _MAGNIFIED_GAP):
            guide = _Start(stretched, FIRST_PRICE)
            basis = guide._last_basis(arithmetic.floats, _MAGNIFIED_PERTURBATION)
            if basis and (top_bids := top_bids_of(self._game, basis)):
                self.top_bids, self._guess = top_bids, guide._guess

    def walk(self, kind: _Kind, bits: int) -> list[fmpq] | None:
        """The exact λ of the basis at which a walk ends."""
        basis = self._last_basis(kind, bits)
        return top_bids_of(self._game, basis) if basis else None

    def _last_basis(self, kind: _Kind, bits: int) -> Basis | None:
        game, exact = self._game, kind is arithmetic.rationals
        if kind is arithmetic.floats and not arithmetic.fits_floats(game, self.top_bids):
            return None
        steps = np.inf if exact else _SPARE_STEPS + _STEPS_A_NODE * (game.buyers + game.terms)
        numbers = kind(game, self.top_bids, bits)
        try:
            with np.errstate(all="ignore"), decimal.localcontext(numbers.context):
                walker = Walk(origin(numbers, self._guess.payments), numbers.solve, steps)
                basis = walker.to_first_price()
                goes_on = self._rule.pick(second_price=True, first_price=False)
                return walker.to_second_price() if goes_on else basis
        except Stuck:
            return None
