"""Convert typed values to text cells, for Parquet, workbooks, DataFrames and JSON Lines.

A number is written in its shortest decimal form, so an integer gives the same name whatever its
type. A float that is too large to represent every integer keeps an exponent, which later causes it
to be rejected as a name. A timestamp is written as in ISO 8601, without the time if that is
midnight, and in the same way whatever unit it is stored in. A null becomes a blank.

>>> from datetime import datetime
>>> labels([101, 101.0, Decimal("101.00"), 2.0**53, datetime(2026, 5, 2)])
['101', '101', '101', '9.007199254740992e+15', '2026-05-02']
"""

import numbers
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

import numpy as np
import pyarrow as pa

from sppe_cert.core.pooled import Array
from sppe_cert.read.containers import old_spellings, strings
from sppe_cert.read.containers.cells import UNREADABLE, Cell, Stored, text_of
from sppe_cert.read.containers.packed import Block, SparseBlock
from sppe_cert.read.containers.releases import Release, release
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
_UTC = ("UTC", "Etc/UTC", "+00:00")
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def batch_rows(width: int) -> int:
    """Return how many rows to convert at a time, for a table with `width` columns."""
    return max(_LEAST_ROWS_IN_A_BATCH, _CELLS_IN_A_BATCH // max(width, 1))


class Sparse(NamedTuple):
    """A column of a `Batch` that is blank, except that row `rows[k]` holds `texts[k]`."""

    rows: Array
    texts: Strings


NO_CELLS = Sparse(np.arange(0), strings.of_cells([]))


@dataclass(frozen=True, eq=False)
class Batch:
    """Consecutive rows of a table, stored as typed Arrow columns.

    Numbers are not yet converted to text, because --sample will discard most rows.

    Each column is `Sparse`, or a result of `prepared`.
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
        if isinstance(column := self.columns[k], Sparse):
            codes = np.full(len(self.numbers), len(column.rows), dtype=np.int32)
            codes[column.rows] = np.arange(len(column.rows))
            return strings.joined([column.texts, _BLANK]), codes
        if pa.types.is_dictionary(column.type):
            return column.dictionary, strings.as_numbers(column.indices, "i4")
        distinct, codes = strings.interned([column])
        return _as_strings(distinct), codes

    def kept(self, wanted: Array) -> "Batch":
        """Return only the rows where `wanted` is true."""
        rows = np.flatnonzero(wanted)

        def taken(column: Any) -> Any:
            if not isinstance(column, Sparse):
                return strings.taken(column, rows)
            own = np.flatnonzero(wanted[column.rows])
            return Sparse(rows.searchsorted(column.rows[own]), strings.taken(column.texts, own))

        return replace(self, numbers=self.numbers[rows], columns=list(map(taken, self.columns)))

    def widened(self, width: int) -> "Batch":
        """Return the same rows, padded with blank columns to at least `width` columns."""
        return replace(self, columns=self.columns + [NO_CELLS] * (width - len(self.columns)))

    def packed(self) -> Block:
        """Convert the rows to a block of text.

        The size of dictionary-encoded text is checked against the limits before it is expanded.
        """
        texts = []
        for k, column in enumerate(self.columns):
            if isinstance(column, Sparse):
                texts.append(column.texts)
                continue
            is_coded = pa.types.is_dictionary(column.type)
            own, codes = self.distinct(k) if is_coded else (_as_strings(column), slice(None))
            if self.allowance:
                lengths = np.diff(strings.as_bytes(own)[0])[codes]
                self.allowance.spend("cells", int(lengths.sum()) + len(lengths))
            texts.append(strings.taken(own, codes) if isinstance(codes, np.ndarray) else own)
        if not any(isinstance(column, Sparse) for column in self.columns):
            return Block.of_columns(self.numbers, strings.joined(texts))
        every = np.arange(len(self.numbers))
        rows = [column.rows if isinstance(column, Sparse) else every for column in self.columns]
        return SparseBlock.of_cells(self.numbers, rows, strings.joined(texts))


def constant(text: Cell, count: int) -> Any:
    """Return a column for a `Batch` that has the same text in each of `count` rows."""
    codes = strings.of_numbers(np.zeros(count, np.int32))
    return pa.DictionaryArray.from_arrays(codes, strings.of_cells(cells([text])))


def is_nested(kind: Any) -> bool:
    """Return whether an Arrow type holds lists or records."""
    return bool(getattr(kind, "storage_type", kind).num_fields)


def refusing_periods(field: Any, column: Any) -> Any:
    """Return a prepared column, with unreadable cells if its Arrow field is a pandas Period.

    A Period is stored as a count that only pandas can spell. The count would be a different name.
    """
    extension = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    is_period = getattr(field.type, "extension_name", extension) == "pandas.period"
    if is_period and release() is Release.CURRENT:
        cause = "the column holds pandas Periods; save it as text, with .astype(str), or as dates"
        return constant(unreadable(cause), len(column))
    return column


def is_timestamps(column: Any) -> bool:
    """Return whether a column of a `Batch` holds timestamps."""
    return not isinstance(column, Sparse) and bool(pa.types.is_timestamp(column.type))


def in_zone_of(column: Any, first: Any) -> Any:
    """Return one file's timestamps in the time zone of `first`, their type in the first file.

    Without this, one moment would get a different name in each file.
    """
    if release() is not Release.CURRENT:
        return column
    if column.type.tz and first.tz:
        return column.view(pa.timestamp(column.type.unit, first.tz))
    if (column.type.tz or first.tz) in (None, *_UTC):
        return column
    cause = "only some of the files give this column a time zone; save them all in the same way"
    return constant(unreadable(cause), len(column))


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
    if release().keeps_storage_forms:
        return old_spellings.parquet_column(column)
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
    if types.is_timestamp(kind) and kind.tz in _UTC:
        column = column.view(pa.timestamp(kind.unit))
    if types.is_duration(kind) and release() is Release.CURRENT:
        distinct, codes = strings.interned([column.view(pa.int64())])
        spans = [_duration(count, kind.unit) for count in distinct.to_pylist()]
        return strings.taken(strings.of_cells(spans), codes)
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
        is_current = release() is Release.CURRENT
        texts = (
            _moments(texts, column.type) if is_current else old_spellings.short_timestamps(texts)
        )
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


def _moments(texts: Strings, kind: Any) -> Strings:
    """Rewrite Arrow's text of timestamps or times, so that it does not depend on their unit.

    A fraction of a second has six digits, or nine if it needs them. It is left out if it is zero,
    and so is midnight. Before an offset such as "+0200" it always has nine, as stored markets do.
    """
    if getattr(kind, "tz", None):
        zeros = {"s": ".000000000", "ms": "000000", "us": "000", "ns": ""}[kind.unit]
        return compute("binary_replace_slice", texts, -5, -5, zeros)
    if kind.unit == "ms":
        texts = compute("binary_replace_slice", texts, 2**30, 2**30, "000")
    elif kind.unit == "ns":
        texts = strings.without_suffix(texts, "000")
    return strings.without_suffix(strings.without_suffix(texts, ".000000"), " 00:00:00")


def _duration(count: int | None, unit: str) -> Cell:
    """Spell a duration of `count` units as Python does, such as "1:30:00"."""
    if count is None:
        return ""
    micro, nano = divmod(count * _NANOSECONDS[unit], 1000)
    try:
        text = str(timedelta(microseconds=micro))
    except OverflowError:
        return unreadable("the duration is too long")
    return f"{text}{'' if '.' in text else '.000000'}{nano:03}" if nano else text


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
        elif kind in (date, datetime) and not any(getattr(one, "tzinfo", None) for one in own):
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
    if isinstance(value, datetime):  # this has a time zone, or is a pandas Timestamp
        moment = value.replace(tzinfo=None).isoformat(" ")
        if not value.tzinfo or str(value.tzinfo) in _UTC:
            return moment.removesuffix(" 00:00:00")
        return f"{moment[:19]}.{moment[20:]:0<9}{value:%z}"
    if isinstance(value, timedelta):  # a pandas Timedelta would print itself in another way
        return str(timedelta(value.days, value.seconds, value.microseconds))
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
