"""The axes of a sweep: what varies, over which exact grid, and the market at each point."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, product
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.limits import MAX_SWEEP_POINTS
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, budget, decimal, rational
from sppe_cert.core.rule import AuctionRule
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed, quoted, suggestion

Setting = fmpq | None
"""A value on an axis. None is an unlimited budget."""
Vary = str | Iterable[str] | Mapping[str, object]

FLOOR, SLOTS = "floor", "slots"
_ONE_OF = {"budget": "budgets", "reserve": "reserves", "supply": "supply"}
_ALL_OF = {"budgets": "budgets", "reserves": "reserves", FLOOR: "reserves", SLOTS: SLOTS}
_FORMS = (
    "write WHAT=LO:HI:POINTS or WHAT=A,B,C, where WHAT is floor, budget:NAME, reserve:GOOD or "
    "supply:GOOD, budgets or reserves for a factor on all of them, or slots for their number"
)


@dataclass(frozen=True)
class Axis:
    """Sets entry `index` of a field of the market or, with no index, acts on the whole field.

    The axis `SLOTS` leaves the market alone, and says how many of the rule's slots are sold.
    """

    label: str
    field: str
    index: int | None

    @property
    def is_factor(self) -> bool:
        """Whether it scales its field."""
        return self.index is None and self.label not in (FLOOR, SLOTS)


def is_axis(label: str) -> bool:
    """Whether a text has the form of an axis's label."""
    kind, colon, _ = label.partition(":")
    return kind in (_ONE_OF if colon else _ALL_OF)


def axis_of(label: str, market: MarketData) -> Axis:
    """The axis with a label such as "budget:acme" or "floor"."""
    if not isinstance(label, str) or not is_axis(label):
        raise InputError(f"{quoted(label)} is not something to vary; {_FORMS}")
    kind, colon, name = label.partition(":")
    if not colon:
        return Axis(label, _ALL_OF[kind], None)
    role, names = ("buyer", market.buyers) if kind == "budget" else ("good", market.goods)
    if name not in names:
        hint = suggestion(name, names) or f"it has {listed(names)}"
        raise InputError(f"cannot vary {kind}: the market has no {role} {quoted(name)}; {hint}")
    return Axis(label, _ONE_OF[kind], names.index(name))


def point_name(labels: Sequence[str], values: Sequence[Setting]) -> str:
    """Such as "floor=0.5, budgets=2/3": exact, so that it can be given to `--vary` again."""

    def text(value: fmpq) -> str:
        figures, is_exact = decimal(value, 20)
        return figures if is_exact else str(value)

    return ", ".join(f"{k}={'inf' if x is None else text(x)}" for k, x in zip(labels, values))


def market_at(market: MarketData, axes: Sequence[Axis], point: Sequence[Setting]) -> MarketData:
    """The narrower axis wins: factors apply first, then the floor, then single entries."""

    def turn(pair: tuple[Axis, Setting]) -> tuple[bool, bool]:
        return pair[0].index is not None, not pair[0].is_factor

    for axis, value in sorted(zip(axes, point), key=turn):
        if axis.label == SLOTS:
            continue
        numbers: Pooled = getattr(market, axis.field)
        if axis.is_factor:
            scaled = np.flatnonzero(_scalable(numbers))
            numbers = numbers.replaced(scaled, list(map(rational, numbers[scaled].exact * value)))
        elif axis.index is None:
            numbers = Pooled.constant(rational(value), len(market.goods))
        else:
            numbers = numbers.replaced([axis.index], [value and rational(value)])
        changes: dict[str, Any] = {axis.field: numbers}
        market = replace(market, **changes)
    return market


def rule_at(rule: AuctionRule, axes: Sequence[Axis], point: Sequence[Setting]) -> AuctionRule:
    """The auction at a point."""
    counts = [int(value.p) for axis, value in zip(axes, point) if value and axis.label == SLOTS]
    return rule.first(*counts) if counts else rule


def _scalable(numbers: Pooled) -> Array:
    """Where a factor has an effect: not on 0, nor on an unlimited budget."""
    return numbers.map(bool, bool)


@dataclass(frozen=True, eq=False)
class Grid:
    """A market and its auction, some axes, and the values that each axis takes."""

    market: MarketData
    rule: AuctionRule
    axes: list[Axis]
    values: list[list[Setting]]

    @property
    def labels(self) -> tuple[str, ...]:
        """The axes' labels."""
        return tuple(axis.label for axis in self.axes)

    @cached_property
    def points(self) -> list[tuple[Setting, ...]]:
        """Every combination of values. The last axis runs fastest."""
        return list(product(*self.values))

    def stride(self, k: int) -> int:
        """How far apart two points are that are neighbours along axis k."""
        return math.prod(map(len, self.values[k + 1 :]))

    @cached_property
    def baseline(self) -> int:
        """The number of a point that leaves the market as given, or else one past the last."""
        number = 0
        for k in range(len(self.axes)):
            if (place := self._neutral_place(k)) is None:
                return len(self.points)
            number += place * self.stride(k)
        return number

    def _neutral_place(self, k: int) -> int | None:
        """Where the first value of axis k stands that changes nothing."""
        axis, values, reached = self.axes[k], self.values[k], self._reached(self.axes[k])
        if not len(reached):
            return 0
        neutral = ONE if axis.is_factor else reached[0]
        if axis.label == FLOOR and (reached != neutral).any():
            return None
        return next((place for place, value in enumerate(values) if value == neutral), None)

    def _reached(self, axis: Axis) -> Array:
        """The market's numbers on which the axis has the last word."""
        if axis.label == SLOTS:
            return objects([fmpq(len(self.rule.weights))])
        numbers: Pooled = getattr(self.market, axis.field)
        if axis.index is not None:
            return numbers[[axis.index]].exact
        free = _scalable(numbers) if axis.is_factor else np.ones(len(numbers.codes), dtype=bool)
        for other in self.axes:
            if other.field == axis.field and other != axis and not other.is_factor:
                free[slice(None) if other.index is None else other.index] = False
        return numbers[free].exact

    def idle_axes(self) -> dict[str, str]:
        """The labels of the axes that cannot tell one market from another, and the reasons."""
        return {axis.label: why for k, axis in enumerate(self.axes) if (why := self._why_idle(k))}

    def _why_idle(self, k: int) -> str | None:
        axis, values = self.axes[k], self.values[k]
        if not len(self._reached(axis)):
            if axis.label == FLOOR or _scalable(getattr(self.market, axis.field)).any():
                return f"other axes set all the {axis.field} that it would change"
            if axis.field == "budgets":
                return "it is a factor, and every budget is unlimited or 0; budget:NAME sets one"
            return "it is a factor, and the market has no reserves; floor sets one for every good"
        if any(value != values[0] for value in values):
            return None
        if len(values) > 1:
            return "all its values are the same"
        return None if self._neutral_place(k) is None else "the market is as that value makes it"


def grid(vary: Vary, market: MarketData, rule: AuctionRule) -> Grid:
    """The grid of some `--vary` options, or of a mapping from labels to their values."""
    axes: list[Axis] = []
    values: list[list[Setting]] = []
    for label, given in _pairs(vary):
        if (axis := axis_of(label, market)) in axes:
            raise InputError(f"{quoted(label)} is varied twice; keep one")
        room = MAX_SWEEP_POINTS // math.prod(map(len, values))
        try:
            values.append(_values(axis, given, room))
            if label == SLOTS:
                _check_counts(values[-1], len(rule.weights))
        except InputError as error:
            raise InputError(f"cannot vary {quoted(label)}: {error}") from None
        axes.append(axis)
    if not axes:
        raise InputError(f"nothing is varied; {_FORMS}")
    return Grid(market, rule, axes, values)


def _pairs(vary: Vary) -> Iterator[tuple[str, object]]:
    if isinstance(vary, Mapping):
        yield from vary.items()
        return
    for spec in [vary] if isinstance(vary, str) or not np.iterable(vary) else vary:
        label, _, given = spec.rpartition("=") if isinstance(spec, str) else ("", "", "")
        if not (label and given):
            raise InputError(f"the axis {quoted(spec)} is incomplete; {_FORMS}")
        yield label, given


def _values(axis: Axis, given: Any, room: int) -> list[Setting]:
    """An axis's values, which may number at most `room`."""
    if isinstance(given, str) and ":" in given:
        return _steps(given, room)
    if isinstance(given, str):
        if re.search(r"\d,0\d", given):
            raise InputError(
                f"in {quoted(given)} a comma parts two values, and one starts with 0; "
                "write numbers like 1000 and 1.05"
            )
        given = given.split(",")
    elif isinstance(given, bytes | Mapping) or not np.iterable(given):
        given = [given]
    items = list(islice(given, room + 1))
    if not items:
        raise InputError("give it at least one value")
    _check_room(len(items), room)
    is_budget = axis.field == "budgets" and not axis.is_factor
    return [budget(item) if is_budget else rational(item) for item in items]


def _steps(text: str, room: int) -> list[Setting]:
    if text.count(":") != 2 or "," in text:
        raise InputError(f"{quoted(text)} is incomplete or mixed; write LO:HI:POINTS or A,B,C")
    if None in map(budget, text.split(":")):
        raise InputError(f"{quoted(text)} has no end; a budget of inf goes in a list, like 5,inf")
    low, high, count = map(rational, text.split(":"))
    if count.q != 1 or count < 1 or (count == 1 and low != high):
        raise InputError("in LO:HI:POINTS, POINTS must be a whole number, 2 or more")
    _check_room(n := int(count), room)
    return [low + (high - low) * k / max(1, n - 1) for k in range(n)]


def _check_counts(counts: list[Setting], weights: int) -> None:
    for count in counts:
        if not count or count.q != 1:
            raise InputError(f"{count} is no number of slots; give whole numbers from 1 up")
        if count > weights:
            raise InputError(
                f"{counted(int(count.p), 'slot')} need as many weights, and slots has {weights}; "
                "list them all there, like 1,0.8,0.5"
            )


def _check_room(count: int, room: int) -> None:
    if count > room:
        raise InputError(f"the sweep is past the limit of {MAX_SWEEP_POINTS:,} points; use fewer")
