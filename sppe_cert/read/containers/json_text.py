"""Read a market from a JSON document, or a table from JSON Lines."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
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

Each key becomes a column of every row, so records that each had different keys would exhaust
memory.
"""
_KEYS = ("buyers", "goods", "budgets", "values", "supply", "reserves")


def read_json(text: str, name: str) -> MarketData:
    """Parse a market from a JSON document. Numbers are parsed exactly, and never as floats."""
    try:
        document = json.loads(
            text, object_pairs_hook=_object, parse_int=str, parse_float=str, parse_constant=str
        )
        return data_of(Market(**_fields(document)))
    except RecursionError:
        raise InputError(f"{name} is nested too deeply; a market has three levels") from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}, column {error.colno}: not valid JSON "
            f"({error.msg}); correct it there"
        ) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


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
            'a market is an object such as {"budgets": [...], "values": [[...]]}, and a log has '
            "one record a line"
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
    """Read JSON Lines as a grid whose header is the keys, in order of first appearance.

    Each row is numbered by its line in the file.
    """
    from sppe_cert.read.containers import strings, typed

    header: list[Cell] = []

    def batches() -> Iterator["Batch"]:
        records = _records(texts, name)
        while numbered := dict(islice(records, _RECORDS_IN_A_BATCH)):
            checkpoint()
            keys = list(dict.fromkeys(chain(known, *numbered.values())))
            if len(keys) > _MOST_KEYS:
                raise InputError(f"{name} is past the limit of {_MOST_KEYS:,} different keys")
            known[:], header[:] = keys, typed.labels(keys)
            columns = ([record.get(key) for record in numbered.values()] for key in keys or [""])
            packed = [strings.of_cells(typed.cells(column)) for column in columns]
            yield typed.Batch(np.array(list(numbered)), packed)

    known: list[str] = []
    rest = batches()
    return Grid(
        name,
        f"JSON Lines, {encoding}",
        [header],
        chain(list(islice(rest, 1)), rest),
        is_sparse=True,
    )


def _records(texts: Iterable[str], name: str) -> Iterator[tuple[int, dict[str, Any]]]:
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
