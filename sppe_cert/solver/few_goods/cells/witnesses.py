"""Algorithm 2 of the paper: who may set a good's price in a cell."""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.rationals import ONE, SCREEN, ZERO
from sppe_cert.solver.few_goods.cells.ratio_bounds import Bounds, Cut
from sppe_cert.solver.few_goods.cells.region import Region


class Witness(NamedTuple):
    """A bidder whose bid is factor·λ_term throughout the cell. Buyer None is the dummy."""

    buyer: int | None
    factor: fmpq
    term: int

    def outbids(self, other: "Witness") -> Cut:
        """Where this bid is at least the other, which must be on another term."""
        return Cut(other.term, self.term, self.factor / other.factor, False)


DUMMY = Witness(None, ZERO, 0)


def rivals(cell: Region, j: int) -> list[Witness]:
    """The bids on good j, which has a top bidder, that may be the second highest.

    Of the buyers whose multipliers follow one term, only the highest bidder can be.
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
    """R_j(F): each witness that is highest somewhere in the cell, with the cuts that say where."""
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
    """The bounds with all the cuts, or None if nothing is left."""
    for cut in cuts:
        if not bounds.allows(cut):
            return None
        bounds = bounds.tightened(cut)
    return bounds
