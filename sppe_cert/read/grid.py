"""Cells in rows, from whatever source.

The rules of a table ask only what `Rows` offers. A small table answers from Python lists, and a
large one from packed text (packed.py), so each rule is written once for both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from operator import itemgetter
from typing import NamedTuple, Protocol

import numpy as np

from sppe_cert.core.pooled import Array, intern
from sppe_cert.read.cells import Cell, Written, text_of


class Rows(Protocol):
    """Rows, none of them empty. Their cells may be asked for only if all are equally wide."""

    def __len__(self) -> int: ...

    @property
    def numbers(self) -> Array:
        """Each row's number in its source, from 1."""

    @property
    def widths(self) -> Array:
        """How many cells each row has."""

    def kept(self, wanted: Array) -> "Rows":
        """Only the rows where `wanted` is true."""

    def row(self, r: int) -> Sequence[Cell]:
        """One row's cells."""

    def distinct(self, k: int) -> tuple[list[Cell], Array]:
        """A column's distinct cells in order of appearance, and each row's place among them."""

    def written(self, columns: Sequence[int]) -> Written:
        """The cells of some columns, row by row, to be read as numbers."""


def is_filled(row: Sequence[Cell]) -> bool:
    """Whether some cell is not blank."""
    return any(map(text_of, row))


@dataclass(frozen=True, eq=False)
class ListedRows:
    """`Rows` with a Python object a cell."""

    rows: Sequence[Sequence[Cell]]
    numbers: Array

    @staticmethod
    def of(rows: Sequence[Sequence[Cell]], first_number: int) -> "ListedRows":
        """Consecutive rows, without the empty ones."""
        filled = np.fromiter(map(is_filled, rows), bool, len(rows))
        return ListedRows(rows, first_number + np.arange(len(rows))).kept(filled)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def widths(self) -> Array:
        return np.fromiter(map(len, self.rows), np.int32, len(self.rows))

    def kept(self, wanted: Array) -> "ListedRows":
        return ListedRows(list(compress(self.rows, wanted.tolist())), self.numbers[wanted])

    def row(self, r: int) -> Sequence[Cell]:
        return self.rows[r]

    def distinct(self, k: int) -> tuple[list[Cell], Array]:
        return intern(list(map(itemgetter(k), self.rows)))

    def written(self, columns: Sequence[int]) -> Written:
        if len(columns) == 1:
            return Written(*self.distinct(columns[0]))
        return Written(*intern(list(chain.from_iterable(map(itemgetter(*columns), self.rows)))))


class Rest(Protocol):
    """The later rows of a large source."""

    def after(self, listed: ListedRows) -> Rows:
        """These rows, with the listed ones before them."""


class Merge(NamedTuple):
    """Merged cells, such as "C2:D2". Rows count from 1, and columns from 0."""

    name: str
    rows: range
    columns: range


@dataclass(frozen=True)
class Grid:
    """`rows[k]` is row k + 1 of the source `name`."""

    name: str
    description: str
    rows: Sequence[Sequence[Cell]]
    semicolons: bool = False
    """Where semicolons separate the cells, a point may well separate thousands."""
    rest: Rest | None = None
    """What follows `rows` in a large source. The header is never here."""
    notes: Sequence[str] = ()
    merges: Sequence[Merge] = ()
    beside: Mapping[str, str] = field(default_factory=dict)
    """A note on each side table that the source also holds, for a user who does not give one."""

    def under(self, header_row: int) -> Rows:
        """The rows after the one with this number."""
        listed = ListedRows.of(self.rows[header_row:], header_row + 1)
        return listed if self.rest is None else self.rest.after(listed)
