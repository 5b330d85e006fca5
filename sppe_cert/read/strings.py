"""Arrow arrays of strings, to and from NumPy and Python.

Everything goes through raw buffers, because `pyarrow.array` and `to_numpy` import pandas.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sppe_cert.core.pooled import Array

Strings: TypeAlias = Any
"""A `pyarrow.LargeStringArray` with no nulls."""
MEMORY = pa.system_memory_pool()
"""Arrow's own allocator reserves a gigabyte at once, and keeps from NumPy what it has freed."""


def of_bytes(offsets: Array, data: Array | bytes) -> Strings:
    """String k is `data[offsets[k]:offsets[k + 1]]`, in UTF-8."""
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_string(), len(offsets) - 1, buffers)


def of_texts(texts: Sequence[str]) -> Strings:
    """The same strings, packed."""
    joined = "".join(texts)
    lengths = map(len, texts if joined.isascii() else map(str.encode, texts))
    offsets = np.zeros(len(texts) + 1, dtype=np.int64)
    np.cumsum(np.fromiter(lengths, np.int64, len(texts)), out=offsets[1:])
    return of_bytes(offsets, joined.encode())


def as_bytes(strings: Strings) -> tuple[Array, Array]:
    """The offsets and data that `of_bytes` takes."""
    _, offset_buffer, data = strings.buffers()
    offsets = np.frombuffer(offset_buffer, np.int64, len(strings) + 1, 8 * strings.offset)
    return offsets - offsets[0], np.frombuffer(data or b"", np.uint8)[offsets[0] : offsets[-1]]


def taken(strings: Strings, index: Array) -> Strings:
    """`strings[index]`."""
    buffer = pa.py_buffer(np.ascontiguousarray(index, dtype=np.int64))
    places = pa.Array.from_buffers(pa.int64(), index.size, [None, buffer])
    return pc.take(strings, places, memory_pool=MEMORY)


def transposed(by_row: Strings, width: int) -> Strings:
    """Cells that come row after row, column after column."""
    return taken(by_row, np.arange(len(by_row)).reshape(-1, width).T)


def joined(pieces: Sequence[Strings]) -> Strings:
    """The pieces end to end."""
    return pa.concat_arrays(pieces, MEMORY)


def interned(pieces: Sequence[Strings]) -> tuple[list[str], Array]:
    """The pieces' distinct strings in order of appearance, and each string's place among them."""
    chunks = pc.dictionary_encode(pa.chunked_array(pieces), memory_pool=MEMORY).chunks
    codes = [
        np.frombuffer(chunk.indices.buffers()[1], np.int32, len(chunk), 4 * chunk.offset)
        for chunk in chunks
    ]
    return chunks[-1].dictionary.to_pylist(), np.concatenate(codes)
