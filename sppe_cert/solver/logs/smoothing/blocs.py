"""Blocs of buyers that ties make move together, and how far each may move in one step.

A bloc that is tied to a buyer at rest moves by about the width μ. Any other is loose: it moves
as a whole, and stops inside the first new tie that it meets, as a pivot would.
"""

from dataclasses import dataclass

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.spend import Spend

_DEEPEST_ENTRY = 0.7
"""How far past a waterline a loose bloc may go, in widths. A tie of two is two widths across."""
_SHALLOWEST_ENTRY = 1e-3
"""A bloc with nearly no excess must still get into the tie that blocks it."""
_ROUNDING = 4e-15
"""The rounding error of a depth. A bid at the edge of a tie can seem this far inside it."""
_RATIO_TEST_ROUNDS = 4
"""Shortening one bloc's move changes which ties its neighbours meet."""


@dataclass(frozen=True, eq=False)
class Blocs:
    """Each buyer's label, and whether it is in a loose bloc. Any other is labelled alone."""

    labels: Array
    loose: Array

    @staticmethod
    def of(components: Array, loose: Array) -> "Blocs":
        """The blocs, from the connected components of the ties, which count from 0."""
        alone = components.max() + 1 + np.arange(len(loose))
        return Blocs(np.where(loose, components, alone), loose)

    def sums(self, amounts: Array) -> Array:
        """For each buyer, the total over its bloc."""
        return np.asarray(np.bincount(self.labels, amounts)[self.labels])

    def common(self, moves: Array, weights: Array) -> Array:
        """The part of the moves that each loose bloc makes as a whole, and all of any other's."""
        return np.asarray(self.sums(moves * weights) / self.sums(weights))

    def ratio_test(self, moves: Array, spend: Spend, excess: Array) -> Array:
        """Cut each loose bloc's move at the first tie that a rising or falling bid would enter.

        The bloc goes on into the new tie for about the share that its excess spend calls for.
        """
        if not self.loose.any():
            return moves
        gaps, needs = spend.gaps, np.abs(self.sums(excess))
        depths = np.where(gaps.depths < -_ROUNDING, np.inf, gaps.depths.clip(0))
        for _ in range(_RATIO_TEST_ROUNDS):
            shifts = spend.waterline_moves(moves)
            closing = moves[gaps.buyers] - shifts[gaps.lines]
            met = np.flatnonzero(closing > depths)
            rising, falling = met[moves[gaps.buyers[met]] > 0], met[shifts[gaps.lines[met]] < 0]
            movers = np.append(gaps.buyers[rising], gaps.leaders[gaps.lines[falling]])
            met = np.append(rising, falling)
            shares = needs[movers] / gaps.prices[gaps.lines[met]] / gaps.weights[met]
            entries = np.clip(shares, _SHALLOWEST_ENTRY, _DEEPEST_ENTRY) * spend.width
            before = moves
            moves = self._shortened(moves, movers, (depths[met] + entries) / closing[met])
            if np.abs(moves - before).max() < _SHALLOWEST_ENTRY * spend.width:
                break
        return moves

    def _shortened(self, moves: Array, buyers: Array, fractions: Array) -> Array:
        """Cut the move of each of these buyers' loose blocs to the least of their fractions."""
        kept, loose = np.ones(self.labels.max() + 1), self.loose[buyers]
        np.minimum.at(kept, self.labels[buyers[loose]], fractions[loose])
        return np.asarray(moves * kept[self.labels])
