"""Reads names and numbers from the lists, arrays and columns that a Python program passes in."""

import re
from collections.abc import Callable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core import rationals
from sppe_cert.core.decimals import is_ordinary, of_ordinary_floats, of_short_floats
from sppe_cert.core.foreign import as_array, is_table
from sppe_cert.core.limits import MAX_NAME_LENGTH
from sppe_cert.core.pooled import Array, Pooled, intern, intern_array, objects
from sppe_cert.core.scaled import LIMIT, Numbers, Scaled, as_pooled
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

Reader = Callable[[object], fmpq | None]
"""A function that reads one exact number, and raises `InputError` if it is invalid."""
Place = Callable[[int], str]
"""A function that gives the label of an entry in error messages, such as "budgets[3]" for 3."""


def check_name(name: object) -> None:
    """Raise `InputError` unless `name` is a valid name for a buyer or a good."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{quoted(name)} is not a name; give text that is not blank")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{quoted(name)} has over {MAX_NAME_LENGTH:,} characters; shorten it")
    if not name.isascii() and re.search("[\ud800-\udfff]", name):
        raise InputError(f"{quoted(name)} holds half of a Unicode character; correct the name")


def check_names(names: Sequence[object], place: Place) -> None:
    """Raise `InputError` for the first invalid name. `place` gives its label in the message."""
    for k, name in enumerate(names):
        try:
            check_name(name)
        except InputError as error:
            raise InputError(f"{place(k)}: {error}") from None


def listed(field: str, items: object) -> list[Any]:
    """Return the argument `field` as a list. Text, mappings and sets raise `InputError`."""
    if type(items) is list:
        return items
    if isinstance(items, str | bytes | Mapping | Set) or not np.iterable(items):
        raise InputError(f"{field} must be a list, not {quoted(items)}")
    return list(as_array(items) if hasattr(items, "to_numpy") and not is_table(items) else items)


def column(field: str, items: Any) -> Array:
    """Return the argument `field` as a one-dimensional array, without converting its items.

    An array keeps its dtype. A list becomes an array of objects, so that NumPy rounds nothing.
    """
    if is_table(items):
        raise InputError(f"{field} must have one dimension, not 2")
    if hasattr(items, "to_numpy"):
        items = as_array(items)
    if not isinstance(items, np.ndarray) or np.ma.is_masked(items):
        return objects(listed(field, items))
    if items.ndim != 1:
        raise InputError(f"{field} must have one dimension, not {items.ndim}")
    return np.asarray(items)


def named(items: Array, place: Place) -> tuple[list[str], Array]:
    """Return the distinct names in order of first appearance, and each item's index among them.

    An integer is turned into text, so 7 and "7" are the same name.
    """
    if items.dtype.kind in "iu":
        ids, codes = intern_array(items)
        return list(map(str, ids.tolist())), codes
    names = items.tolist() if items.dtype.kind in "OUT" else list(items)
    if set(map(type, names)) != {str}:
        names = [_name(item, k, place) for k, item in enumerate(names)]
    distinct, codes = intern(names)
    check_names(distinct, lambda code: place(int(np.argmax(codes == code))))
    return distinct, codes


def _name(item: object, k: int, place: Place) -> str:
    if isinstance(item, bool) or not isinstance(item, str | int | np.integer):
        raise InputError(f"{place(k)}: {quoted(item)} is not a name; give text or an integer")
    return str(item)


def exact_column(items: Array, place: Place, read: Reader = rationals.rational) -> Numbers:
    """Read an array as exact numbers, held as machine integers (`Scaled`) where they fit.

    `read` reads one number, and `place` gives the label of an invalid entry in the error message.
    """
    if read is rationals.target:  # the shortcuts below would accept 0
        return exact_list(list(items), place, read)
    if items.dtype == object:
        kinds = set(map(type, items))
        if kinds != {float} and not (kinds == {int} and 0 <= items.min() <= items.max() < LIMIT):
            return exact_list(items.tolist(), place, read)
        items = items.astype(kinds.pop())
    if items.dtype.kind in "iu" and ((items >= 0) & (items < LIMIT)).all():
        return Scaled(items.astype(np.int64), 1)
    if items.dtype != np.float64:
        return _read_texts(items, place, read)
    if short := of_short_floats(items):
        return short
    ordinary = is_ordinary(items)
    odd = np.flatnonzero(~ordinary)
    others = _read_texts(items[odd], lambda k: place(int(odd[k])), read)
    numbers = of_ordinary_floats(np.where(ordinary, items, 0))
    return as_pooled(numbers).overlaid(odd, others) if len(odd) else numbers


def _read_texts(items: Array, place: Place, read: Reader) -> Pooled:
    """Read an array as exact numbers by parsing the text of each distinct item."""
    distinct, codes = intern_array(items)
    return _read_each(list(map(str, distinct)), codes, place, read)


def exact_list(items: list[Any], place: Place, read: Reader = rationals.rational) -> Pooled:
    """Read a list of numbers of any types as exact numbers.

    `read` reads one number, and `place` gives the label of an invalid entry in the error message.
    """
    kinds = set(map(type, items))
    if len(kinds) == 1 and kinds <= {str, int, float, np.int64, np.float64}:
        return _read_each(*intern(items), place, read)
    # Equal objects of two types may mean different numbers: 0.1 and Fraction(0.1).
    return _read_each(items, np.arange(len(items)), place, read)


def _read_each(distinct: list[Any], codes: Array, place: Place, read: Reader) -> Pooled:
    """Read each distinct item once, and return the array that `codes` indexes from them."""
    pool = []
    for code, item in enumerate(distinct):
        try:
            pool.append(read(item))
        except InputError as error:
            raise InputError(f"{place(int(np.argmax(codes == code)))}: {error}") from None
    return Pooled(objects(pool), codes)
