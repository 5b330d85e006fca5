"""The upper and the lower step: a new corner of the box, and the shares that justify it.

Floats solve the capped market with its budgets moved by a small margin. Its ties are made exact,
and the margin then absorbs every rounding. Where a clause still fails, the market is solved again:
with near ties magnified if it has any, and otherwise with a wider margin for that buyer. Only as a
last resort does a buyer keep its old limit, since its goods may then make its neighbours fail too.
"""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, choose, objects
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.logs.boxes.capped import CappedFold
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.smoothing.contest import Rows
from sppe_cert.solver.logs.smoothing.finish import trees_of
from sppe_cert.solver.logs.smoothing.folding import Fold
from sppe_cert.solver.logs.smoothing.magnifying import NARROWEST, STRETCHED, magnified
from sppe_cert.solver.logs.smoothing.path import WIDEST, Path, rough_start
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.solver.logs.smoothing.spend import Spend
from sppe_cert.support.errors import Stalled

_MARGIN_A_SPREAD, _LEAST_MARGIN = 1e-3, 1e-9
"""The margin costs the step about its own size, so it follows the spread of the mean dollar."""
_WIDTH = 0.1
"""In margins. Making the ties exact moves a multiplier by a few widths."""
_MOST_ATTEMPTS, _WORTH_AN_ATTEMPT = 5, 0.05
"""A market is solved so often, while the separate markets that fail have this part of its bids."""
_FIRST_WIDTH = 0.01
"""In spreads. A step starts from the last one's corner, which is seldom far off."""
_OVERREACH = 0.1
"""How far past the other corner a step may go, in spreads. Any amount shows an empty box."""
_BITS = 42
"""Of a rounded scale or share: far more than the margin needs."""
_SURE = 1e-12
"""A float sum that passes a budget by this part of it does so in rationals too."""
_NO_SHARE = 1e-300
"""Stands in for a share of 0. Shares below its square root are dropped: they buy less than any
budget that doubles can guide."""
_MOST_RETREATS = 20
"""One buyer's old limit can fail its neighbours in turn, and the step is seldom worth more."""


class Step(NamedTuple):
    """A node of the proof, and the corner that it leads to."""

    node: list[Any]
    corner: Array


def short(number: float) -> fmpq:
    """A positive float, rounded to a short rational."""
    fraction, exponent = np.frexp(number)
    return fmpq(round(float(fraction) * 2**_BITS)) * fmpq(2) ** (int(exponent) - _BITS)


def find_step(part: Part, upper: bool) -> Step | None:
    """The best step on one side, or None if no limit can be moved."""
    try:
        with np.errstate(all="ignore"):
            return _Side(part, upper).step()
    except Stalled:
        return None


class _Side:
    """The capped market of one step. Arrays over bidders end with the seller."""

    def __init__(self, part: Part, upper: bool) -> None:
        self._part, self._upper, self._sign = part, upper, 1 if upper else -1
        self._old = objects([*(part.high if upper else part.low), ONE])
        rows, other = part.contest.rows, (part.lowest if upper else part.highest).paces.logs
        scores = other[rows.buyers] + rows.logs
        first, second = rows.two_highest(scores)
        self._caps = np.exp(scores[first])[rows.goods]
        self._caps[first] = np.exp(scores[second]) * (second != first)  # or no rival bids above 0
        self._open = ~part.settled[rows.goods]
        won = part.may_win & ~self._open
        self._fixed = np.bincount(rows.buyers[won], self._caps[won], len(other))

    def step(self) -> Step | None:
        part = self._part
        spread = float(np.minimum(part.spreads, 1).max())
        usual = np.minimum(part.spreads, 1) @ part.money / (part.money @ (part.spreads > 0) or 1)
        margin = max(_MARGIN_A_SPREAD * float(usual), _LEAST_MARGIN)
        budgets = part.contest.budgets * (1 + self._sign * margin)
        start, width = self._start(max(spread, 100 * _LEAST_MARGIN), budgets)
        rows, narrowest = part.contest.rows, _WIDTH * margin
        for attempt in range(_MOST_ATTEMPTS):
            path = self._path(rows, start, width, budgets)
            spend = path.narrow_to(narrowest)
            point = self._exact(spend)
            misses, shares = self._judge(point, spend)
            if path.separate.part_of_bids(misses > 0) < _WORTH_AN_ATTEMPT:
                break
            if not attempt and (view := magnified(part.book, rows, Pooled.of(point[:-1]))):
                rows, narrowest = view.rows, NARROWEST
                budgets = budgets * (1 + self._sign * 10 * STRETCHED)
                start, width = (
                    Position.at(view.u, start.floors, start.ceilings),
                    max(margin, STRETCHED),
                )
            else:
                budgets = budgets * (1 + np.where(misses, 2 * misses + margin, 0)) ** self._sign
                start, width = spend.point, float(np.clip(misses.max(), margin, WIDEST))
        for _ in range(_MOST_RETREATS):
            if not misses.any():
                return self._written(point, shares)
            point = np.where(misses > 0, self._old, point)
            misses, shares = self._judge(point, spend)
        return None

    def _start(self, spread: float, budgets: Array) -> tuple[Position, float]:
        """A first point, with the limits within which a step may go, and a first width."""
        part = self._part
        low, high = (
            np.where(part.own_bidders, c.paces.logs, 0) for c in (part.lowest, part.highest)
        )
        beyond = _OVERREACH * spread * part.own_bidders
        floors, ceilings = (
            (low - beyond, high) if self._upper else (low, np.minimum(high + beyond, 0))
        )
        floors = np.where(part.book.bidder_budgets.map(bool, bool), floors, ceilings)
        if np.isfinite(low).all():
            start, width = high if self._upper else low, min(_FIRST_WIDTH * spread, WIDEST)
        else:
            start, width = rough_start(part.contest.rows, budgets), WIDEST
        return Position.at(start, floors, ceilings), width

    def _path(self, rows: Rows, start: Position, width: float, budgets: Array) -> Path:
        rows = rows[self._open & self._part.may_win]
        plain = Fold.whole(rows, budgets, start.u)
        caps = self._caps[rows.places]
        whole = CappedFold(**vars(plain), caps=caps, fixed=self._fixed, upper=self._upper)
        return Path(whole, budgets, Separate.of(rows, start.floors < start.ceilings), start, width)

    def _exact(self, spend: Spend) -> Array:
        """The multipliers with the float point's ties, none beyond its old limit or 1."""
        point = spend.point
        at_old = (point.room_above if self._upper else point.room_below) == 0
        at_one = spend.u == 0
        limits = choose(at_old, self._old, ONE).tolist()
        trees = trees_of(self._part.book, spend.ties, at_old | at_one, limits)
        scales = Pooled.of([ONE, *(short(np.exp(spend.u[i])) for i in trees.roots[1:])])
        found = trees.shape.combine(np.multiply, scales[trees.tree_of]).exact
        return np.asarray(
            np.minimum(found, self._old)
            if self._upper
            else np.maximum(choose(found > ONE, ONE, found), self._old)
        )

    def _judge(self, point: Array, spend: Spend) -> tuple[Array, dict[int, float]]:
        """By what part of its budget each clause fails at the point, and the tied bids' shares."""
        part, rows = self._part, self._part.contest.rows
        listed = np.asarray(point != self._old, dtype=bool)
        auctions = Auctions(part.book, Pooled.of(point[:-1]))
        top = auctions.top[self._open[auctions.top]]
        buyers, goods, caps = rows.buyers[top], rows.goods[top], self._caps[top]
        top_bids = np.exp(auctions.paces.logs[buyers] + rows.logs[top])
        tied = auctions.top_counts[goods] > 1

        smoothed = np.full(len(rows), _NO_SHARE)  # a good that lost all its sharers is split evenly
        smoothed[spend.fold.rows.places[spend.sharers]] = spend.shares
        shares = smoothed[top] / np.bincount(goods, smoothed[top])[goods]
        shares = np.where(tied, shares * (1 - self._sign * 2.0 ** (2 - _BITS)), 1)
        if self._upper:
            payments, needed = np.minimum(shares * top_bids, caps), tied & listed[buyers]
        else:
            needed = tied & (np.bincount(goods, ~listed[buyers])[goods] == 0)
            payments = np.where(tied, needed * shares * top_bids, np.minimum(top_bids, caps))
        paid = self._fixed + np.bincount(buyers, payments, len(point))
        misses = np.maximum(_SURE - self._sign * (paid / part.contest.budgets - 1), 0) * listed
        needed &= shares > _NO_SHARE**0.5
        return misses, dict(zip(top[needed].tolist(), shares[needed].tolist()))

    def _written(self, point: Array, shares: dict[int, float]) -> Step | None:
        listed = np.flatnonzero(point != self._old)
        if not len(listed):
            return None
        exact = {place: short(share) for place, share in shares.items()}
        return Step(
            self._part.node("upper" if self._upper else "lower", listed, point, exact), point[:-1]
        )
