"""Read Parquet files, one batch of rows at a time.

A few bytes of Parquet can expand to terabytes, so each expansion is measured before it is made. The
size of a page comes from its header, and that of dictionary-encoded text from the lengths of the
dictionary's entries.
"""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sppe_cert.read.containers import parquet_pages, strings, typed
from sppe_cert.read.containers.cells import Cell, Stored
from sppe_cert.read.containers.frames import nested_note
from sppe_cert.read.containers.grid import UNNAMED_INDEX, Grid
from sppe_cert.read.containers.releases import Release, release
from sppe_cert.read.containers.unpacking import Allowance
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_SAMPLE_BATCH_FACTOR = 8
"""The factor by which batches are larger with --sample.

Few rows of each batch are then converted to text, so the fixed cost per batch matters more.
"""


def read_parquet(file: IO[bytes], name: str, allowance: Allowance, is_whole: bool) -> Grid:
    """Read a Parquet file as a grid whose first row is the column names.

    An index that pandas saved comes before the other columns.
    """
    with _reporting_damage(name):
        end = parquet_pages.footer(file)
        metadata, has_int128 = _metadata(end)
        schema = metadata.schema.to_arrow_schema()
        if len(set(schema.names)) < len(schema):
            raise InputError(f"{name} has two columns of one name; rename one")
        nested = [field.name for field in schema if typed.is_nested(field.type)]
        indices = (schema.pandas_metadata or {}).get("index_columns", [])
        columns = [
            field.name
            for field in sorted(schema, key=lambda field: field.name not in indices)
            if not typed.is_nested(field.type)
            and not (UNNAMED_INDEX.fullmatch(field.name) and pa.types.is_integer(field.type))
        ]
        if not columns:
            raise InputError(f"{name} has no column of plain numbers or text")
        ranges = _named_ranges(indices, metadata.num_rows, columns)
        rows = typed.batch_rows(len(columns)) * (1 if is_whole else _SAMPLE_BATCH_FACTOR)
        texts, rows = _measure(file, end, metadata.schema, set(columns), allowance, rows)

    def prepared(field: Any, column: Any) -> Any:
        if has_int128 and field.type == pa.binary(16) and release() is Release.CURRENT:
            return strings.of_cells(list(map(_int128, column.to_pylist())))
        return typed.refusing_periods(field, typed.prepared(column))

    def batches() -> Iterator[typed.Batch]:
        start = 0
        with _reporting_damage(name):
            reader = pq.ParquetFile(
                pa.BufferReader(file.getvalue()) if isinstance(file, io.BytesIO) else file,
                metadata=metadata,
                read_dictionary=texts,
                buffer_size=2**20,
                pre_buffer=False,
                page_checksum_verification=True,
            )
            for batch in filter(len, reader.iter_batches(rows, columns=columns, use_threads=False)):
                checkpoint()
                batch.validate()
                at, start = np.arange(start, start + len(batch)), start + len(batch)
                own = [strings.of_numbers(one.start + one.step * at) for one in ranges.values()]
                own += [prepared(schema.field(column), batch.column(column)) for column in columns]
                yield typed.Batch(at + 2, own, allowance)

    labels = [*ranges, *("" if UNNAMED_INDEX.fullmatch(label) else label for label in columns)]
    return Grid(name, "Parquet", [typed.labels(labels)], batches(), notes=nested_note(name, nested))


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    """Turn Arrow's errors into an `InputError` that says that the file is damaged."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError, TypeError, OverflowError) as error:
        reason = "a header lacks a field" if type(error) is KeyError else quoted(error)
        raise InputError(
            f"{name} is a Parquet file that is damaged or cut short ({reason}); "
            "copy it again, or save the table as CSV"
        ) from None


def _metadata(end: bytes) -> tuple[Any, bool]:
    """Parse a Parquet footer, and return it with whether the file has 128-bit integers.

    Polars writes those, and Arrow does not support them. Their Arrow schema is then ignored.
    """
    try:
        return pq.ParquetFile(pa.BufferReader(b"PAR1" + end)).metadata, False
    except pa.ArrowNotImplementedError as error:
        plain = end.replace(b"ARROW:schema", b"ARROW:unused")
        return pq.ParquetFile(pa.BufferReader(b"PAR1" + plain)).metadata, "64 bits" in str(error)


def _int128(data: bytes | None) -> Cell:
    """Convert a 128-bit integer to a cell. Whether it is signed was lost with the Arrow schema."""
    if data and data[-1] >= 128:
        return typed.unreadable(
            "this 128-bit integer is negative or at least 2**127, and the reader cannot tell "
            "which; save the column as text"
        )
    return Stored(str(int.from_bytes(data, "little"))) if data else ""


def _named_ranges(indices: list[Any], count: int, columns: list[str]) -> dict[str, range]:
    """Return the named pandas range indexes, which are saved in the metadata, not as columns."""
    named = (
        one for one in indices if isinstance(one, dict) and one["name"] not in (None, *columns)
    )
    ranges = {one["name"]: range(one["start"], one["stop"], one["step"]) for one in named}
    return {name: numbers for name, numbers in ranges.items() if len(numbers) == count}


def _measure(
    file: IO[bytes], end: bytes, schema: Any, columns: set[str], allowance: Allowance, rows: int
) -> tuple[list[str], int]:
    """Check the uncompressed size of the file's pages against the limits.

    Return the text columns to read as dictionaries, and the number of rows to read at a time.
    """
    leaves = {k: schema.column(k) for k in range(len(schema)) if schema.column(k).path in columns}
    widths = {k: leaf.length for k, leaf in leaves.items() if "FIXED" in leaf.physical_type}
    largest, is_delta = dict.fromkeys(leaves, 0), set()
    for group in parquet_pages.row_groups(end):
        checkpoint()
        for k in leaves:
            start, values = group[k]
            allowance.spend("pages", max(values * widths.get(k, 0), 0))
            for page in parquet_pages.pages(file, start, values):
                allowance.spend("pages", page.size)
                largest[k] = max(largest[k], page.size)
                is_delta |= {k} if page.is_delta else set()
    if is_delta:  # with delta encoding, each value may be nearly as long as its page
        rows = min(rows, max(1, allowance.limit // (1 + sum(largest[k] for k in is_delta))))
    texts = [k for k, leaf in leaves.items() if leaf.physical_type == "BYTE_ARRAY"]
    return [leaves[k].path for k in texts if k not in is_delta], rows
