"""Parse the `--vary` options into a sweep's grid, converting factors such as `2x` to amounts."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.batch.axes import FLOOR, FORMS, SLOTS, Axis, Grid, Setting, axis_of, setting_text
from sppe_cert.core.limits import MAX_SWEEP_POINTS
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import budget, rational
from sppe_cert.core.rule import AuctionRule
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, quoted

Vary = str | Iterable[str] | Mapping[str, object]

_POINTS = "in LO:HI:POINTS, POINTS must be a whole number, 2 or more"
_FACTOR = re.compile(r"\s*(.*[\d.])\s*[xX×]\s*")
_LIKELY_FACTOR = 10
"""A budget of at most this, and at most 1/this of the buyer's own, may be a mistyped factor."""


def grid(vary: Vary, market: MarketData, rule: AuctionRule) -> Grid:
    """Build a sweep's grid from `--vary` strings, or from a mapping of axis labels to values."""
    axes: list[Axis] = []
    values: list[list[Setting]] = []
    doubts: list[str] = []
    for label, given in _pairs(vary):
        axis, room = axis_of(label, market), MAX_SWEEP_POINTS // math.prod(map(len, values))
        try:
            items, steps = _items(given, room)
            base = axis.given(market, rule)
            if label == FLOOR and not base and all(map(_factor_in, items)):  # scale each reserve
                base = (axis := axis_of("reserves", market)).given(market, rule)
            own = [_setting(axis, item, base) for item in items]
            values.append(_spaced(own, steps) if steps else own)
            if axis.field == "targets" and not all(own):
                raise InputError("a target must be above 0")
            if label == SLOTS:
                _check_counts(values[-1], len(rule.weights))
        except InputError as error:
            raise InputError(f"cannot vary {quoted(label)}: {error}") from None
        if axis in axes:
            raise InputError(f"{quoted(axis.label)} is varied twice; keep one")
        axes.append(axis)
        if axis.field == "budgets" and not axis.is_factor and not any(map(_factor_in, items)):
            doubts += _may_be_factors(axis, own, *base)
    if not axes:
        raise InputError(f"nothing is varied; {FORMS}")
    return Grid(market, rule, axes, values, doubts)


def _items(given: Any, room: int) -> tuple[list[object], int | None]:
    """Parse an axis's values: return (values, None) for a list, or ([LO, HI], POINTS) for a range.

    Raise `InputError` if there are more than `room` values.
    """
    if isinstance(given, str) and ":" in given:
        if given.count(":") != 2 or "," in given:
            raise InputError(f"{quoted(given)} is incomplete or mixed; write LO:HI:POINTS or A,B,C")
        low, high, points = given.split(":")
        if any(budget(_factor_in(part) or part) is None for part in (low, high, points)):
            raise InputError(
                f"{quoted(given)} is an infinite range; a budget of inf goes in a list, like 5,inf"
            )
        if (count := rational(points)).q != 1 or count < 1:
            raise InputError(_POINTS)
        _check_room(int(count), room)
        return [low, high], int(count)
    if isinstance(given, str):
        if re.search(r"\d,0\d", given):
            raise InputError(
                f"in {quoted(given)} a comma separates two values, and one starts with 0; "
                "write numbers like 1000 and 1.05"
            )
        given = given.split(",")
    elif isinstance(given, bytes | Mapping) or not np.iterable(given):
        given = [given]
    if not (items := list(islice(given, room + 1))):
        raise InputError("give it at least one value")
    _check_room(len(items), room)
    return items, None


def _factor_in(item: object) -> str | None:
    """Return the number in a factor such as "2x", as text, or None if the item is not a factor."""
    match = _FACTOR.fullmatch(item) if isinstance(item, str) else None
    return match[1] if match else None


def _setting(axis: Axis, item: object, base: list[Setting]) -> Setting:
    """Convert one axis value to an exact amount.

    A factor such as "2x" multiplies `base[0]`, the axis's value in the unchanged market.
    """
    if (factor := _factor_in(item)) is None:
        return budget(item) if axis.field == "budgets" and not axis.is_factor else rational(item)
    if axis.label == SLOTS:
        raise InputError(f"{quoted(item)} is not a slot count; give whole numbers from 1 up")
    if not base and axis.field == "targets":
        raise InputError(f"{quoted(item)} is a factor, and the buyer has no target; give amounts")
    if not base:
        raise InputError("the goods' reserves differ, so give only factors or only amounts")
    if not (amount := base[0]):
        own = "no floor" if axis.label == FLOOR else f"{setting_text(amount)} there"
        raise InputError(f"{quoted(item)} is a factor, and the market has {own}; give amounts")
    return rational(rational(factor) * amount)


def _spaced(ends: list[Setting], count: int) -> list[Setting]:
    low, high = (end or fmpq() for end in ends)
    if count == 1 and low != high:
        raise InputError(_POINTS)
    return [low + (high - low) * k / max(1, count - 1) for k in range(count)]


def _may_be_factors(axis: Axis, values: list[Setting], base: Setting) -> Iterator[str]:
    highest = max(filter(None, values), default=None)
    if base and highest and highest <= min(fmpq(_LIKELY_FACTOR), base / _LIKELY_FACTOR):
        text = setting_text(highest)
        yield (
            f"{axis.label}={text} sets a budget of {text}, where the market has "
            f"{setting_text(base)}; for a factor, write {text}x"
        )


def _pairs(vary: Vary) -> Iterator[tuple[str, object]]:
    if isinstance(vary, Mapping):
        yield from vary.items()
        return
    for spec in [vary] if isinstance(vary, str) or not np.iterable(vary) else vary:
        label, _, given = spec.rpartition("=") if isinstance(spec, str) else ("", "", "")
        if not (label and given):
            raise InputError(f"the axis {quoted(spec)} is incomplete; {FORMS}")
        yield label, given


def _check_counts(counts: list[Setting], weights: int) -> None:
    for count in counts:
        if not count or count.q != 1:
            raise InputError(f"{count} is not a slot count; give whole numbers from 1 up")
        if count > weights:
            raise InputError(
                f"{counted(int(count.p), 'slot')} need as many weights, and slots has {weights}; "
                "list them all there, like 1,0.8,0.5"
            )


def _check_room(count: int, room: int) -> None:
    if count > room:
        raise InputError(f"the sweep exceeds the limit of {MAX_SWEEP_POINTS:,} points; use fewer")
