"""Read pandas and Polars DataFrames and Arrow tables, without importing pandas or Polars."""

from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa

from sppe_cert.core.foreign import columns_of, is_arrow_table, is_of, is_pandas
from sppe_cert.read.containers import strings, typed
from sppe_cert.read.containers.cells import Cell
from sppe_cert.read.containers.grid import HEADER_SEARCH_ROWS, UNNAMED_INDEX, Grid
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed


def read_frame(frame: Any, name: str) -> Grid:
    """Convert a DataFrame or an Arrow table to a grid whose first row is the column labels.

    If the frame was loaded from a file with title rows, its real header is found further down.
    """
    if is_pandas(frame):
        labelled = [(label, _of_pandas(column)) for label, column in _with_index(frame)]
    else:
        convert = _of_polars if is_of(frame, "polars", "DataFrame") else _of_arrow
        labelled = [(label, convert(column)) for label, column in columns_of(frame)]
    if is_arrow_table(frame):
        labelled = [
            (label, column if column is None else typed.refusing_periods(field, column))
            for field, (label, column) in zip(frame.schema, labelled)
        ]
    labelled = _with_unnamed_index_first(labelled)
    nested = [str(label) for label, column in labelled if column is None]
    columns = [column for _, column in labelled if column is not None]
    count = len(frame) if columns else 0

    def batch(start: int, length: int) -> typed.Batch:
        numbers = 2 + np.arange(start, min(start + length, count))
        return typed.Batch(numbers, [column.slice(start, length) for column in columns])

    rows: list[Any] = [typed.labels([label for label, column in labelled if column is not None])]
    if count:
        head = batch(0, HEADER_SEARCH_ROWS)
        rows += zip(*(_cells(head, k) for k in range(len(columns))))
    step = typed.batch_rows(len(columns))
    rest = (batch(start, step) for start in range(HEADER_SEARCH_ROWS, count, step))
    description = "Arrow table" if is_arrow_table(frame) else "DataFrame"
    return Grid(name, description, rows, rest, notes=nested_note(name, nested))


def _with_unnamed_index_first(labelled: list[tuple[Any, Any]]) -> list[tuple[Any, Any]]:
    """Treat an index that pandas or Dask has saved as a column like any index with no name.

    It is left out if it holds integers, and otherwise comes first, with a blank label.
    """
    indices, others = [], []
    for label, column in labelled:
        if column is None or not (isinstance(label, str) and UNNAMED_INDEX.fullmatch(label)):
            others.append((label, column))
        elif not pa.types.is_integer(column.type):
            indices.append(("", column))
    return indices + others


def nested_note(name: str, columns: list[str]) -> list[str]:
    """Return a note that these columns of lists or records were skipped, or no note if none."""
    return [f"{name}: columns of lists or records not read: {listed(columns)}"] if columns else []


def _cells(batch: typed.Batch, k: int) -> list[Cell]:
    texts, codes = batch.distinct(k)
    return strings.as_cells(strings.taken(texts, codes))


def _with_index(frame: Any) -> list[tuple[Any, Any]]:
    """Return a pandas frame's columns as (label, values) pairs, starting with its index.

    An unnamed index of integers is left out.
    """
    if frame.columns.nlevels > 1:
        raise InputError("the DataFrame has several levels of column labels; flatten them to one")
    index = frame.index
    counts = any(name is not None for name in index.names) or index.dtype.kind not in "iu"
    levels = [(name, index.get_level_values(k)) for k, name in enumerate(index.names) if counts]
    return [*levels, *frame.items()]


def _of_arrow(column: Any) -> Any:
    """Return an Arrow column ready for a `Batch`, or None if it holds lists or records."""
    if typed.is_nested(column.type):
        return None
    return typed.prepared(column.combine_chunks() if hasattr(column, "chunks") else column)


def _of_pandas(column: Any) -> Any:
    """Return a pandas column ready for a `Batch`, or None if it holds lists or records."""
    # Arrow would coerce mixed objects to one type, and would turn periods into plain integers.
    if not str(column.dtype).startswith(("period", "interval")):
        with suppress(pa.ArrowException, UnicodeError, TypeError, OverflowError):
            kind = pa.large_string() if column.dtype == object else None
            return _of_arrow(pa.array(column, kind, from_pandas=True))
    values = [None if gap else value for value, gap in zip(column.tolist(), column.isna().tolist())]
    return _of_objects(values)


def _of_polars(column: Any) -> Any:
    """Return a Polars column ready for a `Batch`, or None if it holds lists or records."""
    if str(column.dtype) in ("Int128", "UInt128", "Object"):  # Arrow has no such types
        return _of_objects(column.to_list())
    return None if column.dtype.is_nested() else _of_arrow(column.to_arrow())


def _of_objects(values: list[Any]) -> Any:
    """Convert Python objects to Arrow strings, or return None if all are lists or records."""
    filled = [value for value in values if value is not None]
    if filled and all(isinstance(value, typed.NESTED) for value in filled):
        return None
    return strings.of_cells(typed.cells(values))
