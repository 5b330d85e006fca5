"""Standard output and standard error that lose nothing in silence, whoever writes to them.

Output that cannot be written whole is an error, unless its reader has left, as `head` does. Then,
and when standard error fails, the work goes on unheard, so that the exit code tells the truth.
"""

import codecs
import io
import os
import sys
from typing import Any, TextIO

from sppe_cert.runtime.files import write_whole
from sppe_cert.support.errors import InputError

_SPELT_OUT = {"λ": "lambda", "δ": "delta", "α": "alpha", "…": "..."}


class _Outlet(io.RawIOBase):
    """Unbuffered, so that a failure shows at once and nothing is left to fail at the end."""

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
    """Replace the program's two streams. They spell out what their encoding lacks."""
    codecs.register_error("spell", _spell)
    # No file may take the number of a closed stream. Writing to this stand-in fails, as it should.
    while (number := os.open(os.devnull, os.O_RDONLY)) <= 2:
        os.set_inheritable(number, True)
    os.close(number)
    sys.stdout, sys.stderr = _guarded(sys.stdout, 1), _guarded(sys.stderr, 2)


def _guarded(stream: TextIO | None, number: int) -> TextIO:
    if stream not in (None, sys.__stdout__, sys.__stderr__):  # guarded already, or a caller's own
        return stream
    raw: Any = io.FileIO(number, "w", closefd=False)
    if stream:
        stream.flush()
        raw = getattr(stream.buffer, "raw", stream.buffer)  # a console may have its own kind
    outlet: Any = _Outlet(raw, is_result=number == 1)
    return io.TextIOWrapper(
        outlet, stream.encoding if stream else "utf-8", "spell", write_through=True
    )


def is_heard(stream: TextIO) -> bool:
    """Whether what is written may still reach somebody."""
    return bool(getattr(getattr(stream, "buffer", None), "is_heard", True))


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    signs = error.object[error.start : error.end]
    return "".join(_SPELT_OUT.get(sign) or ascii(sign)[1:-1] for sign in signs), error.end
