"""pandas DataFrames as grids. pandas itself is never imported here."""

import numbers
import sys
from decimal import Decimal
from typing import Any

from sppe_cert.core.limits import check_size
from sppe_cert.formats.read.grid import Cell, Grid, Stored
from sppe_cert.support.errors import InputError


def is_frame(source: object) -> bool:
    """Whether `source` is a DataFrame, which it cannot be unless pandas is loaded."""
    return "pandas" in sys.modules and isinstance(source, sys.modules["pandas"].DataFrame)


def read_frame(frame: Any) -> Grid:
    """The labels are row 1. An index counts as columns if it has a name or is not just numbers."""
    if frame.columns.nlevels > 1:
        raise InputError("the DataFrame has several levels of column labels; flatten them to one")
    check_size(*frame.shape)
    columns = [(label, frame.iloc[:, k]) for k, label in enumerate(frame.columns)]
    index = frame.index
    if any(name is not None for name in index.names) or index.dtype.kind not in "iu":
        levels = [(name, index.get_level_values(k)) for k, name in enumerate(index.names)]
        columns = levels + columns
    cells = [
        ["" if label is None else str(label), *map(_cell, column.to_numpy(), column.isna())]
        for label, column in columns
    ]
    return Grid("the DataFrame", "DataFrame", list(map(list, zip(*cells))))


def _cell(value: object, missing: bool) -> Cell:
    if missing:
        return ""
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool):
        try:
            return Stored(str(value))
        except ValueError:
            raise InputError("the DataFrame holds a number with too many digits") from None
    return str(value)
