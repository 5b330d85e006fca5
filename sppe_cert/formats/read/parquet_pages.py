"""The true sizes of a Parquet file's pages.

Arrow allots a page the memory that the page's own header asks for, whatever the file's footer
says, and has no way to cap that. So the headers are read here first. Each is a struct in Thrift's
compact protocol, whose fields 2 and 3 are the page's unpacked and packed size.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

_STOP, _TRUE, _FALSE, _BYTE, _I16, _I32, _I64, _DOUBLE, _BINARY = range(9)
_STRUCT = 12
_DEEPEST = 4
_DATA_HEADERS, _DICTIONARY_HEADER = {5: 2, 8: 4}, 7
"""The fields that hold each kind of page's own header; for data, with the field of its encoding."""
_DELTA_ENCODINGS = (6, 7)
"""DELTA_LENGTH_BYTE_ARRAY and DELTA_BYTE_ARRAY."""


class Page(NamedTuple):
    """What a page's header claims."""

    size: int
    """Unpacked bytes, and one more for each value."""
    is_delta: bool
    """Whether it has text in an encoding that Arrow cannot read as a dictionary."""


def pages(data: bytes, start: int, values: int) -> Iterator[Page]:
    """The pages of a column chunk. Unsound ones raise `ValueError` or `LookupError`."""
    cursor = _Cursor(data, start)
    while values > 0:
        header = cursor.struct(_DEEPEST)
        kind = next((field for field in _DATA_HEADERS if field in header), None)
        own = header.get(kind or _DICTIONARY_HEADER, {1: 0})
        if min(start, header[2], header[3], own[1]) < 0:
            raise ValueError("a page has a negative size")
        cursor.at += header[3]
        values -= own[1] if kind else 0
        yield Page(header[2] + own[1], bool(kind and own[_DATA_HEADERS[kind]] in _DELTA_ENCODINGS))


class _Cursor:
    def __init__(self, data: bytes, at: int) -> None:
        self.data, self.at = data, at

    def byte(self) -> int:
        self.at += 1
        return self.data[self.at - 1]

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

    def struct(self, depth: int) -> dict[int, Any]:
        """The integers and structs among the fields, by their numbers."""
        fields: dict[int, Any] = {}
        number = 0
        while (kind := (byte := self.byte()) & 0x0F) != _STOP:
            number = number + (byte >> 4) if byte >> 4 else self.signed()
            if kind == _I32:
                fields[number] = self.signed()
            elif kind == _STRUCT and depth:
                fields[number] = self.struct(depth - 1)
            elif kind in (_I16, _I64):
                self.unsigned()
            elif kind in (_BYTE, _DOUBLE, _BINARY):
                length = self.unsigned() if kind == _BINARY else 8 if kind == _DOUBLE else 1
                self.at += length
            elif kind not in (_TRUE, _FALSE):
                raise ValueError("a page's header has a field of an unknown type")
        return fields
