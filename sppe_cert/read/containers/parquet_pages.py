"""Find the uncompressed sizes of a Parquet file's pages, before Arrow allocates them.

Arrow allocates as much memory as a page's header asks for, whatever the file's footer says, and has
no way to cap that. So the headers are read here first. Each is a struct in Thrift's compact
protocol, whose fields 2 and 3 are the page's uncompressed and compressed size.
"""

import io
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

_STOP, _TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY = range(9)
_LIST, _STRUCT = 9, 12
_DEEPEST = 12
_DATA_HEADERS, _DICTIONARY_HEADER = {5: 2, 8: 4}, 7
"""The Thrift field numbers of the sub-headers of data pages and of dictionary pages.

Each data sub-header is mapped to the number of its field that gives the encoding.
"""
_DELTA_ENCODINGS = (6, 7)
"""Parquet's codes for the encodings DELTA_LENGTH_BYTE_ARRAY and DELTA_BYTE_ARRAY."""


class Page(NamedTuple):
    """The size and encoding of a Parquet page, according to its header."""

    size: int
    """The page's uncompressed size in bytes, plus one for each value in it."""
    is_delta: bool
    """Whether the page holds delta-encoded text, which Arrow cannot read as a dictionary."""


class Chunk(NamedTuple):
    """One column of one row group: the file offset of its first page, and its count of values."""

    start: int
    values: int


def footer(file: IO[bytes]) -> bytes:
    """Return the bytes of a Parquet file from the start of its footer to the end."""
    file.seek(-8, 2)
    file.seek(-8 - int.from_bytes(file.read(4), "little"), 2)
    return file.read()


def row_groups(end: bytes) -> Iterator[list[Chunk]]:
    """Parse a Parquet footer, and yield the column chunks of each row group.

    Arrow's own accessor is avoided, because it aborts the process if the statistics are invalid.
    """
    for group in _Cursor(io.BytesIO(end), 0).struct(_DEEPEST)[4, _LIST]:
        yield [
            Chunk(min(own[9, _I64], own.get((11, _I64)) or 2**63), own[5, _I64])
            for own in (column[3, _STRUCT] for column in group[1, _LIST])
        ]


def pages(file: IO[bytes], start: int, values: int) -> Iterator[Page]:
    """Yield the pages of a column chunk. An invalid header raises ValueError or LookupError."""
    cursor = _Cursor(file, start)
    while values > 0:
        header = cursor.struct(_DEEPEST)
        kind = next((field for field in _DATA_HEADERS if (field, _STRUCT) in header), None)
        own = header.get((kind or _DICTIONARY_HEADER, _STRUCT), {(1, _I32): 0})
        size, packed, count = header[2, _I32], header[3, _I32], own[1, _I32]
        if min(size, packed, count) < 0:
            raise ValueError("a page has a negative size")
        file.seek(packed, 1)
        values -= count if kind else 0
        yield Page(size + count, bool(kind and own[_DATA_HEADERS[kind], _I32] in _DELTA_ENCODINGS))


class _Cursor:
    """Reads values in Thrift's compact protocol from a file."""

    def __init__(self, file: IO[bytes], at: int) -> None:
        self.file, self.size = file, file.seek(0, 2)
        file.seek(at)

    def byte(self) -> int:
        return self.file.read(1)[0]

    def unsigned(self) -> int:
        number = 0
        for shift in range(0, 70, 7):
            number |= ((byte := self.byte()) & 0x7F) << shift
            if byte < 0x80:
                return number
        raise ValueError("a page's header has an endless number")

    def signed(self) -> int:
        number = self.unsigned()
        return (number >> 1) ^ -(number & 1)

    def struct(self, depth: int) -> dict[tuple[int, int], Any]:
        """Read a Thrift struct, and return its fields keyed by (number, type).

        The type is part of the key because Arrow ignores a field that has the wrong type.
        """
        fields = {}
        number = 0
        while (kind := (byte := self.byte()) & 0x0F) != _STOP:
            number = number + (byte >> 4) if byte >> 4 else self.signed()
            if kind not in (_TRUE, _FALSE):
                fields[number, kind] = self.value(kind, depth)
        return fields

    def value(self, kind: int, depth: int) -> Any:
        """Read a Thrift integer, struct or list.

        Skip a value of any other type, and return None.
        """
        if kind in (_I16, _I32, _I64):
            return self.signed()
        if kind == _STRUCT and depth:
            return self.struct(depth - 1)
        if kind == _LIST and depth:
            count, kind = divmod(self.byte(), 16)
            count = self.unsigned() if count == 15 else count
            if count > self.size - self.file.tell():
                raise ValueError("a list is longer than the file")
            return [self.value(kind, depth - 1) for _ in range(count)]
        if kind not in (_TRUE, _FALSE, _BYTE, _DOUBLE, _BINARY):
            raise ValueError("a header has a field of an unknown type")
        self.file.seek(self.unsigned() if kind == _BINARY else 8 if kind == _DOUBLE else 1, 1)
        return None
