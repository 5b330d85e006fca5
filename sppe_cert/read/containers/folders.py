"""Which files of a folder or an archive are the parts of one table."""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath
from urllib.parse import unquote

from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError

_PART_NAMES = r"_SUCCESS$|part-|part\.\d|0{6}_\d+(?:\.|$)|(?:.*\D)?0{12}(?:\.|$)"
"""Those of Spark and Dask, and the first of Hive's and of BigQuery's."""
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"
_LOGS_OF_VERSIONS = {"_delta_log", ".hoodie"}
"""Beside these, a folder still holds the files that later ones have replaced."""


def is_mark(name: str, is_folder: bool) -> bool:
    """Whether an entry shows that its folder is one table, as a warehouse writes one."""
    return bool(re.match(r"[^=._][^=]*=" if is_folder else _PART_NAMES, name))


def holds_parts(folder: StrPath) -> bool:
    """Whether a folder is read as one table unasked."""
    try:
        with os.scandir(folder) as entries:
            return any(is_mark(entry.name, entry.is_dir()) for entry in entries)
    except OSError:
        return False  # whoever lists it next says why


def holds_markets(path: str, as_parts: bool) -> bool:
    """Whether a path is a folder in which each file is a market of its own."""
    return os.path.isdir(path) and not (as_parts or holds_parts(path))


def files_in(folder: StrPath) -> list[PurePath]:
    """Every file in a folder and its subfolders, by its path from there."""

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    walk = os.walk(folder, onerror=refuse, followlinks=True)
    return [Path(root, name).relative_to(folder) for root, _, names in walk for name in names]


def parts_among(paths: list[PurePath], name: str) -> list[PurePath]:
    """The files with data, in order of name, where numbers count as numbers."""
    if any(_LOGS_OF_VERSIONS.intersection(path.parts) for path in paths):
        raise InputError(
            f"{name} is a Delta or Hudi table, whose folder may hold rows that were since "
            "replaced; export the table as plain Parquet"
        )
    return sorted((path for path in paths if not _is_aside(path.parts)), key=_order)


def _is_aside(steps: Iterable[str]) -> bool:
    hidden = (
        r"[._][^=]*$|~\$|(?i:thumbs\.db|desktop\.ini)$|.*(?:\.cert\.json(?:\.gz)?|_\$folder\$)$"
    )
    return any(re.match(hidden, step) for step in steps)


def _order(path: PurePath) -> tuple[str, str]:
    return re.sub(r"\d+", lambda run: run[0].zfill(40), path.as_posix()), path.as_posix()


def keys_of(path: PurePath) -> dict[str, str]:
    """The columns that a part's folders add.

    >>> keys_of(PurePath("day=mon/site=a%2Fb/part-0.csv"))
    {'day': 'mon', 'site': 'a/b'}
    """
    pairs = (step.split("=", 1) for step in path.parts[:-1] if "=" in step)
    return {unquote(key): "" if value == _NO_VALUE else unquote(value) for key, value in pairs}
