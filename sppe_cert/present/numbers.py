"""Formatting of the numbers in results.

Every function that describes a result takes a `Style` argument, so that its text depends on no
global state. Other messages call the functions of `core.rationals`, which use the default style.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from flint import fmpq, fmpz

from sppe_cert.analysis.enclosures import Enclosure
from sppe_cert.core import rationals
from sppe_cert.core.rationals import (
    DIGITS,
    Exact,
    as_fmpq,
    decimal,
    fixed,
    fraction,
    magnitude,
    nearest,
)
from sppe_cert.support.text import counted

_BRIEF_DIGITS = 4
_LARGE = {6: "million", 9: "billion", 12: "trillion"}


@dataclass(frozen=True)
class Style:
    """How numbers are written. By default they have six digits, and a `~` if they are rounded.

    >>> [style.rounded(fmpq(-15517, 3)) for style in (PLAIN, BRIEF, Style(decimals=1))]
    ['~-5172.33', '-5,172', '-5172.3']
    >>> BRIEF.rounded(fmpq(10**8, 3)), BRIEF.at_most(fmpq(1, 3))
    ('33.33 million', '0.3334')
    """

    decimals: int | None = None
    """If given, numbers are plain decimals with this many places, even in a brief style."""
    is_brief: bool = False
    """Whether numbers have four digits, thousands separators and no mark of rounding."""

    @property
    def brief(self) -> "Style":
        """This style with four digits and no `~`, for figures that are only estimates."""
        return replace(self, is_brief=True)

    @property
    def without_decimals(self) -> "Style":
        """This style without fixed decimal places, for small numbers that might round to 0."""
        return replace(self, decimals=None)

    @property
    def note(self) -> str:
        """The sentence that tells a reader of the terminal how numbers are rounded."""
        if self.decimals is None:
            return "A ~ marks a rounded number"
        return f"Numbers are rounded to {counted(self.decimals, 'decimal')}"

    def rounded(self, value: Exact, digits: int = DIGITS) -> str:
        """Format a number, rounded to the nearest value that this style can show."""
        return self._unless_plain(as_fmpq(value), digits, nearest) or rationals.rounded(
            value, digits
        )

    def enclosed(self, enclosure: Enclosure) -> str:
        """Format a number given by close bounds, computing it exactly only if rounding needs it."""
        return self.rounded(enclosure.to_print(self.decimals))

    def at_most(self, value: fmpq, digits: int = DIGITS) -> str:
        """Write an upper bound, rounded up so that it stays true."""
        return self._unless_plain(value, digits, fmpq.ceil) or rationals.at_most(value, digits)

    def at_least(self, value: fmpq, digits: int = DIGITS) -> str:
        """Write a lower bound, rounded down so that it stays true."""
        return self._unless_plain(value, digits, fmpq.floor) or rationals.at_least(value, digits)

    def _unless_plain(self, value: fmpq, digits: int, whole: Callable[[fmpq], fmpz]) -> str | None:
        if self.decimals is not None:
            return fixed(value, self.decimals, whole)
        return _brief(value, min(digits, _BRIEF_DIGITS), whole) if self.is_brief else None

    def between(self, low: fmpq, high: fmpq) -> str:
        """Format a range as "from A to B", rounding A down and B up; or one number if equal."""
        return (
            self.rounded(low)
            if low == high
            else f"from {self.at_least(low)} to {self.at_most(high)}"
        )

    def shown(self, value: Exact) -> str:
        """Format a number exactly if it is short and this is the default style; else round it."""
        return rationals.shown(value) if self == PLAIN else self.rounded(value)

    def as_given(self, value: Exact) -> str:
        """Format a number that a user chose, such as a floor, keeping its digits in brief style."""
        figures, is_exact = decimal(value, 10)
        if self.is_brief and is_exact and "e" not in figures:
            return format(Decimal(figures), ",f")
        return self.rounded(value)

    def budget_text(self, budget: fmpq | None) -> str:
        """Format a budget, writing "unlimited" for None."""
        return "unlimited" if budget is None else self.as_given(budget)

    def signed(self, change: fmpq, digits: int = DIGITS) -> str:
        """Write a change with its sign, such as "+2" or "~-0.333333"."""
        text = self.rounded(abs(change), digits)
        sign = "+" if change > 0 else "-" if change else ""
        return f"~{sign}{text[1:]}" if text[0] == "~" else sign + text

    def in_percent(self, before: fmpq, after: fmpq) -> str:
        """Write a relative change, such as "+12.5%". It is empty if `before` is 0."""
        return f"{self.signed(100 * (after / before - 1), 3)}%" if before else ""

    def percent(self, share: fmpq) -> str:
        """Write a fraction of a whole as a percentage."""
        return f"{self.rounded(share * 100, 3)}%"

    def movement(self, before: fmpq, after: fmpq, ends: bool = True) -> str:
        """Describe a change, such as "rises by 2 (50%), from 4 to 6"."""
        if before == after:
            return f"stays at {self.rounded(after)}"
        size = abs(after - before)
        part = f" ({self.percent(size / before)})" if before else ""
        verb = "rises" if after > before else "falls"
        text = f"{verb} by {self.rounded(size)}{part}"
        return f"{text}, from {self.rounded(before)} to {self.rounded(after)}" if ends else text


PLAIN = Style()
"""The style of the terminal without `--decimals`, and of every `repr`."""
BRIEF = Style(is_brief=True)
"""The style of pages, and of comparisons and sweeps in a notebook."""


def _brief(value: fmpq, digits: int, whole: Callable[[fmpq], fmpz]) -> str:
    """Format a number with few digits, such as "5,172" or "33.33 million".

    Below a million, no digit before the decimal point is dropped. `whole` rounds to an integer.
    """
    if not value:
        return "0"
    size = magnitude(value)
    last = size - digits + 1 if size >= min(_LARGE) else min(size - digits + 1, 0)
    short = whole(value / fmpq(10) ** last) * fmpq(10) ** last
    if not -7 < (size := magnitude(short)) < 15:
        return decimal(short, digits)[0]
    power = max((power for power in _LARGE if power <= size), default=0)
    text = f"{fraction(short / 10**power):,.{max(power - size + digits - 1, 0)}f}"
    if short == value and "." in text:  # only a rounded number keeps its last zeros
        text = text.rstrip("0").removesuffix(".")
    return f"{text} {_LARGE[power]}" if power else text
