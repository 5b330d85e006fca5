"""Frames and columns of pandas, Polars and Arrow. None of the three is imported here."""

import sys
from typing import Any

import numpy as np

from sppe_cert.core.pooled import Array, objects


def is_of(item: object, library: str, *kinds: str) -> bool:
    """Whether this has one of a library's types, which it cannot unless the library is loaded."""
    module = sys.modules.get(library)
    return module is not None and any(isinstance(item, getattr(module, kind)) for kind in kinds)


def is_pandas(item: object) -> bool:
    """Whether this is a Series or a DataFrame, whose rows have labels."""
    return is_of(item, "pandas", "Series", "DataFrame")


def is_arrow_table(item: object) -> bool:
    """Whether this is a table or a record batch of Arrow's."""
    return is_of(item, "pyarrow", "Table", "RecordBatch")


def is_table(item: object) -> bool:
    """Whether this is a DataFrame or an Arrow table."""
    return is_arrow_table(item) or any(is_of(item, x, "DataFrame") for x in ("pandas", "polars"))


def columns_of(table: Any) -> list[tuple[Any, Any]]:
    """A table's labels and columns."""
    if is_arrow_table(table):
        return list(zip(table.schema.names, table.columns))
    return list(table.items()) if is_pandas(table) else [(c.name, c) for c in table.get_columns()]


def as_array(column: Any) -> Array:
    """A column's items. Each keeps its own type, so that a float32 of 0.1 is still 0.1."""
    if is_of(column, "pyarrow", "Array", "ChunkedArray"):
        is_plain = not column.null_count and sys.modules["pyarrow"].types.is_primitive(column.type)
        return np.asarray(column) if is_plain else objects(column.to_pylist())
    if is_of(column, "polars", "Series") and (column.has_nulls() or "128" in str(column.dtype)):
        return objects(column.to_list())
    return np.asarray(column.to_numpy())
