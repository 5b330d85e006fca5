"""Decompress gzip, bzip2, xz and Zstandard files, and limit how far any file may expand."""

import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from sppe_cert.core.limits import MAX_EXPANSION, MAX_FILE_BYTES, SMALL_UNPACKED_BYTES
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError

_CHUNK = 2**22
_PACKINGS = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](?:1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\0",
    "Zstandard": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
}


@dataclass
class Allowance:
    """Tracks a source's uncompressed size against its limit, to stop decompression bombs.

    All the files of a folder or an archive share one.
    """

    name: str
    most: float = MAX_FILE_BYTES
    packed: int = 0
    spent: Counter[str] = field(default_factory=Counter)

    @property
    def limit(self) -> int:
        """The maximum uncompressed size in bytes, given the compressed bytes counted so far."""
        return int(min(self.most, max(SMALL_UNPACKED_BYTES, MAX_EXPANSION * self.packed)))

    def spend(self, stage: str, size: int) -> None:
        """Add `size` bytes to one stage of decompression, and raise an error if over the limit."""
        self.spent[stage] += size
        if self.spent[stage] > self.limit:
            remedy = "use --sample" if self.spent[stage] > self.most else "unpack it first"
            raise InputError(
                f"{self.name} unpacks past the limit of {MAX_FILE_BYTES:,} bytes or "
                f"{MAX_EXPANSION} times its size; {remedy}"
            )


def packing_of(start: bytes) -> str | None:
    """Return the compression format of a file that starts with these bytes, or None."""
    return next((name for name, mark in _PACKINGS.items() if re.match(mark, start)), None)


def unpacked(
    chunks: Iterable[bytes], packing: str, name: str, allowance: Allowance, counts: bool = True
) -> Iterator[bytes]:
    """Decompress a file, including all concatenated streams in it, and yield chunks of bytes.

    If `counts` is true, the compressed bytes that are read increase the allowance.
    """
    import lzma
    import zlib

    file = _Stream(iter(chunks), allowance if counts else Allowance(name))
    try:
        for chunk in (
            _by_members(file, packing) if packing in ("bzip2", "xz") else _by_file(file, packing)
        ):
            checkpoint()
            allowance.spend("stream", len(chunk))
            yield chunk
    except EOFError:
        raise InputError(f"{name} is a {packing} file that is cut short; copy it again") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        if re.search("too much memory|Memory usage limit", str(error)):
            command = "xz -d" if packing == "xz" else "zstd -d --long=31"
            raise InputError(
                f"{name} was compressed with a larger {packing} window than this reader allows; "
                f"unpack it first, with {command}"
            ) from None
        raise InputError(f"{name} is a damaged {packing} file ({error}); copy it again") from None


def gunzipped(data: bytes, name: str) -> bytes:
    """Decompress gzip data. Raise an error if it expands beyond the size limits."""
    return b"".join(unpacked([data], "gzip", name, Allowance(name)))


def _by_file(file: Any, packing: str) -> Iterator[bytes]:
    """Decompress gzip or Zstandard data from a file, and yield it in chunks."""
    if packing == "gzip":
        import gzip

        stream = gzip.GzipFile(fileobj=file)
    else:
        import pyarrow

        stream = pyarrow.CompressedInputStream(file, "zstd")
    with stream:
        yield from iter(lambda: stream.read(_CHUNK), b"")


def _by_members(file: Any, packing: str) -> Iterator[bytes]:
    """Decompress bzip2 or xz data, one concatenated stream at a time.

    `bz2.open` and `lzma.open` treat a damaged later stream as the end of the file, and would
    silently lose its rows.
    """
    import bz2
    import lzma

    data = b""
    while data := data or file.read(2**16):
        if not (data := data.lstrip(b"\0")):  # streams may be padded with NUL bytes
            continue
        member = lzma.LZMADecompressor(memlimit=2**30) if packing == "xz" else bz2.BZ2Decompressor()
        while not member.eof:
            if member.needs_input and not (data := data or file.read(2**16)):
                raise EOFError
            yield member.decompress(data, _CHUNK)
            data = b""
        data = member.unused_data


class _Stream(io.RawIOBase):
    """Presents chunks of compressed bytes as a readable file.

    The allowance grows only as bytes are read, so a decompression bomb is stopped early.
    """

    def __init__(self, chunks: Iterator[bytes], allowance: Allowance) -> None:
        self._chunks, self._allowance, self._chunk = chunks, allowance, io.BytesIO()

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        data = self._chunk.read(size)
        while len(data) < size and (chunk := next(self._chunks, None)) is not None:
            self._chunk = io.BytesIO(chunk)
            data += self._chunk.read(size - len(data))
        self._allowance.packed += len(data)
        return data
