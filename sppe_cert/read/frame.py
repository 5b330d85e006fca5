"""pandas DataFrames as grids. pandas itself is never imported here."""

import numbers
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import numpy as np

from sppe_cert.core.limits import MAX_CELLS
from sppe_cert.core.pooled import Array
from sppe_cert.read.cells import Cell, Stored
from sppe_cert.read.grid import Grid
from sppe_cert.read.headers import HEADER_SEARCH_ROWS
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.read.packed import PackedRows

_MANY_ROWS = 1_000
"""From this many rows on, packing a column takes less time than it saves."""
_CELLS_IN_A_PART = 2**18


def read_frame(frame: Any) -> Grid:
    """The labels are row 1. An index counts as columns if it has a name or is not just numbers."""
    if frame.columns.nlevels > 1:
        raise InputError("the DataFrame has several levels of column labels; flatten them to one")
    if frame.size > MAX_CELLS:
        raise InputError(f"the DataFrame is past the limit of {MAX_CELLS:,} cells")
    columns = list(frame.items())
    index = frame.index
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        levels = [(name, index.get_level_values(k)) for k, name in enumerate(index.names)]
        columns = levels + columns
    labels = ["" if label is None else str(label) for label, _ in columns]
    series = [column for _, column in columns]
    rest = _packed(series) if series and len(frame) >= _MANY_ROWS else None
    if rest is not None:
        series = [column.take(range(HEADER_SEARCH_ROWS)) for column in series]
    return Grid("the DataFrame", "DataFrame", [labels, *zip(*map(_cells, series))], rest=rest)


def _cells(column: Any) -> list[Cell]:
    # With a missing entry, `to_numpy` would turn whole numbers into floats.
    present = iter(column.dropna().to_numpy() if column.hasnans else column.to_numpy())
    return ["" if missing else _cell(next(present)) for missing in column.isna().tolist()]


def _cell(value: object) -> Cell:
    if type(value) is str:
        return value
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            return Stored(str(value))
        except ValueError:
            raise InputError("the DataFrame holds a number with too many digits") from None
    return str(value)


def _packed(series: list[Any]) -> "PackedRows | None":
    """The rows below any header; None if some text cannot be packed."""
    from sppe_cert.read import strings
    from sppe_cert.read.packed import PackedRows, Part

    try:
        columns = [(strings.of_texts(texts), codes) for texts, codes in map(_texts, series)]
    except UnicodeError:
        return None
    step, parts = max(_MANY_ROWS, _CELLS_IN_A_PART // len(series)), []
    for start in range(HEADER_SEARCH_ROWS, len(series[0]), step):
        cut = [strings.taken(texts, codes[start : start + step]) for texts, codes in columns]
        parts.append(Part.of_columns(strings.joined(cut), len(cut), first_number=start + 2))
    return PackedRows(parts)


def _texts(column: Any) -> tuple[list[str], Array]:
    """A column's cells as they are packed, and each row's place among them."""
    from sppe_cert.read.shapes import STORED, texts_of

    # Equal objects of two types may be written differently: 1, 1.0 and True.
    if column.dtype == object and set(map(type, column.dropna().to_numpy())) != {str}:
        codes, distinct = np.arange(len(column)), column
    else:
        codes, distinct = column.factorize()
    if distinct.dtype.kind in "iu" or distinct.dtype == np.float64:
        texts = [f"{STORED}{number}" for number in distinct.tolist()]
    else:
        cells = _cells(distinct)
        if any(isinstance(cell, str) and cell.startswith(STORED) for cell in cells):
            raise UnicodeError("a text would be taken for a stored number")
        texts = texts_of(cells)
    return ["", *texts], codes + 1  # a missing entry has the code -1
