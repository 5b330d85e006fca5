"""Strict parsing of a certificate's JSON, the shapes of its objects and lists, and its numbers."""

import json
import re
from collections.abc import Collection, Iterable
from math import gcd
from typing import Any, NoReturn

from flint import fmpq, fmpz

from sppe_cert.checker.faults import Unreadable

MAX_BYTES = 2**32
MAX_DIGITS = 1_000_000
_SHORT_TEXT = 80
"""The length of text below which a rational is parsed by Python instead of by FLINT.

Python is faster on such short numbers, and a fraction of two 53-bit integers fits.
"""

_RATIONAL = re.compile(r"(0|-?[1-9][0-9]*)(?:/([1-9][0-9]+|[2-9]))?")


def load(data: bytes) -> Any:
    """Parse `data` as UTF-8 JSON and return the result.

    Raise `Unreadable` if it is invalid or too large, repeats a key, or has an unquoted non-integer.
    """
    if len(data) > MAX_BYTES:
        raise Unreadable(f"the file is larger than the limit of {MAX_BYTES:,} bytes")
    try:
        return json.loads(
            data.decode("utf-8-sig"),
            object_pairs_hook=_object,
            parse_float=_inexact,
            parse_constant=_inexact,
        )
    except RecursionError:
        raise Unreadable("the JSON is nested too deeply") from None
    except ValueError as error:
        raise Unreadable(f"not UTF-8 JSON: {error}") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise Unreadable(f"the key {brief(key)} is repeated")
        found[key] = value
    return found


def _inexact(text: str) -> NoReturn:
    raise Unreadable(
        f"the bare number {brief(text)} is not allowed; write a string in lowest terms"
    )


def brief(item: object) -> str:
    """Return a short description of a JSON value, for use in an error message."""
    if isinstance(item, list | dict):
        return f"a {type(item).__name__}"
    text = repr(item)
    return text if len(text) <= 60 else text[:57] + "..."


def record(
    item: Any, what: str, required: Collection[str], optional: Collection[str] = ()
) -> dict[str, Any]:
    """Return `item` if it is a JSON object with all `required` keys and only `optional` others.

    Otherwise raise `Unreadable`, with `what` as the name of the item.
    """
    if type(item) is not dict:
        raise Unreadable(f"{what} must be an object, not {brief(item)}")
    for key in item:
        if key not in required and key not in optional:
            raise Unreadable(f"{what} has the unknown key {brief(key)}")
    for key in required:
        if key not in item:
            raise Unreadable(f"{what} lacks the key {key!r}")
    return item


def array(item: Any, what: str, length: int | None = None) -> list[Any]:
    """Return `item` if it is a list, of `length` entries if given; otherwise raise `Unreadable`."""
    if type(item) is not list:
        raise Unreadable(f"{what} must be a list, not {brief(item)}")
    if length is not None and len(item) != length:
        raise Unreadable(f"{what} must have {length} entries, not {len(item)}")
    return item


def rows(item: Any, what: str, width: int) -> list[list[Any]]:
    """Return `item` if it is a list of lists of `width` entries; otherwise raise `Unreadable`."""
    if not (set(map(type, array(item, what))) <= {list} and set(map(len, item)) <= {width}):
        raise Unreadable(f"each entry of {what} must be a list of {width} items")
    return list(item)


def uniform(items: Iterable[Any], kind: type, what: str) -> None:
    """Raise `Unreadable` unless every item has exactly the type `kind`, which is `str` or `int`."""
    if not set(map(type, items)) <= {kind}:
        raise Unreadable(f"{what} must hold only {'strings' if kind is str else 'integers'}")


def integers(item: Any, what: str) -> list[int]:
    """Return `item` if it is a list of integers; otherwise raise `Unreadable`."""
    numbers = array(item, what)
    uniform(numbers, int, what)
    return numbers


def index(item: Any, what: str, stop: int, start: int = 0) -> int:
    """Return `item` if it is an integer with `start <= item < stop`, or else raise `Unreadable`."""
    if type(item) is not int or not start <= item < stop:
        raise Unreadable(f"{what} must be an index from {start} to {stop - 1}, not {brief(item)}")
    return item


def rational(item: Any, what: str) -> fmpq:
    """Return the number written in `item`, a string in lowest terms such as "2/5", "-3" or "0".

    Raise `Unreadable` for anything else.
    """
    if terms := short_terms(item):
        return fmpq(*terms)
    if type(item) is str and (match := _RATIONAL.fullmatch(item)):
        above, below = match.groups("1")
        if len(above) > MAX_DIGITS or len(below) > MAX_DIGITS:
            raise Unreadable(f"{what} exceeds the limit of {MAX_DIGITS:,} digits")
        if (number := fmpq(fmpz(above), bottom := fmpz(below))).q == bottom:
            return number
    raise Unreadable(f"{what}: {brief(item)} is not a rational in lowest terms")


def short_terms(item: Any) -> tuple[int, int] | None:
    """Return the numerator and denominator of `item` if it is a short rational in lowest terms.

    Return None if it is long or invalid.
    """
    if type(item) is str and len(item) < _SHORT_TEXT and (match := _RATIONAL.fullmatch(item)):
        above, below = match.groups("1")
        if gcd(numerator := int(above), denominator := int(below)) == 1:
            return numerator, denominator
    return None


class Rationals(dict[str, fmpq]):
    """A cache from strings to the rationals that they denote, so that each is parsed only once."""

    def __init__(self, what: str) -> None:
        self.what = what

    def __missing__(self, text: str) -> fmpq:
        self[text] = value = rational(text, self.what)
        return value

    def read(self, item: Any, length: int | None = None) -> list[fmpq]:
        """Parse `item`, a list of strings, and return it as a list of rationals."""
        try:
            return list(map(self.__getitem__, array(item, self.what, length)))
        except TypeError:
            raise Unreadable(f"{self.what} must hold only strings") from None


def rationals(item: Any, what: str, length: int | None = None) -> list[fmpq]:
    """Parse `item`, a list of strings, and return it as a list of rationals."""
    return Rationals(what).read(item, length)
