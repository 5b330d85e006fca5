"""Split large delimited text into cells, about a megabyte at a time.

Python's `csv` module defines the correct result. Arrow is many times faster, so it is given each
stretch of text on which the two must agree: one whose rows are equally long and whose quoting is
standard. An irregular row therefore slows only its own stretch. Every stretch begins at the start
of a row.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from sppe_cert.read.containers import strings
from sppe_cert.read.containers.cells import ListedRows
from sppe_cert.read.containers.dialect import LINE, Cursor, cell_limit
from sppe_cert.read.containers.packed import Block
from sppe_cert.read.containers.strings import MEMORY, Strings
from sppe_cert.runtime.watch import checkpoint

_STRETCH = 2**20
"""The number of characters that are split at a time.

This is enough to make Arrow's cost per call negligible, and small enough to fit in the CPU cache.
"""
_MOST_COLUMNS = 200
"""The maximum number of columns for which Arrow's CSV parser is used.

It has a fixed cost per column, so wider tables are split with NumPy.
"""


def blocks(cursor: Cursor, width: int) -> Iterator[Block]:
    """Yield the rows after the cursor in blocks. `width` is the expected cells per row."""
    while cursor.at < len(cursor.text):
        checkpoint()
        last_line = LINE.match(cursor.text, cursor.at + _STRETCH)
        end, first = last_line.end() if last_line else len(cursor.text), cursor.count + 1
        stretch = cursor.text[cursor.at : end]
        split = _split_by_arrow if width <= _MOST_COLUMNS else _cut_at_separators
        is_short = len(stretch) <= cell_limit()
        if width and is_short and (cells := split(stretch, cursor.separator, width)):
            cursor.at, cursor.count = end, cursor.count + len(cells) // width
            yield Block.of_columns(np.arange(first, cursor.count + 1), cells)
        else:
            yield (block := Block.of_rows(ListedRows.of(list(cursor.rows(end)), first)))
            width = int(block.widths[-1]) if len(block.widths) else width


def _cut_at_separators(stretch: str, separator: str, width: int) -> Strings | None:
    """Split text with NumPy, and return its cells in column-major order.

    Return None if the text has quotes, or if any line does not have `width` cells.
    """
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
    """Split text with Arrow, and return its cells in column-major order.

    An empty line becomes a row of blanks. Return None if the result might differ from that of
    Python's `csv` module.
    """
    data = stretch.encode()
    if stretch.startswith("\ufeff") or not _has_regular_quotes(data, separator):
        return None  # Arrow would drop the byte-order mark, or accept the bad quoting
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
    except pa.ArrowInvalid:  # some row does not have `width` cells
        return None
    return strings.joined([chunk for column in table.columns for chunk in column.chunks])


def _has_regular_quotes(data: bytes, separator: str) -> bool:
    """Return whether every quote opens a cell, closes a cell, or is doubled inside one."""
    if b'"' not in data:
        return True
    signs = np.frombuffer(b"\n" + data + b"\n", np.uint8)
    quotes = np.flatnonzero(signs == ord('"'))
    outside = np.append(signs[quotes[0::2] - 1], signs[quotes[1::2] + 1])
    return len(quotes) % 2 == 0 and not outside.tobytes().translate(
        None, f'{separator}\r\n"'.encode()
    )
