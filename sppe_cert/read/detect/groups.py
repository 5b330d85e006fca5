"""Tests on a column's cells: how they group the rows, and whether they only number them."""

import re
from collections.abc import Sequence

import numpy as np

from sppe_cert.core.pooled import Array, first_places
from sppe_cert.read.containers.numerals import is_numeric
from sppe_cert.read.table import Table

WHOLE = re.compile(r"(\d{1,18})(?:\.0*)?", re.ASCII)
_FRACTION = re.compile(r"\d[.,]\d*[1-9]")


def determines(codes: Array, others: Array) -> bool:
    """Return whether rows with equal `codes` always have equal `others` too."""
    other_of = np.empty(codes.max() + 1, dtype=others.dtype)
    other_of[codes] = others
    return np.array_equal(other_of[codes], others)


def are_equivalent(codes: Array, others: Array) -> bool:
    """Return whether two columns divide the rows into the same groups."""
    return determines(codes, others) and determines(others, codes)


def are_independent(codes: Array, others: Array) -> bool:
    """Return whether neither of two columns determines the other."""
    return not (determines(codes, others) or determines(others, codes))


def holds_numbers(table: Table, k: int) -> bool:
    """Return whether at least one cell in column `k` is a number."""
    return any(map(is_numeric, table.samples(k)))


def has_fractions(texts: Sequence[str]) -> bool:
    """Return whether the texts are numbers, some with a fractional part, and so are not IDs."""
    return any(map(_FRACTION.search, texts)) and all(map(is_numeric, filter(None, texts)))


def whole_numbers(table: Table, k: int) -> Array | None:
    """Return column `k` as an array of integers, or None if any cell is not an integer."""
    if not all(map(WHOLE.fullmatch, table.samples(k))) or "" in (found := table.texts(k))[0]:
        return None
    return np.asarray(np.array([int(text.partition(".")[0]) for text in found[0]])[found[1]])


def numbers_rows(table: Table, k: int) -> bool:
    """Return whether column `k` holds a different integer in every row, as row numbers do."""
    return len(table.texts(k)[0]) == len(table.rows) and whole_numbers(table, k) is not None


def is_counter(table: Table, k: int, groups: Array | None = None) -> bool:
    """Return whether column `k` numbers the rows consecutively from 0 or 1.

    If `groups` is given, test instead whether it numbers the rows within each group, in any order.
    """
    if table.first_row[k] not in ("0", "1", "0.0", "1.0") and groups is None:
        return False
    if (numbers := whole_numbers(table, k)) is None or (start := numbers.min()) > 1:
        return False
    if groups is None:
        return np.array_equal(numbers - start, np.arange(len(numbers)))
    if numbers.max() - start + 1 != np.bincount(groups).max():
        return False
    order = np.lexsort((numbers, groups))
    firsts = first_places(groups[order], int(groups.max()) + 1)
    return np.array_equal(numbers[order] - start, np.arange(len(order)) - firsts[groups[order]])
