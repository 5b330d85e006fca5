"""Convert Arrow arrays to and from NumPy arrays and Python lists.

The conversions use raw buffers, because `pyarrow.array` and `to_numpy` import pandas, which is
slow.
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
"""The memory pool for all Arrow calls here.

Arrow's default allocator reserves a gigabyte at once, and does not release freed memory for NumPy
to use.
"""
STORED = "\0"
"""The prefix that marks a cell as a typed number inside an Arrow string array.

It is NUL because no text file contains that character.
"""


def compute(function: str, *arguments: Any, **options: Any) -> Any:
    """Call the named `pyarrow.compute` function, allocating its result from the system's pool."""
    return getattr(pc, function)(*arguments, **options, memory_pool=MEMORY)


def of_numbers(numbers: Array) -> Any:
    """Convert a NumPy array of numbers or datetimes to an Arrow array of the same type."""
    buffers = [None, pa.py_buffer(np.ascontiguousarray(numbers).view(np.uint8))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), numbers.size, buffers)


def as_numbers(array: Any, kind: str) -> Array:
    """View an Arrow array as a NumPy array of dtype `kind`. Nulls get arbitrary values."""
    start = np.dtype(kind).itemsize * array.offset
    return np.frombuffer(array.buffers()[1], kind, len(array), start)


def of_bytes(offsets: Array, data: Array | bytes) -> Strings:
    """Make an Arrow string array whose item k is the UTF-8 `data[offsets[k]:offsets[k + 1]]`."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def of_cells(cells: Sequence[Cell]) -> Strings:
    """Convert cells to an Arrow string array, marking typed numbers with a prefix."""
    texts = [cell if isinstance(cell, str) else STORED + cell.text for cell in cells]
    joined = "".join(texts)
    lengths = map(len, texts if joined.isascii() else map(str.encode, texts))
    offsets = np.zeros(len(texts) + 1, dtype=np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(texts)), out=offsets[1:])
    return of_bytes(offsets, joined.encode())


def as_cells(strings: Strings) -> list[Cell]:
    """Convert an Arrow string array back to a list of cells. This reverses `of_cells`."""
    texts = strings.to_pylist()
    if as_bytes(strings)[1].all():
        return list(texts)
    return [Stored(text[1:]) if text.startswith(STORED) else text for text in texts]


def as_bytes(strings: Strings) -> tuple[Array, Array]:
    """Return an Arrow string array's offsets and UTF-8 bytes. This reverses `of_bytes`."""
    _, offset_buffer, data = strings.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(strings) + 1, 8 * strings.offset)
    return offsets - offsets[0], np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]


def taken(strings: Strings, index: Array) -> Strings:
    """Return the items of an Arrow array at the positions in `index`."""
    return compute("take", strings, of_numbers(index.ravel()))


def transposed(by_row: Strings, width: int) -> Strings:
    """Reorder the cells of a table `width` columns wide from row-major to column-major."""
    return taken(by_row, np.arange(len(by_row)).reshape(-1, width).T)


def joined(pieces: Sequence[Strings]) -> Strings:
    """Concatenate Arrow string arrays."""
    return pa.concat_arrays(pieces, MEMORY)


def interned(pieces: Sequence[Any]) -> tuple[Any, Array]:
    """Return the arrays' distinct items in order of appearance, and each item's index."""
    chunks = compute("dictionary_encode", pa.chunked_array(pieces), null_encoding="encode").chunks
    return chunks[-1].dictionary, np.concatenate([as_numbers(c.indices, "i4") for c in chunks])


def without_suffix(strings: Strings, suffix: str) -> Strings:
    """Remove an ASCII suffix from each item that ends with it."""
    short = compute("binary_replace_slice", strings, -len(suffix), 2**30, "")
    return compute("if_else", compute("ends_with", strings, suffix), short, strings)
