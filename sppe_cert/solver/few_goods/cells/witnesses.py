"""Finds the bidders that may set a good's price within a cell (the paper's Algorithm 2)."""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.rationals import ONE, SCREEN, ZERO
from sppe_cert.solver.few_goods.cells.ratio_bounds import Bounds, Cut
from sppe_cert.solver.few_goods.cells.region import Region


class Witness(NamedTuple):
    """A bidder that may set a good's price, and bids `factor` times the top bid on good `term`.

    Good 0 has the constant top bid 1. A `buyer` of None is an imaginary bidder that bids 0.
    """

    buyer: int | None
    factor: fmpq
    term: int

    def outbids(self, other: "Witness") -> Cut:
        """Return the constraint on top bids under which this bid is at least `other`.

        The two bids must be multiples of the top bids on different goods.
        """
        return Cut(other.term, self.term, self.factor / other.factor, False)


DUMMY = Witness(None, ZERO, 0)


def rivals(cell: Region, j: int) -> list[Witness]:
    """Return the bids on good j that may be its second highest in a region of top bids.

    The good must have a top bidder. Among buyers whose multipliers are proportional to the same top
    bid, only the highest bidder is a candidate.
    """
    game, top_bidders = cell.game, cell.top_bidders[j]
    if len(top_bidders) > 1:
        return [Witness(top_bidders[1], ONE, j)]
    logs = game.logs[:, j] - game.logs[np.arange(game.buyers), cell.anchors]
    logs[top_bidders[0]] = -np.inf
    highest = np.full(game.terms, -np.inf)
    np.maximum.at(highest, cell.anchors, logs)
    best: dict[int, Witness] = {}
    for i in np.flatnonzero((logs >= highest[cell.anchors] - SCREEN) & np.isfinite(logs)).tolist():
        term = int(cell.anchors[i])
        factor = game.values.exact[i, j] / game.values.exact[i, term]
        if term not in best or factor > best[term].factor:
            best[term] = Witness(i, factor, term)
    return list(best.values()) or [DUMMY]


def witness_set(cell: Region, j: int) -> list[tuple[Witness, list[Cut]]]:
    """Return each bidder that sets good j's price somewhere in a region of top bids.

    Each is paired with the constraints on the top bids under which it does. This is the paper's set
    R_j(F).
    """
    if not cell.top_bidders[j]:
        return []
    candidates = rivals(cell, j)
    found = []
    for witness in candidates:
        cuts = [witness.outbids(other) for other in candidates if other is not witness]
        if narrowed(cell.bounds, cuts):
            found.append((witness, cuts))
    return found


def narrowed(bounds: Bounds, cuts: list[Cut]) -> Bounds | None:
    """Return `bounds` with the constraints `cuts` added, or None if that is infeasible."""
    for cut in cuts:
        if not bounds.allows(cut):
            return None
        bounds = bounds.tightened(cut)
    return bounds
