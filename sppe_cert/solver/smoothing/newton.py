"""Damped Newton steps towards the u at which every paced buyer spends its budget.

Spend is not monotone in u, and is flat in a buyer's own u between its ties. So each step is an
implicit Euler step of the pacing dynamics du/dt = 1 − spend/budget, in which every buyer has a
stride of its own. As the excess spend vanishes, so does the damping, and the steps are Newton's.

The state is the strides and the last move. The steps need not converge, so the caller counts them.
"""

from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.smoothing.blocs import Blocs
from sppe_cert.solver.smoothing.linear import LinearSystem
from sppe_cert.solver.smoothing.separate import Separate
from sppe_cert.solver.smoothing.spend import Spend

_LONGEST_STRIDE = 1.0
"""Prices are exponential in u, so their tangent is no guide beyond this."""
_REST_DAMPING = 0.1
"""The part of the others' error that damps a buyer with none, since their step will give it one."""
_LEAST_DAMPING = 1e-14
"""Keeps the matrix regular where a buyer has no tie and no excess."""
_PREDICTION_DAMPING = 0.3
"""A narrower width changes spend little, so a loose bloc should not follow it far."""
_BREAKAWAY = 30
"""A bloc that moves by so many widths has broken the tie that held it."""
_MOST_UNDONE = 0.8
"""Newton steps can jump to and fro over a kink, each undoing about all of the last."""
_ROUNDING = 1e-13
"""A generous error for a share, or for a sum of prices."""
_WIDEST_TOLERANCE = 0.05
"""With larger errors left, the next prediction would start from the wrong ties."""
_ACTIVE_SET_ROUNDS = 3
"""Solves for one step. Each puts to rest the buyers that the last pushed against a limit."""


class Step(NamedTuple):
    """A move of u, and the blocs that make it."""

    moves: Array
    blocs: Blocs


class Newton:
    """The steps on one contest."""

    def __init__(self, budgets: Array, spacings: Array, separate: Separate) -> None:
        self.budgets, self._spacings, self._separate = budgets, spacings, separate
        self._strides = np.full(len(budgets), _LONGEST_STRIDE / 2)
        self._last_moves = np.zeros(len(budgets))

    def errors(self, spend: Spend) -> Array:
        """By what part of its budget each buyer misses, unless a limit on its u excuses that."""
        excess = spend.by_buyer - self.budgets
        return np.where(self._moving(spend), np.abs(excess) / self.budgets, 0)

    def _moving(self, spend: Spend) -> Array:
        point, excess = spend.point, spend.by_buyer - self.budgets
        pushed = np.where(excess > 0, point.room_below, point.room_above) > 0
        return np.asarray(point.inside | (pushed & (excess != 0)))

    def missing(self, spend: Spend) -> Array:
        """Whether each buyer's error is larger than the width's own, and than rounding."""
        rounding = _ROUNDING * (1 + spend.tied_prices / self.budgets)
        return np.asarray(~(self.errors(spend) <= min(spend.width, _WIDEST_TOLERANCE) + rounding))

    def step(self, spend: Spend, active: Array) -> Step:
        """The next move from `spend.u`, of the buyers that are `active`."""
        above, below = spend.point.room_above, spend.point.room_below
        width, moving = spend.width, self._moving(spend) & active
        for _ in range(_ACTIVE_SET_ROUNDS):
            system = LinearSystem(spend, moving)
            damping = self._damping(spend, system.blocs())
            moves = system.moves(self.budgets - spend.by_buyer, damping, self.budgets)
            if not (blocked := (np.where(moves > 0, above, below) == 0) & (moves != 0)).any():
                break
            moving, moves[blocked] = moving & ~blocked, 0
        self._break_deadlock(spend, moving)
        blocs = system.blocs(unbound=np.abs(moves) > _BREAKAWAY * width)
        limits = 2 * np.where(blocs.loose, self._strides, np.maximum(self._strides, width))
        # The moves within a bloc only shift its shares, and are made in full.
        inner = moves - blocs.common(moves, self.budgets)
        inner[blocs.sums(np.abs(inner) > _BREAKAWAY * width) > 0] = 0
        falls, rises = (np.clip(room, 0, limits) for room in (below + inner, above - inner))
        outer = blocs.within(moves - inner, -falls, rises)
        outer = blocs.landed(outer, spend, spend.by_buyer - self.budgets)
        moves = np.clip(inner + outer, -below, above)
        self._last_moves = moves = moves * self._caution(moves, system.blocs(unbound=moving))
        return Step(moves, blocs)

    def _break_deadlock(self, spend: Spend, moving: Array) -> None:
        """If all that miss their budgets were put to rest, no later step would move them either.

        A shorter stride makes each follow its own excess, away from the limit.
        """
        missing = self.missing(spend)
        stuck = missing & ~self._separate.around(missing & moving)
        self._strides = np.where(stuck, self._strides / 2, self._strides)

    def _caution(self, moves: Array, tied: Blocs) -> Array:
        """Buyers that would undo most of their last move go back halfway, which ends a cycle."""
        last = self._last_moves * self.budgets
        undone = -tied.sums(moves * last) / tied.sums(self._last_moves * last)
        return np.where(undone > _MOST_UNDONE, 0.5 / undone, 1)

    def _damping(self, spend: Spend, blocs: Blocs) -> Array:
        """In proportion to budgets, so that a small buyer keeps its place in a moving bloc."""
        budgets, errors = self.budgets, self.errors(spend)
        together = np.abs(blocs.sums(spend.by_buyer) / blocs.sums(budgets) - 1)
        speeds = np.maximum(np.minimum(errors, 1), np.where(blocs.loose, together, 0))
        speeds += _REST_DAMPING * np.minimum(spend.width, self._separate.highest(errors))
        return np.asarray(budgets * (speeds / self._strides + _LEAST_DAMPING))

    def learn(self, step: Step, before: Spend, after: Spend) -> None:
        """Halve the strides of a bloc that overshot or went backwards; double a slow one's."""
        old, new = (step.blocs.sums(at.by_buyer - self.budgets) for at in (before, after))
        backwards = step.blocs.loose & (old * step.blocs.sums(step.moves) > 0)
        astray = ((old * new < 0) | backwards) & (2 * np.abs(new) > np.abs(old))
        slow = (old * new > 0) & (3 * np.abs(new) > np.abs(old))
        moved, strides = self._moving(before), self._strides
        longer = np.clip(4 * np.abs(step.moves), strides, np.minimum(2 * strides, _LONGEST_STRIDE))
        shorter = np.maximum(strides / 2, before.width / 4)
        self._strides = np.select([moved & astray, moved & slow], [shorter, longer], strides)

    def predict(self, spend: Spend, width: float) -> Array:
        """The move that keeps the same ties, and spends the budgets, at a narrower width."""
        self._last_moves = np.zeros(len(self.budgets))
        self._strides = np.clip(self._strides, spend.width, 4 * spend.width + self._spacings)
        damping = self.budgets * (self.errors(spend) / self._strides + _PREDICTION_DAMPING)
        left = width / spend.width
        wanted = left * (self.budgets - spend.by_buyer) - (1 - left) * spend.narrowing_slopes
        return LinearSystem(spend, spend.point.inside).moves(wanted, damping, self.budgets)
