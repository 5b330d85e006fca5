"""The files in a batch's folder: writing them, and reading a sweep's again.

A sweep's folder holds a certificate a point, and the summary. If no point is the market as given,
the baseline's certificate is stored too. It is packed, since programs take every certificate that
they find in the folder for a point.
"""

import csv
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
from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS
from sppe_cert.core.rationals import budget
from sppe_cert.present.export import Columns, csv_bytes
from sppe_cert.read.containers.decoding import decode
from sppe_cert.read.containers.sources import read_bytes
from sppe_cert.runtime.files import StrPath, check_writable, make_folder, write_atomically
from sppe_cert.support.errors import InputError

SUMMARY = "summary.csv"
EXACT_SUMMARY = "summary.exact.csv"
"""Beside a summary of rounded numbers, from which the points could not be told."""
BASELINE = "baseline.json.gz"
_GZIP_BITS = 16 + zlib.MAX_WBITS


def point_file(number: int) -> str:
    """The name of a point's certificate."""
    return f"point-{number:05}.cert.json"


def prepare(output: StrPath, files: Sequence[str], inputs: Iterable[StrPath | None]) -> Path:
    """Make the folder, and refuse before any work if a file cannot be written or is an input."""
    folder, inputs = make_folder(output), list(inputs)
    for name in SUMMARY, EXACT_SUMMARY, *files:
        if os.path.lexists(folder / name):
            check_writable(folder / name, inputs)
    return folder


def store_certificate(path: Path, data: bytes) -> None:
    """Write a certificate, packed if it is the baseline's."""
    if path.name == BASELINE:  # with no matches, it never nears the limit on a file's expansion
        packer = zlib.compressobj(wbits=_GZIP_BITS, strategy=zlib.Z_HUFFMAN_ONLY)
        data = packer.compress(data) + packer.flush()
    write_atomically(path, data)


def stored_certificate(path: Path) -> bytes:
    """What `store_certificate` wrote, for the checker to judge."""
    if isinstance(data := load(path), Verdict):
        raise InputError(f"cannot read {path}: {data.message}")
    return data


def store_summary(folder: Path, table: Columns, decimals: int | None, has_axes: bool) -> None:
    """Write the summary and, where its axes are rounded or once were, the exact one."""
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
    """What a summary says of its folder, none of it verified. `baseline` is a file, or empty."""

    axes: list[str]
    points: list[StoredPoint]
    baseline: str


def stored_sweep(folder: Path) -> StoredSweep | None:
    """The sweep that wrote the folder's summary, if a sweep did."""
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
    except (ValueError, ArithmeticError, IndexError, csv.Error) as error:
        raise InputError(
            f"{path} is not as sweep wrote it ({error}); run the sweep again"
        ) from None
    return StoredSweep(header[:count], points, baseline)


def _rows(path: Path) -> list[list[str]]:
    text, *_ = decode(read_bytes(path), str(path), None)
    csv.field_size_limit(max(csv.field_size_limit(), 4 * MAX_MULTIPLIER_DIGITS))
    return list(filter(None, csv.reader(io.StringIO(text, newline=""))))
