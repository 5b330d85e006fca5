"""Following the smoothed equilibrium while the ties' width μ shrinks.

The state is u and the width. After each stage every paced buyer spends its budget to within about
μ, unless the stage ran out of steps or left stragglers behind; the next one then goes on from
there. A separate market rests once its own buyers are done, and is given up if it keeps running out
of steps. Each stage takes a bounded number of steps and narrows the width, so the path ends.
"""

from dataclasses import replace

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.logs.smoothing.contest import Contest, Rows
from sppe_cert.solver.logs.smoothing.folding import FirstPriceFold, Fold, Folds
from sppe_cert.solver.logs.smoothing.layers import LayeredSpend, SlotFold
from sppe_cert.solver.logs.smoothing.newton import Newton
from sppe_cert.solver.logs.smoothing.one_slot import OneSlotSpend
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.solver.logs.smoothing.spend import Spend

WIDEST = 0.3
"""The first width. Bids on a good are about this far apart, so spend is smooth in every u."""
_NARROWING = 3
"""With more, the prediction crosses so many ties that the stage takes longer than two."""
_QUIET_NARROWING, _QUIET_STEPS, QUIET_WIDTH = 30, 3, 1e-3
"""Below that width, a stage of so few steps shows that the ties have nearly stopped changing."""
_MOST_STEPS = 100
"""For one stage. It usually takes fewer than ten."""
_MOST_FAILURES = 4
"""Stages in a row that run out of steps. One alone is nearly always mended by the next."""
_FEW = 0.02
"""Separate markets with this part of all bids, or this part of the paced buyers, are stragglers."""
_STEPS_FOR_MARKETS, _STEPS_FOR_BUYERS = 2, 25
"""How long the rest wait for stragglers. Those in a large market may upset it later on."""
_RESPONSE_ROUNDS = 15
"""Enough to bring most top bids within the first width of their first-price values."""
_SAMPLE_STRIDE, _LEAST_SAMPLED_BIDS = 8, 300
"""A sample holds every eighth auction, and is taken if it leaves the mean buyer so many bids."""


class Path:
    """`spend` is the smoothed market at the point that has been reached."""

    def __init__(
        self, whole: Fold, budgets: Array, separate: Separate, start: Position, width: float
    ) -> None:
        self._folds, self.separate = Folds(whole), separate
        self._newton = Newton(budgets, self._folds.spacings)
        self._effort, self._failures = 0, np.zeros(len(separate.sizes), dtype=int)
        self._folds.narrow(start.u, width, np.zeros(len(budgets)))
        self._stage(self._at(start, width))

    @property
    def missing(self) -> Array:
        """Whether each buyer still misses its budget by more than the width allows."""
        return self._newton.missing(self.spend)

    def are_few(self, buyers: Array) -> bool:
        """Whether the buyers of a mask are few beside all that are paced."""
        return bool(buyers.sum() <= _FEW * self.spend.point.inside.sum())

    def narrow_to(self, narrowest: float, quiet_below: float = QUIET_WIDTH) -> Spend:
        """Go on to a width. Under `quiet_below`, a stage that was easy allows a longer one."""
        while (width := self.spend.width) > narrowest:
            quiet = self._effort <= _QUIET_STEPS and width < quiet_below
            width = max(width / (_QUIET_NARROWING if quiet else _NARROWING), narrowest)
            moves = self._newton.predict(self.spend, width)
            self._stage(self._after(self.spend.point, moves, width), is_last=width == narrowest)
        return self.spend

    def _stage(self, start: Spend, is_last: bool = False) -> None:
        self.spend, self._effort, width = start, 0, start.width
        separate, hopeful = self.separate, self._failures < _MOST_FAILURES
        patience = _STEPS_FOR_BUYERS if is_last else _STEPS_FOR_MARKETS
        for steps in range(_MOST_STEPS):
            missing = self.missing & hopeful[separate.labels]
            if separate.part_of_bids(missing) > _FEW:
                self._effort = steps + 1
            are_few = self.are_few(missing) and not is_last
            waited = steps >= self._effort + patience or (are_few and steps >= _STEPS_FOR_BUYERS)
            if waited or not missing.any():
                self._failures[hopeful] = 0
                return
            before = self.spend
            checkpoint(f"smoothing: ties are {width:.0e} wide, {len(before.fold.rows):,} open bids")
            step = self._newton.step(before, separate.around(missing))
            self.spend = self._after(before.point, step.moves, width)
            self._newton.learn(step, before, self.spend)
        self._failures = np.where(separate.any(missing) | ~hopeful, self._failures + 1, 0)

    def _after(self, point: Position, moves: Array, width: float) -> Spend:
        point = point.moved(moves, width)
        self._folds.narrow(point.u, width, moves)
        return self._at(point, width)

    def _at(self, point: Position, width: float) -> Spend:
        if isinstance(fold := self._folds.at(point.u), SlotFold):
            return LayeredSpend(fold, point, width)
        return OneSlotSpend(fold, point, width)


def rough_start(rows: Rows, budgets: Array) -> Array:
    """The first-price u, roughly, by proportional response: money follows the value it bought."""
    values = np.exp(rows.logs)
    won = values
    for _ in range(_RESPONSE_ROUNDS):
        paces = np.minimum(budgets / np.bincount(rows.buyers, won, len(budgets)), 1)
        money = won * paces[rows.buyers]
        won = values * money / np.add.reduceat(money, rows.starts)[rows.goods]
    return np.asarray(np.log(paces))


def _slots_sold(contest: Contest) -> float:
    """About what the mean auction sells, in units of its best slot."""
    weights, rows = contest.rule.weights, contest.rows
    count = max(len(rows) // max(len(rows.starts), 1), 1)
    return sum(float(weight / weights[0]) for weight in weights[:count])


def path_from(contest: Contest, u: Array, width: float) -> Path:
    """A path from a guess that is good to about the width."""
    if contest.rule.has_slots:
        whole: Fold = SlotFold.of(contest, u)
    else:
        kind = contest.rule.pick(second_price=Fold, first_price=FirstPriceFold)
        whole = kind.whole(contest.rows, contest.budgets, u)
    separate = Separate.of(contest.rows, contest.may_be_paced)
    return Path(whole, contest.budgets, separate, Position.at(u), width)


def path_from_afar(contest: Contest) -> Path:
    """A path that needs no guess. The widest stages of a long log run on a sample of it."""
    rows, budgets = contest.rows, contest.budgets
    sampled_bids = len(rows) / _SAMPLE_STRIDE / len(budgets)
    if sampled_bids < _LEAST_SAMPLED_BIDS:
        units = _slots_sold(contest)
        return path_from(contest, rough_start(rows, budgets / units), WIDEST)
    sampled = rows[rows.goods % _SAMPLE_STRIDE == 0]
    sample = replace(contest, rows=sampled, budgets=budgets / _SAMPLE_STRIDE)
    spend = path_from_afar(sample).narrow_to(sampled_bids**-0.5)  # the size of its own error
    return path_from(contest, spend.u, spend.width)
