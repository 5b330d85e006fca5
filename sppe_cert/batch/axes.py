"""A sweep's axes (the quantities that it varies), its grid of points, and each point's market."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, rational, unrounded
from sppe_cert.core.rule import AuctionRule
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import lacks, quoted

Setting = fmpq | None
"""A value on a sweep's axis. None means an unlimited budget."""

FLOOR, SLOTS = "floor", "slots"
_ONE_OF = {"budget": "budgets", "reserve": "reserves", "supply": "supply", "target": "targets"}
_ALL_OF = {
    "budgets": "budgets",
    "reserves": "reserves",
    "targets": "targets",
    FLOOR: "reserves",
    SLOTS: SLOTS,
}
_OF_BUYERS = "budgets", "targets"
FORMS = (
    "write WHAT=LO:HI:POINTS or WHAT=A,B,C, where WHAT is floor, budget:NAME, target:NAME, "
    "reserve:GOOD or supply:GOOD; budgets, targets or reserves for a factor on all of them; or "
    "slots for their number"
)


@dataclass(frozen=True)
class Axis:
    """One quantity that a sweep varies.

    It sets entry `index` of the market's `field`, such as one budget. If `index` is None, it sets
    or scales the whole field. The axis "slots" instead changes how many of the auction's slots are
    sold.
    """

    label: str
    field: str
    index: int | None

    @property
    def is_factor(self) -> bool:
        """Whether the axis's values multiply a whole field, such as all budgets."""
        return self.index is None and self.label not in (FLOOR, SLOTS)

    @property
    def buyer(self) -> str | None:
        """The name of the buyer whose budget or target this axis sets, or None for other axes."""
        is_own = self.index is not None and self.field in _OF_BUYERS
        return self.label.partition(":")[2] if is_own else None

    def given(self, market: MarketData, rule: AuctionRule) -> list[Setting]:
        """Return the axis's value in the unchanged market, as a list of one item.

        The list is empty for a buyer that has no target, and for "floor" if the reserves differ.
        """
        if self.is_factor or self.label == SLOTS:
            return [ONE if self.is_factor else fmpq(len(rule.weights))]
        numbers: Pooled = getattr(market, self.field)
        own = numbers.compacted().pool if self.index is None else numbers[[self.index]].exact
        if self.field == "targets" and own[0] is None:
            return []
        return [own[0]] if all(number == own[0] for number in own) else []


def is_axis(label: str) -> bool:
    """Return whether a string has the form of an axis label, such as "floor" or "budget:acme"."""
    kind, colon, _ = label.partition(":")
    return kind in (_ONE_OF if colon else _ALL_OF)


def axis_of(label: str, market: MarketData) -> Axis:
    """Return the axis for a label such as "budget:acme" or "floor", or raise `InputError`."""
    if not isinstance(label, str) or not is_axis(label):
        raise InputError(f"{quoted(label)} is not something to vary; {FORMS}")
    kind, colon, name = label.partition(":")
    if not colon:
        return Axis(label, _ALL_OF[kind], None)
    is_buyer = _ONE_OF[kind] in _OF_BUYERS
    role, names = ("buyer", market.buyers) if is_buyer else ("good", market.goods)
    if name not in names:
        raise InputError(f"cannot vary {kind}: {lacks(role, name, names)}")
    return Axis(label, _ONE_OF[kind], names.index(name))


def point_name(labels: Sequence[str], values: Sequence[Setting]) -> str:
    """Name a grid point, such as "floor=0.5, budgets=2/3", in exact values as `--vary` takes."""
    return ", ".join(f"{label}={setting_text(value)}" for label, value in zip(labels, values))


def setting_text(value: Setting) -> str:
    """Format an axis value exactly: as a decimal, as a fraction, or as "inf" for None."""
    return "inf" if value is None else unrounded(value)


def market_at(market: MarketData, axes: Sequence[Axis], point: Sequence[Setting]) -> MarketData:
    """Return the market with one grid point's values applied.

    Factors apply first, then the floor, then single entries, so the most specific axis wins.
    """

    def priority(pair: tuple[Axis, Setting]) -> tuple[bool, bool]:
        return pair[0].index is not None, not pair[0].is_factor

    for axis, value in sorted(zip(axes, point), key=priority):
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


def varied_buyers(axes: Sequence[Axis]) -> dict[str, int]:
    """Return the name and index of each buyer that has an axis for its own budget or target."""
    return {axis.buyer: axis.index or 0 for axis in axes if axis.buyer is not None}


def rule_at(rule: AuctionRule, axes: Sequence[Axis], point: Sequence[Setting]) -> AuctionRule:
    """Return the auction rule at a grid point, which has fewer slots if an axis says so."""
    counts = [int(value.p) for axis, value in zip(axes, point) if value and axis.label == SLOTS]
    return rule.first(*counts) if counts else rule


def _scalable(numbers: Pooled) -> Array:
    """Return a mask of the entries that a factor changes: those not 0, unlimited or missing."""
    return numbers.map(bool, bool)


@dataclass(frozen=True, eq=False)
class Grid:
    """The definition of a sweep: a market, its auction rule, the axes, and each axis's values."""

    market: MarketData
    rule: AuctionRule
    axes: list[Axis]
    values: list[list[Setting]]
    doubts: Sequence[str] = ()
    """Warnings about axis values that may not be what the user meant."""

    @property
    def labels(self) -> tuple[str, ...]:
        """The label of each axis, such as "floor" or "budget:acme"."""
        return tuple(axis.label for axis in self.axes)

    @cached_property
    def given(self) -> list[list[Setting]]:
        """Each axis's value in the unchanged market, as a list of one item (or none)."""
        return [axis.given(self.market, self.rule) for axis in self.axes]

    @property
    def buyers(self) -> dict[str, int]:
        """The name and index of each buyer that has an axis for its own budget or target."""
        return varied_buyers(self.axes)

    @cached_property
    def points(self) -> list[tuple[Setting, ...]]:
        """Every combination of the axes' values, with the last axis varying fastest."""
        return list(product(*self.values))

    @cached_property
    def first_market(self) -> MarketData:
        """The market at the first point. Either every point has return targets, or none has."""
        return market_at(self.market, self.axes, self.points[0])

    def stride(self, k: int) -> int:
        """Return the difference in index between two points that are adjacent along axis k."""
        return math.prod(map(len, self.values[k + 1 :]))

    @cached_property
    def baseline(self) -> int:
        """The index of a point that leaves the market unchanged, or `len(points)` if none does."""
        number = 0
        for k in range(len(self.axes)):
            if (place := self._neutral_index(k)) is None:
                return len(self.points)
            number += place * self.stride(k)
        return number

    def _neutral_index(self, k: int) -> int | None:
        """Return the index of axis k's first value that leaves the market unchanged, or None."""
        axis, values, reached = self.axes[k], self.values[k], self._affected(self.axes[k])
        if not len(reached):
            return 0
        neutral = ONE if axis.is_factor else reached[0]
        if axis.label == FLOOR and (reached != neutral).any():
            return None
        return next((place for place, value in enumerate(values) if value == neutral), None)

    def _affected(self, axis: Axis) -> Array:
        """Return the market's numbers that this axis changes and no other axis overrides."""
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
        """Return the label of each axis that has no effect on the market, mapped to the reason."""
        return {axis.label: why for k, axis in enumerate(self.axes) if (why := self._why_idle(k))}

    def _why_idle(self, k: int) -> str | None:
        axis, values = self.axes[k], self.values[k]
        if not len(self._affected(axis)):
            if axis.label == FLOOR or _scalable(getattr(self.market, axis.field)).any():
                return f"other axes set all the {axis.field} that it would change"
            if axis.field == "budgets":
                return "it is a factor, and every budget is unlimited or 0; budget:NAME sets one"
            if axis.field == "targets":
                return "it is a factor, and no buyer has a target; target:NAME sets one"
            return "it is a factor, and the market has no reserves; floor sets one for every good"
        if any(value != values[0] for value in values):
            return None
        if len(values) > 1:
            return "all its values are the same"
        return None if self._neutral_index(k) is None else "the market already has that value"
