"""Opening a source. Its content tells its form, and only that form's reader is loaded."""

import os
import re
import sys
from dataclasses import replace
from typing import IO, TYPE_CHECKING, NamedTuple, TypeAlias

from sppe_cert.core.labels import is_pandas
from sppe_cert.core.limits import MAX_FILE_BYTES
from sppe_cert.core.market_data import MarketData
from sppe_cert.read.decoding import decode
from sppe_cert.read.options import MARKET, Options
from sppe_cert.read.unpacking import GZIP, gunzipped, refuse_other_packings
from sppe_cert.runtime.files import StrPath
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from sppe_cert.read.grid import Grid

Source: TypeAlias = "StrPath | IO[bytes] | IO[str] | DataFrame"

_CHUNK = 2**24
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{"\d])')
_PARQUET_START = re.compile(rb"PAR1[\x00-\x08\x0e-\x1f]")


class JsonMarket(NamedTuple):
    """A market that needs no table's rules. The other fields are as in a `Grid`."""

    data: MarketData
    description: str
    notes: list[str]


def is_frame(source: object) -> bool:
    """Whether `source` is a DataFrame."""
    return is_pandas(source, ["DataFrame"])


def name_of(source: Source) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    return "the DataFrame" if is_frame(source) else str(getattr(source, "name", "the input"))


def opened(source: Source, key: str, options: Options) -> "Grid | JsonMarket":
    """The grid of a table with this key, or a JSON market. The content decides, not the name."""
    if is_frame(source):
        from sppe_cert.read.frame import read_frame

        return _unlabelled(read_frame(source), options)
    name = name_of(source)
    checkpoint(f"reading {name}")
    data = read_bytes(source)
    size, packing = len(data), ""
    if data.startswith(GZIP):
        data, packing = gunzipped(data, name), "gzip, "
    refuse_other_packings(data, name)
    if data.startswith(b"PK\x03\x04"):
        from sppe_cert.read.workbook import read_workbook

        return read_workbook(data, name, key, options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted workbook; save it as .xlsx or CSV")
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets; leave out --sheet")
    if _PARQUET_START.match(data):
        from sppe_cert.read.parquet import read_parquet

        return _unlabelled(read_parquet(data, name, size), options)
    text, encoding, notes = decode(data, name, options.encoding)
    del data  # a large file is not held twice
    if not (_JSON_START.match(text) or (name.lower().endswith(".json") and text.strip())):
        from sppe_cert.read.delimited import read_delimited

        return replace(read_delimited(text, name, packing + encoding, key, options), notes=notes)
    if key != MARKET:
        raise InputError(f"{name} is JSON; give a table with a {key} column, as CSV or .xlsx")
    from sppe_cert.read.market_json import read_json

    return JsonMarket(read_json(text, name), f"JSON, {packing}{encoding}", notes)


def _unlabelled(grid: "Grid", options: Options) -> "Grid":
    """Where columns always have labels, those are no row of data even under --no-header."""
    return replace(grid, rows=[[], *grid.rows[1:]]) if options.no_header else grid


def read_bytes(source: Source) -> bytes:
    """All of a file, an open file or "-" for standard input, up to the limit on size."""
    name = name_of(source)
    try:
        if source == "-":
            if sys.stdin is None:
                raise InputError("standard input is closed; name a file")
            return _drain(sys.stdin.buffer, name)
        if isinstance(source, str | os.PathLike):
            with open(source, "rb") as stream:
                _check_length(size := os.fstat(stream.fileno()).st_size, name)
                return _drain(stream, name, size)
        if hasattr(source, "read"):
            return _drain(source, name)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {name}: {getattr(error, 'strerror', error)}") from None
    raise InputError(f"expected a path, an open file or a DataFrame, got {type(source).__name__}")


def _drain(stream: IO[bytes] | IO[str], name: str, size: int = 0) -> bytes:
    """A file whose `size` is known comes in one chunk, which spares a copy."""
    chunks, length = [], 0
    while chunk := stream.read(max(_CHUNK, size - length)):
        chunks.append(chunk.encode() if isinstance(chunk, str) else chunk)
        _check_length(length := length + len(chunk), name)
    return b"".join(chunks)


def _check_length(length: int, name: str) -> None:
    if length > MAX_FILE_BYTES:
        raise InputError(f"{name} is past the limit of {MAX_FILE_BYTES:,} bytes; split the market")
