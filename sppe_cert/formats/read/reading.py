"""Opening a source, telling what form it is in, and reading a market or multipliers from it."""

import os
import re
import sys
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import IO, TYPE_CHECKING, TypeAlias

from flint import fmpq

from sppe_cert.core.limits import MAX_FILE_BYTES
from sppe_cert.core.market import Market, MarketData, data_of, market_of
from sppe_cert.formats.read import side_tables
from sppe_cert.formats.read.amounts import Currencies
from sppe_cert.formats.read.decoding import decode
from sppe_cert.formats.read.delimited import read_delimited
from sppe_cert.formats.read.frame import is_frame, read_frame
from sppe_cert.formats.read.grid import Grid
from sppe_cert.formats.read.market_json import read_json
from sppe_cert.formats.read.market_table import read_market_table
from sppe_cert.formats.read.options import Options
from sppe_cert.formats.read.table import Table
from sppe_cert.formats.read.workbook import read_workbook
from sppe_cert.support.errors import InputError
from sppe_cert.support.files import StrPath
from sppe_cert.support.text import counted
from sppe_cert.support.watch import checkpoint, collector_paused

if TYPE_CHECKING:
    from pandas import DataFrame

Source: TypeAlias = "StrPath | IO[bytes] | IO[str] | DataFrame"

_CHUNK = 2**24
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\[\]{"\d])')


@dataclass(frozen=True)
class Reading:
    """A market, a line that says what was read, and anything else that its user should know."""

    market: Market
    summary: str
    notes: list[str]


def read_market(
    source: Source,
    goods: "Source | None" = None,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: Iterable[str] = (),
    totals: str | None = None,
) -> Market:
    """Read JSON, CSV, TSV or .xlsx from a path or an open file, or read a pandas DataFrame.

    `goods` is a table of supplies and reserves. The other arguments are the command line's
    options of the same names (docs/market-files.md). Notes on the reading come as warnings.
    """
    ignored = (ignore,) if isinstance(ignore, str) else tuple(ignore)
    reading = read(source, goods, Options(sheet, encoding, decimal, columns or {}, ignored, totals))
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    return reading.market


def read(
    source: Source, goods: "Source | None", options: Options, budgets: "Source | None" = None
) -> Reading:
    """`read_market`, for the command line."""
    currencies: Currencies = {}
    with collector_paused():
        opened = _open(source, "budget", options)
        if isinstance(opened, Grid):
            table = Table(opened, "budget", options)
            data, kind = read_market_table(table, currencies)
            form, notes = [kind, opened.description, *table.remarks], table.notes
            notes += [opened.beside["goods"]] if goods is None and "goods" in opened.beside else []
        else:
            data, form, notes = opened[0], ["JSON", opened[1]], opened[2]
        summary = (
            f"{_name(source)}: {counted(len(data.buyers), 'buyer')}, "
            f"{counted(len(data.goods), 'good')} ({', '.join(form)})"
        )
        if goods is not None:
            table = _side_table(goods, "good", options)
            data = side_tables.add_goods(data, table, currencies)
            form = [table.grid.description, *table.remarks]
            summary += f"; goods from {_name(goods)} ({', '.join(form)})"
            notes += table.notes
    if currencies:
        summary += f"; amounts in {next(iter(currencies))}"
    return Reading(market_of(data), summary, notes)


def read_multipliers(source: Source, market: Market, options: Options) -> list[fmpq]:
    """The table `buyer,multiplier`, in the order of the market's buyers."""
    with collector_paused():
        return side_tables.read_multipliers(
            data_of(market), _side_table(source, "multiplier", options)
        )


def _side_table(source: Source, key: str, options: Options) -> Table:
    options = replace(options, sheet=None)
    grid = _open(source, key, options)
    assert isinstance(grid, Grid)
    return Table(grid, key, options)


def _name(source: Source) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else os.fsdecode(source)
    return "the DataFrame" if is_frame(source) else str(getattr(source, "name", "the input"))


def _open(source: Source, key: str, options: Options) -> Grid | tuple[MarketData, str, list[str]]:
    """A table's grid, or a JSON market with its encoding. The content decides, not the name."""
    if is_frame(source):
        return read_frame(source)
    name = _name(source)
    checkpoint(f"reading {name}")
    data = read_bytes(source)
    if data.startswith(b"PK\x03\x04"):
        return read_workbook(data, name, key, options)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name} is an old or encrypted workbook; save it as .xlsx or CSV")
    if options.sheet is not None:
        raise InputError(f"{name} is not a workbook, so it has no sheets; leave out --sheet")
    text, encoding, notes = decode(data, name, options.encoding)
    del data  # a large file is not held twice
    if not (_JSON_START.match(text) or (name.lower().endswith(".json") and text.strip())):
        return replace(read_delimited(text, name, encoding, key, options), notes=notes)
    if key != "budget":
        raise InputError(f"{name} is JSON; give a table with a {key} column, as CSV or .xlsx")
    return read_json(text, name), encoding, notes


def read_bytes(source: Source) -> bytes:
    """All of a file, an open file or "-" for standard input, up to the limit on size."""
    name = _name(source)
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
