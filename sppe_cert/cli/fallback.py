"""What a command prints if it has to be killed at its time limit."""

from collections.abc import Callable
from functools import partial

from sppe_cert.cli import terminal
from sppe_cert.support import supervision
from sppe_cert.support.errors import TimeUp


def offer(show: Callable[[], int]) -> None:
    """Hand the supervisor what `show` prints, and the exit code that it returns."""
    with terminal.recorded() as texts:
        code = show()
    supervision.offer(partial(_deliver, "".join(texts), code))


def _deliver(text: str, code: int, stop: BaseException) -> int:
    if not isinstance(stop, TimeUp):
        raise stop
    terminal.write(text)
    return code
