"""Lets code deep inside a computation show the user a note, without passing a callback down."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

_show: ContextVar[Callable[[str], None] | None] = ContextVar("show", default=None)


def announce(text: str) -> None:
    """Show a note to the user, if called inside an `announcing` block. Otherwise do nothing."""
    if show := _show.get():
        show(text)


@contextmanager
def announcing(show: Callable[[str], None] | None) -> Iterator[None]:
    """Call `show` once with each distinct note that is announced in the block. None shows none.

    >>> with announcing(print):
    ...     announce("this may take long")
    ...     announce("this may take long")
    this may take long
    """
    token = _show.set(cache(show) if show else None)
    try:
        yield
    finally:
        _show.reset(token)
