"""Refuse folders whose files are not simply the rows of a table, because a log says which count.

Delta, Hudi and Iceberg keep the files of deleted and replaced rows. Spark's streaming writer and
Databricks leave behind the files of failed jobs, and list the committed ones.
"""

import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path, PurePath
from urllib.parse import unquote

from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError

_LOGS = {
    "a Delta or Hudi table": r"(?:_delta_log|\.hoodie)(?:/|$)|\.hoodie_partition_metadata",
    "an Iceberg table": r"metadata/[^/]*\.metadata\.json(?:\.gz)?$",
}
"""Each kind of table, with a pattern for the path of its log within the table's folder."""
_STREAM_LOG = "_spark_metadata"
_REMEDY = "read it with the tool that wrote it, and save the rows as plain Parquet"


def _kind(paths: Iterable[str]) -> str:
    """Return the kind of table whose log is among these relative paths, or "" if there is none."""
    joined = "\n".join(paths)
    logs = _LOGS.items()
    return next((kind for kind, log in logs if re.search(f"(?:^|/)(?:{log})", joined, re.M)), "")


def _entries(folder: Path) -> list[str]:
    """Return the names in a folder, and the relative paths of those in its `metadata` folder."""
    names = []
    with suppress(OSError):
        names += os.listdir(folder)
        names += [f"metadata/{name}" for name in os.listdir(folder / "metadata")]
    return names


def _enclosing_table(folder: StrPath) -> tuple[Path, str] | None:
    """Return the folder and the kind of the table of which `folder` is a part, or None.

    The search goes up one level, and then further through folders that are named like partitions.
    """
    path = Path(os.path.realpath(folder))
    for parent in path.parents:
        names = _entries(parent)
        if path.name != "data":  # Iceberg keeps all of its rows under this name
            names = [name for name in names if "/" not in name]
        if kind := _kind(names) or ("the output of a Spark stream" if _STREAM_LOG in names else ""):
            return parent, kind
        if not re.search(r"=|^\d+$|^data$", parent.name):
            break
        path = parent
    return None


def is_table(folder: StrPath) -> bool:
    """Return whether a folder is such a table, or a part of one."""
    names = _entries(Path(folder))
    return bool(_STREAM_LOG in names or _kind(names) or _enclosing_table(folder))


def refuse_table(paths: Iterable[PurePath], name: str) -> None:
    """Raise an error if the files of a folder or an archive include the log of a table."""
    if kind := _kind(path.as_posix() for path in paths):
        raise InputError(
            f"{name} holds {kind}, whose files may have rows that were since deleted or replaced; "
            + _REMEDY
        )


def refuse_part_of_table(folder: StrPath) -> None:
    """Raise an error if a folder lies inside a table, as one of its partitions does."""
    if found := _enclosing_table(folder):
        raise InputError(
            f"{folder} lies inside {found[0]}, which is {found[1]}. Its files may have rows that "
            f"were deleted, replaced or never committed; {_REMEDY}"
        )


def refuse_uncommitted(
    paths: Iterable[PurePath], parts: list[PurePath], read: Callable[[PurePath], bytes], name: str
) -> None:
    """Raise an error unless the `parts` are exactly those that Spark's logs list as committed.

    The logs are found among `paths`, which are all the files. Without one, any parts are accepted.
    """
    logs: defaultdict[PurePath, list[PurePath]] = defaultdict(list)
    for path in paths:
        if path.parent.name == _STREAM_LOG:
            logs[path.parent.parent].append(path)
        elif path.name.startswith(("_committed_", "_started_")):
            logs[path.parent].append(path)
    present: defaultdict[PurePath, set[str]] = defaultdict(set)
    for part in parts if logs else ():
        # A part belongs to the nearest log above it.
        if (owner := next(filter(logs.__contains__, part.parents), None)) is not None:
            present[owner].add(part.name)
    for folder, own in logs.items():
        try:
            committed = _committed(own, read)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            problem = "its list of committed files cannot be read"
        else:
            if not (odd := committed ^ present[folder]):
                continue
            state = "is missing" if min(odd) in committed else "is not listed as committed"
            problem = f"the file {min(odd)} {state}"
        raise InputError(f"{name} has Spark's commit log {min(own)}, and {problem}; {_REMEDY}")


def _committed(logs: list[PurePath], read: Callable[[PurePath], bytes]) -> set[str]:
    """Return the names of the files that these logs add and do not remove."""
    added: set[str] = set()
    removed: set[str] = set()
    for path in logs:
        if path.name.startswith("_committed_"):
            record = json.loads(read(path))
            added.update(record.get("added", ()))
            removed.update(record.get("removed", ()))
        elif re.fullmatch(r"\d+(?:\.compact)?", path.name):  # one batch of a stream
            for record in map(json.loads, read(path).splitlines()[1:]):
                file = unquote(record["path"].rpartition("/")[2])
                (added if record.get("action", "add") == "add" else removed).add(file)
    return added - removed
