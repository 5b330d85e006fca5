"""Time limits and progress reports for long work."""

import gc
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NoReturn

from sppe_cert.support.errors import InputError, LimitReached

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_LONGEST_ALARM = 1e8


def checkpoint(progress: str | None = None) -> None:
    """Stop if time is up, and pass on a line of progress."""
    if time.monotonic() > _deadline.get():
        _expire()
    if progress and (listener := _listener.get()):
        listener(progress)


def remaining() -> float:
    """The seconds left before the time limit."""
    return _deadline.get() - time.monotonic()


def _expire(*_: object) -> NoReturn:
    raise LimitReached("the time limit was reached")


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise `LimitReached` in the block after `seconds`.

    Any thread stops at its next checkpoint. On the main thread of a POSIX system an alarm also
    interrupts code that has none, such as the checker.
    """
    if seconds is None:
        yield
        return
    if math.isnan(seconds):
        raise InputError("the time limit must be a number of seconds")
    use_alarm = (
        hasattr(signal, "setitimer")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGALRM) == signal.SIG_DFL
    )
    token = _deadline.set(min(_deadline.get(), time.monotonic() + seconds))
    try:
        checkpoint()
        if use_alarm:
            signal.signal(signal.SIGALRM, _expire)
            signal.setitimer(signal.ITIMER_REAL, min(max(seconds, 1e-6), _LONGEST_ALARM))
        yield
    finally:
        try:
            if use_alarm:
                signal.setitimer(signal.ITIMER_REAL, 0)
        finally:  # the alarm may ring just before it is switched off
            _deadline.reset(token)
            if use_alarm:
                signal.signal(signal.SIGALRM, signal.SIG_DFL)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Hold Ctrl-C and the alarm until the block ends. An import can swallow or garble them."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGALRM") if hasattr(signal, name)]
    handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    held: list[int] = []
    try:
        for number in handlers:
            signal.signal(number, lambda number, _: held.append(number))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            signal.raise_signal(held[0])


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Send the block's lines of progress to `listener`."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Spare the garbage collector its passes over millions of rows that form no cycles."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
