"""JSON that a person can read: a key a line, and a row a line in tables that are short."""

import json
from typing import Any

_LONGEST_LINE = 100
_LONGEST_SPREAD = 20
_inline = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def dump(document: Any) -> bytes:
    """The document as ASCII JSON. The same document always gives the same bytes."""
    parts: list[str] = []
    _write(document, "\n", parts)
    parts.append("\n")
    return "".join(parts).encode()


def _write(item: Any, newline: str, parts: list[str]) -> None:
    inner = newline + " "
    if isinstance(item, dict) and item:
        for k, (key, value) in enumerate(item.items()):
            parts.append(f"{',' if k else '{'}{inner}{_inline(key)}: ")
            _write(value, inner, parts)
        parts.append(newline + "}")
    elif isinstance(item, list) and item and isinstance(item[0], dict):
        for k, value in enumerate(item):
            parts.append(("," if k else "[") + inner)
            _write(value, inner, parts)
        parts.append(newline + "]")
    elif (
        len(text := _inline(item)) > _LONGEST_LINE
        and isinstance(item, list)
        and isinstance(item[0], list | tuple)
        and len(item) <= _LONGEST_SPREAD
    ):
        parts.append(f"[{inner}{f',{inner}'.join(map(_inline, item))}{newline}]")
    else:
        parts.append(text)
