"""The `Grid` that every file format is read into, and the `Seeker` that finds its header."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, NamedTuple, Protocol

from sppe_cert.core import limits
from sppe_cert.read.containers.cells import Cell, ListedRows, Rows
from sppe_cert.read.options import Options
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.read.containers.packed import Block
    from sppe_cert.read.containers.typed import Batch

HEADER_SEARCH_ROWS = 100
"""The number of rows at the top of a table in which its header is looked for."""
PART = 2**40
"""The multiplier that encodes a file's number in a row number, for a table of many files.

Row r of file p, both counted from 1, has the number `p * PART + r`.
"""
SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
"""The characters that may separate the cells of delimited text, with their names for messages."""
UNNAMED_INDEX = re.compile(r"__index_level_\d+__|__null_dask_index__")
"""Matches the labels under which pandas and Dask save an index that has no name."""
Cells = Sequence[Sequence[Cell]]


class Merge(NamedTuple):
    """A range of merged cells, such as "C2:D2". Rows count from 1, and columns from 0."""

    name: str
    rows: range
    columns: range


@dataclass(frozen=True, eq=False)
class Grid:
    """The raw cells of a source, before its header is known. `rows[k]` is row k + 1."""

    name: str
    description: str
    rows: Cells
    rest: "Iterable[Block | Batch]" = ()
    """In a large source, the blocks of rows that follow `rows`.

    They never include the header, and they are a one-pass stream until `loaded` is called.
    """
    separator: str = ""
    """The character between the cells of delimited text. It is empty for other formats."""
    is_sparse: bool = False
    """Whether each row names its own columns, as in JSON Lines.

    If so, the header can grow while `rest` is read.
    """
    code_page: str = ""
    """The text's encoding if it was guessed, and otherwise empty."""
    notes: Sequence[str] = ()
    merges: Sequence[Merge] = ()
    parts: Sequence[str] = ()
    """The names of the files, if the table is stored as several."""
    beside: Mapping[str, str] = field(default_factory=dict)
    """Notes on the budgets or goods sheets in the same workbook, keyed by "budgets" or "goods".

    Each is shown only if the user supplies no such table.
    """

    @property
    def semicolons(self) -> bool:
        """Whether the separator is a semicolon, in which case "1.200" may well mean 1200."""
        return self.separator == ";"

    def loaded(self) -> "Grid":
        """Return the grid with all its rows in memory. Raise an error if it is too large."""
        blocks, lines, cells = [], 0, 0
        for piece in self.rest:
            blocks.append(block := piece.packed())
            lines, cells = lines + len(block.numbers), cells + int(block.widths.sum())
            check_extent(self.name, lines, cells)
        if self.is_sparse:
            widths = [*map(len, self.rows), *(int(one.widths.max(initial=0)) for one in blocks)]
            blocks = [block.widened(max(widths)) for block in blocks]
        return replace(self, rest=[block for block in blocks if len(block.numbers)])

    def under(self, header_row: int) -> Rows:
        """Return the non-empty rows below the row numbered `header_row`."""
        listed = ListedRows.of(self.rows[header_row:], header_row + 1)
        if not self.rest:
            return listed
        from sppe_cert.read.containers.packed import Block, PackedRows

        return PackedRows([Block.of_rows(listed), *(piece.packed() for piece in self.rest)])

    def row_name(self, number: int) -> str:
        """Return a row's label for a message, such as "row 7" or "row 7 of part-1.csv"."""
        part, row = divmod(int(number), PART)
        return f"row {row} of {self.parts[part - 1]}" if part else f"row {row}"


def check_extent(name: str, lines: int, cells: int) -> None:
    """Raise an error if a table has more lines or cells than the limits allow."""
    for count, most, unit in (lines, limits.MAX_LINES, "lines"), (cells, limits.MAX_CELLS, "cells"):
        if count > most:
            raise InputError(
                f"{name} is past the limit of {most:,} {unit}; use --sample to read part of it"
            )


class Sheet(NamedTuple):
    """A sheet of a workbook, with enough of its first rows to find the header."""

    title: str
    is_visible: bool
    start: Cells


class Seeker(Protocol):
    """Recognises the header of the wanted table, to choose the separator and the sheet."""

    @property
    def options(self) -> Options: ...

    def is_header(self, row: Sequence[Cell]) -> bool:
        """Return whether the row is certainly the header."""

    def header(self, rows: Cells) -> int | None:
        """Return the index of the most likely header among the first rows, or None."""

    def sheet(self, sheets: list[Sheet], name: str) -> tuple[int, list[str], dict[str, str]]:
        """Return the index of the sheet to read, and two sets of notes on the other sheets.

        The notes become the `notes` and `beside` fields of the grid.
        """
