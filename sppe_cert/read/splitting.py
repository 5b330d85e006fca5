"""Large delimited text, split a stretch at a time.

Python's `csv` module says what the cells are. Arrow is many times quicker, and gets each stretch
on which the two must agree: all its rows are equally wide, and its quotes are regular. So an odd
row slows only its own stretch. Every stretch starts at the start of a row.
"""

import csv
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sppe_cert.read import strings
from sppe_cert.read.dialect import LINE, BadQuoting, csv_reader
from sppe_cert.read.grid import ListedRows, is_filled
from sppe_cert.read.headers import HEADER_SEARCH_ROWS
from sppe_cert.read.packed import PackedRows, Part
from sppe_cert.read.strings import MEMORY, Strings
from sppe_cert.runtime.watch import checkpoint

_STRETCH = 2**20
"""Characters. Arrow's cost for each call is small beside this many, and they stay in the cache."""
_MOST_COLUMNS = 200
"""Arrow pays for each column of each stretch, so wider rows are cut at their separators."""


def split_large(
    text: str, separator: str, is_header: Callable[[list[str]], bool]
) -> tuple[list[list[str]], PackedRows]:
    """The first rows, among which any header is, and the rest."""
    splitter = _Splitter(text, separator)
    head: list[list[str]] = []
    width = 0
    for row in splitter.rows(len(text)):
        head.append(row)
        width = len(row) if is_filled(row) else width
        if is_header(row) or (width and len(head) >= HEADER_SEARCH_ROWS):
            break
    parts = []
    while splitter.at < len(text):
        checkpoint()
        parts.append(part := splitter.part(width))
        width = int(part.widths[-1]) if len(part.widths) else width
    return head, PackedRows(parts)


class _Splitter:
    """A place in the text: `at` characters and `count` rows are behind it."""

    def __init__(self, text: str, separator: str) -> None:
        self.text, self.separator, self.at, self.count = text, separator, 0, 0

    def part(self, width: int) -> Part:
        """The next stretch, whose rows are likely to have `width` cells."""
        last_line = LINE.match(self.text, self.at + _STRETCH)
        end, first_number = last_line.end() if last_line else len(self.text), self.count + 1
        stretch = self.text[self.at : end]
        split = _split_by_arrow if width <= _MOST_COLUMNS else _cut_at_separators
        if len(stretch) <= csv.field_size_limit() and (
            cells := split(stretch, self.separator, width)
        ):
            self.at, self.count = end, self.count + len(cells) // width
            return Part.of_columns(cells, width, first_number)
        return Part.of_rows(ListedRows.of(list(self.rows(end)), first_number))

    def rows(self, end: int) -> Iterator[list[str]]:
        """The rows that start before `end`."""
        try:
            for row in csv_reader(self._lines(), self.separator):
                self.count += 1
                yield row
                if self.at >= end:
                    return
        except csv.Error as error:
            raise BadQuoting(self.count + 1, error) from None

    def _lines(self) -> Iterator[str]:
        for line in LINE.finditer(self.text, self.at):
            self.at = line.end()
            yield line[0]


def _cut_at_separators(stretch: str, separator: str, width: int) -> Strings | None:
    """The cells, column after column, if there are no quotes and each line has `width` cells."""
    if '"' in stretch:
        return None
    data = stretch.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\n").encode() + b"\n"
    signs = np.frombuffer(data, np.uint8)
    ends = np.flatnonzero((signs == ord(separator)) | (signs == ord("\n")))
    if signs[ends].tobytes() != f"{separator * (width - 1)}\n".encode() * (len(ends) // width):
        return None
    offsets = np.append(0, ends - np.arange(len(ends)))
    by_row = strings.of_bytes(offsets, data.translate(None, f"{separator}\n".encode()))
    return strings.transposed(by_row, width)


def _split_by_arrow(stretch: str, separator: str, width: int) -> Strings | None:
    """The cells, column after column, with an empty line as a row of blanks; None if in doubt."""
    data = stretch.encode()
    if stretch.startswith("\ufeff") or not _has_regular_quotes(data, separator):
        return None  # Arrow would drop the mark, or forgive the quotes
    names = list(map(str, range(width)))
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(data),
            pyarrow.csv.ReadOptions(
                use_threads=False, block_size=len(data) + 1, column_names=names
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, newlines_in_values=True, ignore_empty_lines=False
            ),
            pyarrow.csv.ConvertOptions(
                check_utf8=False, column_types=dict.fromkeys(names, pa.large_string())
            ),
            MEMORY,
        )
    except pa.ArrowInvalid:  # a row of another width
        return None
    return strings.joined([chunk for column in table.columns for chunk in column.chunks])


def _has_regular_quotes(data: bytes, separator: str) -> bool:
    """Whether each quote opens a cell, closes one, or is one of a pair inside a quoted cell."""
    if b'"' not in data:
        return True
    signs = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    quotes = np.flatnonzero(signs == ord('"'))
    outside = np.append(signs[quotes[0::2] - 1], signs[quotes[1::2] + 1])
    return len(quotes) % 2 == 0 and not outside.tobytes().translate(
        None, f'{separator}\r\n"'.encode()
    )
