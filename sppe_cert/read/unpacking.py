"""Packed files: how far one may expand, and gzip."""

import gzip
import io
import re
import zlib

from sppe_cert.core.limits import MAX_EXPANSION, MAX_FILE_BYTES, SMALL_UNPACKED_BYTES
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError

GZIP = b"\x1f\x8b"
_CHUNK = 2**22
_UNREAD = {
    "packed with gzip twice": re.escape(GZIP),
    "packed with bzip2": rb"BZh[1-9]1AY&SY",
    "packed with xz": rb"\xfd7zXZ\0",
    "packed with Zstandard": rb"\x28\xb5\x2f\xfd",
    "a 7z archive": rb"7z\xbc\xaf\x27\x1c",
    "a tar archive": rb"(?s:.{257})ustar(?:\0|  \0)",
    "an Arrow or Feather file": rb"ARROW1\0",
}


def most_unpacked(packed: int) -> int:
    """The most bytes that so many packed ones may stand for."""
    return min(MAX_FILE_BYTES, max(SMALL_UNPACKED_BYTES, MAX_EXPANSION * packed))


def check_unpacked(size: int, packed: int, name: str) -> None:
    """Refuse a file as soon as it is known to expand too far."""
    if size > most_unpacked(packed):
        remedy = "split the market" if size > MAX_FILE_BYTES else "unpack it first"
        raise InputError(
            f"{name} unpacks past the limit of {MAX_FILE_BYTES:,} bytes or {MAX_EXPANSION} times "
            f"its size; {remedy}"
        )


def gunzipped(data: bytes, name: str) -> bytes:
    """All of the members. The limit holds for each beginning of the file, so a bomb stops early."""
    packed, unpacked = io.BytesIO(data), io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=packed) as stream:
            while chunk := stream.read(_CHUNK):
                checkpoint()
                check_unpacked(unpacked.tell() + len(chunk), packed.tell(), name)
                unpacked.write(chunk)
    except EOFError:
        raise InputError(f"{name} is a gzip file that is cut short; copy it again") from None
    except (gzip.BadGzipFile, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file ({error}); copy it again") from None
    return unpacked.getvalue()


def refuse_other_packings(data: bytes, name: str) -> None:
    """Name a form that is not read, before it is taken for text in some encoding."""
    for form, start in _UNREAD.items():
        if re.match(start, data):
            raise InputError(f"{name} is {form}; give the table as CSV, as gzip or as Parquet")
