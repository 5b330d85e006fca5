"""Generates candidates for an equilibrium's top bids λ, from the cheapest method to the surest.

The first is the first-price equilibrium. The others come from pivoting in more and more precise
arithmetic. Each candidate is the exact solution of a basis. Rounding can lead to the wrong basis,
but never to a wrong answer, because the caller keeps a candidate only if it has an exact
allocation.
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
"""The sizes of perturbation to try with doubles: each b means a relative size of 2**-b.

Doubles have 53 bits. The first size is well clear of both rounding errors and typical gaps between
bids. The second is for smaller gaps, and the third for larger rounding errors.
"""
_LONG_FLOAT_MARGIN, _EXACT_MARGIN = 48, 32
"""The extra bits by which the first perturbation is smaller than the expected gaps between bids.

One is for decimals and one for rationals. The gaps are estimated from the number of digits in the
input, and each further attempt doubles the total number of bits.
"""
_FACTORS_IN_A_GAP = 3
"""How many times more bits than the input's numbers a gap between two bids is assumed to need.

It is above 1 because bids are products of several values.
"""
_MAGNIFIED_GAP = 16
"""Nearly tied bids are moved apart until they differ by a relative 2**-_MAGNIFIED_GAP.

That is large enough for doubles to resolve, and small enough for a first-order approximation.
"""
_MAGNIFIED_PERTURBATION = _MAGNIFIED_GAP + 22
"""The size of perturbation, as b in 2**-b, that is used once near ties have been magnified.

It lies between the magnified gaps and the rounding error of a double, somewhat nearer the latter.
"""
_SPARE_STEPS, _STEPS_A_NODE = 200, 30
"""The limit on pivots in inexact arithmetic: a fixed number, plus a number per buyer and good.

A run normally needs only a few per buyer and good, so one that exceeds this is probably cycling.
"""

_Kind = Callable[[Game, list[fmpq], int], arithmetic.Arithmetic]


def candidates(game: Game, rule: AuctionRule) -> Iterator[tuple[str, list[fmpq] | None]]:
    """Yield (name of the method, exact top bids) for each guess at an equilibrium, cheapest first.

    The top bids are None for an attempt that failed.
    """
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
    """An estimate of the first-price top bids, made exact, from which pivoting can start."""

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
        """Improve the starting top bids, by solving in doubles with near ties moved apart.

        This leaves fewer pivots for the slower, more precise types of number.
        """
        if stretched := magnified(self._game, self.top_bids, _MAGNIFIED_GAP):
            guide = _Start(stretched, FIRST_PRICE)
            basis = guide._last_basis(arithmetic.floats, _MAGNIFIED_PERTURBATION)
            if basis and (top_bids := top_bids_of(self._game, basis)):
                self.top_bids, self._guess = top_bids, guide._guess

    def walk(self, kind: _Kind, bits: int) -> list[fmpq] | None:
        """Pivot from the start in the arithmetic `kind`, and return the exact top bids reached.

        The perturbation has a relative size of 2**-bits. Return None if the pivoting fails.
        """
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
