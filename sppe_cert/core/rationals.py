"""Single exact numbers. Inside the package each is an `fmpq`; users get `Fraction`s."""

import math
import numbers
import re
from collections.abc import Callable
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, ROUND_HALF_EVEN, Context, Decimal
from fractions import Fraction

from flint import fmpq, fmpz

from sppe_cert.core.limits import MAX_DIGITS
from sppe_cert.core.printable import PrintableFraction
from sppe_cert.support.errors import InputError
from sppe_cert.support.lowest_terms import as_fraction
from sppe_cert.support.text import quoted

Exact = fmpq | Fraction
ZERO, ONE = fmpq(0), fmpq(1)
DIGITS = 6
"""The significant digits of a number that is rounded for people."""
SCREEN = 1e-9
"""Logarithms closer than this are compared exactly. It is far above their rounding, and far below
the gaps between most bids."""
_QUICKLY_REDUCED = 200
"""With fewer bits, `Fraction` reduces its terms again in less time than it takes to avoid that."""

_NUMBER = re.compile(r"([+-]?)(?:(\d+)/(\d+)|(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?)", re.A)
_UNLIMITED = {"inf", "+inf", "infinity", "unlimited", "∞"}


class NumberError(InputError):
    """Raised for text that is not a usable number. The message quotes the text, then `problem`."""

    def __init__(self, written: object, problem: str) -> None:
        super().__init__(written, problem)
        self.written, self.problem = written, problem

    def __str__(self) -> str:
        return f"{quoted(self.written)} {self.problem}"


def rational(number: object, digits: int = MAX_DIGITS, wanted: str = "0 or more") -> fmpq:
    """A finite number that is not negative, exactly. A float means its shortest decimal form.

    `wanted` is what the error for a negative number asks for.
    """
    if isinstance(number, str):
        whole, _, decimals = number.partition(".")
        figures = whole + decimals
        if len(figures) < 40 and figures.isascii() and figures.isdigit():
            return fmpq(int(figures), 10 ** len(decimals))
        value = _parse(number.strip(), digits)
    elif isinstance(number, fmpq):
        value = number
    elif isinstance(number, numbers.Rational) and not isinstance(number, bool):
        value = fmpq(int(number.numerator), int(number.denominator))
    else:
        value = _parse(str(number), digits)
    if value.height_bits() > 3 * digits and max(abs(value.p), value.q) >= fmpz(10) ** digits:
        raise _too_long(digits)
    if value < 0:
        written = value if isinstance(number, numbers.Rational) else str(number).strip()
        raise NumberError(written, f"is negative; write a number that is {wanted}")
    return value


def budget(number: object) -> fmpq | None:
    """A budget; None stands for unlimited."""
    if not isinstance(number, int | Fraction) and str(number).strip().lower() in _UNLIMITED:
        return None
    return rational(number)


def target(number: object) -> fmpq | None:
    """Read a return target, which must be positive. None, NaN and pandas' NA mean no target."""
    is_text_or_exact = isinstance(number, str | numbers.Rational | fmpq)
    if number is None or (not is_text_or_exact and str(number) in ("nan", "<NA>")):
        return None
    if not (value := rational(number, wanted="above 0")):
        raise InputError("a target of 0 is not positive; write a number above 0, or give no target")
    return value


def is_funded(budget: fmpq | None) -> bool:
    """Whether a budget lets its buyer take part; one of 0 pauses it."""
    return budget is None or bool(budget)


def _parse(text: str, digits: int) -> fmpq:
    if len(text) > 4 * digits:
        raise _too_long(digits)
    match = _NUMBER.fullmatch(text)
    if not match:
        if text.lower().lstrip("+-") in {*_UNLIMITED, "nan"}:
            raise NumberError(text, "is not finite; only a budget may be inf")
        raise NumberError(text, "is not a number; write it like 12, 0.25, 1/3 or 2e-9")
    sign, numerator, denominator, whole, decimals, exponent = match.groups("")
    if numerator:
        if not fmpz(denominator):
            raise NumberError(text, "divides by zero; write a finite number")
        value = fmpq(fmpz(numerator), fmpz(denominator))
    else:
        if len(exponent) > 12 or abs(int(exponent or 0)) > 4 * digits:
            raise _too_long(digits)
        value = fmpz(whole + decimals) * fmpq(10) ** (int(exponent or 0) - len(decimals))
    return -value if sign == "-" else value


def _too_long(digits: int) -> InputError:
    return InputError(
        f"the number is past the limit of {digits:,} digits above or below the fraction bar; "
        "round it or change the unit"
    )


def fraction(value: fmpq) -> Fraction:
    """The same number as a `Fraction`."""
    if value.height_bits() < _QUICKLY_REDUCED:
        return PrintableFraction(int(value.p), int(value.q))
    return as_fraction(int(value.p), int(value.q), PrintableFraction)


def as_fmpq(value: Exact) -> fmpq:
    """Return the same number as an `fmpq`, without reducing one that already is."""
    return value if isinstance(value, fmpq) else fmpq(value.numerator, value.denominator)


def logarithm(value: fmpq) -> float:
    """The natural logarithm, also of numbers outside the range of floats."""
    if not value:
        return -math.inf
    if value.height_bits() < 1000:
        return math.log(float(value))
    shift = value.p.bit_length() - value.q.bit_length()
    return math.log(float(value / fmpq(2) ** shift)) + shift * math.log(2)


def near_exp(log: float) -> fmpq:
    """A short positive rational close to e**log."""
    power = math.floor(log / math.log(2)) - 30
    return round(math.exp(log - power * math.log(2))) * fmpq(2) ** power


def decimal_context(digits: int = MAX_PREC) -> Context:
    """A context to use in place of the caller's own, which may round to a few digits or trap."""
    return Context(digits, ROUND_HALF_EVEN, MIN_EMIN, MAX_EMAX, clamp=0, traps=[])


_UNROUNDED = decimal_context()


def decimal(value: Exact, digits: int = DIGITS) -> tuple[str, bool]:
    """A decimal form with at most `digits` significant digits, and whether it is exact."""
    value = as_fmpq(value)
    if not value:
        return "0", True
    size = magnitude(value)
    power = _last_place(size, digits)
    scaled = value / fmpq(10) ** power
    figures = nearest(scaled)
    number = Decimal(f"{figures}e{power}").normalize(_UNROUNDED)
    return format(number, "f" if -7 < size < 15 else "e"), scaled == figures


def magnitude(value: fmpq) -> int:
    """The power of ten of the first digit. Next to such a power, it may be off by one."""
    return math.floor(logarithm(abs(value)) / math.log(10))


def _last_place(size: int, digits: int) -> int:
    """The power of ten to round to. Whole numbers that a person can read are written out."""
    return min(size - digits + 1, 0) if size < 15 else size - digits + 1


def rounded(value: Exact, digits: int = DIGITS) -> str:
    """A short decimal for people, with `~` in front unless it is exact."""
    figures, exact = decimal(value, digits)
    return figures if exact else "~" + figures


def at_most(value: fmpq, digits: int = DIGITS) -> str:
    """An upper limit as a short decimal, rounded up so that it stays true."""
    return decimal(_rounded_up(value, digits), 20)[0]


def at_least(value: fmpq, digits: int = DIGITS) -> str:
    """A lower limit, rounded down."""
    return decimal(-_rounded_up(-value, digits), 20)[0]


def _rounded_up(value: fmpq, digits: int) -> fmpq:
    if not value:
        return value
    unit = fmpq(10) ** _last_place(magnitude(value), digits)
    return (value / unit).ceil() * unit


def nearest(value: fmpq) -> fmpz:
    """The nearest whole number; the higher of two."""
    return (value + fmpq(1, 2)).floor()


def fixed(value: fmpq, places: int, whole: Callable[[fmpq], fmpz] = nearest) -> str:
    """A plain decimal with just so many places. `whole` rounds the last of them."""
    return format(Decimal(f"{whole(value * 10**places)}e-{places}"), "f")


def between(low: fmpq, high: fmpq) -> str:
    """What two limits say of a number: its value if they meet, and else both, rounded outward."""
    return rounded(low) if low == high else f"from {at_least(low)} to {at_most(high)}"


def shown(value: Exact) -> str:
    """The exact number if that is short, with a rounded decimal beside a fraction."""
    short, exact = rounded(value), as_fmpq(value)
    if short[0] != "~" or exact.height_bits() > 40:
        return short
    figures, whole = decimal(exact, 14)
    return figures if whole else f"{exact} ({short})" if exact.q < 10_000 else short


def span(low: Exact, high: Exact, write: Callable[[Exact], str] = shown) -> str:
    """A range for people, as one number if it is only one."""
    return write(low) if low == high else f"{write(low)} to {write(high)}"
