"""Magnifying near ties that doubles cannot tell from ties, such as 0.3 against 0.1 + 0.2.

At exact multipliers near the answer, each bid's tiny gap to a bid that holds a slot or sets a
price is known exactly, and so is each multiplier's gap to 1. Stretching all of them by one factor
changes, to first order, neither the ties that an equilibrium uses nor its witnesses. So the
stretched market's ties, which floats can find, are a good guess at the true ones.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ONE, logarithm
from sppe_cert.core.scaled import as_pooled
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs.smoothing.contest import Rows

NARROWEST = 1e-12
"""Much below this width, the ties' slopes would round the prices' slopes away."""
_RESOLVED = 100 * NARROWEST
"""A gap of this size is told from a tie, even at the end of a long chain of ties."""
STRETCHED = 1e-6
"""The size that the largest tiny gap is given: small against real gaps, large against rounding."""
_CLEARANCE = 10 * STRETCHED
"""A gap that is known to be real is stretched only to this, which keeps it out of the way."""


class Magnified(NamedTuple):
    """The stretched bids, the u that stands for the exact multipliers, and the factor's log."""

    rows: Rows
    u: Array
    log_factor: float


def magnified(book: Book, rows: Rows, multipliers: Pooled, tried: float = 0) -> Magnified | None:
    """Stretch the gaps that the factor with the logarithm `tried` leaves unresolved, if any."""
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
