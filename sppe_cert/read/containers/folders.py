"""Decide which files in a folder or a zip archive are the parts of one table."""

import os
import re
from collections.abc import Iterable
from pathlib import Path, PurePath
from urllib.parse import unquote

from sppe_cert.read.containers import lakes
from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted

_PART_NAMES = r"_SUCCESS$|part-|part\.\d|0{6}_\d+(?:\.|$)|(?:.*\D)?0{12}(?:\.|$)"
"""Matches the file names that Spark, Dask, Hive and BigQuery give to the parts of a table.

For Hive and BigQuery, it matches only the first part.
"""
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def is_mark(name: str, is_folder: bool) -> bool:
    """Return whether a file or subfolder name shows that its folder is one partitioned table."""
    return bool(re.match(r"[^=._][^=]*=" if is_folder else _PART_NAMES, name))


def holds_parts(folder: StrPath) -> bool:
    """Return whether a folder looks like one partitioned table, and so needs no --parts."""
    try:
        with os.scandir(folder) as entries:
            is_marked = any(is_mark(entry.name, entry.is_dir()) for entry in entries)
        return is_marked or lakes.is_table(folder)
    except OSError:
        return False  # the caller reports the error when it lists the folder


def holds_markets(path: str, as_parts: bool) -> bool:
    """Return whether `path` is a folder in which each file is a separate market."""
    return os.path.isdir(path) and not (as_parts or holds_parts(path))


def files_in(folder: StrPath) -> list[PurePath]:
    """Return the relative path of every file in a folder and its subfolders.

    Links are followed. A folder that is reached twice is an error, so the walk always ends.
    """

    def refuse(error: OSError) -> None:
        raise InputError(f"cannot read {error.filename}: {error.strerror}")

    found: list[PurePath] = []
    top = Path(os.path.realpath(folder))
    seen = {above: str(above) for above in top.parents}
    for root, subfolders, names in os.walk(folder, onerror=refuse, followlinks=True):
        if (first := seen.setdefault(Path(os.path.realpath(root)), root)) != root:
            raise InputError(
                f"{root} and {first} are one folder, because of a link, so its rows would be read "
                "more than once; remove the link"
            )
        if root == os.fspath(folder) or os.path.islink(root):
            lakes.refuse_part_of_table(root)
        links = {one for one in subfolders if os.path.islink(os.path.join(root, one))}
        subfolders[:] = sorted(x for x in subfolders if x not in links or not _is_not_data([x]))
        found += [Path(root, name).relative_to(folder) for name in names]
    return found


def parts_among(paths: list[PurePath], name: str) -> list[PurePath]:
    """Return the data files among `paths`, sorted by name, with part-2 before part-10."""
    lakes.refuse_table(paths, name)
    return sorted((path for path in paths if not _is_not_data(path.parts)), key=_order)


def data_files(path: str) -> list[str]:
    """Return the paths of the parts of a table that is a folder, or else just the file's path."""
    if not os.path.isdir(path):
        return [path]
    return [os.path.join(path, part) for part in parts_among(files_in(path), path)]


def unread_names_note(paths: list[PurePath], name: str) -> list[str]:
    """Return a note if the parts lie in different subfolders whose names add no column."""
    plain = ("/".join(step for step in path.parts[:-1] if "=" not in step) for path in paths)
    if len(subfolders := dict.fromkeys(plain)) < 2:
        return []
    shown = listed([quoted(one or ".") for one in subfolders])
    return [
        f"{name}: the names of the subfolders {shown} were not read, so rows that name the same "
        "auction in different ones are one auction. If they are not, rename the subfolders as in "
        "day=mon, and join that column to the auction's with --column good=A+B"
    ]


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
