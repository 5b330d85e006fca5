"""The walk from cell to cell: complementary pivots along two paths with one parameter t.

The first path moves the origin's budgets to the true ones, at first price, as t falls from 1 to 0.
On the second, a sole winner pays the larger of the second bid and a floor λ_j − t·w_j; it ends
when no floor sets a price. First-price equilibria are unique, so neither path can come back to its
start. Perturbations enter only the constant terms, so each basis on the way also has a
solution without them.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.solver.pivoting.basis import Basis
from sppe_cert.solver.pivoting.forest import Forest
from sppe_cert.solver.pivoting.start import Origin
from sppe_cert.support.watch import checkpoint


class Stuck(Exception):
    """Rounding, or a perturbation that is too large, has led the walk astray."""


class _Kind(Enum):
    """The quantities that stay at or above 0."""

    SLACK = auto()  # by bid: its good's price less the bid
    PAYMENT = auto()  # by slot of the forest: what flows along a tie
    DISCOUNT = auto()  # by good: λ less the price
    HEADROOM = auto()  # by good: the price less the floor
    TIME = auto()


_Freed = tuple[_Kind, Any]
_TIED, _FLOOR = -1, -2
"""What sets a good's price, when no losing bid does."""


class Walk:
    """The state is a forest of ties, a witness for each sole winner, and the quantities above."""

    def __init__(
        self, origin: Origin, solve: Callable[[Array, Array], Array], max_steps: float
    ) -> None:
        self._solve, self._steps, self._max_steps = solve, 0, max_steps
        self._bidders, self._goods, self._values = origin.bidders, origin.goods, origin.values
        self._shape = origin.levels.copy()
        """λ and α, up to one factor a tree."""
        self._budget_rates = origin.surpluses
        nodes, ties = len(self._shape), origin.ties
        self._terms = terms = nodes - len(origin.surpluses)
        self._widths = origin.levels[:terms]
        self._witnesses = np.full(terms, _TIED)
        self._second_price = False

        goods = self._goods[ties].tolist()
        self._forest = Forest(nodes, list(zip(self._bidders[ties].tolist(), goods)))
        self._bid_in = dict(enumerate(ties.tolist()))
        self._slots_of: list[set[int]] = [set() for _ in range(terms)]
        for slot, j in enumerate(goods):
            self._slots_of[j].add(slot)

        sizes = dict(zip(_Kind, [len(self._values), nodes, terms, terms, 1]))
        starts = np.cumsum([0, *sizes.values()]).tolist()
        self._parts = {kind: slice(at, at + sizes[kind]) for kind, at in zip(_Kind, starts)}
        self._state = np.zeros(starts[-1], dtype=self._values.dtype)
        self._rates, self._watched = self._state.copy(), np.zeros(starts[-1], dtype=bool)
        self._amounts(_Kind.SLACK)[:] = origin.slacks
        self._amounts(_Kind.PAYMENT)[: len(ties)] = origin.payments
        self._amounts(_Kind.TIME)[0] = self._widths[0]
        self._watch(_Kind.SLACK, slice(None), True)
        self._watch(_Kind.SLACK, ties, False)
        self._watch(_Kind.PAYMENT, slice(len(ties)), True)
        self._watch(_Kind.TIME, 0, True)

    def to_first_price(self) -> Basis:
        """Follow the first path."""
        freed: _Freed = _Kind.TIME, -1
        while (blocked := self._step(freed))[0] is not _Kind.TIME:
            freed = self._pivot(*blocked)
        return self._basis()

    def to_second_price(self) -> Basis:
        """Follow the second path, from the end of the first."""
        self._second_price = True
        self._budget_rates = self._budget_rates * 0
        self._amounts(_Kind.HEADROOM)[:] = 0
        for j, slots in enumerate(self._slots_of):
            if j and len(slots) == 1:
                self._witnesses[j] = _FLOOR
                self._watch(_Kind.PAYMENT, [*slots], False)  # a sole payment is the price
        freed: _Freed = _Kind.TIME, 1
        while (self._witnesses == _FLOOR).any():
            freed = self._pivot(*self._step(freed))
        return self._basis()

    def _basis(self) -> Basis:
        buyers, dummy = self._bidders - self._terms, len(self._budget_rates) - 1
        ties = [(node - self._terms, k) for node, k in self._forest.ends.values()]
        sole = np.flatnonzero(self._witnesses >= 0)
        witnesses = zip(sole.tolist(), buyers[self._witnesses[sole]].tolist())
        return Basis(
            [tie for tie in ties if tie[0] != dummy],
            {j: None if i == dummy else i for j, i in witnesses},
        )

    def _step(self, freed: _Freed) -> tuple[_Kind, int]:
        """Move so that the freed quantity rises, until another one reaches 0; return that one."""
        self._steps += 1
        checkpoint(f"walking from cell to cell: step {self._steps:,}")
        if self._steps > self._max_steps:
            raise Stuck
        self._find_rates(*freed)
        falling = np.flatnonzero(self._watched & (self._rates < 0))
        if not len(falling):
            raise Stuck
        first = int(falling[(self._state[falling] / self._rates[falling]).argmax()])
        length = -self._state[first] / self._rates[first]
        if length > 0:
            self._state += length * self._rates
        elif isinstance(length, fmpq) or length != length:  # an exact tie, or not a number
            raise Stuck
        self._state[first] = 0
        kind = next(kind for kind, part in self._parts.items() if first < part.stop)
        return kind, first - self._parts[kind].start

    def _find_rates(self, kind: _Kind, freed: Any) -> None:
        """Solve for z: the rate of t in z[0], and of each other tree's scale in z[tree].

        Each such tree's prices keep adding up to its budgets, and the freed quantity has rate 1.
        """
        terms, forest, tree_of = self._terms, self._forest, self._forest.tree_of
        shape = np.where(tree_of == 0, 0, self._shape)
        # A good's price moves at slopes·z[drivers] + drifts·z[0]; a buyer's budget at −drifts·z[0].
        sole = np.flatnonzero(self._witnesses >= 0)
        witnesses = self._witnesses[sole]
        slopes, drivers = shape.copy(), tree_of.copy()
        slopes[terms:] = 0
        slopes[sole] = shape[self._bidders[witnesses]] * self._values[witnesses]
        drivers[sole] = tree_of[self._bidders[witnesses]]
        floors = np.where(self._witnesses == _FLOOR, self._widths, 0)
        drifts = -np.concatenate([floors, self._budget_rates])

        matrix = np.zeros((forest.trees, forest.trees), dtype=shape.dtype)
        np.add.at(matrix, (tree_of[:terms], drivers[:terms]), slopes[:terms])
        np.add.at(matrix[:, 0], tree_of, drifts)
        row = matrix[0]
        row[:] = 0
        if kind is _Kind.TIME:
            row[0] = freed
        elif kind is _Kind.PAYMENT:
            side, sign = freed
            np.add.at(row, drivers[side], sign * slopes[side])
            row[0] += sign * drifts[side].sum()
        else:  # the price, less a bid or λ
            j = self._goods[freed] if kind is _Kind.SLACK else freed
            row[drivers[j]] += slopes[j]
            row[0] += drifts[j] + (self._widths[j] if kind is _Kind.HEADROOM else 0)
            node, value = (
                (self._bidders[freed], self._values[freed]) if kind is _Kind.SLACK else (j, 1)
            )
            row[tree_of[node]] -= shape[node] * value
            row *= -1 if kind is _Kind.DISCOUNT else 1
        right = np.zeros(forest.trees, dtype=shape.dtype)
        right[0] = 1
        try:
            z = self._solve(matrix, right)
        except (ArithmeticError, np.linalg.LinAlgError):
            raise Stuck from None

        levels, needs = shape * z[tree_of], slopes * z[drivers] + drifts * z[0]
        rates, parts = self._rates, self._parts
        bids = levels.take(self._bidders)
        bids *= self._values
        np.subtract(needs.take(self._goods), bids, out=rates[parts[_Kind.SLACK]])
        rates[parts[_Kind.DISCOUNT]] = levels[:terms] - needs[:terms]
        rates[parts[_Kind.HEADROOM]] = self._widths * z[0] - rates[parts[_Kind.DISCOUNT]]
        needs[0] = -needs[tree_of == 0].sum()  # unspent money takes up the rest of tree 0
        rates[parts[_Kind.PAYMENT]] = forest.head_side_sums(needs)
        rates[parts[_Kind.TIME]] = z[0]

    def _pivot(self, kind: _Kind, index: int) -> _Freed:
        """Hold the blocked quantity at 0, and return its complement, which is now free."""
        if kind is _Kind.TIME:
            raise Stuck
        if kind is _Kind.PAYMENT:
            return self._untie(index)
        j = int(self._goods[index]) if kind is _Kind.SLACK else index
        old = int(self._witnesses[j])
        if kind is _Kind.DISCOUNT or old == _TIED:
            return self._tie(old if kind is _Kind.DISCOUNT else index)
        self._set_witness(j, index if kind is _Kind.SLACK else _FLOOR)
        return (_Kind.HEADROOM, j) if old == _FLOOR else self._outbid(old)

    def _tie(self, bid: int) -> _Freed:
        forest, node, j = self._forest, int(self._bidders[bid]), int(self._goods[bid])
        if forest.tree_of[node] == forest.tree_of[j] or not self._values[bid]:
            raise Stuck
        ratio = self._shape[node] * self._values[bid] / self._shape[j]
        sign = 1 if forest.tree_of[j] > forest.tree_of[node] else -1
        side = forest.nodes_of(forest.tree_of[j if sign > 0 else node])  # never tree 0
        self._shape[side] *= ratio if sign > 0 else 1 / ratio
        slot = forest.link(node, j)
        self._bid_in[slot] = bid
        self._slots_of[j].add(slot)
        self._amounts(_Kind.PAYMENT)[slot] = 0
        self._watch(_Kind.SLACK, bid, False)
        self._watch(
            _Kind.PAYMENT, slot if self._witnesses[j] == _TIED else [*self._slots_of[j]], True
        )
        self._set_witness(j, _TIED)
        return _Kind.PAYMENT, (side, sign)

    def _untie(self, slot: int) -> _Freed:
        bid = self._bid_in.pop(slot)
        j = int(self._goods[bid])
        self._forest.cut(slot)
        self._watch(_Kind.PAYMENT, slot, False)
        self._slots_of[j].remove(slot)
        if j and not self._slots_of[j]:
            raise Stuck
        if not (self._second_price and j and len(self._slots_of[j]) == 1):
            return self._outbid(bid)
        self._watch(_Kind.PAYMENT, [*self._slots_of[j]], False)
        self._set_witness(j, bid)
        return _Kind.DISCOUNT, j

    def _outbid(self, bid: int) -> _Freed:
        self._watch(_Kind.SLACK, bid, True)
        return _Kind.SLACK, bid

    def _set_witness(self, j: int, witness: int) -> None:
        self._witnesses[j] = witness
        self._watch(_Kind.DISCOUNT, j, witness >= 0)
        self._watch(_Kind.HEADROOM, j, witness >= 0)
        if witness >= 0:
            self._watch(_Kind.SLACK, witness, False)

    def _amounts(self, kind: _Kind) -> Array:
        return self._state[self._parts[kind]]

    def _watch(self, kind: _Kind, index: Any, watched: bool) -> None:
        self._watched[self._parts[kind]][index] = watched
