"""Convert typed values to text cells, for Parquet, workbooks, DataFrames and JSON Lines.

A number is written in its shortest decimal form, so an integer gives the same name whatever its
type. A float that is too large to represent every integer keeps an exponent, which later causes it
to be rejected as a name. A timestamp is written as in ISO 8601, without the time if that is
midnight. A null becomes a blank.

>>> from datetime import datetime
>>> labels([101, 101.0, Decimal("101.00"), 2.0**53, datetime(2026, 5, 2)])
['101', '101', '101', '9.007199254740992e+15', '2026-05-02']
"""

import numbers
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from sppe_cert.core.pooled import Array
from sppe_cert.read.containers import strings
from sppe_cert.read.containers.cells import UNREADABLE, Cell, Stored, text_of
from sppe_cert.read.containers.packed import Block
from sppe_cert.read.containers.strings import STORED, Strings, compute
from sppe_cert.read.containers.unpacking import Allowance

_CELLS_IN_A_BATCH = 2**18
_LEAST_ROWS_IN_A_BATCH = 1_000
"""The minimum number of rows in a batch.

Arrow has a fixed cost for each column of each batch, so very wide tables must not be split too
finely.
"""
NESTED = (list, tuple, dict, set, np.ndarray)
_BLANK = strings.of_cells([""])


def batch_rows(width: int) -> int:
    """Return how many rows to convert at a time, for a table with `width` columns."""
    return max(_LEAST_ROWS_IN_A_BATCH, _CELLS_IN_A_BATCH // max(width, 1))


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive rows of a table, stored as typed Arrow columns.

    Numbers are not yet converted to text, because --sample will discard most rows.

    Each column is a result of `prepared`.
    """

    numbers: Array
    columns: list[Any]
    allowance: Allowance | None = None

    @staticmethod
    def of(piece: "Batch | Block") -> "Batch":
        """Convert a block of equally long rows to a batch. A batch is returned unchanged."""
        if isinstance(piece, Batch):
            return piece
        return Batch(piece.numbers, [piece.picked([k]) for k in range(piece.widths[0])])

    def distinct(self, k: int) -> tuple[Strings, Array]:
        """Return column `k` in dictionary form: an array of texts, and each row's index in it."""
        if pa.types.is_dictionary((column := self.columns[k]).type):
            return column.dictionary, strings.as_numbers(column.indices, "i4")
        distinct, codes = strings.interned([column])
        return _as_strings(distinct), codes

    def kept(self, wanted: Array) -> "Batch":
        """Return only the rows where `wanted` is true."""
        rows = np.flatnonzero(wanted)
        columns = [strings.taken(column, rows) for column in self.columns]
        return replace(self, numbers=self.numbers[rows], columns=columns)

    def widened(self, width: int) -> "Batch":
        """Return the same rows, padded with blank columns to at least `width` columns."""
        blanks = [constant("", len(self.numbers)) for _ in range(len(self.columns), width)]
        return replace(self, columns=self.columns + blanks)

    def packed(self) -> Block:
        """Convert the rows to a block of text.

        The size of dictionary-encoded text is checked against the limits before it is expanded.
        """
        texts = []
        for k, column in enumerate(self.columns):
            is_coded = pa.types.is_dictionary(column.type)
            own, codes = self.distinct(k) if is_coded else (_as_strings(column), slice(None))
            if self.allowance:
                lengths = np.diff(strings.as_bytes(own)[0])[codes]
                self.allowance.spend("cells", int(lengths.sum()) + len(lengths))
            texts.append(strings.taken(own, codes) if isinstance(codes, np.ndarray) else own)
        return Block.of_columns(self.numbers, strings.joined(texts))


def constant(text: str, count: int) -> Any:
    """Return a column for a `Batch` that has the same text in each of `count` rows."""
    codes = strings.of_numbers(np.zeros(count, np.int32))
    return pa.DictionaryArray.from_arrays(codes, strings.of_cells(cells([text])))


def is_nested(kind: Any) -> bool:
    """Return whether an Arrow type holds lists or records."""
    return bool(getattr(kind, "storage_type", kind).num_fields)


def prepared(column: Any) -> Any:
    """Convert an Arrow array to one of the column types that a `Batch` holds.

    These are strings, dictionary-encoded strings, and plain numbers or timestamps.
    """
    types, is_uuid = pa.types, getattr(column.type, "extension_name", "") == "arrow.uuid"
    column = column.storage if isinstance(column, pa.ExtensionArray) else column
    if types.is_dictionary(kind := column.type):
        texts = strings.joined([_as_strings(prepared(column.dictionary)), _BLANK])
        blank = strings.of_numbers(np.array([len(texts) - 1], dtype=np.int32))[0]
        codes = compute("coalesce", compute("cast", column.indices, pa.int32()), blank)
        return pa.DictionaryArray.from_arrays(codes, texts)
    if types.is_float16(kind):  # Arrow would print it with a wider float's excess digits
        halves = column.to_pylist()
        return strings.of_cells(
            cells([x if x is None else float(str(np.float16(x))) for x in halves])
        )
    if any(test(kind) for test in (types.is_integer, types.is_floating, types.is_temporal)):
        return column
    if types.is_decimal(kind):
        return _as_strings(column)
    try:
        texts = _as_strings(column)
        texts.validate(full=True)
        if not is_uuid and strings.as_bytes(texts)[1].all():
            return texts
    except pa.ArrowInvalid:  # the bytes are not valid UTF-8
        column = compute("cast", column, pa.large_binary())
    except pa.ArrowNotImplementedError:
        pass
    values = column.to_pylist()
    return strings.of_cells(cells([x and UUID(bytes=x) for x in values] if is_uuid else values))


def _as_strings(column: Any) -> Strings:
    """Convert an Arrow array to strings, with numbers in their shortest form and nulls blank."""
    kind, types = column.type, pa.types
    if types.is_timestamp(kind) and kind.tz in ("UTC", "Etc/UTC", "+00:00"):
        column = column.view(pa.timestamp(kind.unit))
    try:
        texts = compute("cast", column, pa.large_string())
    except pa.ArrowInvalid:
        if not types.is_temporal(kind):
            raise
        return strings.of_cells([unreadable(f"this system cannot write a {kind}")] * len(column))
    if types.is_floating(kind):
        texts = _whole_floats(column, texts)
    elif types.is_decimal(kind) and kind.scale > 0:
        short = compute("ascii_rtrim", compute("ascii_rtrim", texts, "0"), ".")
        if ord("E") in strings.as_bytes(texts)[1]:  # Arrow gives 0 and tiny numbers an exponent
            tiny = compute("replace_substring_regex", texts, "^0E.*", "0")
            short = compute("if_else", compute("match_substring", texts, "E"), tiny, short)
        texts = short
    elif types.is_timestamp(kind) or types.is_time(kind):
        texts = _short_timestamps(texts)
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        texts = compute("binary_replace_slice", texts, 0, 0, STORED)
    return compute("coalesce", texts, _BLANK[0]) if texts.null_count else texts


def _whole_floats(column: Any, texts: Strings) -> Strings:
    """Rewrite the text of floats that are integers.

    Use plain digits if the float type holds every integer of that size exactly, and otherwise use
    an exponent.
    """
    floats = strings.as_numbers(column, f"f{column.type.bit_width // 8}")
    sizes, exact = np.abs(floats), 2.0 ** (np.finfo(floats.dtype).nmant + 1)
    if not ((sizes >= 2**24) & (sizes < np.inf)).any():
        return texts
    with np.errstate(invalid="ignore"):
        is_whole = (sizes < exact) & (floats == np.floor(floats))
    wholes = strings.of_numbers(np.where(is_whole, floats, 0).astype(np.int64))
    forms = [texts, compute("cast", wholes, pa.large_string())]
    if (is_vast := sizes >= exact).any():
        forms.append(compute("replace_substring_regex", texts, r"^(\d+)$", r"\1e+0"))
    chosen = compute("choose", strings.of_numbers(is_whole + 2 * is_vast), *forms)
    return compute("if_else", compute("is_valid", column), chosen, texts)


def _short_timestamps(texts: Strings) -> Strings:
    """Remove zero fractions of a second from timestamps, and the time if it is midnight."""
    for zeros in ".000000000", ".000000", ".000", " 00:00:00":
        short = compute("binary_replace_slice", texts, -len(zeros), 2**30, "")
        texts = compute("if_else", compute("ends_with", texts, zeros), short, texts)
    return texts


def unreadable(cause: str) -> Cell:
    """Return a cell with no value, which raises an error with this message if it is used."""
    return Stored(UNREADABLE + cause)


def cells(values: Sequence[Any]) -> list[Cell]:
    """Convert Python objects of any types to cells.

    Floats and datetimes are formatted by Arrow, so that they are spelt the same as in a Parquet
    file.
    """
    places: defaultdict[type, list[int]] = defaultdict(list)
    for k, value in enumerate(values):
        places[type(value)].append(k)
    found: list[Cell] = [""] * len(values)
    for kind, at in places.items():
        own = [values[k] for k in at]
        if issubclass(kind, float | np.float32):
            own = strings.as_cells(_as_strings(strings.of_numbers(np.array(own))))
        elif issubclass(kind, date) and not any(getattr(one, "tzinfo", None) for one in own):
            own = strings.as_cells(_as_strings(strings.of_numbers(np.array(own, "datetime64[us]"))))
        else:
            own = list(map(_cell, own))
        for k, cell in zip(at, own):
            found[k] = cell
    return found


def _cell(value: object) -> Cell:
    """Convert one Python value to a cell, for the types that Arrow cannot always represent."""
    if isinstance(value, str):
        if "\0" in value or (not value.isascii() and re.search("[\ud800-\udfff]", value)):
            return unreadable("the text holds the character NUL, or half of a Unicode character")
        return str(value)
    if value is None or isinstance(value, Stored):
        return value or ""
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, Decimal) and value.is_finite() and abs(value.adjusted()) < 100:
        return Stored(re.sub(r"(\.\d*[1-9])0+$|\.0+$", r"\1", format(value, "f")))
    if isinstance(value, int | numbers.Real | Decimal):
        try:
            return Stored(str(value))
        except ValueError:
            return unreadable("the number has too many digits")
    if isinstance(value, bytes):
        if "\ufffd" not in (text := value.decode(errors="replace")) and text.isprintable():
            return text
        return str(UUID(bytes=value)) if len(value) == 16 else f"0x{value.hex()}"
    return (
        unreadable("the cell holds a list or a record") if isinstance(value, NESTED) else str(value)
    )


def labels(values: Sequence[Any]) -> list[Cell]:
    """Convert column labels of any type to header text."""
    return list(map(text_of, cells(values)))
