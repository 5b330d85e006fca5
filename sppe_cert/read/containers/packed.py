"""Store the rows of a large table as Arrow strings, to avoid one Python object per cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """Consecutive rows of a large table, few enough to be processed within the CPU cache."""

    numbers: Array
    widths: Array
    cells: Strings | None
    """The cells in column-major order, or None if the rows differ in length.

    Such rows are reported as an error later.
    """

    @staticmethod
    def of_rows(listed: ListedRows) -> "Block":
        """Make a block from rows that are stored as Python objects."""
        widths = listed.widths
        if len(set(widths.tolist())) != 1:
            return Block(listed.numbers, widths, None)
        by_row = strings.of_cells(list(chain.from_iterable(listed.rows)))
        return Block._even(listed.numbers, strings.transposed(by_row, widths[0]))

    @staticmethod
    def of_columns(numbers: Array, cells: Strings) -> "Block":
        """Make a block from row numbers and column-major cells, dropping the empty rows."""
        block = Block._even(numbers, cells)
        return block.kept(block._filled())

    @staticmethod
    def _even(numbers: Array, cells: Strings) -> "Block":
        width = np.int32(len(cells) // max(len(numbers), 1))
        return Block(numbers, np.broadcast_to(width, len(numbers)), cells)

    def _filled(self) -> Array:
        """Return a mask of the rows that are not empty.

        Most rows have a cell that is a stored number or starts with a visible ASCII character, and
        only the others are examined in full.
        """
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
        """Return this block unchanged, so that callers need not tell a `Block` from a `Batch`."""
        return self

    def widened(self, width: int) -> "Block":
        """Return the same rows, padded with blank columns to `width` cells each."""
        blanks = [""] * (width * len(self.numbers) - int(self.widths.sum()))
        cells = strings.joined([self.cells, strings.of_cells(blanks)]) if blanks else self.cells
        return Block._even(self.numbers, cells) if blanks else self

    def picked(self, columns: Sequence[int], rows: Array | None = None) -> Strings:
        """Return the cells of these columns in row-major order, for `rows` or for all rows."""
        assert self.cells is not None
        count = len(self.numbers)
        if rows is None and len(columns) == 1:
            return self.cells.slice(columns[0] * count, count)
        rows = np.arange(count) if rows is None else rows
        return strings.taken(self.cells, rows[:, None] + count * np.array(columns))

    def kept(self, wanted: Array) -> "Block":
        """Return only the rows where `wanted` is true."""
        if wanted.all():
            return self
        index = len(wanted) * np.arange(self.widths[0])[:, None] + np.flatnonzero(wanted)
        return Block._even(self.numbers[wanted], strings.taken(self.cells, index))


@dataclass(frozen=True, eq=False)
class SparseBlock(Block):
    """A block that stores only some of its cells, because all the others are blank.

    `cells[i]` is at position `places[i]` in column-major order, and `places` increases. There is
    one more cell at the end, which is blank.
    """

    places: Array

    @staticmethod
    def of_cells(numbers: Array, rows: list[Array], cells: Strings) -> "SparseBlock":
        """Make a block in which column k has cells in `rows[k]`, dropping the empty rows."""
        count, filled = len(numbers), np.zeros(len(numbers), dtype=bool)
        places = np.concatenate([k * count + own for k, own in enumerate(rows)])
        if len(places):
            filled[Block.of_columns(places, cells).numbers % count] = True
        widths = np.broadcast_to(np.int32(len(rows)), count)
        cells = strings.joined([cells, strings.of_cells([""])])
        return SparseBlock(numbers, widths, cells, places).kept(filled)

    def widened(self, width: int) -> "SparseBlock":
        return replace(self, widths=np.broadcast_to(np.int32(width), len(self.numbers)))

    def picked(self, columns: Sequence[int], rows: Array | None = None) -> Strings:
        rows = np.arange(len(self.numbers)) if rows is None else rows
        wanted = rows[:, None] + len(self.numbers) * np.array(columns)
        at = self.places.searchsorted(wanted)
        is_stored = self.places.take(at, mode="clip") == wanted
        return strings.taken(self.cells, np.where(is_stored, at, len(self.places)))

    def kept(self, wanted: Array) -> "SparseBlock":
        if wanted.all():
            return self
        columns, rows = np.divmod(self.places, len(wanted))
        own = np.flatnonzero(wanted[rows])
        places = columns[own] * int(wanted.sum()) + (np.cumsum(wanted) - 1)[rows[own]]
        cells = strings.taken(self.cells, np.append(own, len(self.places)))
        return SparseBlock(self.numbers[wanted], self.widths[: wanted.sum()], cells, places)


class PackedRows:
    """The rows of a large table, stored as a list of blocks of Arrow strings."""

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
        return PackedRows([one.kept(own) for one, own in zip(self.blocks, np.split(wanted, ends))])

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
