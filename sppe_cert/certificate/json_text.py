"""Writes readable JSON, with one key per line, and one row per line in short tables."""

from io import BytesIO
from typing import Any

import orjson

_LONGEST_LINE = 100
_LONGEST_SPREAD = 100
_CHUNK = 1_000
"""A longer list is written this many items at a time, so that its text is never held twice."""


def dump(document: Any) -> bytes:
    """Return a document as UTF-8 JSON. The same document always gives the same bytes."""
    out = BytesIO()
    _write(document, b"\n", out)
    out.write(b"\n")
    return out.getvalue()


def _listed(array: Any) -> Any:
    """Convert a non-contiguous NumPy array to a list, because orjson cannot write it directly."""
    return array.tolist()


def _on_one_line(item: Any) -> bytes:
    return orjson.dumps(item, option=orjson.OPT_SERIALIZE_NUMPY, default=_listed)


def _write(item: Any, newline: bytes, out: BytesIO) -> None:
    """Write the JSON of `item` to `out`. `newline` is a line break and the indentation."""
    inner = newline + b" "
    if isinstance(item, dict) and item:
        for k, (key, value) in enumerate(item.items()):
            out.writelines([b"," if k else b"{", inner, orjson.dumps(key), b": "])
            _write(value, inner, out)
        out.writelines([newline, b"}"])
    elif isinstance(item, list) and item and isinstance(item[0], dict):
        for k, value in enumerate(item):
            out.writelines([b"," if k else b"[", inner])
            _write(value, inner, out)
        out.writelines([newline, b"]"])
    elif isinstance(item, list) and len(item) > _CHUNK:
        for k in range(0, len(item), _CHUNK):
            text = _on_one_line(item[k : k + _CHUNK])
            out.writelines([b"," if k else b"[", memoryview(text)[1:-1]])
        out.write(b"]")
    elif (
        len(text := _on_one_line(item)) > _LONGEST_LINE
        and isinstance(item, list)
        and isinstance(item[0], list | tuple)
        and len(item) <= _LONGEST_SPREAD
    ):
        out.writelines([b"[", inner, (b"," + inner).join(map(orjson.dumps, item)), newline, b"]"])
    else:
        out.write(text)
