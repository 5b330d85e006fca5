"""Parquet files as grids. A number counts in its shortest decimal form, and a null is a blank.

A few bytes of Parquet can stand for terabytes, so each expansion is measured before it is made:
the pages by their headers, and text that a dictionary repeats by the lengths of its entries.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sppe_cert.core.limits import MAX_CELLS
from sppe_cert.read import strings
from sppe_cert.read.grid import Grid
from sppe_cert.read.packed import PackedRows, Part
from sppe_cert.read.parquet_pages import pages, row_groups
from sppe_cert.read.shapes import STORED
from sppe_cert.read.strings import MEMORY, Strings
from sppe_cert.read.unpacking import check_unpacked, most_unpacked
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted

_CELLS_IN_A_PART = 2**18
_LEAST_ROWS_IN_A_PART = 1_000
"""Arrow pays for each column of each part, so a very wide table gets larger parts."""
_PANDAS_INDEX = re.compile(r"__index_level_\d+__")


def read_parquet(data: bytes, name: str, packed: int) -> Grid:
    """The column names are row 1. `packed` is the size of the file that `data` came in."""
    try:
        return _grid(data, name, packed)
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        is_ours = type(error) is KeyError
        reason = "a header lacks a field" if is_ours else quoted(error)
        raise InputError(
            f"{name} is a Parquet file that is damaged or cut short ({reason}); "
            "copy it again, or save the table as CSV"
        ) from None


def _grid(data: bytes, name: str, packed: int) -> Grid:
    footer = pq.ParquetFile(pa.BufferReader(data))
    schema = footer.schema_arrow
    if len(set(schema.names)) < len(schema):
        raise InputError(f"{name} has two columns of one name; rename one")
    nested = [field.name for field in schema if _stored_type(field.type).num_fields]
    fields = [field for field in schema if not _stored_type(field.type).num_fields]
    # pandas stores an index with no name last. As in a DataFrame, it counts unless it is numbers.
    indices = [field for field in fields if _PANDAS_INDEX.fullmatch(field.name)]
    named = [field.name for field in indices if not pa.types.is_integer(field.type)]
    columns = named + [field.name for field in fields if not _PANDAS_INDEX.fullmatch(field.name)]
    if not columns:
        raise InputError(f"{name} has no column of plain numbers or text")
    texts, rows = _plan(data, footer.metadata, set(columns), name, packed)
    file = pq.ParquetFile(pa.BufferReader(data), metadata=footer.metadata, read_dictionary=texts)
    batches = file.iter_batches(rows, columns=columns, use_threads=False)
    parts = list(_parts(batches, columns, name, packed))
    notes = [f"{name}: columns of lists or records not read: {listed(nested)}"] if nested else []
    labels = [""] * len(named) + columns[len(named) :]
    return Grid(name, "Parquet", [labels], rest=PackedRows(parts), notes=notes)


def _stored_type(kind: Any) -> Any:
    return kind.storage_type if isinstance(kind, pa.BaseExtensionType) else kind


def _plan(
    data: bytes, metadata: Any, columns: set[str], name: str, packed: int
) -> tuple[list[str], int]:
    """Apply the limits. Say which columns to read as dictionaries, and how many rows at a time."""
    schema = metadata.schema
    leaves = {k: schema.column(k) for k in range(len(schema)) if schema.column(k).path in columns}
    widest = {
        k: leaf.length for k, leaf in leaves.items() if leaf.physical_type.startswith("FIXED")
    }
    size = cells = 0
    largest, is_delta = dict.fromkeys(leaves, 0), set()
    for group in row_groups(data):
        checkpoint()
        for k in leaves:
            start, values = group[k]
            if (cells := cells + max(values, 0)) > MAX_CELLS:
                raise InputError(f"{name} is past the limit of {MAX_CELLS:,} cells")
            size += max(values * widest.get(k, 0), 0)
            for page in pages(data, start, values):
                check_unpacked(size := size + page.size, packed, name)
                largest[k] = max(largest[k], page.size)
                is_delta |= {k} if page.is_delta else set()
    rows = max(_LEAST_ROWS_IN_A_PART, _CELLS_IN_A_PART // len(columns))
    if is_delta:  # each value may repeat most of its page
        rows = min(rows, max(1, most_unpacked(packed) // (1 + sum(largest[k] for k in is_delta))))
    texts = [k for k, leaf in leaves.items() if leaf.physical_type == "BYTE_ARRAY"]
    return [leaves[k].path for k in texts if k not in is_delta], rows


def _parts(batches: Iterator[Any], columns: list[str], name: str, packed: int) -> Iterator[Part]:
    size, first_number = 0, 2
    for batch in batches:
        checkpoint()
        if not len(batch):
            continue
        cells = []
        for column in map(batch.column, columns):
            column.validate()
            if pa.types.is_dictionary(column.type):
                texts = strings.joined([_texts(column.dictionary), strings.of_texts([""])])
                codes = _codes(column.indices, blank=len(texts) - 1)
                length = int(np.diff(strings.as_bytes(texts)[0])[codes].sum())
                check_unpacked(size := size + length + len(codes), packed, name)
                cells.append(strings.taken(texts, codes))
            else:
                cells.append(texts := _texts(column))
                length = len(strings.as_bytes(texts)[1])
                check_unpacked(size := size + length + len(texts), packed, name)
        yield Part.of_columns(strings.joined(cells), len(cells), first_number)
        first_number += len(batch)


def _codes(indices: Any, blank: int) -> Any:
    """A dictionary's indices, with `blank` for a null."""
    whole = pc.cast(indices, pa.int64(), memory_pool=MEMORY)
    valid, values = whole.buffers()
    codes = np.frombuffer(values, np.int64, len(whole), 8 * whole.offset)
    if not whole.null_count:
        return codes
    bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")
    return np.where(bits[whole.offset : whole.offset + len(whole)], codes, blank)


def _texts(column: Any) -> Strings:
    """The cells as they are packed."""
    column = column.storage if isinstance(column, pa.ExtensionArray) else column
    kind, types = column.type, pa.types
    if types.is_binary(kind) or types.is_large_binary(kind) or types.is_fixed_size_binary(kind):
        spelt = ((cell or b"").decode(errors="backslashreplace") for cell in column.to_pylist())
        return strings.of_texts([text.replace("\0", "\\x00") for text in spelt])
    if types.is_float16(kind):
        halves = column.to_pylist()
        return strings.of_texts(["" if x is None else f"{STORED}{np.float16(x)!s}" for x in halves])
    if types.is_timestamp(kind):  # a named zone would need the system's database of them
        column = column.view(pa.timestamp(kind.unit))
    texts = pc.cast(column, pa.large_string(), memory_pool=MEMORY)
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        texts = pc.binary_replace_slice(texts, 0, 0, STORED, memory_pool=MEMORY)
    else:
        texts.validate(full=True)
        if len(texts) and not strings.as_bytes(texts)[1].all():
            raise ValueError("a text holds the character NUL")
    if not texts.null_count:
        return texts
    return pc.coalesce(texts, strings.of_texts([""])[0], memory_pool=MEMORY)
