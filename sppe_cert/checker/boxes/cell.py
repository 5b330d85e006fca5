"""The linear system of a cell: a box of multipliers cut by comparisons between them (Lemma 18).

Every equilibrium in the cell gives a solution of the system. The converse holds too if the cell
decides who wins each good, who sets its price, and which buyers are paced. A **lot** is the tied
goods that have the same top bidders. Amounts here are in money, not scaled by a denominator.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.part import Good, Part
from sppe_cert.checker.faults import Unreadable, reject
from sppe_cert.checker.market import ONE, ZERO

Form = dict[tuple[int, ...], fmpq]
"""A linear expression, as a dict from variables to their coefficients.

The key `()` is the constant term, `(i,)` is buyer i's multiplier, and `(i, j)` is what i pays for
the tied goods of lot j.
"""
Name = tuple[str, int]


class Comparison(NamedTuple):
    """The condition that α_i − ratio·α_k has the sign `sign` (−1, 0 or 1), for multipliers α."""

    i: int
    k: int
    ratio: fmpq
    sign: int


def combined(terms: Iterable[tuple[fmpq, Form]]) -> Form:
    """Return the linear expression Σ weight·form over the (weight, form) pairs in `terms`."""
    result: Form = defaultdict(fmpq)
    for weight, form in terms:
        for variable, coefficient in form.items():
            result[variable] += weight * coefficient
    return result


class Cell:
    """The linear constraints on an equilibrium in a box that also meets the comparisons `path`.

    Each expression in `rows` must be at least 0, and exactly 0 if its name is in `equations`.
    """

    def __init__(self, part: Part, path: tuple[Comparison, ...]) -> None:
        self.part, self.path, seller = part, path, part.market.seller
        self.low, self.high = ({seller: ONE, **corner} for corner in (part.low, part.high))
        self.rows: dict[Name, Form] = {}
        self.equations: set[Name] = set()
        self.undecided: list[str] = []
        self._spend: dict[int, list[tuple[fmpq, Form]]] = defaultdict(list)
        self._unknown_prices: dict[int, fmpq] = defaultdict(fmpq)
        self._lots: dict[tuple[int, ...], int] = {}
        for depth, (i, k, ratio, sign) in enumerate(path):
            way = fmpq(sign or 1)
            self._row(
                ("case", depth),
                [(way, self.multiplier(i)), (-way * ratio, self.multiplier(k))],
                not sign,
            )
        for good in sorted(part.goods(), key=lambda good: good.number):
            self._add_good(good)
        for i in sorted(part.own):
            self._add_buyer(i)
        self.revenue = combined(t for i, terms in self._spend.items() if i != seller for t in terms)

    def multiplier(self, i: int) -> Form:
        """Return buyer i's multiplier as a linear expression, constant if the box fixes it."""
        return {(): self.low[i]} if self.low[i] == self.high[i] else {(i,): ONE}

    def _row(self, name: Name, terms: list[tuple[fmpq, Form]], is_equation: bool = False) -> None:
        self.rows[name] = combined([(ONE, self.rows.get(name, {})), *terms])
        if is_equation:
            self.equations.add(name)

    def _sign(self, i: int, k: int, ratio: fmpq) -> int | None:
        """Return the sign of α_i − ratio·α_k throughout the cell, or None if it is not known.

        It is known if it follows from the box, or from a single comparison of the same two
        multipliers.
        """
        least, most = self.low[i] - ratio * self.high[k], self.high[i] - ratio * self.low[k]
        if least > 0 or most < 0 or least == most:
            return (least > 0) - (least < 0)
        for known in self.path:
            if {known.i, known.k} == {i, k}:
                mark, sign = known[2:] if known.i == i else (1 / known.ratio, -known.sign)
                side = (mark > ratio) - (mark < ratio)
                if sign * side >= 0:
                    return sign or side
        return None

    def _highest(self, good: Good, bidders: list[int]) -> list[int]:
        """Return those of `bidders` that are known to bid highest on `good` throughout the cell.

        The list is empty if no bidder is known to bid at least as much as all the others.
        """
        for i in sorted(bidders):
            value = fmpq(good.values[i])
            signs = {k: self._sign(i, k, good.values[k] / value) for k in bidders if k != i}
            if all(sign in (0, 1) for sign in signs.values()):
                return [i, *(k for k, sign in signs.items() if sign == 0)]
        return []

    def _add_good(self, good: Good) -> None:
        unit, top = fmpq(self.part.market.denominator), self._highest(good, good.contenders)
        rivals = [i for i in good.values if i not in top]
        setters = self._highest(good, rivals) if len(top) == 1 else top
        if rivals and not setters:
            self.undecided.append(self.part.market.good(good.number))
            k, value = good.witness(self.part.high)
            for i in good.contenders:
                self._unknown_prices[i] += self.high[k] * value / unit
            return
        price = [(good.values[k] / unit, self.multiplier(k)) for k in setters[:1]]
        if len(top) == 1:
            self._spend[top[0]] += price
            return
        lot = self._lots.setdefault(tuple(sorted(top)), good.number)
        self._row(("lot", lot), price, is_equation=True)
        for i in top if lot == good.number else ():
            self._spend[i].append((ONE, {(i, lot): ONE}))
            self._row(("lot", lot), [(-ONE, {(i, lot): ONE})])

    def _add_buyer(self, i: int) -> None:
        if self.low[i] != self.high[i]:
            self.rows["low", i] = {(i,): ONE, (): -self.low[i]}
            self.rows["high", i] = {(i,): -ONE, (): self.high[i]}
        if (budget := self.part.market.budgets[i]) is None:
            return
        excess = combined([*self._spend[i], (-budget, {(): ONE})])
        self._row(("budget", i), [(-ONE, excess)])
        status = self._sign(i, self.part.market.seller, ONE)
        if status == -1:
            self._row(("paced", i), [(ONE, excess), (self._unknown_prices[i], {(): ONE})])
        elif status != 0:
            self.undecided.append(f"whether {self.part.name(i)} is paced")

    def upper_bound(self, objective: Form, dual: Any) -> tuple[fmpq, bool]:
        """Return the upper bound on `objective` that the row weights in `dual` prove.

        The second result says whether the bound is strict, which it is if a strict comparison has a
        weight.
        """
        terms, is_strict = [(ONE, objective)], False
        for kind, number, text in grammar.rows(dual, "a dual", 3):
            if type(kind) is not str or type(number) is not int:
                raise Unreadable("a dual's entry must start with a row's kind and number")
            name, weight = (kind, number), grammar.rational(text, "a weight")
            if name not in self.rows or (weight <= 0 and name not in self.equations):
                reject(
                    "cell-weight", f"the cell has no row {name} that can be weighted by {weight}"
                )
            terms.append((weight, self.rows[name]))
            is_strict |= kind == "case" and name not in self.equations
        form = combined(terms)
        if rising := [variable for variable, c in form.items() if variable and c > 0]:
            reject(
                "cell-dual", f"a dual leaves the variable {rising[0]} with a positive coefficient"
            )
        return form.get((), ZERO), is_strict

    def check_solution(self, multipliers: list[fmpq], payments: Any) -> None:
        """Check that these multipliers and payments meet all of the cell's constraints."""
        point: Form = {(): ONE, **{(i,): multipliers[i] for i in self.part.own}}
        for i, lot, text in grammar.rows(payments, "a point's payments", 3):
            variable = tuple(grammar.integers([i, lot], "a payment's bidder and lot"))
            point[variable] = grammar.rational(text, "a payment")
            if point[variable] <= 0 or variable not in self.rows.get(("lot", lot), {}):
                reject("cell-point", f"bidder {i} cannot pay {point[variable]} for the lot {lot}")
        for i in sorted(self.part.own):
            if not self.low[i] <= multipliers[i] <= self.high[i]:
                reject(
                    "cell-point",
                    f"a point puts the multiplier of {self.part.name(i)} outside the box",
                )
        for name, row in self.rows.items():
            value = sum((c * point.get(variable, ZERO) for variable, c in row.items()), ZERO)
            if value < 0 or (value and name in self.equations):
                reject(
                    "cell-point", f"a point violates the row {name}, whose value there is {value}"
                )
