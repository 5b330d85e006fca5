"""Packed files: gzip, bzip2, xz and Zstandard, and how far any file may expand."""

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
    """Counts what a source expands to. The parts of a folder or an archive share one."""

    name: str
    most: float = MAX_FILE_BYTES
    packed: int = 0
    spent: Counter[str] = field(default_factory=Counter)

    @property
    def limit(self) -> int:
        """The most bytes that the `packed` ones may stand for."""
        return int(min(self.most, max(SMALL_UNPACKED_BYTES, MAX_EXPANSION * self.packed)))

    def spend(self, stage: str, size: int) -> None:
        """Refuse the source as soon as one stage of its unpacking is known to go too far."""
        self.spent[stage] += size
        if self.spent[stage] > self.limit:
            remedy = "use --sample" if self.spent[stage] > self.most else "unpack it first"
            raise InputError(
                f"{self.name} unpacks past the limit of {MAX_FILE_BYTES:,} bytes or "
                f"{MAX_EXPANSION} times its size; {remedy}"
            )


def packing_of(start: bytes) -> str | None:
    """The packing of a file that starts so."""
    return next((name for name, mark in _PACKINGS.items() if re.match(mark, start)), None)


def unpacked(
    chunks: Iterable[bytes], packing: str, name: str, allowance: Allowance, counts: bool = True
) -> Iterator[bytes]:
    """All of a file's members. If it `counts`, it adds to the allowance as it is read."""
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
        raise InputError(f"{name} is a damaged {packing} file ({error}); copy it again") from None


def gunzipped(data: bytes, name: str) -> bytes:
    """The content of a gzip file, within the limits."""
    return b"".join(unpacked([data], "gzip", name, Allowance(name)))


def _by_file(file: Any, packing: str) -> Iterator[bytes]:
    if packing == "gzip":
        import gzip

        stream = gzip.GzipFile(fileobj=file)
    else:
        import pyarrow

        stream = pyarrow.CompressedInputStream(file, "zstd")
    with stream:
        yield from iter(lambda: stream.read(_CHUNK), b"")


def _by_members(file: Any, packing: str) -> Iterator[bytes]:
    """`bz2.open` and `lzma.open` take a damaged member for the end, and would lose its rows."""
    import bz2
    import lzma

    data = b""
    while data := data or file.read(2**16):
        if not (data := data.lstrip(b"\0")):  # padding
            continue
        member = lzma.LZMADecompressor(memlimit=2**30) if packing == "xz" else bz2.BZ2Decompressor()
        while not member.eof:
            if member.needs_input and not (data := data or file.read(2**16)):
                raise EOFError
            yield member.decompress(data, _CHUNK)
            data = b""
        data = member.unused_data


class _Stream(io.RawIOBase):
    """Chunks as a file. The allowance grows with what has been read, so a bomb stops early."""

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
