"""Where a walk starts: any λ, made a first-price equilibrium by choosing budgets to fit it.

The perturbation
----------------
Real markets are degenerate: bids are equal, and budgets are spent to the cent. Several variables
would then reach 0 in one step, and the walk could circle. So each losing bid is lowered, and each
budget raised, by a tiny pseudo-random amount that is fixed here once. The dummy's bid is raised.

These amounts enter only the constant terms of a basis's equations, and never a value v_ij. So the
last basis can be solved again without them, and if they were small enough, no variable turns
negative. If one does, the exact allocation fails, and `attempts.py` tries another size.
"""

from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.few_goods.pivoting.arithmetic import Arithmetic
from sppe_cert.solver.few_goods.pivoting.basis import spanning_forest

_LEAST_SPARE = 2**20
"""An unpaced buyer starts with at least one part in this many of its budget unspent, because no
variable of the first basis may be 0. Any small part will do: the first path takes it back."""


class Origin(NamedTuple):
    """Nodes are the terms, then the buyers, and last the dummy. Bids are listed in four arrays."""

    shape: Array
    """λ and α, by node: the shape of every tree, at scale 1."""
    bidders: Array
    goods: Array
    values: Array
    slacks: Array
    """How far each bid is below the top, perturbed."""
    ties: Array
    """The bids that form the forest."""
    payments: Array
    surpluses: Array
    """For each buyer, the budget that fits less the true one, perturbed."""


def origin(numbers: Arithmetic, weights: Array) -> Origin:
    """Start at `numbers.top_bids`, splitting each tied good in proportion to `weights`."""
    dummy = numbers.values[:1] * 0
    dummy[0, 0] = numbers.values[0, 0]
    values, weights = np.vstack([numbers.values, dummy]), np.vstack([weights, weights[:1]])
    multipliers = 1 / (values / numbers.top_bids).max(axis=1)
    bids = multipliers[:, None] * values
    top_bids = bids.max(axis=0)

    listed = values != 0
    listed[-1, 1:] = listed[:-1, 1:].sum(axis=0) == 1  # the dummy matters to a lone bidder only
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
    """The total amount under each label, in any kind of number."""
    totals = np.zeros(count, dtype=amounts.dtype)
    np.add.at(totals, labels, amounts)
    return totals
