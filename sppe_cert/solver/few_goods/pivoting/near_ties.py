"""Magnifies tiny gaps between nearly tied bids, so that doubles can tell the bids apart.

Bids that differ by one part in 10**20 are equal as doubles, so pivoting in doubles chooses among
them at random, and higher precision is slow. But to first order, scaling all the tiny gaps by one
factor does not change which ties an equilibrium uses. So each tiny gap λ_k/bid − 1 is multiplied by
the same power of 2, by lowering the bidder's value: gaps of 1e-20 and 3e-20 become about 1e-5 and
3e-5. The magnified game's basis, solved with the true values, is a starting point from which few
high-precision pivots remain. It is only a guess, so a bad one costs only time.
"""

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Pooled, objects
from sppe_cert.core.rationals import logarithm
from sppe_cert.solver.few_goods.bid_profile import BidProfile
from sppe_cert.solver.few_goods.reduction import Game


def magnified(game: Game, top_bids: list[fmpq], bits: int) -> Game | None:
    """Return a copy of `game` in which bids just below `top_bids` are moved further below them.

    All relative gaps under 2**-bits are scaled by one factor, so that the largest is about that
    size. Return None if there is nothing to magnify.
    """
    profile = BidProfile(game, top_bids)
    rows, terms = np.nonzero((profile.gaps < 2.0**-bits) & ~profile.minimisers)
    if not len(rows):
        return None
    values = game.values.exact.copy()
    bids = profile.multipliers_of(rows).exact * values[rows, terms]
    gaps = objects(top_bids)[terms] / bids - 1
    factor = 2 ** max(0, int(-max(map(logarithm, gaps)) / np.log(2)) - bits)
    if factor == 1:
        return None
    values[rows, terms] *= (1 + gaps) / (1 + factor * gaps)
    nearly_unpaced = rows[terms == 0]  # v_i0 must be 1 again; rescaling a row changes no bid
    values[nearly_unpaced] /= values[nearly_unpaced, :1]
    pooled = Pooled(values.ravel(), np.arange(values.size).reshape(values.shape))
    return Game(pooled, pooled.logs, game.budgets)
