"""Print results to standard output, and notes and progress to standard error.

Control characters in names are escaped, so that data cannot send commands to the terminal.
"""

import json
import os
import shutil
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from sppe_cert.cli import streams
from sppe_cert.present.blocks import Block, as_text
from sppe_cert.runtime import watch
from sppe_cert.support.text import printable

_QUIET_SECONDS = 0.4
_FIRST_LINE_SECONDS, _NEXT_LINE_FACTOR = 1.0, 1.2


class _Spinner:
    """Shows the latest progress message with a spinner, once the work has run for 0.4 seconds."""

    def __init__(self) -> None:
        self._lock, self._text = threading.Lock(), ""
        self._timer: threading.Timer | None = None
        self._live: Any = None

    def report(self, text: str) -> None:
        self._text = text
        if self._timer is None:
            self._timer = threading.Timer(_QUIET_SECONDS, self._show)
            self._timer.daemon = True
            self._timer.start()

    def _show(self) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        spinner = Spinner("line")

        def current() -> Spinner:
            spinner.update(text=Text(printable(self._text)))
            return spinner

        with self._lock:
            if self._timer is threading.current_thread():
                self._live = Live(
                    console=Console(stderr=True),
                    get_renderable=current,
                    transient=True,
                    refresh_per_second=5,
                    redirect_stdout=False,
                    redirect_stderr=False,
                )
                self._live.start(refresh=True)

    def clear(self) -> None:
        with self._lock:
            if self._timer:
                self._timer.cancel()
            if self._live:
                self._live.stop()
            self._timer = self._live = None


_spinner = _Spinner()


class _PlainProgress:
    """Writes progress milestones as plain lines, after one second and then ever less often."""

    def __init__(self) -> None:
        self._start, self._due, self._last = time.monotonic(), _FIRST_LINE_SECONDS, ""

    def report(self, text: str) -> None:
        elapsed = time.monotonic() - self._start
        if isinstance(text, watch.Headway) and elapsed >= self._due and text != self._last:
            self._due, self._last = _NEXT_LINE_FACTOR * elapsed + _FIRST_LINE_SECONDS, text
            note(text)


@contextmanager
def progress() -> Iterator[None]:
    """Show progress on standard error while the `with` block runs.

    A terminal gets every message in a spinner. A file or pipe gets only occasional milestones.
    """
    is_terminal = sys.stderr and sys.stderr.isatty()
    try:
        with watch.listening(_spinner.report if is_terminal else _PlainProgress().report):
            yield
    finally:
        _spinner.clear()


def clear_progress() -> None:
    """Wipe a line of progress that a killed process may have left, and show the cursor again."""
    if sys.stderr and sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
        _write(sys.stderr, "\r\x1b[2K\x1b[?25h")


def _write(stream: TextIO, text: str | bytes) -> bool:
    _spinner.clear()
    if isinstance(text, bytes):
        stream.buffer.write(text)
    else:
        stream.write(text)
    stream.flush()
    return streams.is_heard(stream)


def write(text: str | bytes) -> bool:
    """Write to standard output unchanged, and return False if its reader has closed the pipe."""
    return _write(sys.stdout, text)


def laid_out(*blocks: Block) -> str:
    """Format lines and tables as text that suits standard output's width and encoding."""
    width = shutil.get_terminal_size().columns if sys.stdout and sys.stdout.isatty() else None
    return as_text(blocks, width, getattr(sys.stdout, "encoding", None) or "utf-8")


def json_line(document: Any) -> str:
    """Serialise a result as one line of JSON, ending in a newline."""
    return json.dumps(document) + "\n"


def say(*blocks: Block) -> None:
    """Print lines and tables to standard output."""
    write(laid_out(*blocks))


def say_json(document: Any) -> None:
    """Print a result to standard output as one line of JSON."""
    write(json_line(document))


def note(*lines: str) -> None:
    """Print lines to standard error, which is for everything other than the result."""
    _write(sys.stderr, as_text(lines))
