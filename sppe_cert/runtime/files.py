"""Safe output: a file is replaced completely or not at all, and a stream receives every byte.

Pipes, devices, and files that are already open (such as a log that /dev/stdout is redirected to)
count as streams. Output is appended to them, and they are never replaced.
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
"""The most symbolic links to follow in one path. This is also the limit of Linux."""


def _resolved(path: StrPath) -> Path:
    """Return the path with symbolic links resolved, stopping at a descriptor such as /dev/fd/3."""
    target = Path(path)
    for _ in range(_MOST_LINKS):
        target = Path(os.path.realpath(target.parent), target.name)
        if _DESCRIPTOR.fullmatch(str(target)) or not target.is_symlink():
            return target
        target = target.parent / target.readlink()
    raise OSError(errno.ELOOP, os.strerror(errno.ELOOP))


def descriptor_of(path: StrPath) -> int | None:
    """Return the file descriptor of this process that `path` refers to, or None.

    For example, /dev/fd/7 gives 7. The file or pipe that standard output or standard error is
    redirected to gives 1 or 2.
    """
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
    """Return whether the resolved path `target` is a pipe, a device or an open descriptor."""
    if _DESCRIPTOR.fullmatch(str(target)):
        return True
    return target.exists() and not (target.is_file() or target.is_dir())


def write_whole(raw: io.RawIOBase, data: bytes) -> None:
    """Write all of `data` to the unbuffered stream `raw`, retrying after partial writes.

    If the stream is non-blocking and full, wait until it accepts more.
    """
    rest = memoryview(data)
    while rest:
        if (count := raw.write(rest)) is None:
            select.select([], [raw], [])
        rest = rest[count or 0 :]


@contextlib.contextmanager
def _temporary(target: Path) -> Iterator[Path]:
    """Yield a temporary path in the folder of `target`, and delete that file after the block."""
    path = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")
    try:
        yield path
    finally:
        with contextlib.suppress(OSError):
            path.unlink()


def _cannot_write(path: StrPath, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror or error}")


def _check_not_input(path: StrPath, inputs: Iterable[StrPath | None]) -> None:
    """Raise `InputError` if the output `path` is the same file as one of the `inputs`.

    The input "-" stands for standard input, which may be redirected from that file.
    """
    files = ("/dev/stdin" if other == "-" else other for other in inputs if other)
    if os.path.isfile(path) and any(os.path.isfile(x) and os.path.samefile(path, x) for x in files):
        raise InputError(f"{path} is an input and would be lost; choose another output")


def check_writable(path: StrPath, inputs: Iterable[StrPath | None] = ()) -> None:
    """Raise `InputError` if `path` cannot be written, or is the same file as one of `inputs`.

    Call this before long work, so that a bad output path is reported early.
    """
    try:
        if os.path.isdir(path) or str(path).endswith(("/", os.sep)):
            raise InputError(f"cannot write {path}: it is a folder; name a file")
        _check_not_input(path, inputs)
        if (number := descriptor_of(path)) is not None:
            if not os.get_inheritable(number):  # opened by this program, not passed in by the user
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
    """Write `data` to `path`, so that a kill or a full disk leaves an existing file intact.

    The data goes to a temporary file, which is then renamed. A pipe or other stream is written to
    directly. Raise `InputError` if writing fails.
    """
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


@contextlib.contextmanager
def exclusive_folder(path: StrPath) -> Iterator[None]:
    """Create the output folder `path`, and keep other runs out of it until the block ends.

    Raise `InputError` if another run is using it. The operating system holds the lock, so it ends
    even if this process is killed. If the system cannot lock folders, the block runs unprotected.
    """
    make_folder(path)
    with contextlib.ExitStack() as stack:
        try:
            import fcntl

            stack.callback(os.close, descriptor := os.open(path, os.O_RDONLY))
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a fork may have a copy open
        except BlockingIOError:
            raise InputError(
                f"another run is writing to {path}; wait until it ends, or choose another folder"
            ) from None
        except (ImportError, OSError):
            pass
        yield


def make_folder(path: StrPath) -> Path:
    """Create the output folder `path` if necessary, check that it is writable, and return it."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    check_writable(Path(path) / "probe")
    return Path(path)
