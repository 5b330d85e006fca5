"""Read a market from a JSON document, or a table from JSON Lines or a list of records."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice
from typing import TYPE_CHECKING, Any
from unicodedata import normalize

import numpy as np

from sppe_cert.core.market import Market, data_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.read.containers.cells import Cell
from sppe_cert.read.containers.dialect import LINE
from sppe_cert.read.containers.grid import Grid
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted, suggestion

if TYPE_CHECKING:
    from sppe_cert.read.containers.typed import Batch

_RECORDS_IN_A_BATCH = 2**15
_MOST_KEYS = 1_000
"""The maximum number of distinct keys in JSON Lines.

Each key becomes a column, and each column has a fixed cost in every batch of records.
"""
_RARE = 1 / 8
"""A key that at most this fraction of the records have is stored without its blanks."""
_KEYS = ("buyers", "goods", "budgets", "values", "supply", "reserves", "targets")


def read_json(text: str, name: str) -> MarketData:
    """Parse a market from a JSON document. Numbers are parsed exactly, and never as floats."""
    with _reporting_faults(name):
        document = json.loads(
            text, object_pairs_hook=_object, parse_int=str, parse_float=str, parse_constant=str
        )
        return data_of(Market(**_fields(document)))


@contextmanager
def _reporting_faults(name: str) -> Iterator[None]:
    """Turn an error in parsing a JSON document into an `InputError` that names the file."""
    try:
        yield
    except RecursionError:
        raise InputError(f"{name} is nested too deeply; a market has three levels") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not valid JSON "
            f"({error.msg}); correct it there"
        ) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{name}: a number cannot be read ({quoted(error)})") from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a dictionary from a JSON object's pairs, and raise an error on a repeated key."""
    if len(record := dict(pairs)) < len(pairs):
        counts = Counter(key for key, _ in pairs)
        key = max(counts, key=counts.__getitem__)
        raise InputError(f"the key {quoted(key)} is repeated; keep one of the two")
    return record


def _fields(document: Any) -> dict[str, Any]:
    """Check a JSON market's keys, and return them as keyword arguments for `Market`."""
    if not isinstance(document, dict):
        raise InputError(
            'a market is an object such as {"budgets": [...], "values": [[...]]}, and a log is '
            "a list of records, or has one record a line"
        )
    if "format" in document and "equilibria" in document:
        raise InputError("this is a certificate, not a market; use check or explain on it")
    for key, value in document.items():
        if key not in _KEYS:
            remedy = suggestion(key.lower(), _KEYS) or f"the keys are {', '.join(_KEYS)}"
            raise InputError(f"unknown key {quoted(key)}; {remedy}")
        if value is None:
            raise InputError(f"{key} is null; give a list")
    for key in ("budgets", "values"):
        if key not in document:
            raise InputError(f"the key {key!r} is missing; add it")
    for key in ("buyers", "goods"):
        if isinstance(names := document.get(key), list):
            document[key] = [normalize("NFC", n) if isinstance(n, str) else n for n in names]
    return document


def read_json_lines(texts: Iterable[str], name: str, encoding: str) -> Grid:
    """Read JSON Lines as a grid. Each row is numbered by its line in the file."""
    return _grid(_lines(texts, name), name, f"JSON Lines, {encoding}")


def read_json_records(text: str, name: str, encoding: str) -> Grid:
    """Read a JSON list of records as a grid. Each row is numbered by its position, from 1."""
    with _reporting_faults(name):
        records = json.loads(text, object_pairs_hook=_object, parse_float=_number)
        for k, record in enumerate(records):
            if not isinstance(record, dict):
                raise InputError(f'item {k + 1} is not a record, such as {{"bidder": "acme"}}')
            if dict in map(type, record.values()):
                records[k] = _object(list(_flattened(record)))
    return _grid(enumerate(records, 1), name, f"JSON records, {encoding}")


def _grid(records: Iterator[tuple[int, dict[str, Any]]], name: str, description: str) -> Grid:
    """Return a grid of numbered records, whose header is the keys in order of first appearance."""
    from sppe_cert.read.containers import typed

    header: list[Cell] = []
    known: list[str] = []

    def batches() -> Iterator["Batch"]:
        while numbered := dict(islice(records, _RECORDS_IN_A_BATCH)):
            checkpoint()
            counts = Counter(chain(*numbered.values()))
            keys = list(dict.fromkeys(chain(known, counts)))
            if len(keys) > _MOST_KEYS:
                raise InputError(f"{name} is past the limit of {_MOST_KEYS:,} different keys")
            known[:], header[:] = keys, typed.labels(keys)
            columns = _columns(list(numbered.values()), counts)
            arranged = [columns.get(key, typed.NO_CELLS) for key in keys or [""]]
            yield typed.Batch(np.array(list(numbered)), arranged)

    rest = batches()
    return Grid(name, description, [header], chain(list(islice(rest, 1)), rest), is_sparse=True)


def _columns(records: list[dict[str, Any]], counts: Counter[str]) -> dict[str, Any]:
    """Return each key's column for a `Batch`, in time proportional to the size of the records.

    `counts` gives the number of records that have each key.
    """
    from sppe_cert.read.containers import strings, typed

    rare: dict[str, list[int]] = {key: [] for key in counts if counts[key] <= _RARE * len(records)}
    for r, record in enumerate(records if rare else ()):
        for key in filter(rare.__contains__, record):
            rare[key].append(r)
    columns = {}
    for key in counts:
        owners = map(records.__getitem__, rare[key]) if key in rare else records
        texts = strings.of_cells(typed.cells([record.get(key) for record in owners]))
        columns[key] = typed.Sparse(np.array(rare[key]), texts) if key in rare else texts
    return columns


def _lines(texts: Iterable[str], name: str) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield each line's number and its record, with nested records flattened."""
    decode = json.JSONDecoder(object_pairs_hook=_object, parse_float=_number).decode
    lines = (line[0] for text in texts for line in LINE.finditer(text))
    for number, line in enumerate(lines, 1):
        try:
            if line.isspace():
                continue
            if not isinstance(record := decode(line), dict):
                raise InputError('each line must be one record, such as {"bidder": "acme"}')
            if line.count("{") > 1:
                record = _object(list(_flattened(record)))
        except (ValueError, ArithmeticError, RecursionError) as error:
            reason = quoted(getattr(error, "msg", error))
            cause = error if isinstance(error, InputError) else f"not one JSON record ({reason})"
            raise InputError(f"{name}, line {number}: {cause}") from None
        yield number, record


def _flattened(record: dict[str, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield a record's keys and values, giving nested records dotted keys such as "imp.id"."""
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{path}{key}.")
        else:
            yield path + key, value


def _number(text: str) -> float | Decimal:
    """Parse a JSON number as a float, or as a `Decimal` if a float would lose digits."""
    double = float(text)
    is_short = len(text) <= 15 and 1e-300 < abs(double) < 1e300
    return double if is_short or Decimal(repr(double)) == Decimal(text) else Decimal(text)
