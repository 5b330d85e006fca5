"""Replacements for standard output and standard error that report failed writes.

A failed write to standard output is an error, unless the reading program has closed the pipe, as
`head` does. In that case, and when standard error fails, further output is discarded and the work
continues, so that the exit code still reflects the result.
"""

import codecs
import io
import os
import sys
from typing import Any, TextIO

from sppe_cert.runtime.files import write_whole
from sppe_cert.support.errors import InputError

_SPELT_OUT = {"λ": "lambda", "δ": "delta", "α": "alpha", "…": "..."}


class _UnbufferedOutput(io.RawIOBase):
    """An unbuffered output stream, so that a write fails immediately and not at exit."""

    def __init__(self, raw: Any, is_result: bool) -> None:
        self._raw, self._is_result = raw, is_result
        self.is_heard = True

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return int(self._raw.fileno())

    def isatty(self) -> bool:
        return bool(self._raw.isatty())

    def write(self, data: Any) -> int:
        try:
            if self.is_heard:
                write_whole(self._raw, data)
        except OSError as error:
            self.is_heard = False
            if self._is_result and not isinstance(error, BrokenPipeError):
                raise InputError(f"cannot write to standard output: {error.strerror}") from None
        return len(data)


def guard() -> None:
    """Replace `sys.stdout` and `sys.stderr` with streams that report failed writes.

    The new streams spell out characters that their encoding lacks, such as "lambda" for λ.
    """
    codecs.register_error("spell", _spell)
    # Occupy the descriptor of any closed standard stream, so that no file opened later gets it.
    # The placeholder is read-only, so writing to it still fails.
    while (number := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(number, True)
    os.close(number)
    sys.stdout, sys.stderr = _guarded(sys.stdout, 1), _guarded(sys.stderr, 2)


def _guarded(stream: TextIO | None, number: int) -> TextIO:
    if stream not in (None, sys.__stdout__, sys.__stderr__):  # already replaced, by us or a caller
        return stream
    raw: Any = io.FileIO(number, "w", closefd=False)
    if stream:
        stream.flush()
        raw = getattr(stream.buffer, "raw", stream.buffer)  # a console has its own raw class
    outlet: Any = _UnbufferedOutput(raw, is_result=number == 1)
    return io.TextIOWrapper(
        outlet, stream.encoding if stream else "utf-8", "spell", write_through=True
    )


def is_heard(stream: TextIO) -> bool:
    """Return whether the stream still accepts output, which is false once a write has failed."""
    return bool(getattr(getattr(stream, "buffer", None), "is_heard", True))


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    signs = error.object[error.start : error.end]
    return "".join(_SPELT_OUT.get(sign) or ascii(sign)[1:-1] for sign in signs), error.end
