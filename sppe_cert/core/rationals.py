"""Reads, converts and prints exact numbers. The package uses `fmpq`, and users get `Fraction`."""

import math
import numbers
import re
from collections.abc import Callable, Iterable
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
"""The number of significant digits to which a number is rounded for display."""
SCREEN = 1e-9
"""If two bids' logarithms are closer than this, the bids are compared exactly. It is far larger
than the rounding error, and far smaller than the gaps between most bids."""
_SHORT_FRACTION_BITS = 200
"""Below this many bits, letting `Fraction` reduce its terms is faster than bypassing that step."""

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
    """Read a finite, non-negative number exactly. A float means its shortest decimal form.

    Raise `InputError` for anything else, or if the numerator or denominator has more than `digits`
    digits. `wanted` describes the valid range in the message about a negative number.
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
    """Read a budget exactly. Return None if it is unlimited, such as "inf"."""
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
    """Return whether a budget is positive or unlimited (None). A budget of 0 pauses the buyer."""
    return budget is None or bool(budget)


def _parse(text: str, digits: int) -> fmpq:
    """Parse an integer, a decimal or a fraction, with an optional sign or exponent."""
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
        f"the number is past the limit of {digits:,} digits in its numerator or denominator; "
        "round it or change the unit"
    )


def fraction(value: fmpq) -> Fraction:
    """Convert an `fmpq` to the `Fraction` that users get."""
    if value.height_bits() < _SHORT_FRACTION_BITS:
        return PrintableFraction(int(value.p), int(value.q))
    return as_fraction(int(value.p), int(value.q), PrintableFraction)


def fractions(values: Iterable[fmpq]) -> tuple[Fraction, ...]:
    """Convert each `fmpq` to the `Fraction` that users get."""
    return tuple(map(fraction, values))


def optional_fraction(value: fmpq | None) -> Fraction | None:
    """Convert an `fmpq` to the `Fraction` that users get, and leave None as it is."""
    return None if value is None else fraction(value)


def as_fmpq(value: Exact) -> fmpq:
    """Return the same number as an `fmpq`, without reducing one that already is."""
    return value if isinstance(value, fmpq) else fmpq(value.numerator, value.denominator)


def logarithm(value: fmpq) -> float:
    """Return the natural logarithm, even of a number beyond the range of floats. 0 gives -inf."""
    if not value:
        return -math.inf
    if value.height_bits() < 1000:
        return math.log(float(value))
    shift = value.p.bit_length() - value.q.bit_length()
    return math.log(float(value / fmpq(2) ** shift)) + shift * math.log(2)


def near_exp(log: float) -> fmpq:
    """Return a positive rational that equals e**log to about 30 bits."""
    power = math.floor(log / math.log(2)) - 30
    return round(math.exp(log - power * math.log(2))) * fmpq(2) ** power


def decimal_context(digits: int = MAX_PREC) -> Context:
    """Return a `decimal` context with this precision, independent of the caller's settings."""
    return Context(digits, ROUND_HALF_EVEN, MIN_EMIN, MAX_EMAX, clamp=0, traps=[])


_UNROUNDED = decimal_context()


def decimal(value: Exact, digits: int = DIGITS) -> tuple[str, bool]:
    """Return a number as text with `digits` significant digits, and whether that text is exact.

    The integer part of a number below 10**15 is always written in full.
    """
    value = as_fmpq(value)
    if not value:
        return "0", True
    size = magnitude(value)
    power = _last_exponent(size, digits)
    scaled = value / fmpq(10) ** power
    figures = nearest(scaled)
    number = Decimal(f"{figures}e{power}").normalize(_UNROUNDED)
    return format(number, "f" if -7 < size < 15 else "e"), scaled == figures


def magnitude(value: fmpq) -> int:
    """Return floor(log10(|value|)). Very close to a power of ten, it may be off by one."""
    return math.floor(logarithm(abs(value)) / math.log(10))


def _last_exponent(size: int, digits: int) -> int:
    """Return the exponent of the last digit to keep, for a number whose magnitude is `size`.

    Below 10**15, no digit before the decimal point is rounded away.
    """
    return min(size - digits + 1, 0) if size < 15 else size - digits + 1


def rounded(value: Exact, digits: int = DIGITS) -> str:
    """Return a number as a short decimal, with the prefix `~` if it had to be rounded."""
    figures, exact = decimal(value, digits)
    return figures if exact else "~" + figures


def at_most(value: fmpq, digits: int = DIGITS) -> str:
    """Return an upper bound as a short decimal. It is rounded up, so that it stays true."""
    return decimal(_rounded_up(value, digits), 20)[0]


def at_least(value: fmpq, digits: int = DIGITS) -> str:
    """Return a lower bound as a short decimal. It is rounded down, so that it stays true."""
    return decimal(-_rounded_up(-value, digits), 20)[0]


def _rounded_up(value: fmpq, digits: int) -> fmpq:
    if not value:
        return value
    unit = fmpq(10) ** _last_exponent(magnitude(value), digits)
    return (value / unit).ceil() * unit


def nearest(value: fmpq) -> fmpz:
    """Round to the nearest integer. A half is rounded up."""
    return (value + fmpq(1, 2)).floor()


def fixed(value: fmpq, places: int, whole: Callable[[fmpq], fmpz] = nearest) -> str:
    """Return a number as text with exactly `places` decimals. `whole` does the rounding."""
    return format(Decimal(f"{whole(value * 10**places)}e-{places}"), "f")


def between(low: fmpq, high: fmpq) -> str:
    """Return "from LOW to HIGH", rounded outward, or one number if the two bounds are equal."""
    return rounded(low) if low == high else f"from {at_least(low)} to {at_most(high)}"


def shown(value: Exact) -> str:
    """Return a number as text: exactly if it is short, as in "1/3 (~0.333333)", or else rounded."""
    short, exact = rounded(value), as_fmpq(value)
    if short[0] != "~" or exact.height_bits() > 40:
        return short
    figures, whole = decimal(exact, 14)
    return figures if whole else f"{exact} ({short})" if exact.q < 10_000 else short


def unrounded(number: fmpq) -> str:
    """Write a number exactly: as a decimal if 20 digits suffice, and otherwise as a fraction."""
    figures, is_exact = decimal(number, 20)
    return figures if is_exact else str(number)


def span(low: Exact, high: Exact, write: Callable[[Exact], str] = shown) -> str:
    """Return the text "LOW to HIGH", or one number if the two are equal. `write` formats each."""
    return write(low) if low == high else f"{write(low)} to {write(high)}"
