"""Writing a file so that it is either whole or untouched."""

import contextlib
import os
import shutil
import stat
from collections.abc import Iterable
from pathlib import Path

from sppe_cert.support.errors import InputError

StrPath = str | os.PathLike[str]


def _is_stream(path: Path) -> bool:
    """A pipe or a device such as /dev/null must be written to, not replaced."""
    return path.exists() and not (stat.S_ISREG(mode := path.stat().st_mode) or stat.S_ISDIR(mode))


def _beside(target: Path) -> Path:
    return target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")


def _cannot_write(path: StrPath, error: OSError) -> InputError:
    return InputError(f"cannot write {path}: {error.strerror or error}")


def check_writable(path: StrPath, inputs: Iterable[StrPath | None] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or that is an input."""
    try:
        target = Path(path)
        if _is_stream(target):
            return
        if target.is_dir() or str(path).endswith(("/", os.sep)):
            raise InputError(f"cannot write {path}: it is a folder; name a file")
        if target.exists():
            files = ("/dev/stdin" if other == "-" else other for other in inputs)
            if any(other and os.path.exists(other) and target.samefile(other) for other in files):
                raise InputError(f"{path} is an input and would be lost; choose another output")
            if not os.access(target, os.W_OK):
                raise InputError(f"cannot write {path}: it is read-only")
        probe = _beside(Path(os.path.realpath(target)))
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _cannot_write(path, error) from None


def write_atomically(path: StrPath, data: bytes) -> None:
    """Write beside the file, then swap: a kill or a full disk leaves the earlier file whole."""
    try:
        if _is_stream(Path(path)):
            Path(path).write_bytes(data)
            return
        target = Path(os.path.realpath(path))
        temporary = _beside(target)
        try:
            with temporary.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            if target.exists():
                shutil.copymode(target, temporary)
            temporary.replace(target)
        finally:
            with contextlib.suppress(OSError):
                temporary.unlink()
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _cannot_write(path, error) from None


def make_folder(path: StrPath) -> Path:
    """Create an output folder if need be, and make sure that it can be written to."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None
    check_writable(Path(path) / "probe")
    return Path(path)
