"""A cell of a small box, and its linear system in the multipliers and the payments for ties.

A cell is a path of comparisons α_i ⋚ ratio·α_k. A good whose winner or price they leave open counts
as anything from free to its highest price, so an unfinished cell's system can already refute it.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.boxes.part import Part
from sppe_cert.solver.simplex import CONSTANT, Constraint, Form

Name = tuple[str, int]


class Plane(NamedTuple):
    """α_i = ratio·α_k, with i < k."""

    i: int
    k: int
    ratio: fmpq


Path = tuple[tuple[Plane, int], ...]
"""Planes, each with the sign that α_i − ratio·α_k has in the cell."""


class _Good(NamedTuple):
    number: int
    values: dict[int, fmpq]
    contenders: list[int]
    dearest: fmpq


class Box:
    """A part in plain lists, for the many cells that read it. `moving` are the first variables."""

    def __init__(self, part: Part) -> None:
        bids, self.part = part.book.bids, part
        self.numbers: list[int] = part.bidders.tolist()
        self.low, self.high = [*part.low, ONE], [*part.high, ONE]
        self.moving = {i: n for n, i in enumerate(part.undecided.nonzero()[0].tolist())}
        buyers, values, may_win = bids.buyers.tolist(), bids.values.exact, part.may_win
        dearest = part.highest.amounts(part.highest.seconds).exact
        self.goods = [
            _Good(
                number,
                dict(zip(buyers[a:b], values[a:b])),
                [buyers[k] for k in range(a, b) if may_win[k]],
                price,
            )
            for number, price, (a, b) in zip(part.goods.tolist(), dearest, pairwise(bids.starts))
        ]

    def pace(self, i: int, factor: fmpq = ONE) -> Form:
        """factor·α_i."""
        return {self.moving[i]: factor} if i in self.moving else {CONSTANT: factor * self.low[i]}


class Cell:
    """`open_planes` is empty just if the cell decides every good and every buyer's status."""

    def __init__(self, box: Box, path: Path) -> None:
        self.box, self.path = box, path
        self.rows: dict[Name, Constraint] = {}
        self.payments: dict[tuple[int, int], int] = {}
        """The variable of each bidder's payment for each lot: the goods with the same tie."""
        self.open_planes: set[Plane] = set()
        self._spend: dict[int, Form] = defaultdict(dict)
        self._doubt: dict[int, fmpq] = defaultdict(fmpq)
        self._lots: dict[tuple[int, ...], int] = {}
        for depth, ((i, k, ratio), sign) in enumerate(path):
            form = summed(box.pace(i, fmpq(sign or 1)), box.pace(k, -(sign or 1) * ratio))
            self.rows["case", depth] = Constraint(form, equality=not sign)
        for good in box.goods:
            self._sell(good)
        seller = box.part.book.seller
        self.revenue = summed(*(form for i, form in self._spend.items() if i != seller))
        for i in box.part.own.nonzero()[0].tolist():
            self.rows.update(self._buyer_rows(i))

    @property
    def variables(self) -> int:
        """How many there are. All are at least 0."""
        return len(self.box.moving) + len(self.payments)

    def _sign(self, plane: Plane) -> int | None:
        (i, k, ratio), low, high = plane, self.box.low, self.box.high
        if low[i] > ratio * high[k]:
            return 1
        if high[i] < ratio * low[k]:
            return -1
        if i not in self.box.moving and k not in self.box.moving:
            return 0
        for other, sign in self.path:
            if other[:2] != plane[:2]:
                continue
            if other.ratio == ratio:
                return sign
            if (side := 1 if other.ratio > ratio else -1) != -sign:
                return side
        return None

    def _leaders(self, good: _Good, bidders: list[int]) -> list[int]:
        """The first sure leader and its known equals. If there is none, note a plane to try."""
        signs: dict[tuple[int, int], int | None] = {}
        planes = [Plane(i, k, good.values[k] / good.values[i]) for i, k in combinations(bidders, 2)]
        for plane in planes:
            signs[plane.i, plane.k] = sign = self._sign(plane)
            signs[plane.k, plane.i] = sign and -sign
        beaten = {i for (i, _), sign in signs.items() if sign == -1}
        doubtful = {i for (i, _), sign in signs.items() if sign is None}
        for i in bidders:
            if i not in beaten | doubtful:
                return [i, *(k for k in bidders if signs.get((i, k)) == 0)]
        unknown = [plane for plane in planes if signs[plane[:2]] is None]
        telling = min(unknown, key=lambda plane: len(beaten.intersection(plane[:2])), default=None)
        self.open_planes.add(telling or planes[0])  # a cycle of signs: the system refutes it
        return []

    def _sell(self, good: _Good) -> None:
        setters = top = self._leaders(good, good.contenders)
        if len(top) == 1:
            setters = self._leaders(good, [i for i in good.values if i != top[0]])
        if not setters:
            for i in good.contenders:
                self._doubt[i] += good.dearest
            return
        price = self.box.pace(setters[0], good.values[setters[0]])
        if len(top) == 1:
            self._spend[top[0]] = summed(self._spend[top[0]], price)
            return
        lot = self._lots.setdefault(tuple(sorted(top)), good.number)
        if lot == good.number:
            for i in top:
                self.payments[i, lot] = variable = self.variables
                self._spend[i][variable] = ONE
            unpaid = {self.payments[i, lot]: -ONE for i in top}
        else:
            unpaid = self.rows["lot", lot].form
        self.rows["lot", lot] = Constraint(summed(unpaid, price), equality=True)

    def _buyer_rows(self, i: int) -> Iterator[tuple[Name, Constraint]]:
        box, book = self.box, self.box.part.book
        if i in box.moving:
            yield ("low", i), Constraint({**box.pace(i), CONSTANT: -box.low[i]})
            yield ("high", i), Constraint({**box.pace(i, -ONE), CONSTANT: box.high[i]})
        if (budget := book.market.budgets.exact[i]) is None:
            return
        excess = summed(self._spend[i], {CONSTANT: -budget})
        yield ("budget", i), Constraint(negated(excess))
        status = self._sign(plane := Plane(i, book.seller, ONE))
        if status == -1:
            yield ("paced", i), Constraint(summed(excess, {CONSTANT: self._doubt[i]}))
        elif status is None:
            self.open_planes.add(plane)


def summed(*forms: Form) -> Form:
    """The sum of some forms."""
    result: Form = {}
    for form in forms:
        for variable, coefficient in form.items():
            result[variable] = result.get(variable, ZERO) + coefficient
    return result


def negated(form: Form) -> Form:
    """−form."""
    return {variable: -coefficient for variable, coefficient in form.items()}
