"""The rows of a large table as packed text, with no Python object a cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read import strings
from sppe_cert.read.cells import Cell, Written
from sppe_cert.read.grid import ListedRows, is_filled
from sppe_cert.read.shapes import Shaped, cells_of, texts_of
from sppe_cert.read.strings import Strings


@dataclass(frozen=True, eq=False)
class Part:
    """A run of rows, short enough for its columns to be worked on within the processor's cache."""

    numbers: Array
    widths: Array
    cells: Strings | None
    """Column after column. None if the widths differ, which no table allows."""

    @staticmethod
    def of_rows(listed: ListedRows) -> "Part":
        """From rows of Python objects."""
        widths = listed.widths
        if len(set(widths.tolist())) != 1:
            return Part(listed.numbers, widths, None)
        by_row = strings.of_texts(texts_of(list(chain.from_iterable(listed.rows))))
        return Part._even(listed.numbers, strings.transposed(by_row, widths[0]))

    @staticmethod
    def of_columns(cells: Strings, width: int, first_number: int) -> "Part":
        """From the cells of consecutive rows, column after column, without the empty ones."""
        part = Part._even(first_number + np.arange(len(cells) // width), cells)
        return part.kept(part._filled())

    @staticmethod
    def _even(numbers: Array, cells: Strings) -> "Part":
        width = np.int32(len(cells) // max(len(numbers), 1))
        return Part(numbers, np.broadcast_to(width, len(numbers)), cells)

    def _filled(self) -> Array:
        """A row with a visible ASCII character at the start of a cell needs no closer look."""
        offsets, data = strings.as_bytes(self.cells)
        firsts = np.append(data, np.uint8(0)).take(offsets[:-1]).reshape(-1, len(self.numbers))
        has_text = (offsets[1:] > offsets[:-1]).reshape(firsts.shape)
        filled = np.asarray((has_text & (firsts > ord(" ")) & (firsts <= ord("~"))).any(axis=0))
        if len(doubtful := np.flatnonzero(~filled & has_text.any(axis=0))):
            written = Shaped.of([self.picked(range(len(firsts)), doubtful)])
            cells = written.where(is_filled([sample]) for sample in written.samples)
            filled[doubtful] = cells.reshape(len(doubtful), -1).any(axis=1)
        return filled

    def picked(self, columns: Sequence[int], rows: Array | None = None) -> Strings:
        """The cells of some columns, row by row."""
        assert self.cells is not None
        count = len(self.numbers)
        if rows is None and len(columns) == 1:
            return self.cells.slice(columns[0] * count, count)
        rows = np.arange(count) if rows is None else rows
        return strings.taken(self.cells, rows[:, None] + count * np.array(columns))

    def kept(self, wanted: Array) -> "Part":
        """Only the rows where `wanted` is true."""
        if wanted.all():
            return self
        index = len(wanted) * np.arange(self.widths[0])[:, None] + np.flatnonzero(wanted)
        return Part._even(self.numbers[wanted], strings.taken(self.cells, index))


class PackedRows:
    """`Rows` in parts."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self.parts = [part for part in parts if len(part.numbers)]

    def after(self, listed: ListedRows) -> "PackedRows | ListedRows":
        """These rows, with others before them."""
        parts = [Part.of_rows(listed), *self.parts]
        return PackedRows(parts) if self.parts or listed.rows else listed

    def __len__(self) -> int:
        return sum(len(part.numbers) for part in self.parts)

    @cached_property
    def numbers(self) -> Array:
        return np.concatenate([part.numbers for part in self.parts])

    @property
    def widths(self) -> Array:
        return np.concatenate([part.widths for part in self.parts])

    def kept(self, wanted: Array) -> "PackedRows":
        ends = np.cumsum([len(part.numbers) for part in self.parts])
        return PackedRows(list(map(Part.kept, self.parts, np.split(wanted, ends))))

    def row(self, r: int) -> Sequence[Cell]:
        for part in self.parts:
            if r < len(part.numbers):
                break
            r -= len(part.numbers)
        return cells_of(part.picked(range(part.widths[0]), np.array([r])).to_pylist())

    def distinct(self, k: int) -> tuple[list[Cell], Array]:
        texts, codes = strings.interned([part.picked([k]) for part in self.parts])
        return cells_of(texts), codes

    def written(self, columns: Sequence[int]) -> Written:
        return Shaped.of([part.picked(columns) for part in self.parts])
