"""Magnifying near ties, so that floats can tell them apart.

Bids that differ by one part in 10**20 are equal as doubles, so a walk in doubles picks among them
at random, and longer numbers are slow. But to first order, scaling all the tiny gaps between bids
by one factor leaves it unchanged which ties an equilibrium uses. So each gap λ_k/bid − 1 that is
tiny is multiplied by one power of 2, by lowering that value: gaps of 1e-20 and 3e-20 become about
1e-5 and 3e-5. The magnified game's basis, solved with the true values, is a start from which the
long numbers have few steps left. It is only a guess, and a bad one costs only time.
"""

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Pooled, objects
from sppe_cert.core.rationals import logarithm
from sppe_cert.solver.few_goods.reduction import Game
from sppe_cert.solver.few_goods.standing import Standing


def magnified(game: Game, top_bids: list[fmpq], bits: int) -> Game | None:
    """The game with its gaps at `top_bids` below 2**-bits stretched to that size, if it has any."""
    standing = Standing(game, top_bids)
    rows, terms = np.nonzero((standing.gaps < 2.0**-bits) & ~standing.minimisers)
    if not len(rows):
        return None
    values = game.values.exact.copy()
    bids = standing.multipliers_of(rows).exact * values[rows, terms]
    gaps = objects(top_bids)[terms] / bids - 1
    factor = 2 ** max(0, int(-max(map(logarithm, gaps)) / np.log(2)) - bits)
    if factor == 1:
        return None
    values[rows, terms] *= (1 + gaps) / (1 + factor * gaps)
    nearly_unpaced = rows[terms == 0]  # v_i0 must be 1 again; rescaling a row changes no bid
    values[nearly_unpaced] /= values[nearly_unpaced, :1]
    pooled = Pooled(values.ravel(), np.arange(values.size).reshape(values.shape))
    return Game(pooled, pooled.logs, game.budgets)
