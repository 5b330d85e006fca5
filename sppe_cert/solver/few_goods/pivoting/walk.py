"""Follows a path of complementary pivots to an equilibrium, in the manner of Lemke's method.

This is called the walk. λ_j is the top bid on good j, and α_i is buyer i's multiplier. A tie is a
bid that equals the top bid, and a witness is the losing bid that sets a price.

Two paths
---------
The walk follows two paths, each with one parameter t. On the first, winners pay their own bids, and
each budget is the true one plus t times the adjustment made in `start.py`. As t falls from 1 to 0,
the walk reaches the first-price equilibrium. On the second, t starts at 0, and a good's only top
bidder pays the larger of the second bid and the floor λ_j − t·w_j, where w_j is the starting λ_j.
That path ends when no floor sets a price, because every price is then a second price.

Variables
---------
Besides t, these must stay at or above 0. Term 0 is a tied good of price 1, on which buyer i bids
α_i and "pays" what it leaves unspent.

    slack      of a losing bid   its good's price minus the bid
    payment    of a tie          what that top bidder pays for the good
    discount   of a good         λ_j minus the price
    headroom   of a good         the price minus the floor

Complementary pairs
-------------------
A bid has a slack or a payment, never both. A good has a discount or a second payer, never both. A
sole winner's price rests on a bid or on the floor: the witness's slack or the headroom is 0.

A basis (`basis.py`) says which variables are held at 0. It leaves one degree of freedom, so its
points form a segment. A step moves along it, raising the entering variable, until a leaving
variable falls to 0. The pivot holds that one there, and lets its complement enter:

    leaving                    the basis changes so              entering
    slack, on a tied good      the bid becomes a tie             its payment
    slack, on another good     the bid becomes the witness       the old witness's slack, or else
                                                                 the headroom
    payment, one of two        the tie becomes the witness       the discount
    any other payment          the tie is cut                    its slack
    discount                   the witness becomes a tie         its payment
    headroom                   the floor sets the price          the old witness's slack

On the first path every good counts as tied, so only the first and fourth rows occur.

What stays true
---------------
The point is an equilibrium of the market with the budgets and floors of the current t. The ties
form a forest that reaches every buyer and good, and each tree without term 0 spends exactly its
buyers' budgets.

Why it ends
-----------
The perturbation (`start.py`) lets only one variable reach 0 at a time, and each row above is undone
by another. So a segment meets one other at each end, and the walk could repeat a basis only by
returning to its start. It cannot, because the first-price equilibrium is unique. There are finitely
many bases, and no segment is unbounded: λ is at most the highest value, and a floor that sets a
price bounds t. In floating point none of this is certain, so a walk may raise `Stuck`.

An example
----------
One good is worth 10 to buyer 0, whose budget is 6, and 4 to a rich buyer 1. At first price buyer 0
bids 6 and pays 6, so w is 6. The second path then takes two steps:

    t     λ    α_0    price   buyer 0's slack   buyer 0's payment   buyer 1's slack
                              on term 0         to term 0           on the good
    0     6    3/5    6       2/5               0                   2
    2/3   10   1      6       0                 0                   2
    1     10   1      4       0                 2                   0

At first the budget holds the price, λ − 6t, at 6, so λ rises with t. At t = 2/3 buyer 0 is unpaced:
its slack on term 0 leaves, and its payment to term 0, the unspent money, enters. Now λ stays and
the price falls, until buyer 1's slack leaves and its bid becomes the witness. No floor is left.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.few_goods.pivoting.basis import Basis
from sppe_cert.solver.few_goods.pivoting.forest import Forest
from sppe_cert.solver.few_goods.pivoting.start import Origin


class Stuck(Exception):
    """The pivoting cannot continue, because of rounding errors or too large a perturbation."""


class _Kind(Enum):
    """The kinds of variable in the pivoting. The comments say what each kind is indexed by."""

    SLACK = auto()  # by bid
    PAYMENT = auto()  # by slot of the forest
    DISCOUNT = auto()  # by good
    HEADROOM = auto()  # by good
    TIME = auto()


_Entering = tuple[_Kind, Any]
"""The variable that increases in the next pivot, as a pair of its kind and a detail.

The detail is usually the index of the bid or good. For the parameter t, it is the direction of
change. For a payment, it is the nodes on one side of the tie, with 1 if the good is among them and
−1 if not.
"""
_TIED, _FLOOR = -1, -2
"""Codes for a price that no losing bid sets: it is the tied top bid, or the artificial floor."""


class Walk:
    """The state of complementary pivoting: the ties, the price setters and all variables.

    Nodes and bids are numbered as in `Origin`.
    """

    def __init__(
        self, origin: Origin, solve: Callable[[Array, Array], Array], max_steps: float
    ) -> None:
        self._solve, self._steps, self._max_steps = solve, 0, max_steps
        self._bidders, self._goods, self._values = origin.bidders, origin.goods, origin.values
        self._shape = origin.shape.copy()
        """The top bids and the multipliers, up to one scale factor per tree of ties."""
        self._budget_rates = origin.surpluses
        nodes, ties = len(self._shape), origin.ties
        self._terms = terms = nodes - len(origin.surpluses)
        self._widths = origin.shape[:terms]
        self._witnesses = np.full(terms, _TIED)
        """For each good, the index of the bid that sets its price, or `_TIED` or `_FLOOR`."""
        self._second_price = False

        goods = self._goods[ties].tolist()
        self._forest = Forest(nodes, list(zip(self._bidders[ties].tolist(), goods)))
        self._bid_in = dict(enumerate(ties.tolist()))
        """For each edge of the forest, the index of the tied bid that it represents."""
        self._slots_of: list[set[int]] = [set() for _ in range(terms)]
        """For each good, the indices of the forest's edges that are ties on that good."""
        for slot, j in enumerate(goods):
            self._slots_of[j].add(slot)

        sizes = dict(zip(_Kind, [len(self._values), nodes, terms, terms, 1]))
        starts = np.cumsum([0, *sizes.values()]).tolist()
        self._parts = {kind: slice(at, at + sizes[kind]) for kind, at in zip(_Kind, starts)}
        self._state = np.zeros(starts[-1], dtype=self._values.dtype)
        """The value of every variable, in one array so that one pass finds the first to reach 0."""
        self._rates = self._state.copy()
        """The rate at which each variable changes as the entering variable increases."""
        self._watched = np.zeros(starts[-1], dtype=bool)
        """For each variable, whether it ends the current step if it falls to 0."""
        self._amounts(_Kind.SLACK)[:] = origin.slacks
        self._amounts(_Kind.PAYMENT)[: len(ties)] = origin.payments
        self._amounts(_Kind.TIME)[0] = self._widths[
            0
        ]  # λ_0, which is 1 in the type of number in use
        self._watch(_Kind.SLACK, slice(None), True)
        self._watch(_Kind.SLACK, ties, False)
        self._watch(_Kind.PAYMENT, slice(len(ties)), True)
        self._watch(_Kind.TIME, 0, True)

    def to_first_price(self) -> Basis:
        """Pivot from the starting point to the first-price equilibrium, and return its ties."""
        entering: _Entering = _Kind.TIME, -1
        while (leaving := self._step(entering))[0] is not _Kind.TIME:
            entering = self._pivot(*leaving)
        return self._basis()

    def to_second_price(self) -> Basis:
        """Pivot on to a second-price equilibrium, and return its ties and price setters."""
        self._second_price = True
        self._budget_rates = self._budget_rates * 0
        self._amounts(_Kind.HEADROOM)[:] = 0
        for j, slots in enumerate(self._slots_of):
            if j and len(slots) == 1:
                self._witnesses[j] = _FLOOR
                self._watch(_Kind.PAYMENT, [*slots], False)  # a sole payment is the price
        entering: _Entering = _Kind.TIME, 1
        while (self._witnesses == _FLOOR).any():
            entering = self._pivot(*self._step(entering))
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

    def _step(self, entering: _Entering) -> tuple[_Kind, int]:
        """Increase the entering variable until another reaches 0; return its kind and index."""
        self._steps += 1
        checkpoint(f"walking from cell to cell: step {self._steps:,}")
        if self._steps > self._max_steps:
            raise Stuck
        self._find_rates(*entering)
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

    def _find_rates(self, kind: _Kind, entering: Any) -> None:
        """Set `_rates` to how fast every variable changes as the variable `entering` rises.

        Ties join the goods and buyers into trees, each with one unknown scale. The linear system
        has a row for each tree, which says that its prices keep adding up to its budgets. Tree 0
        has a fixed scale, so unknown 0 is the rate of the path's parameter, and row 0 says that
        `entering` has rate 1.
        """
        terms, forest, tree_of = self._terms, self._forest, self._forest.tree_of
        shape = np.where(tree_of == 0, 0, self._shape)  # tree 0 cannot move, as λ_0 is 1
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
            row[0] = entering
        elif kind is _Kind.PAYMENT:
            side, sign = entering
            np.add.at(row, drivers[side], sign * slopes[side])
            row[0] += sign * drifts[side].sum()
        else:  # the difference between the price and a bid or λ
            j = self._goods[entering] if kind is _Kind.SLACK else entering
            row[drivers[j]] += slopes[j]
            row[0] += drifts[j] + (self._widths[j] if kind is _Kind.HEADROOM else 0)
            node, value = (
                (self._bidders[entering], self._values[entering]) if kind is _Kind.SLACK else (j, 1)
            )
            row[tree_of[node]] -= shape[node] * value
            row *= -1 if kind is _Kind.DISCOUNT else 1
        right = np.zeros(forest.trees, dtype=shape.dtype)
        right[0] = 1
        try:
            z = self._solve(matrix, right)
        except (ArithmeticError, np.linalg.LinAlgError):
            raise Stuck from None

        node_rates = shape * z[tree_of]  # of λ and α
        needs = slopes * z[drivers] + drifts * z[0]  # the rates of prices, and of −budgets
        rates, parts = self._rates, self._parts
        bids = node_rates.take(self._bidders)
        bids *= self._values
        np.subtract(needs.take(self._goods), bids, out=rates[parts[_Kind.SLACK]])
        rates[parts[_Kind.DISCOUNT]] = node_rates[:terms] - needs[:terms]
        rates[parts[_Kind.HEADROOM]] = self._widths * z[0] - rates[parts[_Kind.DISCOUNT]]
        needs[0] = -needs[tree_of == 0].sum()  # unspent money takes up the rest of tree 0
        rates[parts[_Kind.PAYMENT]] = forest.head_side_sums(needs)
        rates[parts[_Kind.TIME]] = z[0]

    def _pivot(self, kind: _Kind, index: int) -> _Entering:
        """Fix at 0 the variable that has reached 0, and return its complement, which rises next."""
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

    def _tie(self, bid: int) -> _Entering:
        """Record that `bid` has reached the top bid, and return its payment, which rises next.

        This joins two trees of ties. One of them is rescaled so that the new tie holds.
        """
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

    def _untie(self, slot: int) -> _Entering:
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

    def _outbid(self, bid: int) -> _Entering:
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
