"""Enlarges differences between bids that are too small for floats, such as 0.3 versus 0.1 + 0.2.

Take exact multipliers that are close to an equilibrium. The tiny gap between a bid and one that
wins a slot or sets a price is then known exactly, and so is each multiplier's gap to 1. Multiply
all these gaps by one factor. To first order, that changes neither which bids tie in an equilibrium
nor which bids set the prices. So the ties of the stretched market, which floats can find, are a
good guess at the true ties.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ONE, logarithm
from sppe_cert.core.scaled import as_pooled
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs.smoothing.float_market import Rows

NARROWEST = 1e-12
"""The smallest smoothing width that is used.

Far below it, the derivatives that come from ties are so large that those from prices are lost to
rounding.
"""
_RESOLVED = 100 * NARROWEST
"""Floats can tell a relative gap of this size from a tie, even at the end of a chain of ties."""
STRETCHED = 1e-6
"""The size to which the largest of the tiny gaps between bids is stretched.

It is much smaller than ordinary gaps, and much larger than rounding errors.
"""
_CLEARANCE = 10 * STRETCHED
"""No gap between bids is stretched beyond this size, which is enough to keep them from tying."""


class Magnified(NamedTuple):
    """A market's bids after the tiny gaps between them have been stretched.

    `u` has the logarithms of the multipliers to start from, and `log_factor` is the logarithm of
    the factor by which the gaps were stretched.
    """

    rows: Rows
    u: Array
    log_factor: float


def magnified(book: Book, rows: Rows, multipliers: Pooled, tried: float = 0) -> Magnified | None:
    """Return the bids with their tiny gaps at `multipliers` stretched so that floats can see them.

    `tried` is the logarithm of the previous stretching factor. Return None if that factor was
    already large enough for every gap.
    """
    log_tiny = np.log(_RESOLVED) - tried
    paces = multipliers.joined(Pooled.of([ONE]))
    u = np.where(np.isfinite(paces.logs), paces.logs, 0)
    scores = u[rows.buyers] + rows.logs
    ranked = rows.ranked(scores, len(book.rule.weights) + 1)
    marks = ranked[0][rows.goods]
    for lower in ranked[1:]:
        is_clear = (scores <= scores[marks] - _CLEARANCE) & (lower[rows.goods] >= 0)
        marks = np.where(is_clear, lower[rows.goods], marks)
    near = np.flatnonzero((scores > scores[marks] - _CLEARANCE) & (marks != np.arange(len(rows))))
    unpaced = np.flatnonzero((np.abs(u) < _CLEARANCE) & paces.map(bool, bool))

    def bids(places: Array) -> Pooled:
        values = as_pooled(book.bids.values[rows.places[places]])
        return paces[rows.buyers[places]].combine(np.multiply, values)

    ratios = Pooled.of(
        [*bids(near).combine(np.divide, bids(marks[near])).exact, *paces[unpaced].exact]
    )
    sizes = ratios.map(lambda ratio: logarithm(abs(ratio - 1)), float)
    if not np.isfinite(largest := sizes[sizes < log_tiny].max(initial=-np.inf)):
        return None
    log_factor = float(np.log(STRETCHED) - largest)
    signs = ratios.map(lambda ratio: 1 if ratio > ONE else -1, float)
    gaps = signs * np.exp(np.minimum(sizes + log_factor, np.log(_CLEARANCE)))

    scores[near] = scores[marks[near]] + gaps[: len(near)]
    u[unpaced] = gaps[len(near) :]
    return Magnified(replace(rows, logs=scores - u[rows.buyers]), np.minimum(u, 0), log_factor)
