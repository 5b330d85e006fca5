"""Markets in the JSON layout."""

import json
from typing import Any
from unicodedata import normalize

from sppe_cert.core.market import Market, data_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted, suggestion

_KEYS = ("buyers", "goods", "budgets", "values", "supply", "reserves")


def read_json(text: str, name: str) -> MarketData:
    """Bare numbers are kept as text, so that they are read exactly."""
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
    seen = set()
    for key, _ in pairs:
        if key in seen:
            raise InputError(f"the key {quoted(key)} is repeated; keep one of the two")
        seen.add(key)
    return dict(pairs)


def _fields(document: Any) -> dict[str, Any]:
    if not isinstance(document, dict):
        raise InputError('a market is an object such as {"budgets": [...], "values": [[...]]}')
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
