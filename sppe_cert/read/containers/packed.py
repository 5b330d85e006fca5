"""The rows of a large table as packed text, with no Python object a cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read.containers import strings
from sppe_cert.read.containers.cells import Cell, ListedRows, Written, is_filled
from sppe_cert.read.containers.shapes import Shaped
from sppe_cert.read.containers.strings import Strings


@dataclass(frozen=True, eq=False)
class Block:
    """A run of rows, short enough for its columns to be worked on within the processor's cache."""

    numbers: Array
    widths: Array
    cells: Strings | None
    """Column after column. None if the widths differ, which no table allows."""

    @staticmethod
    def of_rows(listed: ListedRows) -> "Block":
        """From rows of Python objects."""
        widths = listed.widths
        if len(set(widths.tolist())) != 1:
            return Block(listed.numbers, widths, None)
        by_row = strings.of_cells(list(chain.from_iterable(listed.rows)))
        return Block._even(listed.numbers, strings.transposed(by_row, widths[0]))

    @staticmethod
    def of_columns(numbers: Array, cells: Strings) -> "Block":
        """From the cells of the rows with these numbers, without the empty rows."""
        block = Block._even(numbers, cells)
        return block.kept(block._filled())

    @staticmethod
    def _even(numbers: Array, cells: Strings) -> "Block":
        width = np.int32(len(cells) // max(len(numbers), 1))
        return Block(numbers, np.broadcast_to(width, len(numbers)), cells)

    def _filled(self) -> Array:
        """A row with a stored number, or a cell that starts visibly, needs no closer look."""
        offsets, data = strings.as_bytes(self.cells)
        firsts = np.append(data, np.uint8(0)).take(offsets[:-1]).reshape(-1, len(self.numbers))
        has_text = (offsets[1:] > offsets[:-1]).reshape(firsts.shape)
        is_visible = (firsts == 0) | ((firsts > ord(" ")) & (firsts <= ord("~")))
        filled = np.asarray((has_text & is_visible).any(axis=0))
        if len(doubtful := np.flatnonzero(~filled & has_text.any(axis=0))):
            written = Shaped.of([self.picked(range(len(firsts)), doubtful)])
            cells = written.where(is_filled([sample]) for sample in written.samples)
            filled[doubtful] = cells.reshape(len(doubtful), -1).any(axis=1)
        return filled

    def packed(self) -> "Block":
        """Itself, so that a stream may mix blocks and typed batches."""
        return self

    def widened(self, width: int) -> "Block":
        """The same rows, with blank columns after their own."""
        blanks = [""] * (width * len(self.numbers) - int(self.widths.sum()))
        cells = strings.joined([self.cells, strings.of_cells(blanks)]) if blanks else self.cells
        return Block._even(self.numbers, cells) if blanks else self

    def picked(self, columns: Sequence[int], rows: Array | None = None) -> Strings:
        """The cells of some columns, row by row."""
        assert self.cells is not None
        count = len(self.numbers)
        if rows is None and len(columns) == 1:
            return self.cells.slice(columns[0] * count, count)
        rows = np.arange(count) if rows is None else rows
        return strings.taken(self.cells, rows[:, None] + count * np.array(columns))

    def kept(self, wanted: Array) -> "Block":
        """Only the rows where `wanted` is true."""
        if wanted.all():
            return self
        index = len(wanted) * np.arange(self.widths[0])[:, None] + np.flatnonzero(wanted)
        return Block._even(self.numbers[wanted], strings.taken(self.cells, index))


class PackedRows:
    """`Rows` in blocks."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = [block for block in blocks if len(block.numbers)]

    def __len__(self) -> int:
        return sum(len(block.numbers) for block in self.blocks)

    @cached_property
    def numbers(self) -> Array:
        return np.concatenate([block.numbers for block in self.blocks])

    @property
    def widths(self) -> Array:
        return np.concatenate([block.widths for block in self.blocks])

    def kept(self, wanted: Array) -> "PackedRows":
        ends = np.cumsum([len(block.numbers) for block in self.blocks])
        return PackedRows(list(map(Block.kept, self.blocks, np.split(wanted, ends))))

    def row(self, r: int) -> Sequence[Cell]:
        for block in self.blocks:
            if r < len(block.numbers):
                break
            r -= len(block.numbers)
        return strings.as_cells(block.picked(range(block.widths[0]), np.array([r])))

    def distinct(self, k: int) -> tuple[list[Cell], Array]:
        texts, codes = strings.interned([block.picked([k]) for block in self.blocks])
        return strings.as_cells(texts), codes

    def written(self, columns: Sequence[int]) -> Written:
        return Shaped.of([block.picked(columns) for block in self.blocks])
