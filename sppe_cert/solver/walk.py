"""The walk from cell to cell: complementary pivots along two paths with one parameter t.

Any λ is a first-price equilibrium for some budgets. The first path moves those budgets to the
true ones as t falls from 1 to 0. On the second, a sole winner pays the larger of the second bid
and a floor λ_j − t·w_j; it ends when no floor sets a price. First-price equilibria are unique, so
neither path can come back to its start. Perturbations enter only the constant terms, so each
structure on the way also has a solution without them.
"""

from enum import Enum, auto
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.pooled import Array
from sppe_cert.solver.arithmetic import Arithmetic
from sppe_cert.solver.forest import Forest
from sppe_cert.solver.structure import Structure, spanning_forest
from sppe_cert.watch import checkpoint


class Stuck(Exception):
    """Rounding, or a perturbation that is too large, has led the walk astray."""


class _Kind(Enum):
    """The quantities that stay at or above 0."""

    SLACK = auto()  # a good's price less a losing bid
    PAYMENT = auto()  # what flows along a tie
    DISCOUNT = auto()  # λ less the price
    HEADROOM = auto()  # the price less the floor
    TIME = auto()


_TIED, _FLOOR = -1, -2


class Walk:
    """Terms are the forest's first nodes and buyers the rest; the last buyer is the dummy."""

    def __init__(self, numbers: Arithmetic, weights: Array, max_steps: float) -> None:
        """Start at `numbers.top_bids`, splitting each tied good in proportion to `weights`."""
        self._solve, self._steps, self._max_steps = numbers.solve, 0, max_steps
        dummy = numbers.values[:1] * 0
        dummy[0, 0] = numbers.values[0, 0]
        self._values = values = np.vstack([numbers.values, dummy])
        buyers, self._terms = values.shape
        terms, nodes = self._terms, buyers + self._terms

        multipliers = 1 / (values / numbers.top_bids).max(axis=1)
        bids = multipliers[:, None] * values
        top_bids = bids.max(axis=0)
        rows, columns = np.nonzero(bids >= top_bids * numbers.tie)
        weights = np.vstack([weights, weights[:1]])
        order = np.argsort(-weights[rows, columns], kind="stable")
        ties = spanning_forest(rows[order], columns[order])
        rows, columns = np.array(ties).T
        self._forest = Forest(nodes, [(terms + i, k) for i, k in ties])
        self._shape = np.concatenate([top_bids, multipliers])
        """λ and α, up to one factor a tree."""
        self._widths = top_bids
        self._degrees = np.bincount(columns, minlength=terms)
        self._witnesses = np.full(terms, _TIED)
        self._second_price = False

        sizes = dict(zip(_Kind, [values.size, nodes, terms, terms, 1]))
        self._starts = dict(zip(_Kind, np.cumsum([0, *sizes.values()]).tolist()))
        self._parts = {kind: slice(at, at + sizes[kind]) for kind, at in self._starts.items()}
        self._state = np.zeros(sum(sizes.values()), dtype=values.dtype)
        self._rates = self._state.copy()
        self._watched = np.zeros(len(self._state), dtype=bool)

        noise = numbers.noise(values.shape)
        slacks = top_bids - bids * (1 - noise)
        slacks[-1] = top_bids * (1 - noise[-1])  # a bid of 0 needs perturbing too
        slacks[rows, columns] = 0
        watched = values != 0
        watched[-1] = watched[:-1].sum(axis=0) == 1  # the dummy matters to a lone bidder only
        watched[rows, columns] = False
        self._state[self._parts[_Kind.SLACK]] = slacks.ravel()
        self._watched[self._parts[_Kind.SLACK]] = watched.ravel()

        budgets = np.append(numbers.budgets, numbers.budgets[0]) * (1 + numbers.noise((buyers,)))
        payments = self._first_payments(
            rows, columns, numbers.lift(weights[rows, columns]), budgets
        )
        self._state[self._parts[_Kind.PAYMENT]][: len(ties)] = payments
        self._watched[self._parts[_Kind.PAYMENT]][: len(ties)] = True
        self._budget_rates = _sums(rows, payments, buyers) - budgets
        self._state[-1], self._watched[-1] = values[0, 0], True

    def _first_payments(self, rows: Array, columns: Array, weights: Array, budgets: Array) -> Array:
        payments = self._widths[columns] * weights / _sums(columns, weights, self._terms)[columns]
        unpaced = columns == 0
        payments[unpaced] = 0
        budgets, spend = budgets[rows[unpaced]], _sums(rows, payments, len(budgets))[rows[unpaced]]
        payments[unpaced] = np.maximum(budgets - spend, budgets / 2**20)
        return np.asarray(payments)

    def to_first_price(self) -> Structure:
        """Follow the first path."""
        freed: tuple[_Kind, Any] = _Kind.TIME, -1
        while (blocked := self._step(freed))[0] is not _Kind.TIME:
            freed = self._pivot(*blocked)
        return self._structure()

    def to_second_price(self) -> Structure:
        """Follow the second path, from the end of the first."""
        self._second_price = True
        self._budget_rates = self._budget_rates * 0
        self._state[self._parts[_Kind.HEADROOM]] = 0
        self._witnesses[1:][self._degrees[1:] == 1] = _FLOOR
        for slot, (_, j) in self._forest.ends.items():
            self._watch(_Kind.PAYMENT, slot, self._witnesses[j] == _TIED)
        freed: tuple[_Kind, Any] = _Kind.TIME, 1
        while (self._witnesses == _FLOOR).any():
            freed = self._pivot(*self._step(freed))
        return self._structure()

    def _structure(self) -> Structure:
        dummy = len(self._values) - 1
        ties = [(node - self._terms, k) for node, k in self._forest.ends.values()]
        witnesses = enumerate(self._witnesses.tolist())
        return Structure(
            [tie for tie in ties if tie[0] != dummy],
            {j: None if i == dummy else i for j, i in witnesses if i >= 0},
        )

    def _step(self, freed: tuple[_Kind, Any]) -> tuple[_Kind, int]:
        """Move so that the freed quantity rises, until another one reaches 0; return that one."""
        self._steps += 1
        checkpoint(f"walking from cell to cell: step {self._steps:,}")
        if self._steps > self._max_steps:
            raise Stuck
        self._find_rates(*freed)
        falling = np.flatnonzero(self._watched & (self._rates < 0))
        if not len(falling):
            raise Stuck
        lengths = self._state[falling] / self._rates[falling]
        first = int(falling[lengths.argmax()])
        length = -self._state[first] / self._rates[first]
        if length > 0:
            self._state += length * self._rates
        elif isinstance(length, fmpq) or length != length:  # an exact tie, or not a number
            raise Stuck
        self._state[first] = 0
        kind = next(kind for kind, part in self._parts.items() if first < part.stop)
        return kind, first - self._starts[kind]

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
        slopes[sole] = shape[terms + witnesses] * self._values[witnesses, sole]
        drivers[sole] = tree_of[terms + witnesses]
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
        else:
            i, j = divmod(freed, terms)
            row[drivers[j]] += slopes[j]
            row[0] += drifts[j]
            if kind is _Kind.SLACK:
                row[tree_of[terms + i]] -= shape[terms + i] * self._values[i, j]
            else:
                row[tree_of[j]] -= shape[j]
                row[0] += self._widths[j] if kind is _Kind.HEADROOM else 0
                row *= 1 if kind is _Kind.HEADROOM else -1
        right = np.zeros(forest.trees, dtype=shape.dtype)
        right[0] = 1
        try:
            z = self._solve(matrix, right)
        except (ArithmeticError, np.linalg.LinAlgError):
            raise Stuck from None

        levels = shape * z[tree_of]
        needs = slopes * z[drivers] + drifts * z[0]
        rates, parts = self._rates, self._parts
        slacks = rates[parts[_Kind.SLACK]].reshape(self._values.shape)
        np.multiply(levels[terms:, None], self._values, out=slacks)
        np.subtract(needs[:terms], slacks, out=slacks)
        rates[parts[_Kind.DISCOUNT]] = levels[:terms] - needs[:terms]
        rates[parts[_Kind.HEADROOM]] = self._widths * z[0] - rates[parts[_Kind.DISCOUNT]]
        needs[0] = -needs[tree_of == 0].sum()  # unspent money takes up the rest of tree 0
        rates[parts[_Kind.PAYMENT]] = forest.head_side_sums(needs)
        rates[-1] = z[0]

    def _pivot(self, kind: _Kind, index: int) -> tuple[_Kind, Any]:
        """Hold the blocked quantity at 0, and return its complement, which is now free."""
        if kind is _Kind.TIME:
            raise Stuck
        if kind is _Kind.PAYMENT:
            return self._untie(index)
        i, j = divmod(index, self._terms)
        old = int(self._witnesses[j])
        if kind is _Kind.DISCOUNT:
            return self._tie(old, j)
        if old == _TIED:
            return self._tie(i, j)
        self._set_witness(j, i if kind is _Kind.SLACK else _FLOOR)
        return (_Kind.HEADROOM, j) if old == _FLOOR else self._outbid(old, j)

    def _tie(self, i: int, j: int) -> tuple[_Kind, Any]:
        forest, node = self._forest, self._terms + i
        if forest.tree_of[node] == forest.tree_of[j]:
            raise Stuck
        ratio = self._shape[node] * self._values[i, j] / self._shape[j]
        sign = 1 if forest.tree_of[j] > forest.tree_of[node] else -1
        side = forest.nodes_of(forest.tree_of[j if sign > 0 else node])  # never tree 0
        self._shape[side] *= ratio if sign > 0 else 1 / ratio
        if self._witnesses[j] != _TIED:
            self._watch(_Kind.PAYMENT, self._sole_slot(j), True)
            self._set_witness(j, _TIED)
        self._degrees[j] += 1
        self._watch(_Kind.SLACK, i * self._terms + j, False)
        slot = forest.link(node, j)
        self._state[self._starts[_Kind.PAYMENT] + slot] = 0
        self._watch(_Kind.PAYMENT, slot, True)
        return _Kind.PAYMENT, (side, sign)

    def _untie(self, slot: int) -> tuple[_Kind, Any]:
        node, j = self._forest.ends[slot]
        self._forest.cut(slot)
        self._watch(_Kind.PAYMENT, slot, False)
        self._degrees[j] -= 1
        if j and not self._degrees[j]:
            raise Stuck
        if not (self._second_price and j and self._degrees[j] == 1):
            return self._outbid(node - self._terms, j)
        self._watch(_Kind.PAYMENT, self._sole_slot(j), False)  # it equals the price from here on
        self._set_witness(j, node - self._terms)
        return _Kind.DISCOUNT, j

    def _outbid(self, i: int, j: int) -> tuple[_Kind, Any]:
        self._watch(_Kind.SLACK, i * self._terms + j, True)
        return _Kind.SLACK, i * self._terms + j

    def _set_witness(self, j: int, witness: int) -> None:
        self._witnesses[j] = witness
        self._watch(_Kind.DISCOUNT, j, witness >= 0)
        self._watch(_Kind.HEADROOM, j, witness >= 0)
        if witness >= 0:
            self._watch(_Kind.SLACK, witness * self._terms + j, False)

    def _sole_slot(self, j: int) -> int:
        return next(slot for slot, (_, head) in self._forest.ends.items() if head == j)

    def _watch(self, kind: _Kind, index: int, watched: bool) -> None:
        self._watched[self._starts[kind] + index] = watched


def _sums(labels: Array, amounts: Array, count: int) -> Array:
    totals = np.zeros(count, dtype=amounts.dtype)
    np.add.at(totals, labels, amounts)
    return totals
