"""Builds the starting point for pivoting, from any vector λ of top bids.

The budgets are adjusted so that λ is an exact first-price equilibrium, and the market is perturbed.

Real markets are degenerate: bids are equal, and budgets are spent to the cent. Several variables
would then reach 0 in one step, and the pivoting could cycle. So each losing bid is lowered, and
each budget raised, by a tiny pseudo-random amount that is chosen here once. The dummy's bid of 0 is
raised.

These amounts enter only the constant terms of a basis's equations, and never a value v_ij. So the
final basis can be solved again without them, and if they were small enough, no variable becomes
negative. If one does, there is no exact allocation, and `attempts.py` tries another size.
"""

from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.few_goods.pivoting.arithmetic import Arithmetic
from sppe_cert.solver.few_goods.pivoting.basis import spanning_forest

_LEAST_SPARE = 2**20
"""An unpaced buyer starts the pivoting with at least 1/_LEAST_SPARE of its budget unspent.

No variable of the first basis may be 0. Any small fraction will do, as the pivoting removes it.
"""


class Origin(NamedTuple):
    """The starting point for pivoting: a first-price equilibrium with adjusted budgets.

    Nodes are numbered with good 0 (unspent money) and the goods first, then the buyers, and last an
    imaginary bidder that bids 0. `bidders`, `goods`, `values` and `slacks` have one entry per bid.
    """

    shape: Array
    """For each node, its starting top bid if it is a good, or its multiplier if it is a buyer."""
    bidders: Array
    goods: Array
    values: Array
    slacks: Array
    """For each bid, the amount by which it is below the top bid, after the perturbation."""
    ties: Array
    """The indices of the top bids that are the edges of the starting forest."""
    payments: Array
    surpluses: Array
    """For each buyer, the adjusted budget at the starting point minus its perturbed true budget."""


def origin(numbers: Arithmetic, weights: Array) -> Origin:
    """Return the starting point for pivoting at the top bids `numbers.top_bids`.

    Each tied good is split among its top bidders in proportion to `weights`.
    """
    dummy = numbers.values[:1] * 0
    dummy[0, 0] = numbers.values[0, 0]
    values, weights = np.vstack([numbers.values, dummy]), np.vstack([weights, weights[:1]])
    multipliers = 1 / (values / numbers.top_bids).max(axis=1)
    bids = multipliers[:, None] * values
    top_bids = bids.max(axis=0)

    listed = values != 0
    listed[-1, 1:] = listed[:-1, 1:].sum(axis=0) == 1  # the dummy bids on goods with one bidder
    buyers, goods = np.nonzero(listed)
    bids, tops, weights = bids[listed], top_bids[goods], weights[listed]
    ties = np.flatnonzero(bids >= tops * numbers.tie)
    ties = ties[np.argsort(-weights[ties], kind="stable")]
    ties = ties[spanning_forest(buyers[ties], goods[ties])]
    noise = numbers.noise(len(bids) + len(values))
    slacks = tops - bids + noise[: len(bids)] * np.where(bids != 0, bids, -tops)
    slacks[ties] = 0

    budgets = np.append(numbers.budgets, numbers.budgets[0])
    budgets = budgets * (1 + noise[len(bids) :])
    payers, bought, shares = buyers[ties], goods[ties], numbers.lift(weights[ties])
    payments = tops[ties] * shares / _sums(bought, shares, len(top_bids))[bought]
    unpaced = bought == 0
    payments[unpaced] = 0
    spare = np.maximum(budgets - _sums(payers, payments, len(budgets)), budgets / _LEAST_SPARE)
    payments[unpaced] = spare[payers[unpaced]]
    return Origin(
        shape=np.concatenate([top_bids, multipliers]),
        bidders=len(top_bids) + buyers,
        goods=goods,
        values=values[listed],
        slacks=slacks,
        ties=ties,
        payments=payments,
        surpluses=_sums(payers, payments, len(budgets)) - budgets,
    )


def _sums(labels: Array, amounts: Array, count: int) -> Array:
    """Return an array of length `count` whose entry k is the sum of the `amounts` labelled k."""
    totals = np.zeros(count, dtype=amounts.dtype)
    np.add.at(totals, labels, amounts)
    return totals
