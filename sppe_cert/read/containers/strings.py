"""Arrow arrays, to and from NumPy and Python.

Everything goes through raw buffers, because `pyarrow.array` and `to_numpy` import pandas.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sppe_cert.core.pooled import Array
from sppe_cert.read.containers.cells import Cell, Stored

Strings: TypeAlias = Any
"""A `pyarrow.LargeStringArray` with no nulls."""
MEMORY = pa.system_memory_pool()
"""Arrow's own allocator reserves a gigabyte at once, and keeps from NumPy what it has freed."""
STORED = "\0"
"""Stands before the text of a `Stored` cell when it is packed. No text file holds one."""


def compute(function: str, *arguments: Any, **options: Any) -> Any:
    """One of Arrow's functions, with its result in `MEMORY`."""
    return getattr(pc, function)(*arguments, **options, memory_pool=MEMORY)


def of_numbers(numbers: Array) -> Any:
    """Machine numbers or moments, with the same type."""
    buffers = [None, pa.py_buffer(np.ascontiguousarray(numbers).view(np.uint8))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), numbers.size, buffers)


def as_numbers(array: Any, kind: str) -> Array:
    """The numbers of an array whose NumPy type is `kind`. A null may stand as any number."""
    start = np.dtype(kind).itemsize * array.offset
    return np.frombuffer(array.buffers()[1], kind, len(array), start)


def of_bytes(offsets: Array, data: Array | bytes) -> Strings:
    """String k is `data[offsets[k]:offsets[k + 1]]`, in UTF-8."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def of_cells(cells: Sequence[Cell]) -> Strings:
    """The same cells, packed."""
    texts = [cell if isinstance(cell, str) else STORED + cell.text for cell in cells]
    joined = "".join(texts)
    lengths = map(len, texts if joined.isascii() else map(str.encode, texts))
    offsets = np.zeros(len(texts) + 1, dtype=np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(texts)), out=offsets[1:])
    return of_bytes(offsets, joined.encode())


def as_cells(strings: Strings) -> list[Cell]:
    """The cells that were packed."""
    texts = strings.to_pylist()
    if as_bytes(strings)[1].all():
        return list(texts)
    return [Stored(text[1:]) if text.startswith(STORED) else text for text in texts]


def as_bytes(strings: Strings) -> tuple[Array, Array]:
    """The offsets and data that `of_bytes` takes."""
    _, offset_buffer, data = strings.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(strings) + 1, 8 * strings.offset)
    return offsets - offsets[0], np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]


def taken(strings: Strings, index: Array) -> Strings:
    """`strings[index]`."""
    return compute("take", strings, of_numbers(index.ravel()))


def transposed(by_row: Strings, width: int) -> Strings:
    """Cells that come row after row, column after column."""
    return taken(by_row, np.arange(len(by_row)).reshape(-1, width).T)


def joined(pieces: Sequence[Strings]) -> Strings:
    """The pieces end to end."""
    return pa.concat_arrays(pieces, MEMORY)


def interned(pieces: Sequence[Any]) -> tuple[Any, Array]:
    """The pieces' distinct items in order of appearance, and each item's place among them."""
    chunks = compute("dictionary_encode", pa.chunked_array(pieces), null_encoding="encode").chunks
    return chunks[-1].dictionary, np.concatenate([as_numbers(c.indices, "i4") for c in chunks])
