"""Inputs that just exceed each documented limit, each with words that its error must contain."""

import gzip
import io
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sppe_cert import Market, solve
from sppe_cert.checker import grammar
from sppe_cert.core import limits
from tools.fuzzing.capped import Input
from tools.fuzzing.damaged import PACKINGS

_LOG = b"auction,bidder,bid\n"
_OPTIONS = {"default_budget": 1, "repeats": "max"}


def as_parquet(columns: dict[str, Any], **options: Any) -> bytes:
    """Return the bytes of a Parquet file with these columns."""
    stream = io.BytesIO()
    pq.write_table(pa.table(columns), stream, **options)
    return stream.getvalue()


def small_certificate() -> dict[str, Any]:
    """Return a small valid certificate in format 2, as parsed JSON for the caller to alter."""
    return json.loads(bytes(solve(Market([[2], [1]], [5, 5]), format=2).certificate))


def _hollow(folder: Path, size: int) -> Path:
    """Create a sparse file of `size` zero bytes, and return its path."""
    with (path := folder / "input").open("wb") as stream:
        stream.truncate(size)
    return path


def _repeated(folder: Path, header: bytes, row: bytes, count: int) -> Input:
    with (path := folder / "input").open("wb") as stream:
        stream.write(header)
        for _ in range(count // 1_000 + 1):
            stream.write(row * 1_000)
    return Input(path, _OPTIONS)


def _wide(folder: Path) -> Input:
    header = "buyer," + ",".join(f"g{j}" for j in range(1_000))
    return _repeated(folder, f"{header}\n".encode(), b"b" + b"," * 1_000 + b"\n", 50_000)


def _with_revenue(text: str) -> Input:
    document = small_certificate()
    document["equilibria"][0]["revenue"] = text
    return Input(json.dumps(document).encode())


def _one_text(length: int, count: int) -> Input:
    column = pa.DictionaryArray.from_arrays(np.zeros(count, np.int8), ["x" * length])
    return Input(as_parquet({"bidder": column}), _OPTIONS)


def _bomb(packing: str, _folder: Path) -> Input:
    """Return a decompression bomb. Zip files cannot be concatenated, so the zip one is smaller."""
    count = 1 if packing == "zip" else 200
    return Input(PACKINGS[packing](b"\n" * 2**25) * count, _OPTIONS)


Case = tuple[Callable[[Path], Input], str]
QUICK: dict[str, Case] = {
    "bytes of a file": (lambda at: Input(_hollow(at, limits.MAX_FILE_BYTES + 1), {}), "limit"),
    "digits": (lambda _: Input(_LOG + b"1,a," + b"7" * 1_001, _OPTIONS), "1,000 digits"),
    "exponent": (lambda _: Input(_LOG + b"1,a,1e999999999", _OPTIONS), "1,000 digits"),
    "digits of a budget": (
        lambda _: Input(_LOG + b"1,a,1", {"budgets": b"buyer,budget\na," + b"7" * 10**6}),
        "1,000 digits",
    ),
    "a name": (lambda _: Input(_LOG + b"1," + b"a" * 1_001 + b",1", _OPTIONS), "1,000 characters"),
    "title rows": (lambda _: Input(b"title\n" * 100 + _LOG + b"1,a,1", _OPTIONS), "no header"),
    "gzip": (lambda _: Input(gzip.compress(b"1,a,1\n" * 2**20) * 2_000, _OPTIONS), "unpacks"),
    **{name: (partial(_bomb, name), "unpacks") for name in PACKINGS},
    "keys of JSON Lines": (
        lambda _: Input(b"".join(b'{"k%d": 1}\n' % k for k in range(1_001)), _OPTIONS),
        "1,000 different keys",
    ),
    "a Parquet dictionary": (lambda _: _one_text(10**6, 10**6), "unpacks"),
    "Parquet rows": (lambda _: Input(as_parquet({"bid": pa.nulls(2**25)}), _OPTIONS), "unpacks"),
    "bytes of a certificate": (lambda at: Input(_hollow(at, grammar.MAX_BYTES + 1)), "limit"),
    "digits in a certificate": (lambda _: _with_revenue("7" * (grammar.MAX_DIGITS + 1)), "limit"),
    "nesting of a certificate": (lambda _: Input(b"[" * 10**7), "nested"),
}
LARGE: dict[str, Case] = {
    "rows": (lambda at: _repeated(at, _LOG, b"1,a,1\n", limits.MAX_BIDS), "limit"),
    "values": (_wide, "limit"),
    "cells": (lambda at: _repeated(at, _LOG, b"," * 799 + b"\n", limits.MAX_CELLS // 800), "limit"),
}
"""The cases that are too large for the test suite. They need up to 800 MB of disk space."""
