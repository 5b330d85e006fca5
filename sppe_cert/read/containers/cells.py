"""Cells, rows of them, and the exact numbers that they hold.

Every rule asks only what `Rows` offers. A small table answers from Python lists, and a large one
from packed text (packed.py), so each rule is written once for both.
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
    """A cell that its source holds as a number, so that no separator in it is in doubt."""

    text: str
    currency: str = ""


Cell = str | Stored
Plain = Callable[[Cell], str]
"""Gives a cell's number without currency or thousands separators, and with a decimal point."""
Reader = Callable[[str], fmpq | None]
UNREADABLE = "\0"
"""Starts a `Stored` text that only says why its cell has no value. It is refused if it is used."""


def text_of(cell: Cell) -> str:
    """A cell's text, without the space around it."""
    return (cell if isinstance(cell, str) else cell.text).strip().strip("\u200b\ufeff")


def trimmed(cells: Sequence[Cell]) -> list[str]:
    """`text_of` each, at once where all are plain text."""
    with suppress(TypeError):  # a stored number is among them
        texts = list(map(str.strip, cast(Sequence[str], cells)))
        if "".join(texts).isascii():
            return texts
    return list(map(text_of, cells))


class Amounts(NamedTuple):
    """The numbers of some cells, in which a blank and an unlimited one stand as 0."""

    numbers: Numbers
    blank: Array
    unlimited: Array

    def at(self, index: Array) -> "Amounts":
        """Those of some of the cells."""
        return Amounts(self.numbers[index], self.blank[index], self.unlimited[index])

    def pooled(self) -> Pooled:
        """The numbers, with None for unlimited."""
        numbers = as_pooled(self.numbers)
        return numbers.replaced(self.unlimited, [None]) if self.unlimited.any() else numbers


class BadCell(Exception):
    """The cell at `index`, whose plain text is `text`, holds no amount."""

    def __init__(self, index: int, text: str, error: InputError) -> None:
        super().__init__(str(error))
        self.index, self.text = index, text


@dataclass(frozen=True, eq=False)
class Written:
    """A run of cells, of which cell k is written like `samples[codes[k]]`.

    Whatever a rule finds in a sample (a blank, a currency, a decimal mark) holds for each cell like
    it. A sample is the first of its cells, and the samples are in order, so the first sample that
    breaks a rule is also the first cell that does. Here, cells are alike only if they are equal.
    """

    samples: list[Cell]
    codes: Array

    def first(self, code: int) -> int:
        """Where a sample stands among the cells."""
        return int(np.argmax(self.codes == code))

    def where(self, of_samples: Iterable[bool]) -> Array:
        """For each cell, what was found for its sample."""
        return np.asarray(np.fromiter(of_samples, bool, len(self.samples))[self.codes])

    def amounts(self, plain: Plain, read: Reader) -> Amounts:
        """Each cell's number. Raises `BadCell` at the first that has none."""
        texts, pool = [], []
        for code, text in enumerate(map(plain, self.samples)):
            try:
                pool.append(read(text) if text else ZERO)
            except InputError as error:
                raise BadCell(self.first(code), text, error) from None
            texts.append(text)
        finite = objects([ZERO if number is None else number for number in pool])
        return Amounts(
            Pooled(finite, self.codes.astype(np.intp, copy=False)),
            blank=self.where(not text for text in texts),
            unlimited=self.where(number is None for number in pool),
        )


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
