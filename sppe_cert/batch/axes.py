"""The axes of a sweep: what varies, over which exact grid, and the market at each point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.limits import MAX_SWEEP_POINTS
from sppe_cert.core.market import MarketData
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import rational
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted, suggestion

_ONE_OF = {"budget": "budgets", "reserve": "reserves", "supply": "supply"}
_ALL_OF = {"budgets": "budgets", "reserves": "reserves"}
_FORMS = (
    "write budget:NAME=LO:HI:POINTS, reserve:GOOD=... or supply:GOOD=..., "
    "or budgets=... or reserves=... for a factor on all of them"
)


@dataclass(frozen=True)
class Axis:
    """Sets entry `index` of a field of the market or, with no index, scales the whole field."""

    label: str
    field: str
    index: int | None


def is_axis(label: str) -> bool:
    """Whether a text has the form of an axis's label."""
    kind, colon, _ = label.partition(":")
    return kind in (_ONE_OF if colon else _ALL_OF)


def axis_of(label: str, market: MarketData) -> Axis:
    """The axis with a label such as "budget:acme" or "reserves"."""
    if not is_axis(label):
        raise InputError(f"--vary: {quoted(label)} is not something to vary; {_FORMS}")
    kind, colon, name = label.partition(":")
    if not colon:
        return Axis(label, _ALL_OF[kind], None)
    role, names = ("buyer", market.buyers) if kind == "budget" else ("good", market.goods)
    if name not in names:
        hint = suggestion(name, names) or f"it has {listed(names)}"
        raise InputError(f"--vary: the market has no {role} {quoted(name)}; {hint}")
    return Axis(label, _ONE_OF[kind], names.index(name))


def grid(specs: Sequence[str], market: MarketData) -> tuple[list[Axis], list[tuple[fmpq, ...]]]:
    """The axes of some `--vary` options, and every combination of their values."""
    axes, ranges = [], []
    for spec in specs:
        label, _, bounds = spec.rpartition("=")
        if not label or bounds.count(":") != 2:
            raise InputError(f"--vary {quoted(spec)} is incomplete; {_FORMS}")
        if (axis := axis_of(label, market)) in axes:
            raise InputError(f"--vary names {quoted(label)} twice; keep one")
        try:
            low, high, count = map(rational, bounds.split(":"))
        except InputError as error:
            raise InputError(f"--vary {quoted(spec)}: {error}") from None
        if count.q != 1 or count < 1 or (count == 1 and low != high):
            raise InputError(f"--vary {quoted(spec)}: POINTS must be a whole number, 2 or more")
        axes.append(axis)
        ranges.append((low, high, int(count)))
    if math.prod(count for *_, count in ranges) > MAX_SWEEP_POINTS:
        raise InputError(f"the sweep is past the limit of {MAX_SWEEP_POINTS:,} points; use fewer")
    steps = ([lo + (hi - lo) * k / max(1, n - 1) for k in range(n)] for lo, hi, n in ranges)
    return axes, list(product(*steps))


def market_at(market: MarketData, axes: Sequence[Axis], point: Sequence[fmpq]) -> MarketData:
    """Factors apply to the entries that no other axis sets. Unlimited budgets stay unlimited."""
    for axis, value in sorted(zip(axes, point), key=lambda pair: pair[0].index is not None):
        numbers: Pooled = getattr(market, axis.field)
        if axis.index is None:
            limited = np.flatnonzero(numbers.map(lambda number: number is not None, bool))
            numbers = numbers.replaced(limited, list(map(rational, numbers[limited].exact * value)))
        else:
            numbers = numbers.replaced([axis.index], [rational(value)])
        changes: dict[str, Any] = {axis.field: numbers}
        market = replace(market, **changes)
    return market
