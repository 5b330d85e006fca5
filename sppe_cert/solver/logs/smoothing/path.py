"""Following the smoothed equilibrium while the width μ of the ties shrinks.

The state is u and the width. Each **stage** narrows the width, predicts the new u, and takes Newton
steps until every paced buyer spends its budget to within about μ. When only a few small buyers hold
a stage up, it solves their neighbourhood as a market of its own, with everybody else held fixed. If
that fails too, the next stage goes on from where this one stopped. A separate market rests once its
own buyers are done, and is given up if several stages in a row fail in it.

Every step, also one in a neighbourhood, is charged to its stage's allowance of work, which is
proportional to the number of open bids. Every stage narrows the width. So the path ends, in time
that follows the size of the market.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from sppe_cert.core.pooled import Array
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.logs.smoothing.folding import Fold, Folds
from sppe_cert.solver.logs.smoothing.layers import LayeredSpend, SlotFold
from sppe_cert.solver.logs.smoothing.neighbourhood import MOST_BIDS_OF_A_NEIGHBOUR, Neighbourhood
from sppe_cert.solver.logs.smoothing.newton import Newton
from sppe_cert.solver.logs.smoothing.one_slot import OneSlotSpend
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.solver.logs.smoothing.spend import Spend
from sppe_cert.solver.logs.smoothing.targets import Limits

WIDEST = 0.3
"""The first width. Bids on a good are about this far apart, so spend is smooth in every u."""
_NARROWING = 3
"""The factor by which a stage narrows the width. With a larger one, the prediction crosses so many
ties that one stage takes longer than two."""
QUIET_WIDTH, _QUIET_STEPS = 1e-3, 3
"""Below this width, a stage of so few steps shows that the ties have nearly stopped changing."""
_LEAP, _STEPS_FOR_A_LEAP = 30, 12
"""After such a quiet stage, the next one tries to narrow the width by this factor. It is undone if
it needs more than so many steps, because buyers that fall out of narrow ties return very slowly."""
_MOST_STEPS, _MOST_LOCAL_STEPS = 120, 48
"""The most steps of a stage in the whole market and in a neighbourhood. Most take fewer than 15."""
_STEP_OVERHEAD = 500
"""The fixed cost of a step, as a number of bids."""
_MOST_FAILURES = 4
"""A market is given up after so many failed stages in a row. The next stage usually mends one."""
_FEW = 0.02
"""Separate markets are few if they hold this fraction of the bids, and so are as many buyers."""
_STEPS_FOR_FEW, _LAST_STEPS_FOR_FEW = 2, 25
"""How many more steps a stage, or the last stage, takes when only a few separate markets are left.
Those that fail are solved exactly afterwards, at little cost."""
_LENIENT_AFTER, _LENIENT_WIDTHS = 10, 4
"""After so many steps, a buyer may miss its budget by so many widths. Smoothing shifts prices by
about that much, which a buyer at the very edge of a tie cannot make up for."""
_IDLE_ERROR = 0.01
"""The error that an idle buyer may have. Its share is taken away in the end anyway."""
_MOST_WORSENING, _BACKTRACKS, _BACKTRACKING = 2, 2, 3
"""A step that more than doubles the total error is shortened to a third, at most twice."""
_STEPS_BEFORE_AVERAGING, _AVERAGED = 15, 8
"""After so many steps, the buyers are often circling around the answer. From then on they restart
from the mean of their last few positions, each time that so many new ones have been visited."""
_FIRST_STEPS, _PROGRESS = 4, 3
"""After so many steps, a step is slow if it does not divide the worst error by this factor."""
_WORST_ERRORS = 100
"""A neighbourhood is drawn around the buyers whose error is within this factor of the worst."""
_LOCAL_SAVING = 3
"""A neighbourhood is solved by itself only if its steps are so many times cheaper."""
_WIDENINGS = (1, 10, 300, 10_000)
"""The multiples of the width from which a neighbourhood is solved, until one attempt succeeds."""


@dataclass
class _Allowance:
    """The work that may still be done at one smoothing width, counted in bids times steps."""

    left: float = 0


class Path:
    """Follows an equilibrium while the `width` within which bids count as tied shrinks.

    The constructor solves the market at the first width, and `spend` is the market at the point
    reached. When a small part of a market is solved by itself, `free` marks the buyers that may
    move, and `allowance` is the work that the whole market's path has left.
    """

    spend: Spend

    def __init__(
        self,
        whole: Fold,
        limits: Limits,
        separate: Separate,
        start: Position,
        width: float,
        free: Array | None = None,
        allowance: _Allowance | None = None,
    ) -> None:
        self._whole, self._folds, self.separate = whole, Folds(whole), separate
        self._is_local, self._allowance = allowance is not None, allowance or _Allowance()
        free = np.ones(len(start.u), dtype=bool) if free is None else free
        self._limits = limits
        self._newton = Newton(self._folds.spacings, separate, free)
        self._effort, self._failures = 0, np.zeros(len(separate.sizes), dtype=int)
        self._stage(self._at(start, width, np.zeros(len(start.u))))

    @property
    def missing(self) -> Array:
        """Whether each buyer still misses its budget by more than smoothing can explain."""
        return np.asarray(~(self._errors() <= self._allowed(_LENIENT_WIDTHS)))

    def _errors(self) -> Array:
        """Return the fraction by which each buyer misses its budget or return target.

        A small error counts as 0 for a buyer that its target keeps from winning almost anything.
        """
        spend, targets = self.spend, self._limits.targets
        errors = self._newton.errors(spend)
        if targets:
            by_target = spend.excess != spend.by_buyer - self._limits.budgets
            is_idle = targets.are_idle(spend.value_won, spend.width) & by_target
            errors[is_idle & (errors < _IDLE_ERROR)] = 0
        return errors

    def _allowed(self, widths: float) -> float:
        """Return the relative error that a buyer may have: this multiple of the smoothing width."""
        return max(widths * self.spend.width, self._limits.accuracy)

    def are_few(self, buyers: Array) -> bool:
        """Return whether the buyers in a mask are few compared with all that are paced."""
        return bool(buyers.sum() <= _FEW * self.spend.point.inside.sum())

    def narrow_to(self, narrowest: float, quiet_below: float = QUIET_WIDTH) -> Spend:
        """Shrink the smoothing width to `narrowest`, and return the buyers' spend there.

        Below `quiet_below`, a width that was easy to solve is followed by a much smaller one.
        """
        while (width := self.spend.width) > narrowest:
            is_quiet = self._effort <= _QUIET_STEPS and width < quiet_below
            if is_quiet and width / _NARROWING > narrowest:
                before = self.spend, self._limits, self._failures.copy()
                if self._narrow(max(width / _LEAP, narrowest), narrowest, _STEPS_FOR_A_LEAP):
                    continue
                (self.spend, self._limits, self._failures), quiet_below = before, width / _LEAP
            self._narrow(max(width / _NARROWING, narrowest), narrowest)
        return self.spend

    def solve_again(self, buyers: Array, seed: int) -> None:
        """Solve again for the buyers in a mask and their close rivals, from random starts."""
        everybody, width = np.ones(len(buyers), dtype=bool), self.spend.width
        near, jitter = self._neighbourhood(buyers, everybody), np.random.default_rng(seed)
        self._allowance.left = _MOST_FAILURES * _MOST_STEPS * (len(near.bids) + _STEP_OVERHEAD)
        self._settle(near, everybody, [1, *(WIDEST / width / 10**k for k in (2, 1, 0))], jitter)
        self._failures[:] = 0
        self._stage(self.spend, is_last=True)

    def _narrow(self, width: float, narrowest: float, most_effort: float = np.inf) -> bool:
        """Solve at a smaller smoothing width, from a predicted point. Return whether it worked."""
        spend, moves = self.spend, self._newton.predict(self.spend, width)
        if targets := self._limits.targets:
            targets = targets.softened(spend.value_won, spend.u, spend.width, width)
            self._limits = self._limits._replace(targets=targets)
        return self._stage(self._after(self.spend, moves, width), width == narrowest, most_effort)

    def _stage(self, start: Spend, is_last: bool = False, most_effort: float = np.inf) -> bool:
        """Take steps until the buyers meet their budgets, and return whether nearly all of them do.

        `most_effort` limits the number of steps in which more than a few independent submarkets are
        unsolved.
        """
        self.spend, self._effort = start, 0
        separate, hopeful = self.separate, self._failures < _MOST_FAILURES
        active, worst, visited = hopeful[separate.labels], np.inf, list[Position]()
        patience = _LAST_STEPS_FOR_FEW if is_last or self._is_local else _STEPS_FOR_FEW
        widenings = _WIDENINGS if most_effort == np.inf and not self._is_local else _WIDENINGS[:1]
        if not self._is_local:
            self._allowance.left = _MOST_STEPS * (len(start.fold.rows) + _STEP_OVERHEAD)
        for steps in range(_MOST_LOCAL_STEPS if self._is_local else _MOST_STEPS):
            errors = np.where(active, self._errors(), 0)
            missing = ~(errors <= self._allowed(1 if steps < _LENIENT_AFTER else _LENIENT_WIDTHS))
            if is_large := separate.part_of_bids(missing) > _FEW:
                self._effort = steps + 1
            if not missing.any() or steps >= self._effort + patience:
                self._failures[hopeful] = 0
                return most_effort == np.inf or bool(active[hopeful[separate.labels]].all())
            if self._allowance.left < 0 or self._effort > most_effort:
                break
            is_slow, worst = (
                steps >= _FIRST_STEPS and errors.max() * _PROGRESS > worst,
                errors.max(),
            )
            stuck = missing & (errors * _WORST_ERRORS > worst)
            if is_slow and is_large and (near := self._cheap_neighbourhood(stuck, active)):
                active, worst = active & ~self._settle(near, active, widenings), np.inf
            else:
                self._step(separate.around(missing) & active)
                visited.append(self.spend.point)
            if len(visited) >= _AVERAGED and steps >= _STEPS_BEFORE_AVERAGING:
                self._go_to_centre(visited[-_AVERAGED:], separate.around(self.missing) & active)
                visited = []
        self._failures = np.where(separate.any(missing) | ~hopeful, self._failures + 1, 0)
        return False

    def _step(self, active: Array) -> None:
        """Take one Newton step of the active buyers, and shorten it if it does much harm."""
        before, newton, bids = self.spend, self._newton, len(self.spend.fold.rows)
        checkpoint(f"smoothing: ties are {before.width:.0e} wide, {bids:,} open bids")
        self._allowance.left -= bids + _STEP_OVERHEAD

        def total_error(spend: Spend) -> float:
            return float(np.minimum(newton.errors(spend)[active], 1).sum())

        step, limit = newton.step(before, active), _MOST_WORSENING * total_error(before)
        self.spend = self._after(before, step.moves, before.width)
        for _ in range(_BACKTRACKS):
            if total_error(self.spend) <= limit:
                break
            step = step._replace(moves=step.moves / _BACKTRACKING)
            self.spend = self._after(before, step.moves, before.width)
        newton.learn(step, before, self.spend)

    def _go_to_centre(self, visited: list[Position], buyers: Array) -> None:
        """Move these buyers to the mean of their recent positions, around which they may circle."""
        moves = np.mean([point.minus(self.spend.point) for point in visited], axis=0)
        self.spend = self._after(self.spend, moves * buyers, self.spend.width)

    def _neighbourhood(self, buyers: Array, active: Array) -> Neighbourhood:
        eligible = (self._folds.counts <= MOST_BIDS_OF_A_NEIGHBOUR) & self._newton.free & active
        return Neighbourhood.around(buyers, self._whole.rows, self.spend, eligible)

    def _cheap_neighbourhood(self, buyers: Array, active: Array) -> Neighbourhood | None:
        """Return the submarket around these buyers, if steps in it would be much cheaper."""
        most_bids = (len(self.spend.fold.rows) + _STEP_OVERHEAD) / _LOCAL_SAVING - _STEP_OVERHEAD
        if self._folds.counts[buyers].sum() >= most_bids:
            return None
        near = self._neighbourhood(buyers, active)
        return near if len(near.bids) < most_bids else None

    def _settle(
        self,
        near: Neighbourhood,
        active: Array,
        factors: Sequence[float],
        jitter: Generator | None = None,
    ) -> Array:
        """Solve a submarket with all other buyers fixed, and return a mask of those that fail.

        Each attempt starts from the smoothing width times the next of `factors`.
        """
        width, rows = self.spend.width, self._whole.rows
        for factor in factors:
            point, buyers = self.spend.point, near.bidders(rows)
            fold, free = self._whole.restricted(near.bids, buyers), near.free[buyers]
            markets, widest = Separate.of(fold.rows, free), min(width * factor, WIDEST)
            start = point[buyers]
            if jitter is not None:
                start = start.moved(free * widest * jitter.normal(size=len(free)), widest)
            local = Path(
                fold, self._limits.of(buyers), markets, start, widest, free, self._allowance
            )
            local.narrow_to(width)
            # Where a path from wider ties failed, it has ended further from the answer.
            solved = free & ~markets.around(local.missing)
            kept = free if factor == 1 else solved
            moved = point.with_values(buyers[kept], local.spend.point[kept])
            self.spend = self._at(moved, width, moved.u - point.u)
            failed = self.missing & near.free
            failed[buyers[solved]] = False
            if not failed.any() or self._allowance.left < 0:
                break
            near = self._neighbourhood(failed, active)
        return np.asarray(failed)

    def _after(self, spend: Spend, moves: Array, width: float) -> Spend:
        return self._at(spend.point.moved(moves, width), width, moves)

    def _at(self, point: Position, width: float, moves: Array) -> Spend:
        """Return the buyers' spend at the log multipliers `point`, to which `moves` have led."""
        self._folds.narrow(point.u, width, moves)
        fold = self._folds.at(point.u)
        if targets := self._limits.targets:
            fold = replace(
                fold, weights=np.minimum(fold.weights, targets.softness[fold.rows.buyers])
            )
        spend = (
            LayeredSpend(fold, point, width)
            if isinstance(fold, SlotFold)
            else OneSlotSpend(fold, point, width)
        )
        spend.limit(self._limits)
        return spend
