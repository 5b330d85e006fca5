"""The types of number that pivoting can use: doubles, long decimals and exact rationals."""

import decimal
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, objects
from sppe_cert.core.rationals import logarithm, near_exp
from sppe_cert.solver.few_goods.pivoting.basis import solve_exactly
from sppe_cert.solver.few_goods.reduction import Game

_DRAW_BITS = 31
"""The number of random bits in each perturbation. It makes two equal ones very unlikely."""
_WIDEST_LOG_RANGE = 200
"""The largest natural logarithm of the ratio of two amounts for which doubles are used.

Doubles overflow near e**709, so a product of three such ratios still fits.
"""
_FLOAT_TIE = 2e-13
"""The relative difference below which two bids count as tied when doubles are used.

It is well above machine precision because the bids are computed through logarithms.
"""
_ROUNDED_DIGITS = 5
"""The number of last digits of a high-precision decimal that are ignored in detecting ties.

Rounding errors may have changed those digits.
"""


@dataclass(frozen=True, eq=False)
class Arithmetic:
    """A market's values, budgets and starting top bids, converted to one type of number."""

    values: Array
    budgets: Array
    top_bids: Array
    tie: Any
    """The fraction of the top bid that a bid must reach to count as tied at the start."""
    lift: Callable[[Array], Array]
    """A function that converts an array of positive floats to this type of number."""
    noise: Callable[[int], Array]
    """A function that returns the given number of tiny positive pseudo-random perturbations."""
    solve: Callable[[Array, Array], Array]
    context: decimal.Context = field(default_factory=decimal.Context)


def _draw(count: int, seed: int) -> Array:
    """Return `count` reproducible pseudo-random integers of `_DRAW_BITS` bits.

    They come from a mixer like that of SplitMix64, so they are unrelated to any pattern in a
    market.
    """
    mixed = np.arange(seed << 40, (seed << 40) + count, dtype=np.uint64) + np.uint64(1)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed *= np.uint64(factor)
        mixed ^= mixed >> np.uint64(29)
    return (mixed >> np.uint64(65 - _DRAW_BITS)).astype(np.int64) + (1 << _DRAW_BITS - 1)


def fits_floats(game: Game, top_bids: list[fmpq]) -> bool:
    """Return whether the values, budgets and top bids span a range that doubles can multiply."""
    values = game.logs[:, 1:]
    least = min(
        values[np.isfinite(values)].min(), game.budgets.logs.min(), *map(logarithm, top_bids[1:])
    )
    return bool(values.max() - least < _WIDEST_LOG_RANGE)


def floats(game: Game, top_bids: list[fmpq], bits: int) -> Arithmetic:
    """Return the market and starting top bids in doubles, perturbed by about 2**-bits."""
    units = np.full(game.terms, game.logs[:, 1:].max())
    units[0] = 0
    return Arithmetic(
        values=np.exp(game.logs - units),
        budgets=np.exp(game.useful_budget_logs - units[1]),
        top_bids=np.exp([logarithm(bid) for bid in top_bids] - units),
        tie=1 - _FLOAT_TIE,
        lift=lambda numbers: numbers,
        noise=lambda count: _draw(count, bits) * 2.0 ** (-bits - _DRAW_BITS),
        solve=np.linalg.solve,
    )


def long_floats(game: Game, top_bids: list[fmpq], bits: int) -> Arithmetic:
    """Return the market and starting top bids in decimals, perturbed by about 2**-bits.

    The decimals have about twice as many digits as are needed to represent such a perturbation.
    """
    digits = bits * 3 // 5  # a bit is 0.3 digits
    context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX)
    unit = context.power(2, -bits - _DRAW_BITS)

    def convert(number: fmpq) -> Decimal:
        return context.divide(int(number.p), int(number.q))

    return Arithmetic(
        values=game.values.map(convert),
        budgets=game.budgets.map(convert),
        top_bids=objects(list(map(convert, top_bids))),
        tie=context.subtract(1, context.power(10, _ROUNDED_DIGITS - digits)),
        lift=lambda numbers: objects(list(map(context.create_decimal_from_float, numbers))),
        noise=lambda count: _draw(count, bits).astype(object) * unit,
        solve=_eliminate,
        context=context,
    )


def _eliminate(matrix: Array, right: Array) -> Array:
    """Solve `matrix` x = `right` by Gauss-Jordan elimination with partial pivoting; return x.

    This is for `Decimal` entries, which LAPACK does not support.
    """
    table = np.column_stack([matrix, right]) * Decimal(1)
    for k in range(len(right)):
        pivot = k + np.abs(table[k:, k]).argmax()
        table[[k, pivot]] = table[[pivot, k]]
        table[k, k:] /= table[k, k]
        rows = [row for row in np.flatnonzero(table[:, k]) if row != k]
        table[rows, k:] -= table[rows, k : k + 1] * table[k, k:]
    return np.asarray(table[:, -1])


def rationals(game: Game, top_bids: list[fmpq], bits: int) -> Arithmetic:
    """Return the market and starting top bids as rationals, perturbed by about 2**-bits."""
    unit = fmpq(1, 2 ** (bits + _DRAW_BITS))
    return Arithmetic(
        values=game.values.exact,
        budgets=game.budgets.exact,
        top_bids=objects(top_bids),
        tie=1,
        lift=lambda numbers: objects([near_exp(log) for log in np.log(numbers)]),
        noise=lambda count: _draw(count, bits).astype(object) * unit,
        solve=solve_exactly,
    )
