"""Decide which files in a folder or a zip archive are the parts of one table."""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath
from urllib.parse import unquote

from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError

_PART_NAMES = r"_SUCCESS$|part-|part\.\d|0{6}_\d+(?:\.|$)|(?:.*\D)?0{12}(?:\.|$)"
"""Matches the file names that Spark, Dask, Hive and BigQuery give to the parts of a table.

For Hive and BigQuery, it matches only the first part.
"""
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_TRANSACTION_LOGS = {"_delta_log", ".hoodie"}
"""The subfolders that mark a Delta or Hudi table.

Such a table's folder may still hold outdated files, so it cannot be read as a plain set of parts.
"""


def is_mark(name: str, is_folder: bool) -> bool:
    """Return whether a file or subfolder name shows that its folder is one partitioned table."""
    return bool(re.match(r"[^=._][^=]*=" if is_folder else _PART_NAMES, name))


def holds_parts(folder: StrPath) -> bool:
    """Return whether a folder looks like one partitioned table, and so needs no --parts."""
    try:
        with os.scandir(folder) as entries:
            return any(is_mark(entry.name, entry.is_dir()) for entry in entries)
    except OSError:
        return False  # the caller reports the error when it lists the folder


def holds_markets(path: str, as_parts: bool) -> bool:
    """Return whether `path` is a folder in which each file is a separate market."""
    return os.path.isdir(path) and not (as_parts or holds_parts(path))


def files_in(folder: StrPath) -> list[PurePath]:
    """Return the relative path of every file in a folder and its subfolders."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    walk = os.walk(folder, onerror=refuse, followlinks=True)
    return [Path(root, name).relative_to(folder) for root, _, names in walk for name in names]


def parts_among(paths: list[PurePath], name: str) -> list[PurePath]:
    """Return the data files among `paths`, sorted by name, with part-2 before part-10."""
    if any(_TRANSACTION_LOGS.intersection(path.parts) for path in paths):
        raise InputError(
            f"{name} is a Delta or Hudi table, whose folder may hold rows that were since "
            "replaced; export the table as plain Parquet"
        )
    return sorted((path for path in paths if not _is_not_data(path.parts)), key=_order)


def _is_not_data(steps: Iterable[str]) -> bool:
    """Return whether a path is a hidden file, a system file or a certificate, and so not data."""
    hidden = (
        r"[._][^=]*$|~\$|(?i:thumbs\.db|desktop\.ini)$|.*(?:\.cert\.json(?:\.gz)?|_\$folder\$)$"
    )
    return any(re.match(hidden, step) for step in steps)


def _order(path: PurePath) -> tuple[str, str]:
    """Return a sort key for a path, under which the numbers in it compare by value."""
    return re.sub(r"\d+", lambda run: run[0].zfill(40), path.as_posix()), path.as_posix()


def keys_of(path: PurePath) -> dict[str, str]:
    """Return the columns and values given by the `key=value` folders in a file's path.

    >>> keys_of(PurePath("day=mon/site=a%2Fb/part-0.csv"))
    {'day': 'mon', 'site': 'a/b'}
    """
    pairs = (step.split("=", 1) for step in path.parts[:-1] if "=" in step)
    return {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, value in pairs}
