"""Finds an upper or a lower step: a new corner of the box, and the shares that justify it.

The best corner is the equilibrium of a capped market (see `capped.py`). Smoothing finds it in
floating point, with the budgets shifted by a small margin. Its ties are then made exact, and the
margin absorbs all rounding. If a buyer's budget condition still fails at that exact point, these
remedies are tried in order:

1. Narrow the smoothing width. Bids that are close but unequal look tied until the width is smaller
   than their difference. This is the usual cause, above all in tenders.
2. If Newton's method failed for more than a few buyers, start it again from a larger width.
3. Magnify the differences between bids that are too close for doubles to tell apart.
4. Increase the margin of the buyers that fail.
5. Leave those buyers at their old bounds. This comes last because their rivals then win more and
   may fail in turn, which can undo the step for a whole connected market.

Each remedy is tried a bounded number of times, so the search for a step ends.
"""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, choose, objects
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.logs.boxes.capped import CappedFold
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.smoothing.finish import trees_of
from sppe_cert.solver.logs.smoothing.float_market import Rows
from sppe_cert.solver.logs.smoothing.folding import Fold
from sppe_cert.solver.logs.smoothing.magnifying import STRETCHED, magnified
from sppe_cert.solver.logs.smoothing.path import QUIET_WIDTH, WIDEST, Path
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.solver.logs.smoothing.spend import Spend
from sppe_cert.solver.logs.smoothing.start import rough_start
from sppe_cert.solver.logs.smoothing.targets import Limits
from sppe_cert.support.errors import Stalled

_MARGIN_PER_SPREAD, _SMALLEST_MARGIN = 1e-3, 1e-9
"""A margin loosens the new bounds by about its own size, so it follows the box's mean spread."""
_FIRST_MARGIN = 1e-6
"""The margin while some lower bound is 0. The spread then says nothing about how tight the bounds
can get, and on many markets the first round of steps is the only one needed."""
_WIDTH_PER_MARGIN = 0.1
"""The width at which ties are read off. Making them exact moves a multiplier by a few widths."""
_NARROWING, _SMALLEST_WIDTH = 25, 1e-11
"""While false ties remain, the width is divided by this factor, down to this minimum."""
_SMALLEST_FIRST_WIDTH, _LARGEST_FIRST_WIDTH = 0.01, 0.25
"""The range of the first width, in spreads. Newton's method may diverge if the corner has to move
much further than the first width, but a larger width costs more stages."""
_MAGNIFIED_MARGIN, _MAGNIFIED_WIDTH = 10 * STRETCHED, STRETCHED / 100
"""With near ties magnified, the margin must cover the change to the bids, and the final width must
be well below their magnified differences."""
_TOLERATED_FAILURES = 0.05
"""The market is not solved again if the failing submarkets hold less than this fraction of bids."""
_MOST_MARGIN_INCREASES, _MOST_RESETS = 4, 20
"""How often the last two remedies are tried."""
_OVERSHOOT = 0.1
"""How far a step may go past the opposite corner, in spreads. Any amount proves the box empty."""
_BITS = 42
"""The precision of a rounded multiplier or share, which is far finer than any margin."""
_ROUNDING_ERROR = 1e-12
"""If a float sum differs from a budget by this fraction, the exact sum differs in the same way."""
_NO_SHARE = 1e-300
"""Stands in for a share of 0. Shares below its square root are dropped, because they cost less than
any budget that the floating-point search accepts."""


class Step(NamedTuple):
    """A node of the proof, and the new lower or upper bounds on multipliers that it proves."""

    node: list[Any]
    corner: Array


class _Attempt(NamedTuple):
    """A candidate for new bounds on the multipliers, and by how much each fails to be proved."""

    rows: Rows
    budgets: Array
    path: Path
    point: Array
    misses: Array
    """For each bidder, the fraction of its budget by which its condition fails, or 0."""
    shares: dict[int, float]

    @property
    def needs_retry(self) -> bool:
        """Whether enough of the market fails to be worth solving it again."""
        return self.path.separate.part_of_bids(self.misses > 0) >= _TOLERATED_FAILURES

    def or_better(self, other: "_Attempt") -> "_Attempt":
        """Return whichever of the two attempts misses by less in total."""
        return min(self, other, key=lambda attempt: np.minimum(attempt.misses, 1).sum())


def short_rational(number: float) -> fmpq:
    """Round a positive float to a rational with few digits."""
    fraction, exponent = np.frexp(number)
    return fmpq(round(float(fraction) * 2**_BITS)) * fmpq(2) ** (int(exponent) - _BITS)


def find_step(part: Part, upper: bool, expected_gain: float = 1) -> Step | None:
    """Return the tightest provable upper or lower bounds on multipliers; None if none moves.

    `expected_gain` estimates the fraction of the box that this will remove. It only sets where the
    floating-point search starts.
    """
    try:
        with np.errstate(all="ignore"):
            return _StepFinder(part, upper).find(expected_gain)
    except Stalled:
        return None


def _margin_for(part: Part) -> float:
    """Return the fraction by which budgets are shifted so that new bounds survive rounding."""
    if np.isinf(part.spreads).any():
        return _FIRST_MARGIN
    undecided_money = part.money @ (part.spreads > 0) or 1
    mean_spread = float(np.minimum(part.spreads, 1) @ part.money / undecided_money)
    return max(_MARGIN_PER_SPREAD * mean_spread, _SMALLEST_MARGIN)


def _has_false_ties(spend: Spend, point: Array) -> bool:
    """Return whether bids that `spend` treats as tied differ at the exact multipliers `point`."""
    ties = spend.ties
    scores = Pooled.of(point).logs[ties.buyers] + ties.logs
    return bool((np.abs(scores - scores[ties.starts][ties.goods]) > _SMALLEST_WIDTH).any())


class _StepFinder:
    """Finds new upper or lower bounds on the multipliers, with the shares that prove them.

    They are the equilibrium of a first-price market with capped payments. In arrays over bidders,
    the seller comes last.
    """

    def __init__(self, part: Part, upper: bool) -> None:
        self._part, self._upper, self._sign = part, upper, 1 if upper else -1
        self._old = objects([*(part.high if upper else part.low), ONE])
        rows, other = part.floats.rows, (part.lowest if upper else part.highest).paces.logs
        scores = other[rows.buyers] + rows.logs
        first, second = rows.two_highest(scores)
        self._caps = np.exp(scores[first])[rows.goods]
        self._caps[first] = np.where(second == first, 0, np.exp(scores[second]))
        self._open = ~part.settled[rows.goods]
        won = part.may_win & ~self._open
        self._fixed = np.bincount(rows.buyers[won], self._caps[won], len(other))
        self._margin = _margin_for(part)
        self._spread = max(float(np.minimum(part.spreads, 1).max()), 100 * _SMALLEST_MARGIN)

    def find(self, expected_gain: float) -> Step | None:
        """Return the new bounds. A buyer whose bound cannot be proved keeps its old one."""
        best = self._best_attempt(expected_gain)
        point, misses, shares = best.point, best.misses, best.shares
        for _ in range(_MOST_RESETS):
            if not misses.any():
                return self._as_step(point, shares)
            point = np.where(misses > 0, self._old, point)
            misses, shares = self._check(point, best.path.spend)
        return None

    def _best_attempt(self, expected_gain: float) -> _Attempt:
        """Compute new bounds, and retry in other ways while too many of them cannot be proved."""
        rows, budgets = self._part.floats.rows, self._budgets(self._margin)
        start, width = self._start(budgets, expected_gain), self._first_width(expected_gain)
        best = self._attempt(rows, budgets, start, width)
        if best.needs_retry and not best.path.are_few(best.path.missing) and width < WIDEST:
            wider = min(width * _LARGEST_FIRST_WIDTH / _SMALLEST_FIRST_WIDTH, WIDEST)
            best = best.or_better(self._attempt(rows, budgets, self._start(budgets, 1), wider))
        if best.needs_retry:
            best = self._with_near_ties_magnified(best)
        for _ in range(_MOST_MARGIN_INCREASES):
            if not best.needs_retry:
                break
            best = self._with_larger_margins(best)
        return best

    def _with_near_ties_magnified(self, failed: _Attempt) -> _Attempt:
        view = magnified(self._part.book, failed.rows, Pooled.of(failed.point[:-1]))
        if not view:
            return failed
        last = failed.path.spend.point
        start = Position.at(view.u, last.floors, last.ceilings)
        budgets = self._budgets(max(self._margin, _MAGNIFIED_MARGIN))
        path = self._path(view.rows, start, _MAGNIFIED_MARGIN, budgets)
        path.narrow_to(_MAGNIFIED_WIDTH, STRETCHED * QUIET_WIDTH)
        return failed.or_better(self._read_off(view.rows, budgets, path))

    def _with_larger_margins(self, failed: _Attempt) -> _Attempt:
        increases = np.where(failed.misses, 2 * failed.misses + self._margin, 0)
        budgets = failed.budgets * (1 + increases) ** self._sign
        width = float(np.clip(failed.misses.max(), self._margin, WIDEST))
        return self._attempt(failed.rows, budgets, failed.path.spend.point, width)

    def _attempt(self, rows: Rows, budgets: Array, start: Position, width: float) -> _Attempt:
        path = self._path(rows, start, width, budgets)
        path.narrow_to(_WIDTH_PER_MARGIN * self._margin)
        return self._read_off(rows, budgets, path)

    def _read_off(self, rows: Rows, budgets: Array, path: Path) -> _Attempt:
        """Turn the search's floats into exact bounds, and test them.

        While they fail for buyers that have converged, the smoothing width is reduced further.
        """
        width = path.spend.width
        while True:
            point = self._exact(path.spend)
            misses, shares = self._check(point, path.spend)
            has_converged = ~path.separate.around(path.missing)
            if not misses[has_converged].any() or width <= _SMALLEST_WIDTH:
                return _Attempt(rows, budgets, path, point, misses, shares)
            if _has_false_ties(path.spend, point):  # ties will change, so take no long stages
                width = max(width / _NARROWING, _SMALLEST_WIDTH)
                path.narrow_to(width, quiet_below=0)
            else:
                path.narrow_to(width := _SMALLEST_WIDTH)

    def _budgets(self, margin: float) -> Array:
        """Return the budgets, raised by the fraction `margin` for upper bounds, else lowered."""
        return np.asarray(self._part.floats.budgets * (1 + self._sign * margin))

    def _first_width(self, expected_gain: float) -> float:
        if np.isinf(self._part.spreads).any():
            return WIDEST
        in_spreads = max(_LARGEST_FIRST_WIDTH * expected_gain, _SMALLEST_FIRST_WIDTH)
        return min(in_spreads * self._spread, WIDEST)

    def _start(self, budgets: Array, expected_gain: float) -> Position:
        """Return the starting point, with the range within which each multiplier may move.

        While some lower bound is 0, it is a rough first-price equilibrium. Otherwise it is the
        centre of the box if the step should remove most of the box, and else the old corner.
        """
        part = self._part
        low, high = (
            np.where(part.own_bidders, c.paces.logs, 0) for c in (part.lowest, part.highest)
        )
        beyond = _OVERSHOOT * self._spread * part.own_bidders
        if self._upper:
            corner, floors, ceilings = high, low - beyond, high
        else:
            corner, floors, ceilings = low, low, np.minimum(high + beyond, 0)
        floors = np.where(part.book.bidder_budgets.map(bool, bool), floors, ceilings)
        if np.isfinite(low).all():
            start = (low + high) / 2 if expected_gain > 1 / 2 else corner
        else:
            start = rough_start(part.floats.rows, budgets)
        return Position.at(start, floors, ceilings)

    def _path(self, rows: Rows, start: Position, width: float, budgets: Array) -> Path:
        rows = rows[self._open & self._part.may_win]
        plain = Fold.whole(rows, budgets, start.u)
        caps = self._caps[rows.places]
        whole = CappedFold(**vars(plain), caps=caps, fixed=self._fixed, upper=self._upper)
        return Path(
            whole, Limits(budgets), Separate.of(rows, start.floors < start.ceilings), start, width
        )

    def _exact(self, spend: Spend) -> Array:
        """Return exact multipliers with the ties of `spend`, within the old bounds and 1."""
        point = spend.point
        at_old = (point.room_above if self._upper else point.room_below) == 0
        at_one = spend.u == 0
        limits = choose(at_old, self._old, ONE).tolist()
        trees = trees_of(self._part.book, spend.ties, at_old | at_one, limits)
        scales = Pooled.of([ONE, *(short_rational(np.exp(spend.u[i])) for i in trees.roots[1:])])
        found = trees.shape.combine(np.multiply, scales[trees.tree_of]).exact
        return np.asarray(
            np.minimum(found, self._old)
            if self._upper
            else np.maximum(choose(found > ONE, ONE, found), self._old)
        )

    def _check(self, point: Array, spend: Spend) -> tuple[Array, dict[int, float]]:
        """Test each buyer's budget condition at an exact point.

        Returns the fraction of its budget by which each bidder fails, and the shares of the tied
        bids that the step must list, by index in the book.
        """
        part, rows = self._part, self._part.floats.rows
        listed = np.asarray(point != self._old, dtype=bool)
        auctions = Auctions(part.book, Pooled.of(point[:-1]))
        top = auctions.top[self._open[auctions.top]]
        buyers, goods, caps = rows.buyers[top], rows.goods[top], self._caps[top]
        top_bids = np.exp(auctions.paces.logs[buyers] + rows.logs[top])
        tied = auctions.top_counts[goods] > 1

        smoothed = np.full(len(rows), _NO_SHARE)  # a good with no smoothed share splits evenly
        smoothed[spend.fold.rows.places[spend.sharers]] = spend.shares
        shares = smoothed[top] / np.bincount(goods, smoothed[top])[goods]
        shares = np.where(tied, shares * (1 - self._sign * 2.0 ** (2 - _BITS)), 1)
        if self._upper:
            payments, needed = np.minimum(shares * top_bids, caps), tied & listed[buyers]
        else:
            needed = tied & (np.bincount(goods, ~listed[buyers])[goods] == 0)
            payments = np.where(tied, needed * shares * top_bids, np.minimum(top_bids, caps))
        paid = self._fixed + np.bincount(buyers, payments, len(point))
        misses = (
            np.maximum(_ROUNDING_ERROR - self._sign * (paid / part.floats.budgets - 1), 0) * listed
        )
        needed &= shares > _NO_SHARE**0.5
        return misses, dict(zip(top[needed].tolist(), shares[needed].tolist()))

    def _as_step(self, point: Array, shares: dict[int, float]) -> Step | None:
        """Return the proof node for the valid new bounds `point`, or None if none has moved."""
        listed = np.flatnonzero(point != self._old)
        if not len(listed):
            return None
        exact = {bid: short_rational(share) for bid, share in shares.items()}
        return Step(
            self._part.node("upper" if self._upper else "lower", listed, point, exact), point[:-1]
        )
