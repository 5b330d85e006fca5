"""Damped Newton steps towards the u at which every paced buyer spends its budget.

Spend is not monotone in u, and is flat in a buyer's own u between its ties. So each step is an
implicit Euler step of the pacing dynamics du/dt = 1 − spend/budget, in which every buyer has a
step size of its own. As the excess spend vanishes so does the damping, which leaves Newton's step.

The state is the step sizes and the last move. Steps need not converge, so the caller counts them.
For each safeguard here, tests/solver/logs/test_newton.py has a market that fails without it.
"""

from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.blocs import Blocs
from sppe_cert.solver.logs.smoothing.linear import LinearSystem
from sppe_cert.solver.logs.smoothing.spend import Spend

_LARGEST_STEP_SIZE = 1.0
"""Prices are exponential in u, so their tangent is no guide beyond this."""
_LEAST_DAMPING = 1e-14
"""Keeps the matrix regular where a buyer has no tie and no excess."""
_PREDICTION_DAMPING = 0.3
"""A narrower width changes spend little, so a loose bloc should not follow it far."""
_MOST_UNDONE = 0.8
"""Newton steps can jump to and fro over a kink, each undoing about all of the last."""


class Move(NamedTuple):
    """A move of u, and the blocs that make it."""

    moves: Array
    blocs: Blocs


class Newton:
    """The steps on one contest."""

    def __init__(self, budgets: Array, spacings: Array) -> None:
        self.budgets, self._spacings = budgets, spacings
        self._step_sizes = np.full(len(budgets), _LARGEST_STEP_SIZE / 2)
        self._last_moves = np.zeros(len(budgets))

    def _errors(self, spend: Spend) -> Array:
        """By what part of its budget each buyer misses, unless a limit on its u excuses that."""
        excess = spend.by_buyer - self.budgets
        return np.where(self._moving(spend), np.abs(excess) / self.budgets, 0)

    def _moving(self, spend: Spend) -> Array:
        point, excess = spend.point, spend.by_buyer - self.budgets
        pushed = np.where(excess > 0, point.room_below, point.room_above) > 0
        return np.asarray(point.inside | (pushed & (excess != 0)))

    def missing(self, spend: Spend) -> Array:
        """Whether each buyer's error is larger than the width's own."""
        return np.asarray(~(self._errors(spend) <= spend.width))

    def step(self, spend: Spend, active: Array) -> Move:
        """The next move from `spend.u`, of the buyers that are `active`."""
        excess, point = spend.by_buyer - self.budgets, spend.point
        system = LinearSystem(spend, self._moving(spend) & active)
        blocs, tied = system.blocs()
        moves = system.moves(-excess, self._damping(spend, blocs), self.budgets)
        together = blocs.common(moves, self.budgets)  # the rest only shifts shares within a bloc
        allowed = blocs.ratio_test(together, spend, excess)
        moves = np.clip(moves - together + allowed, -point.room_below, point.room_above)
        self._last_moves = moves = moves * self._caution(moves, tied)
        return Move(moves, blocs)

    def _caution(self, moves: Array, tied: Blocs) -> Array:
        """Buyers that would undo most of their last move go back halfway, which ends a cycle."""
        last = self._last_moves * self.budgets
        undone = -tied.sums(moves * last) / tied.sums(self._last_moves * last)
        return np.where(undone > _MOST_UNDONE, 0.5 / undone, 1)

    def _damping(self, spend: Spend, blocs: Blocs) -> Array:
        """In proportion to budgets, so that a small buyer keeps its place in a moving bloc."""
        together = np.abs(blocs.sums(spend.by_buyer) / blocs.sums(self.budgets) - 1)
        speeds = np.maximum(np.minimum(self._errors(spend), 1), together * blocs.loose)
        return np.asarray(self.budgets * (speeds / self._step_sizes + _LEAST_DAMPING))

    def learn(self, step: Move, before: Spend, after: Spend) -> None:
        """Halve the step sizes of a bloc that overshot or went backwards; double a slow one's."""
        old, new = (step.blocs.sums(at.by_buyer - self.budgets) for at in (before, after))
        backwards = step.blocs.loose & (old * step.blocs.sums(step.moves) > 0)
        astray = ((old * new < 0) | backwards) & (2 * np.abs(new) > np.abs(old))
        slow = (old * new > 0) & (3 * np.abs(new) > np.abs(old))
        moved, sizes = self._moving(before), self._step_sizes
        longer = np.clip(4 * np.abs(step.moves), sizes, np.minimum(2 * sizes, _LARGEST_STEP_SIZE))
        shorter = np.maximum(sizes / 2, before.width / 4)
        self._step_sizes = np.where(moved & astray, shorter, np.where(moved & slow, longer, sizes))

    def predict(self, spend: Spend, width: float) -> Array:
        """The move that keeps the same ties, and spends the budgets, at a narrower width."""
        self._last_moves = np.zeros(len(self.budgets))
        self._step_sizes = np.clip(self._step_sizes, spend.width, 4 * spend.width + self._spacings)
        damping = self.budgets * (self._errors(spend) / self._step_sizes + _PREDICTION_DAMPING)
        left = width / spend.width
        wanted = left * (self.budgets - spend.by_buyer) - (1 - left) * spend.narrowing_slopes
        return LinearSystem(spend, spend.point.inside).moves(wanted, damping, self.budgets)
