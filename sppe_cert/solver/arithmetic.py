"""The two kinds of number that the walk runs on: floats, and exact rationals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.pooled import Array, objects
from sppe_cert.rationals import logarithm, near_exp
from sppe_cert.solver.game import Game
from sppe_cert.solver.structure import solve_exactly


@dataclass(frozen=True, eq=False)
class Arithmetic:
    """A game and a starting λ in one kind of number, with what the walk needs to work in it."""

    values: Array
    budgets: Array
    top_bids: Array
    tie: Any
    """A bid that is at least this part of λ starts as a tie."""
    lift: Callable[[Array], Array]
    """Converts positive floats."""
    noise: Callable[[tuple[int, ...]], Array]
    """Draws perturbations, tiny and positive."""
    solve: Callable[[Array, Array], Array]


def _draw(shape: tuple[int, ...], seed: int) -> Array:
    """Integers from 2**30 to 2**31 that share no pattern with any market (SplitMix64's mixer)."""
    mixed = np.arange(seed << 40, (seed << 40) + np.prod(shape), dtype=np.uint64) + np.uint64(1)
    for factor in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        mixed *= np.uint64(factor)
        mixed ^= mixed >> np.uint64(29)
    return ((mixed >> np.uint64(34)).astype(np.int64) + 2**30).reshape(shape)


def floats(game: Game, top_bids: list[fmpq], bits: int) -> Arithmetic:
    """Floats, perturbed by about one part in 2**bits."""
    units = np.full(game.terms, game.logs[:, 1:].max())
    units[0] = 0
    return Arithmetic(
        values=np.exp(game.logs - units),
        budgets=np.exp(game.useful_budget_logs - units[1]),
        top_bids=np.exp([logarithm(bid) for bid in top_bids] - units),
        tie=1 - 2e-13,
        lift=lambda numbers: numbers,
        noise=lambda shape: _draw(shape, bits + len(shape)) * 2.0 ** (-bits - 31),
        solve=np.linalg.solve,
    )


def rationals(game: Game, top_bids: list[fmpq], bits: int) -> Arithmetic:
    """Exact rationals, perturbed by about one part in 2**bits."""
    unit = fmpq(1, 2 ** (bits + 31))
    return Arithmetic(
        values=game.values.exact,
        budgets=game.budgets.exact,
        top_bids=objects(top_bids),
        tie=1,
        lift=lambda numbers: objects([near_exp(log) for log in np.log(numbers)]),
        noise=lambda shape: _draw(shape, bits + len(shape)).astype(object) * unit,
        solve=solve_exactly,
    )
