"""What the cells themselves show: how columns group the rows, and which ones only count."""

import re
from collections.abc import Sequence

import numpy as np

from sppe_cert.core.pooled import Array, first_places
from sppe_cert.read.containers.numerals import is_numeric
from sppe_cert.read.table import Table

WHOLE = re.compile(r"(\d{1,18})(?:\.0*)?", re.ASCII)
_FRACTION = re.compile(r"\d[.,]\d*[1-9]")


def decides(codes: Array, others: Array) -> bool:
    """Whether rows that share a code share the other code too."""
    other_of = np.empty(codes.max() + 1, dtype=others.dtype)
    other_of[codes] = others
    return np.array_equal(other_of[codes], others)


def cross(codes: Array, others: Array) -> bool:
    """Whether each of two columns splits the other's groups."""
    return not (decides(codes, others) or decides(others, codes))


def holds_numbers(table: Table, k: int) -> bool:
    """Whether some cell of a column is a number."""
    return any(map(is_numeric, table.samples(k)))


def is_measured(texts: Sequence[str]) -> bool:
    """Whether these are numbers of which some are not whole, as no identifiers are."""
    return any(map(_FRACTION.search, texts)) and all(map(is_numeric, filter(None, texts)))


def whole_numbers(table: Table, k: int) -> Array | None:
    """Each row's number, if a column holds only whole ones."""
    if not all(map(WHOLE.fullmatch, table.samples(k))) or "" in (found := table.texts(k))[0]:
        return None
    return np.asarray(np.array([int(text.partition(".")[0]) for text in found[0]])[found[1]])


def numbers_rows(table: Table, k: int) -> bool:
    """Whether a column may be the rows' numbers, also after they were sorted or thinned."""
    return len(table.texts(k)[0]) == len(table.rows) and whole_numbers(table, k) is not None


def counts(table: Table, k: int, groups: Array | None = None) -> bool:
    """Whether a column counts the rows from 0 or 1; or in any order, those of each group."""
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
