"""Damped Newton steps towards the u at which every paced buyer spends its budget.

Spend is not monotone in u, and a buyer's spend does not depend on its own u between two of its
ties. So each step is an implicit Euler step of the pacing dynamics du/dt = 1 − spend/budget, in
which every buyer has a step size of its own. The damping vanishes with the excess spend, which
leaves Newton's step.

The state is the step sizes and the last move. The steps need not converge, so the caller counts
them. The tests show for each main safeguard a market that needs it.
"""

from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.blocs import Blocs
from sppe_cert.solver.logs.smoothing.linear import LinearSystem
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.solver.logs.smoothing.spend import Spend

_LARGEST_STEP_SIZE = 1.0
"""The largest step size. Prices are exponential in u, so their tangent is no guide beyond it."""
_LONGEST_MOVE = 0.5
"""The most that a bloc moves in one step. A nearly singular system can ask for thousands, and a
buyer that is sent so far down never climbs back."""
_LEAST_DAMPING = 1e-14
"""The damping that keeps the matrix regular where a buyer has no tie and no excess spend."""
_SHARED_DAMPING, _MOST_SHARED_DAMPING = 15, 0.4
"""Every buyer's damping is at least this multiple of the typical error in its market, up to the
cap. Otherwise a chain of buyers that meet their budgets would amplify their rivals' moves."""
_STEPS_IN_A_PHASE = 24
"""Steps that have not converged after so many change their settings, and again after as many."""
_DAMPING_BY_PHASE = (1, 0.2)
"""The factor for the damping in each phase, in turn. Damped steps follow the pacing dynamics, which
can circle around an unstable equilibrium for ever. Only nearly undamped steps converge to that."""
_LEAST_STEP_IN_SPACINGS = 0.1
"""A buyer's step size is kept above this fraction of the distance between its ties, because its
rivals' moves would shrink it to a crawl. That can sustain a cycle, so the minimum is lifted in
every second phase."""
_PREDICTION_DAMPING = 0.3
"""The damping of a prediction. A narrower width changes spend only a little, so a loose bloc
should not move far in response."""
_MOST_UNDONE = 0.8
"""The largest fraction of its last move that a bloc may undo. Without this limit, Newton steps can
jump back and forth over a kink."""
_STEP_ACCURACY, _PREDICTION_ACCURACY = 1e-3, 1e-4
"""The relative residuals allowed in the linear systems. The next step corrects a step's error,
but a prediction has to land inside ties that are much narrower than its own moves."""


class Move(NamedTuple):
    """One step's change of each log multiplier, and the groups of tied buyers that moved."""

    moves: Array
    blocs: Blocs


class Newton:
    """The Newton steps on one market. Only the buyers in the mask `free` ever move."""

    def __init__(self, spacings: Array, markets: Separate, free: Array) -> None:
        self.free = free
        self._spacings, self._markets = spacings, markets
        self._step_sizes = np.full(len(free), _LARGEST_STEP_SIZE / 2)
        self._last_moves, self._steps = np.zeros(len(free)), 0

    def errors(self, spend: Spend) -> Array:
        """Return the fraction of its budget by which each buyer overspends or underspends.

        The error is 0 for a buyer that cannot move in the direction that would reduce it.
        """
        return np.where(self._moving(spend), np.abs(spend.excess) / spend.scales, 0)

    def _moving(self, spend: Spend) -> Array:
        point, excess = spend.point, spend.excess
        pushed = np.where(excess > 0, point.room_below, point.room_above) > 0
        return np.asarray(self.free & (point.inside | (pushed & (excess != 0))))

    def step(self, spend: Spend, active: Array) -> Move:
        """Return the next Newton step in log multipliers, for the buyers in the mask `active`."""
        excess, point = spend.excess, spend.point
        moving = self._moving(spend) & active
        system = LinearSystem(spend, moving)
        blocs, tied = system.blocs()
        moves = system.solve(-excess, self._damping(spend, blocs, moving), _STEP_ACCURACY)
        together = blocs.common(moves, spend.scales)  # the rest only shifts shares within a bloc
        allowed = blocs.ratio_test(together, spend, excess).clip(-_LONGEST_MOVE, _LONGEST_MOVE)
        # The shifts within a bloc were computed for its whole move, so a deep cut shrinks them too.
        cuts = np.abs(together) / np.maximum(np.abs(allowed), spend.width)
        moves = allowed + (moves - together) / np.maximum(cuts / 2, 1)
        moves = moves.clip(-_LARGEST_STEP_SIZE, _LARGEST_STEP_SIZE)
        moves = moves.clip(-point.room_below, point.room_above)
        return Move(moves * self._caution(moves, tied, spend.scales), blocs)

    def _caution(self, moves: Array, tied: Blocs, scales: Array) -> Array:
        """Return factors that send a tied group only halfway back if it would undo its move."""
        last = self._last_moves * scales
        undone = -tied.sums(moves * last) / tied.sums(self._last_moves * last)
        return np.where(undone > _MOST_UNDONE, 0.5 / undone, 1)

    def _damping(self, spend: Spend, blocs: Blocs, moving: Array) -> Array:
        """Return what to add to the diagonal of the Jacobian.

        It is proportional to the budgets, so that a small buyer keeps up with those it is tied to.
        """
        errors, markets = self.errors(spend) * moving, self._markets.labels
        together = np.abs(blocs.sums(spend.excess) / blocs.sums(spend.scales))
        own = np.maximum(np.minimum(errors, 1), together * blocs.loose) / self._step_sizes
        typical = np.sqrt(np.bincount(markets, errors**2) / np.bincount(markets, moving).clip(1))
        shared = np.minimum(_SHARED_DAMPING * typical[markets], _MOST_SHARED_DAMPING)
        factor = _DAMPING_BY_PHASE[self._steps // _STEPS_IN_A_PHASE % len(_DAMPING_BY_PHASE)]
        return np.asarray(spend.scales * (factor * np.maximum(own, shared) + _LEAST_DAMPING))

    def learn(self, step: Move, before: Spend, after: Spend) -> None:
        """Adapt the step sizes to what the last step did to the buyers' spend.

        They are halved for tied groups that overshot or went backwards, and up to doubled for slow
        ones.
        """
        old, new = (step.blocs.sums(at.excess) for at in (before, after))
        backwards = step.blocs.loose & (old * step.blocs.sums(step.moves) > 0)
        astray = ((old * new < 0) | backwards) & (2 * np.abs(new) > np.abs(old))
        slow = (old * new > 0) & (3 * np.abs(new) > np.abs(old))
        moved, sizes = self._moving(before), self._step_sizes
        longer = np.clip(4 * np.abs(step.moves), sizes, np.minimum(2 * sizes, _LARGEST_STEP_SIZE))
        shorter = np.maximum(sizes / 2, before.width / 4)
        sizes = np.where(moved & astray, shorter, np.where(moved & slow, longer, sizes))
        self._last_moves, self._steps = step.moves, self._steps + 1
        if self._steps // _STEPS_IN_A_PHASE % 2 == 0:
            least = np.minimum(
                _LEAST_STEP_IN_SPACINGS * self._spacings, _typical_gap(before, moved) / 2
            )
            sizes = np.maximum(sizes, least)
        self._step_sizes = sizes

    def predict(self, spend: Spend, width: float) -> Array:
        """Return the move of the log multipliers that suits a smaller smoothing `width`.

        To first order, it keeps the same ties and spends the budgets.
        """
        self._last_moves, self._steps = np.zeros(len(self.free)), 0
        self._step_sizes = np.clip(self._step_sizes, spend.width, 4 * spend.width + self._spacings)
        damping = spend.scales * (self.errors(spend) / self._step_sizes + _PREDICTION_DAMPING)
        left = width / spend.width
        wanted = -left * spend.excess - (1 - left) * spend.narrowing_slopes
        system = LinearSystem(spend, spend.point.inside & self.free)
        moves = system.solve(wanted, damping, _PREDICTION_ACCURACY)
        return np.asarray(moves.clip(-_LARGEST_STEP_SIZE, _LARGEST_STEP_SIZE))


def _typical_gap(spend: Spend, buyers: Array) -> float:
    """Return the median distance from the buyers in a mask to the nearest tie they are not in.

    In tenders, where all bids are within a few percent, this is far less than the number of bids
    suggests.
    """
    gaps, nearest = spend.gaps, np.full(len(buyers), np.inf)
    apart = gaps.depths > 0
    for ends in gaps.buyers[apart], gaps.leaders[gaps.lines[apart]]:
        np.minimum.at(nearest, ends, gaps.depths[apart])
    return float(np.median(nearest[buyers])) if buyers.any() else np.inf
