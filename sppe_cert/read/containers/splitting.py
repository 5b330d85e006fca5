"""Large delimited text, split a stretch at a time.

Python's `csv` module says what the cells are. Arrow is many times quicker, and gets each stretch
on which the two must agree: all its rows are equally wide, and its quotes are regular. So an odd
row slows only its own stretch. Every stretch starts at the start of a row.
"""

import csv
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sppe_cert.read.containers import strings
from sppe_cert.read.containers.cells import ListedRows
from sppe_cert.read.containers.dialect import LINE, Cursor
from sppe_cert.read.containers.packed import Block
from sppe_cert.read.containers.strings import MEMORY, Strings
from sppe_cert.runtime.watch import checkpoint

_STRETCH = 2**20
"""Characters. Arrow's cost for each call is small beside this many, and they stay in the cache."""
_MOST_COLUMNS = 200
"""Arrow pays for each column of each stretch, so wider rows are cut at their separators."""


def blocks(cursor: Cursor, width: int) -> Iterator[Block]:
    """The rows after the cursor, which are likely to have `width` cells."""
    while cursor.at < len(cursor.text):
        checkpoint()
        last_line = LINE.match(cursor.text, cursor.at + _STRETCH)
        end, first = last_line.end() if last_line else len(cursor.text), cursor.count + 1
        stretch = cursor.text[cursor.at : end]
        split = _split_by_arrow if width <= _MOST_COLUMNS else _cut_at_separators
        is_short = len(stretch) <= csv.field_size_limit()
        if width and is_short and (cells := split(stretch, cursor.separator, width)):
            cursor.at, cursor.count = end, cursor.count + len(cells) // width
            yield Block.of_columns(np.arange(first, cursor.count + 1), cells)
        else:
            yield (block := Block.of_rows(ListedRows.of(list(cursor.rows(end)), first)))
            width = int(block.widths[-1]) if len(block.widths) else width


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
