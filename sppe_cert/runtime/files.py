"""Writing a file so that it is either whole or untouched, and a stream so that it loses nothing.

A pipe, a device, and a file that is already open, such as the log behind /dev/stdout, are streams.
They are written to, and never replaced.
"""

import contextlib
import errno
import io
import os
import re
import select
import shutil
import stat
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from sppe_cert.runtime import watch
from sppe_cert.support.errors import InputError

StrPath = str | os.PathLike[str]

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(\d+)(?:/task/\d+)?)/fd/(\d{1,9})")
_MOST_LINKS = 40
"""As many as Linux follows."""


def _resolved(path: StrPath) -> Path:
    """The path with its links followed, but not past the name of an open file's descriptor."""
    target = Path(path)
    for _ in range(_MOST_LINKS):
        target = Path(os.path.realpath(target.parent), target.name)
        if _DESCRIPTOR.fullmatch(str(target)) or not target.is_symlink():
            return target
        target = target.parent / target.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def descriptor_of(path: StrPath) -> int | None:
    """The descriptor that a path names; 1 or 2 also for the file or pipe behind either."""
    with contextlib.suppress(OSError):
        status = os.stat(path)
        for number in (1, 2) if not stat.S_ISCHR(status.st_mode) and status.st_ino else ():
            if os.path.samestat(status, os.fstat(number)):
                return number
    with contextlib.suppress(OSError):
        match = _DESCRIPTOR.fullmatch(str(_resolved(path)))
        if match and match[1] in (None, str(os.getpid())):
            return int(match[2])
    return None


def _is_stream(target: Path) -> bool:
    """For a path that is resolved."""
    if _DESCRIPTOR.fullmatch(str(target)):
        return True
    return target.exists() and not (target.is_file() or target.is_dir())


def write_whole(raw: io.RawIOBase, data: bytes) -> None:
    """One write may take only a part of the data, or none if the stream does not block."""
    rest = memoryview(data)
    while rest:
        if (count := raw.write(rest)) is None:
            select.select([], [raw], [])
        rest = rest[count or 0 :]


@contextlib.contextmanager
def _temporary(target: Path) -> Iterator[Path]:
    """A name beside the target. No file of that name is left, however the block ends."""
    path = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")
    try:
        yield path
    finally:
        with contextlib.suppress(OSError):
            path.unlink()


def _cannot_write(path: StrPath, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror or error}")


def _check_not_input(path: StrPath, inputs: Iterable[StrPath | None]) -> None:
    """Refuse an output that is a file which is read, even through a redirection."""
    files = ("/dev/stdin" if other == "-" else other for other in inputs if other)
    if os.path.isfile(path) and any(os.path.isfile(x) and os.path.samefile(path, x) for x in files):
        raise InputError(f"{path} is an input and would be lost; choose another output")


def check_writable(path: StrPath, inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is an input."""
    try:
        if os.path.isdir(path) or str(path).endswith(("/", os.sep)):
            raise InputError(f"cannot write {path}: it is a folder; name a file")
        _check_not_input(path, inputs)
        if (number := descriptor_of(path)) is not None:
            if not os.get_inheritable(number):  # the program's own, which no caller can have meant
                raise OSError(errno.EBADF, os.strerror(errno.EBADF))
            os.write(number, b"")
            return
        target = _resolved(path)
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {path}: it is read-only")
        if not _is_stream(target):
            with watch.signals_held(), _temporary(target) as probe:
                probe.touch(exist_ok=False)
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_atomically(path: StrPath, data: bytes) -> None:
    """Write beside the file, then swap: a kill or a full disk leaves the earlier file whole."""
    try:
        if os.path.isdir(path):
            raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR))
        if (number := descriptor_of(path)) is not None:
            for printed in filter(None, (sys.stdout, sys.stderr)):
                printed.flush()
            write_whole(io.FileIO(number, "w", closefd=False), data)
        elif _is_stream(target := _resolved(path)):
            with target.open("ab") as stream:
                stream.write(data)
        else:
            _replace(target, data)
    except OSError as error:
        raise _cannot_write(path, error) from None


def _replace(target: Path, data: bytes) -> None:
    with _temporary(target) as temporary:
        with temporary.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        temporary.replace(target)


def make_folder(path: StrPath) -> Path:
    """Create an output folder if need be, and make sure that it can be written to."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    check_writable(Path(path) / "probe")
    return Path(path)
