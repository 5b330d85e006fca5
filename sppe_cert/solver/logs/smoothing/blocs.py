"""Blocs: groups of buyers whose ties make them move together, and how far each may move in a step.

A bloc that is tied to a buyer at rest can move only by about the width μ. Any other bloc is
**loose**. It moves as a whole, and stops inside the first new tie that it meets, like a pivot of
the simplex method.
"""

from dataclasses import dataclass

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.spend import Spend

_DEEPEST_ENTRY = 0.7
"""How far past a waterline a loose bloc may go, in widths. A tie of two is two widths across."""
_SHALLOWEST_ENTRY = 1e-3
"""How far it goes past at least, so that even a tiny excess gets it into the tie."""
_ROUNDING = 4e-15
"""The rounding error of a depth. A bid at the edge of a tie can seem this far inside it."""
_RATIO_TEST_ROUNDS = 4
"""The most rounds of the ratio test. Cutting one move changes which ties the other blocs meet."""


@dataclass(frozen=True, eq=False)
class Blocs:
    """The groups of buyers ("blocs") whose tied bids make their multipliers move together.

    `loose` marks the buyers whose group is tied to no fixed buyer, and so can move freely. They
    have their group's label, and every other buyer has a label of its own.
    """

    labels: Array
    loose: Array

    @staticmethod
    def of(components: Array, loose: Array) -> "Blocs":
        """Return the groups of tied buyers, given each one's component in the graph of ties.

        A buyer that is not marked `loose` (free to move with its component) gets a group of its
        own.
        """
        alone = components.max() + 1 + np.arange(len(loose))
        return Blocs(np.where(loose, components, alone), loose)

    def sums(self, amounts: Array) -> Array:
        """Return, for each buyer, the sum of the amounts over its group of tied buyers."""
        return np.asarray(np.bincount(self.labels, amounts)[self.labels])

    def common(self, moves: Array, weights: Array) -> Array:
        """Return, for each buyer, the weighted mean of the moves over its group of tied buyers."""
        return np.asarray(self.sums(moves * weights) / self.sums(weights))

    def ratio_test(self, moves: Array, spend: Spend, excess: Array) -> Array:
        """Shorten the moves of log multipliers so that no group jumps over a new tie.

        Each freely moving group of tied buyers stops just inside the first tie that it meets. It
        goes far enough to gain or lose a share of that good that costs about its `excess` spend.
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
        """Scale each freely moving group's move by the least of its buyers' `fractions`."""
        kept, loose = np.ones(self.labels.max() + 1), self.loose[buyers]
        np.minimum.at(kept, self.labels[buyers[loose]], fractions[loose])
        return np.asarray(moves * kept[self.labels])
