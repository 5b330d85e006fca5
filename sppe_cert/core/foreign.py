"""Recognises the tables and columns of pandas, Polars and Arrow, without importing any of them."""

import sys
from typing import Any

import numpy as np

from sppe_cert.core.pooled import Array, objects


def is_of(item: object, library: str, *kinds: str) -> bool:
    """Return whether `item` is an instance of one of the classes `kinds` of the named library.

    The library is not imported. If it is not loaded yet, no object can be one of its instances.
    """
    module = sys.modules.get(library)
    return module is not None and any(isinstance(item, getattr(module, kind)) for kind in kinds)


def is_pandas(item: object) -> bool:
    """Return whether `item` is a pandas Series or DataFrame."""
    return is_of(item, "pandas", "Series", "DataFrame")


def is_arrow_table(item: object) -> bool:
    """Return whether `item` is an Arrow table or record batch."""
    return is_of(item, "pyarrow", "Table", "RecordBatch")


def is_table(item: object) -> bool:
    """Return whether `item` is a pandas or Polars DataFrame, or an Arrow table."""
    return is_arrow_table(item) or any(is_of(item, x, "DataFrame") for x in ("pandas", "polars"))


def columns_of(table: Any) -> list[tuple[Any, Any]]:
    """Return the (label, column) pairs of a pandas or Polars DataFrame or an Arrow table."""
    if is_arrow_table(table):
        return list(zip(table.schema.names, table.columns))
    return list(table.items()) if is_pandas(table) else [(c.name, c) for c in table.get_columns()]


def as_array(column: Any) -> Array:
    """Return a pandas, Polars or Arrow column as a NumPy array, without widening its type.

    A float32 of 0.1 therefore still prints as 0.1.
    """
    if is_of(column, "pyarrow", "Array", "ChunkedArray"):
        is_plain = not column.null_count and sys.modules["pyarrow"].types.is_primitive(column.type)
        return np.asarray(column) if is_plain else objects(column.to_pylist())
    if is_of(column, "polars", "Series") and (column.has_nulls() or "128" in str(column.dtype)):
        return objects(column.to_list())
    return np.asarray(column.to_numpy())
