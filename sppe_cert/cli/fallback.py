"""What a command prints if it is stopped, or has to be killed, before its end."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from sppe_cert.cli import terminal
from sppe_cert.runtime import supervision
from sppe_cert.support.errors import STOPS, TimeUp

Show = Callable[[], int]
"""Prints a result, and returns its exit code."""


@contextmanager
def offers() -> Iterator[Callable[[Show], None]]:
    """Gives a function for the results so far. If the block is cut short, the last is printed."""
    last = ""

    def offer(show: Show) -> None:
        nonlocal last
        with terminal.recorded() as texts:
            code = show()
        last = "".join(texts)
        supervision.offer(partial(_deliver, last, code))

    try:
        yield offer
    except STOPS:
        supervision.offer(None)  # or a kill might have it printed twice
        terminal.write(last)
        raise


def _deliver(text: str, code: int, stop: BaseException) -> int:
    terminal.write(text)
    if not isinstance(stop, TimeUp):
        raise stop
    return code
