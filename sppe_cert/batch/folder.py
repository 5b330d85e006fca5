"""Write the files in a batch's output folder, and read a sweep's folder back.

A sweep's folder holds one certificate per point, and the summary. If no point is the unchanged
market, the baseline's certificate is stored too. That one is compressed, so that programs which
look for `*.cert.json` do not mistake it for a point.
"""

import io
import os
import zlib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.checking import Verdict, load
from sppe_cert.batch.axes import Setting, is_axis
from sppe_cert.batch.sweep_draws import from_columns
from sppe_cert.core.rationals import budget
from sppe_cert.present.export import Columns, csv_bytes
from sppe_cert.read.containers.decoding import decode
from sppe_cert.read.containers.dialect import CsvError, csv_reader
from sppe_cert.read.containers.sources import read_bytes
from sppe_cert.runtime.files import StrPath, check_writable, make_folder, write_atomically
from sppe_cert.support.errors import InputError

SUMMARY = "summary.csv"
EXACT_SUMMARY = "summary.exact.csv"
"""Written beside a rounded summary, because rounded axis values do not identify the points."""
BASELINE = "baseline.json.gz"
_GZIP_BITS = 16 + zlib.MAX_WBITS


def point_file(number: int) -> str:
    """Return the file name for the certificate of the sweep point with this index."""
    return f"point-{number:05}.cert.json"


def prepare(output: StrPath, files: Sequence[str], inputs: Iterable[StrPath | None]) -> Path:
    """Create the output folder, and refuse if one of its files is unwritable or is an input."""
    folder, inputs = make_folder(output), list(inputs)
    for name in SUMMARY, EXACT_SUMMARY, *files:
        if os.path.lexists(folder / name):
            check_writable(folder / name, inputs)
    return folder


def store_certificate(path: Path, data: bytes) -> None:
    """Write a certificate atomically, compressing it with gzip if it is the baseline's."""
    if path.name == BASELINE:
        # Huffman coding alone compresses too little to trip the reader's limit on expansion.
        packer = zlib.compressobj(wbits=_GZIP_BITS, strategy=zlib.Z_HUFFMAN_ONLY)
        data = packer.compress(data) + packer.flush()
    write_atomically(path, data)


def stored_certificate(path: Path) -> bytes:
    """Read a stored certificate's bytes, decompressing them if needed. They are not verified."""
    if isinstance(data := load(path), Verdict):
        raise InputError(f"cannot read {path}: {data.message}")
    return data


def store_summary(folder: Path, table: Columns, decimals: int | None, has_axes: bool) -> None:
    """Write summary.csv, and also summary.exact.csv if a sweep is rounded or that file exists."""
    if has_axes and (decimals is not None or (folder / EXACT_SUMMARY).exists()):
        write_atomically(folder / EXACT_SUMMARY, csv_bytes(table))
    write_atomically(folder / SUMMARY, csv_bytes(table, decimals))


class StoredPoint(NamedTuple):
    """A row of a sweep's summary. `file` is empty if the point was not solved."""

    values: tuple[Setting, ...]
    verdict: str
    file: str
    sampling: Sampling | None


class StoredSweep(NamedTuple):
    """The axes and points that a sweep's summary lists, none of them verified.

    `baseline` is the file name of the baseline's certificate, or "" if it has none.
    """

    axes: list[str]
    points: list[StoredPoint]
    baseline: str


def stored_sweep(folder: Path) -> StoredSweep | None:
    """Read the sweep that a folder's summary describes, or return None if there is none."""
    path = folder / SUMMARY
    if not path.exists():
        return None
    try:
        header, *rows = _rows(path)
        is_rounded = is_axis(header[0]) and f"{header[0]}_rounded" not in header
        if is_rounded and (folder / EXACT_SUMMARY).exists():
            header, *rows = _rows(path := folder / EXACT_SUMMARY)
        count = header.index("verdict")
        if not count or not all(map(is_axis, header[:count])):
            return None

        def file(row: list[str], column: str) -> str:
            return Path(row[header.index(column)]).name

        points = [
            StoredPoint(
                tuple(map(budget, row[:count])),
                row[count],
                file(row, "certificate"),
                from_columns(dict(zip(header, row))),
            )
            for row in rows
        ]
        has_baseline = "baseline_certificate" in header
        baseline = file(rows[0], "baseline_certificate") if has_baseline else ""
    except (ValueError, ArithmeticError, IndexError, CsvError) as error:
        raise InputError(
            f"{path} is not a valid sweep summary ({error}); run the sweep again"
        ) from None
    return StoredSweep(header[:count], points, baseline)


def _rows(path: Path) -> list[list[str]]:
    text, *_ = decode(read_bytes(path), str(path), None)
    return list(filter(None, csv_reader(io.StringIO(text, newline=""), ",", strict=False)))
