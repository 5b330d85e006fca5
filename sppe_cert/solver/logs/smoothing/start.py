"""Starting a path of smoothed equilibria, from a guess or from nothing."""

from dataclasses import replace

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket, Rows
from sppe_cert.solver.logs.smoothing.folding import FirstPriceFold, Fold
from sppe_cert.solver.logs.smoothing.layers import SlotFold
from sppe_cert.solver.logs.smoothing.path import WIDEST, Path
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.solver.logs.smoothing.targets import Limits

RETREATS = (1e-3, 3e-2)
"""The widths from which a path that has not converged starts again, at the u that it reached."""
_RESPONSE_ROUNDS = 15
"""The rounds of proportional response. They bring most top bids within the first width of their
values in the first-price equilibrium."""
_SAMPLE_STRIDE, _LEAST_SAMPLED_BIDS = 8, 300
"""A sample holds every eighth auction. It is used if it leaves the average buyer so many bids."""


def rough_start(rows: Rows, budgets: Array) -> Array:
    """Return rough log multipliers of the first-price equilibrium, by proportional response.

    In each round, a buyer divides its money in proportion to the value that it last won.
    """
    values = np.exp(rows.logs)
    won = values
    for _ in range(_RESPONSE_ROUNDS):
        paces = np.minimum(budgets / np.bincount(rows.buyers, won, len(budgets)), 1)
        money = won * paces[rows.buyers]
        won = values * money / np.add.reduceat(money, rows.starts)[rows.goods]
    return np.asarray(np.log(paces))


def _slots_sold(floats: FloatMarket) -> float:
    """Return about how much the average auction sells, in units of its best slot."""
    weights, rows = floats.rule.weights, floats.rows
    count = max(len(rows) // max(len(rows.starts), 1), 1)
    return sum(float(weight / weights[0]) for weight in weights[:count])


def path_from(floats: FloatMarket, u: Array, width: float, least_weight: float = 0) -> Path:
    """Start the smoothed search from log multipliers `u` that are accurate to about `width`.

    A bid of weight w can share a slot with bids up to width/w below it, in logarithms.
    `least_weight` bounds that.
    """
    if floats.rule.has_slots:
        whole: Fold = SlotFold.of(floats, u)
    else:
        kind = floats.rule.pick(second_price=Fold, first_price=FirstPriceFold)
        whole = kind.whole(floats.rows, floats.budgets, u)
    if least_weight:
        whole = replace(whole, weights=whole.weights.clip(least_weight))
    separate = Separate.of(floats.rows, floats.may_be_paced)
    limits = Limits(floats.budgets, floats.targets, floats.accuracy)
    return Path(whole, limits, separate, Position.at(u), width)


def path_from_afar(floats: FloatMarket) -> Path:
    """Start the smoothed search without a guess. A long log is first solved on a sample."""
    rows, budgets, targets = floats.rows, floats.budgets, floats.targets
    sampled_bids = len(rows) / _SAMPLE_STRIDE / len(budgets)
    if sampled_bids < _LEAST_SAMPLED_BIDS:
        if not targets:
            return path_from(floats, rough_start(rows, budgets / _slots_sold(floats)), WIDEST)
        lowered = replace(rows, logs=rows.logs + targets.break_even[rows.buyers])
        u = targets.break_even + rough_start(lowered, budgets / _slots_sold(floats))
        return path_from(floats, u, WIDEST)
    sample = replace(
        floats,
        rows=rows[rows.goods % _SAMPLE_STRIDE == 0],
        budgets=budgets / _SAMPLE_STRIDE,
        targets=targets and replace(targets, uncontested=targets.uncontested / _SAMPLE_STRIDE),
    )
    spend = path_from_afar(sample).narrow_to(sampled_bids**-0.5)  # about the sample's own error
    return path_from(floats, spend.u, spend.width)


def converged(floats: FloatMarket, path: Path, width: float, persists: bool) -> Path:
    """Shrink the smoothing to `width`, starting again from wider ties while that fails.

    Unless it `persists`, it accepts that a few buyers still miss their budgets. The search that is
    returned may not have converged, since the attempts are limited.
    """
    path.narrow_to(width)
    for wider in RETREATS:
        if path.missing.any() if persists else not path.are_few(path.missing):
            path = path_from(floats, path.spend.u, wider)
            path.narrow_to(width)
    return path
