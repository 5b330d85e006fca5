"""Spell typed cells exactly as earlier releases did.

Stored certificates hold these spellings, so nothing here may change.
"""

from typing import Any

import numpy as np
import pyarrow as pa

from sppe_cert.read.containers import strings
from sppe_cert.read.containers.cells import Cell, Stored
from sppe_cert.read.containers.strings import STORED, Strings, compute


def workbook_cell(value: object) -> Cell:
    """Convert a workbook's value, other than text, as the first two releases did."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value))
    return "" if value is None else str(value)


def parquet_column(column: Any) -> Strings:
    """Convert an Arrow array with no dictionary to strings, as the second release did."""
    kind, types = column.type, pa.types
    if types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind):
        texts = ((cell or b"").decode(errors="backslashreplace") for cell in column.to_pylist())
        return strings.of_cells([text.replace("\0", "\\x00") for text in texts])
    if types.is_float16(kind):
        halves = column.to_pylist()
        return strings.of_cells(["" if x is None else Stored(str(np.float16(x))) for x in halves])
    if types.is_timestamp(kind):
        column = column.view(pa.timestamp(kind.unit))
    spelt = compute("cast", column, pa.large_string())
    spelt.validate(full=True)
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        spelt = compute("binary_replace_slice", spelt, 0, 0, STORED)
    return compute("coalesce", spelt, strings.of_cells([""])[0])


def short_timestamps(texts: Strings) -> Strings:
    """Shorten Arrow's text of timestamps or times, as the third release did."""
    for zeros in ".000000000", ".000000", ".000", " 00:00:00":
        texts = strings.without_suffix(texts, zeros)
    return texts
