"""The types for cells, rows of cells, and the exact numbers parsed from them.

The rest of the reader accesses rows only through the `Rows` protocol. Small tables implement it
with Python lists, and large ones with Arrow arrays (packed.py), so each rule is written once.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, compress
from operator import itemgetter
from typing import NamedTuple, Protocol, cast

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, intern, objects
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.scaled import Numbers, as_pooled
from sppe_cert.support.errors import InputError


class Stored(NamedTuple):
    """A cell that its source stores as a number, so its decimal mark is not ambiguous."""

    text: str
    currency: str = ""


Cell = str | Stored
Plain = Callable[[Cell], str]
"""A function that returns a cell's number as plain text.

The text has a decimal point, and no currency sign or thousands separators.
"""
Reader = Callable[[str], fmpq | None]
"""A function that parses plain text as an exact number, or as None for an unlimited budget."""
UNREADABLE = "\0"
"""The prefix of a `Stored` cell that has no value.

The rest of its text is the error message to give if the cell is used.
"""


def text_of(cell: Cell) -> str:
    """Return a cell's text without surrounding whitespace."""
    return (cell if isinstance(cell, str) else cell.text).strip().strip("\u200b\ufeff")


def trimmed(cells: Sequence[Cell]) -> list[str]:
    """Return each cell's text without surrounding whitespace, with a fast path for ASCII."""
    with suppress(TypeError):  # raised if any cell is a `Stored` number
        texts = list(map(str.strip, cast(Sequence[str], cells)))
        if "".join(texts).isascii():
            return texts
    return list(map(text_of, cells))


class Amounts(NamedTuple):
    """Numbers parsed from cells, with masks of the blank and the unlimited ones.

    Both of those are stored as 0 in `numbers`.
    """

    numbers: Numbers
    blank: Array
    unlimited: Array

    def at(self, index: Array) -> "Amounts":
        """Return the amounts that `index` selects."""
        return Amounts(self.numbers[index], self.blank[index], self.unlimited[index])

    def pooled(self) -> Pooled:
        """Return the numbers, with None in place of each unlimited one."""
        numbers = as_pooled(self.numbers)
        return numbers.replaced(self.unlimited, [None]) if self.unlimited.any() else numbers


class BadCell(Exception):
    """Raised when the cell at `index` is not a valid number."""

    def __init__(self, index: int, error: InputError) -> None:
        super().__init__(str(error))
        self.index, self.error = index, error


@dataclass(frozen=True, eq=False)
class Written:
    """A sequence of cells, grouped by format: cell k has the format of `samples[codes[k]]`.

    Anything that a rule finds in a sample (a blank, a currency, a decimal mark) holds for its whole
    group. Each sample is the first cell of its group, and the samples are in order, so the first
    sample that breaks a rule is also the first cell that does. In this base class, only equal cells
    share a group.
    """

    samples: list[Cell]
    codes: Array

    def first(self, code: int) -> int:
        """Return the index of the first cell that has the same format as `samples[code]`."""
        return int(np.argmax(self.codes == code))

    def where(self, of_samples: Iterable[bool]) -> Array:
        """Given one boolean for each group of like-formatted cells, return one for each cell."""
        return np.asarray(np.fromiter(of_samples, bool, len(self.samples))[self.codes])

    def amounts(self, plain: Plain, read: Reader) -> Amounts:
        """Parse every cell as a number. Raise `BadCell` for the first that is invalid."""
        texts, pool = [], []
        for code, text in enumerate(map(plain, self.samples)):
            try:
                pool.append(read(text) if text else ZERO)
            except InputError as error:
                raise BadCell(self.first(code), error) from None
            texts.append(text)
        finite = objects([ZERO if number is None else number for number in pool])
        return Amounts(
            Pooled(finite, self.codes.astype(np.intp, copy=False)),
            blank=self.where(not text for text in texts),
            unlimited=self.where(number is None for number in pool),
        )


class Rows(Protocol):
    """The non-empty rows of a table. Cells may be accessed only if all rows are equally long."""

    def __len__(self) -> int: ...

    @property
    def numbers(self) -> Array:
        """Each row's number in the source file, counted from 1."""

    @property
    def widths(self) -> Array:
        """The number of cells in each row."""

    def kept(self, wanted: Array) -> "Rows":
        """Return only the rows where `wanted` is true."""

    def row(self, r: int) -> Sequence[Cell]:
        """Return the cells of row `r`."""

    def distinct(self, k: int) -> tuple[list[Cell], Array]:
        """Return column `k`'s distinct cells in order of appearance, and each row's index."""

    def written(self, columns: Sequence[int]) -> Written:
        """Return the cells of these columns in row-major order, ready to parse as numbers."""


def is_filled(row: Sequence[Cell]) -> bool:
    """Return whether the row has at least one cell that is not blank."""
    return any(map(text_of, row))


@dataclass(frozen=True, eq=False)
class ListedRows:
    """The rows of a small table, stored with one Python object per cell."""

    rows: Sequence[Sequence[Cell]]
    numbers: Array

    @staticmethod
    def of(rows: Sequence[Sequence[Cell]], first_number: int) -> "ListedRows":
        """Number consecutive rows from `first_number`, and drop the empty ones."""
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
