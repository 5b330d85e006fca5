"""A cell of a small box, and its linear system in the multipliers and the payments for tied goods.

A cell is defined by a path of comparisons, each of which says that α_i is less than, equal to or
greater than ratio·α_k. If they leave a good's winner or price open, the good may cost anything from
0 to its highest price. So the system can prove a cell empty before every comparison is made.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.simplex import CONSTANT, Constraint, Form

Name = tuple[str, int]


class Plane(NamedTuple):
    """The hyperplane α_i = ratio·α_k in the multipliers α, with i < k.

    The ratio is `Box.ratios[i, k][rank]`.
    """

    i: int
    k: int
    rank: int


Path = tuple[tuple[Plane, int], ...]
"""Planes, each with the sign that α_i − ratio·α_k has in the cell."""
Span = tuple[int, int]
"""The range of α_i/α_k, as positions among the planes: 2·rank on a plane, odd between two."""


_Planes = dict[tuple[int, int], Plane]


class _Good(NamedTuple):
    number: int
    values: dict[int, fmpq]
    contenders: list[int]
    highest_price: fmpq


class Box:
    """Bounds on the multipliers and the bids that matter within them, as fast plain lists.

    `moving` maps each buyer whose multiplier can vary to its variable in the linear systems. These
    variables come before the payments.
    """

    def __init__(self, part: Part) -> None:
        bids, self.part = part.book.bids, part
        self.numbers: list[int] = part.bidders.tolist()
        self.low, self.high = [*part.low, ONE], [*part.high, ONE]
        self.moving = {i: n for n, i in enumerate(part.undecided.nonzero()[0].tolist())}
        buyers, values, may_win = bids.buyers.tolist(), bids.values.exact, part.may_win
        highest_price = part.highest.amounts(part.highest.seconds).exact
        self.goods = [
            _Good(
                number,
                dict(zip(buyers[a:b], values[a:b])),
                [buyers[k] for k in range(a, b) if may_win[k]],
                price,
            )
            for number, price, (a, b) in zip(
                part.goods.tolist(), highest_price, pairwise(bids.starts)
            )
        ]
        wanted = defaultdict(list, {(i, part.book.seller): [ONE] for i in range(part.book.seller)})
        for good in self.goods:
            for i, k in combinations(good.values, 2):
                wanted[i, k].append(good.values[k] / good.values[i])
        self.ratios = {pair: [r for r, _ in groupby(sorted(rs))] for pair, rs in wanted.items()}
        """For each pair of bidders, the ratios of their planes, in ascending order."""
        self.spans = {pair: self._span(*pair) for pair in self.ratios}
        self.planes = [
            {
                (i, k): self.plane(i, k, good.values[k] / good.values[i])
                for i, k in combinations(good.values, 2)
            }
            for good in self.goods
        ]
        """For each good and each pair of its bidders, the plane on which their bids are equal."""

    def plane(self, i: int, k: int, ratio: fmpq) -> Plane:
        """Return the plane α_i = ratio·α_k. The ratio must be one of `ratios[i, k]`."""
        return Plane(i, k, bisect_left(self.ratios[i, k], ratio))

    def _span(self, i: int, k: int) -> Span:
        ratios, low, high = self.ratios[i, k], self.low, self.high
        least = 2 * sum(low[i] > ratio * high[k] for ratio in ratios) - 1
        most = 2 * sum(high[i] >= ratio * low[k] for ratio in ratios) - 1
        if i in self.moving or k in self.moving:
            return least, most
        return ((least + most) // 2,) * 2

    def pace(self, i: int, factor: fmpq = ONE) -> Form:
        """Return `factor` times bidder i's multiplier, as a linear form."""
        return {self.moving[i]: factor} if i in self.moving else {CONSTANT: factor * self.low[i]}


class Cell:
    """The linear constraints on an equilibrium in a box whose multipliers compare as in `path`.

    `open_planes` has the comparisons that are still needed. It is empty exactly when every winner,
    every price setter and every buyer's being paced is decided.
    """

    def __init__(self, box: Box, path: Path) -> None:
        self.box, self.path = box, path
        self.rows: dict[Name, Constraint] = {}
        self.payments: dict[tuple[int, int], int] = {}
        """The variable of each bidder's payment for each lot (the goods with the same tie)."""
        self.open_planes: dict[Plane, fmpq] = defaultdict(fmpq)
        """The planes that are worth trying next, each with the price of the goods that need it."""
        self._spend: dict[int, Form] = defaultdict(dict)
        self._undecided_cost: dict[int, fmpq] = defaultdict(fmpq)
        self._lots: dict[tuple[int, ...], int] = {}
        self._spans = dict(box.spans)
        for depth, ((i, k, rank), sign) in reversed([*enumerate(path)]):
            old, place = self._spans[i, k], 2 * rank + sign
            new = (
                max(old[0], place if sign >= 0 else -1),
                old[1] if sign > 0 else min(old[1], place),
            )
            if new != old:  # otherwise a later comparison implies this one
                way, self._spans[i, k] = fmpq(sign or 1), new
                form = summed(box.pace(i, way), box.pace(k, -way * box.ratios[i, k][rank]))
                self.rows["case", depth] = Constraint(form, equality=not sign)
        for good, planes in zip(box.goods, box.planes):
            self._sell(good, planes)
        seller = box.part.book.seller
        self.revenue = summed(*(form for i, form in self._spend.items() if i != seller))
        for i in box.part.own.nonzero()[0].tolist():
            self.rows.update(self._buyer_rows(i))

    @property
    def variables(self) -> int:
        """The number of variables. All of them are non-negative."""
        return len(self.box.moving) + len(self.payments)

    def _sign(self, plane: Plane) -> int | None:
        (least, most), place = self._spans[plane.i, plane.k], 2 * plane.rank
        return 1 if least > place else -1 if most < place else 0 if least == most else None

    def _leaders(self, good: _Good, planes: _Planes, bidders: list[int]) -> list[int]:
        """Return the bidders known to bid the most on a good, among those given.

        If that is undecided, return an empty list and add a useful comparison to `open_planes`.
        """
        among = [planes[pair] for pair in combinations(bidders, 2)]
        key = tuple(bidders), tuple(map(self._sign, among))
        leaders, useful = _leaders_by_signs(*key)
        if not leaders:
            self.open_planes[among[useful]] += good.highest_price
        return leaders

    def _sell(self, good: _Good, planes: _Planes) -> None:
        setters = top = self._leaders(good, planes, good.contenders)
        if len(top) == 1:
            setters = self._leaders(good, planes, [i for i in good.values if i != top[0]])
        if not setters:
            for i in good.contenders:
                self._undecided_cost[i] += good.highest_price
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
        status = self._sign(plane := box.plane(i, book.seller, ONE))
        if status == -1:
            yield ("paced", i), Constraint(summed(excess, {CONSTANT: self._undecided_cost[i]}))
        elif status is None:
            self.open_planes[plane] += ZERO


@lru_cache(maxsize=2**14)
def _leaders_by_signs(
    bidders: tuple[int, ...], by_pair: tuple[int | None, ...]
) -> tuple[list[int], int]:
    """Return the bidders known to bid the most, given the sign of each pair's comparison.

    If that is undecided, the list is empty, and the number says which pair to compare next.
    """
    pairs, signs = list(combinations(bidders, 2)), dict[tuple[int, int], int | None]()
    for (i, k), sign in zip(pairs, by_pair):
        signs[i, k], signs[k, i] = sign, sign and -sign
    beaten = {i for (i, _), sign in signs.items() if sign == -1}
    doubtful = {i for (i, _), sign in signs.items() if sign is None}
    for i in bidders:
        if i not in beaten | doubtful:
            return [i, *(k for k in bidders if signs.get((i, k)) == 0)], 0
    unknown = [n for n, sign in enumerate(by_pair) if sign is None]
    # If no sign is unknown, the signs form a cycle, and the cell's system has no solution.
    return [], min(unknown, key=lambda n: len(beaten.intersection(pairs[n])), default=0)


def summed(*forms: Form) -> Form:
    """Return the sum of some linear forms."""
    result: Form = {}
    for form in forms:
        for variable, coefficient in form.items():
            result[variable] = result.get(variable, ZERO) + coefficient
    return result


def negated(form: Form) -> Form:
    """Return the negative of a linear form."""
    return {variable: -coefficient for variable, coefficient in form.items()}
