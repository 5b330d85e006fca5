"""What every container gives: a `Grid`. And what a container may ask of its caller: a `Seeker`."""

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
PART = 2**40
"""Row r of a folder's part p, counted from 1, has the number `p * PART + r`."""
Cells = Sequence[Sequence[Cell]]


class Merge(NamedTuple):
    """Merged cells, such as "C2:D2". Rows count from 1, and columns from 0."""

    name: str
    rows: range
    columns: range


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells of the source `name`, in which `rows[k]` is row k + 1."""

    name: str
    description: str
    rows: Cells
    rest: "Iterable[Block | Batch]" = ()
    """What follows `rows` in a large source; a stream until `loaded`. The header is never here."""
    semicolons: bool = False
    """Where semicolons separate the cells, a point may well separate thousands."""
    is_sparse: bool = False
    """Whether each row names its own columns, so that the header grows while `rest` is read."""
    notes: Sequence[str] = ()
    merges: Sequence[Merge] = ()
    parts: Sequence[str] = ()
    """The files of a folder."""
    beside: Mapping[str, str] = field(default_factory=dict)
    """A note on each side table that the source also holds, for a user who does not give one."""

    def loaded(self) -> "Grid":
        """The same grid with all its rows in memory, if they are within the limits."""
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
        """The rows after the one with this number."""
        listed = ListedRows.of(self.rows[header_row:], header_row + 1)
        if not self.rest:
            return listed
        from sppe_cert.read.containers.packed import Block, PackedRows

        return PackedRows([Block.of_rows(listed), *(piece.packed() for piece in self.rest)])

    def row_name(self, number: int) -> str:
        """A row as a message calls it."""
        part, row = divmod(int(number), PART)
        return f"row {row} of {self.parts[part - 1]}" if part else f"row {row}"


def check_extent(name: str, lines: int, cells: int) -> None:
    """Refuse a table that is too large to hold."""
    for count, most, unit in (lines, limits.MAX_LINES, "lines"), (cells, limits.MAX_CELLS, "cells"):
        if count > most:
            raise InputError(f"{name} is past the limit of {most:,} {unit}; keep fewer by --sample")


class Sheet(NamedTuple):
    """A workbook's sheet, with its first rows, among which any header is."""

    title: str
    is_visible: bool
    start: Cells


class Seeker(Protocol):
    """Knows the wanted table when it sees it. That settles the separator and the sheet."""

    @property
    def options(self) -> Options: ...

    def is_header(self, row: Sequence[Cell]) -> bool:
        """Whether the row is surely the header."""

    def header(self, rows: Cells) -> int | None:
        """The likeliest header's place among the first rows."""

    def sheet(self, sheets: list[Sheet], name: str) -> tuple[int, list[str], dict[str, str]]:
        """The sheet's place, and the `notes` and `beside` of its grid."""
