"""Writes readable JSON, with one key per line, and one row per line in short tables."""

from typing import Any

import orjson

_LONGEST_LINE = 100
_LONGEST_SPREAD = 100


def dump(document: Any) -> bytes:
    """Return a document as UTF-8 JSON. The same document always gives the same bytes."""
    parts: list[bytes] = []
    _write(document, b"\n", parts)
    return b"".join([*parts, b"\n"])


def _listed(array: Any) -> Any:
    """Convert a non-contiguous NumPy array to a list, because orjson cannot write it directly."""
    return array.tolist()


def _write(item: Any, newline: bytes, parts: list[bytes]) -> None:
    """Append the JSON of `item` to `parts`. `newline` is a line break and the indentation."""
    inner = newline + b" "
    if isinstance(item, dict) and item:
        for k, (key, value) in enumerate(item.items()):
            parts += [b"," if k else b"{", inner, orjson.dumps(key), b": "]
            _write(value, inner, parts)
        parts += [newline, b"}"]
    elif isinstance(item, list) and item and isinstance(item[0], dict):
        for k, value in enumerate(item):
            parts += [b"," if k else b"[", inner]
            _write(value, inner, parts)
        parts += [newline, b"]"]
    elif (
        len(text := orjson.dumps(item, option=orjson.OPT_SERIALIZE_NUMPY, default=_listed))
        > _LONGEST_LINE
        and isinstance(item, list)
        and isinstance(item[0], list | tuple)
        and len(item) <= _LONGEST_SPREAD
    ):
        parts += [b"[", inner, (b"," + inner).join(map(orjson.dumps, item)), newline, b"]"]
    else:
        parts.append(text)
