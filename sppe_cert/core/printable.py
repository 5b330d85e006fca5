"""The subclass of `Fraction` in all results, which prints at any length and supports `:.2f`.

A plain `Fraction` refuses to print more than 4,300 digits, and before Python 3.12 it does not
accept a format specification.
"""

import math
import re
from abc import ABCMeta
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import Any

from flint import fmpq, fmpz

from sppe_cert.support.lowest_terms import as_fraction

_AS_A_FLOAT = re.compile(r"(?P<layout>.*?)(?:\.(?P<precision>\d+))?(?P<kind>[eEfFgG%])", re.DOTALL)
_FLOAT_DIGITS, _FLOAT_POWERS = 14, 290
"""A float preserves any decimal with at most this many digits and this exponent, even when it is
multiplied by 100 for a percentage."""
_LONGEST_IN_A_NOTEBOOK = 200
_ARITHMETIC = "add", "sub", "mul", "truediv", "floordiv", "mod", "divmod", "pow"
_OTHER_OPERATORS = "neg", "pos", "abs", "round", "lt", "le", "gt", "ge"


class _PassesForFraction(ABCMeta):
    """A metaclass that makes `type(x) == Fraction` true, because existing programs test that."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is Fraction

    def __hash__(cls) -> int:
        return hash(Fraction)


class PrintableFraction(Fraction, metaclass=_PassesForFraction):
    """A `Fraction` that prints at any length and formats like a float. Arithmetic keeps the class.

    >>> third = PrintableFraction(1, 3)
    >>> third, f"{third:.1%}", f"{1000 + third:,.2f}", len(str(third**10_000))
    (Fraction(1, 3), '33.3%', '1,000.33', 4774)
    """

    __slots__ = ()

    def __str__(self) -> str:
        numerator = str(fmpz(self.numerator))
        return f"{numerator}/{fmpz(self.denominator)}" if self.denominator > 1 else numerator

    def __repr__(self) -> str:
        return f"Fraction({fmpz(self.numerator)}, {fmpz(self.denominator)})"

    def _repr_pretty_(self, printer: Any, _is_cycle: bool) -> None:
        text = repr(self)
        if len(text) > _LONGEST_IN_A_NOTEBOOK:
            text = f"<Fraction ~{self:.12g}, of {len(str(self)) - (self.denominator > 1):,} digits>"
        printer.text(text)

    def __format__(self, spec: str) -> str:
        if re.search(r"\.\d+$", spec):
            spec += "g"
        if match := _AS_A_FLOAT.fullmatch(spec):
            exact = fmpq(self.numerator, self.denominator)
            return _formatted(exact, match["layout"], int(match["precision"] or 6), match["kind"])
        try:
            return super().__format__(spec)
        except (TypeError, ValueError):  # an older Python, or too many digits
            return format(str(self), f">{spec}" if spec.isdigit() else spec)

    def __reduce__(self) -> tuple[Any, ...]:
        return as_fraction, (self.numerator, self.denominator, type(self))


def _with_python_ints(operand: object) -> object:
    """Replace NumPy's integers by Python's, also inside a `Fraction`. NumPy's would overflow."""
    if type(operand) is PrintableFraction or type(operand) is int:
        return operand
    if isinstance(operand, Integral):
        return int(operand)
    if isinstance(operand, Fraction) and not (
        type(operand.numerator) is type(operand.denominator) is int
    ):
        return Fraction(int(operand.numerator), int(operand.denominator))
    return operand


def _printable(result: object) -> object:
    """Return an operation's result with each plain `Fraction` made a `PrintableFraction`."""
    if type(result) is tuple:
        return tuple(map(_printable, result))
    return PrintableFraction(result) if type(result) is Fraction else result


def _keeping_the_class(operation: Callable[..., object]) -> Callable[..., object]:
    """Wrap a method of `Fraction` so that it stays exact and returns a `PrintableFraction`."""

    def method(*operands: object, **keywords: object) -> object:
        named = {key: _with_python_ints(operand) for key, operand in keywords.items()}
        return _printable(operation(*map(_with_python_ints, operands), **named))

    return method


_OPERATORS = *_ARITHMETIC, *(f"r{name}" for name in _ARITHMETIC), *_OTHER_OPERATORS
for _name in *(f"__{name}__" for name in _OPERATORS), "limit_denominator":
    setattr(PrintableFraction, _name, _keeping_the_class(getattr(Fraction, _name)))


def _formatted(number: fmpq, layout: str, precision: int, kind: str) -> str:
    """Format a rational like a float, with the given precision and type ("f", "e", "%", ...).

    The rounding is exact, with halves going to the even digit. A float or a `Decimal` is used only
    to apply `layout`, the part of the format specification that sets width, sign and grouping.
    """
    size = abs(number)
    if kind in "fF%":
        last = -precision - 2 if kind == "%" else -precision
    else:
        last = _leading_exponent(size) - (precision if kind in "eE" else max(precision - 1, 0))
    figures = str(round(size / fmpq(10) ** last))
    text = f"{'-' if number < 0 else ''}{figures}e{last}"
    if len(figures) <= _FLOAT_DIGITS and abs(last) < _FLOAT_POWERS:
        return format(float(text), f"{layout}.{precision}{kind}")
    if layout.endswith("_"):
        return _formatted(number, f"{layout[:-1]},", precision, kind).replace(",", "_")
    return format(Decimal(text), f"{layout}.{precision}{kind}")


def _leading_exponent(size: fmpq) -> int:
    """Return the exponent of a number's leading decimal digit, floor(log10(size)), or 0 for 0."""
    if not size:
        return 0
    power = math.floor((size.p.bit_length() - size.q.bit_length() - 1) * math.log10(2)) - 1
    while fmpq(10) ** (power + 1) <= size:
        power += 1
    return power
