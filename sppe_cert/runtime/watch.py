"""Time limits, stops and progress reports for long work.

A limit here raises an exception between two steps of Python. It cannot end a long call into a
library; for that, `supervision` kills the process.
"""

import gc
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

from sppe_cert.support.errors import InputError, Terminated, TimeUp

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_timer: ContextVar["_Timer | None"] = ContextVar("timer", default=None)
_STARTED = time.monotonic()
_LONGEST_ALARM = 1e6
_SAME_SIGNAL_SECONDS = 0.5
"""One request to stop may come twice, sent to the process and to its group."""
_AGAIN_SECONDS = 0.02
"""Time for a finalizer to end, before a stop that it has swallowed is raised again."""
STOP_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Headway(str):
    """A line of progress that is worth writing down even where no terminal shows it."""


def checkpoint(progress: str | None = None) -> None:
    """Stop if time is up, and pass on a line of progress."""
    if time.monotonic() > _deadline.get():
        raise TimeUp
    if progress and (listener := _listener.get()):
        listener(progress)


def remaining() -> float:
    """The seconds left before the time limit."""
    return _deadline.get() - time.monotonic()


def tolerance(seconds: float) -> float:
    """By how much a time limit may be passed: a second or a tenth, whichever is more."""
    if math.isnan(seconds):
        raise InputError("the time limit must be a number of seconds")
    return max(1.0, seconds / 10)


def after_start_up(seconds: float | None) -> float | None:
    """What is left of a command's time limit. Starting the program takes at most a tenth of it."""
    if seconds is None or not is_own_process():
        return seconds
    return max(seconds - (time.monotonic() - _STARTED), 0.9 * seconds)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise `TimeUp` in the block after `seconds`, or sooner if an enclosing limit says so."""
    if seconds is None:
        yield
        return
    tolerance(seconds)
    with until(min(_deadline.get(), time.monotonic() + seconds)):
        checkpoint()
        yield


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Raise `TimeUp` in the block at this `time.monotonic()`, in place of any enclosing limit."""
    outer = _deadline.get()
    try:
        _set_deadline(deadline)
        yield
    finally:
        try:
            _set_deadline(outer)
        except TimeUp:  # the alarm may ring just before it is switched off
            _set_deadline(outer)
            raise


def overtime() -> AbstractContextManager[None]:
    """Let a finished result be put in order past the time limit. A supervisor may still kill."""
    return until(math.inf)


def _set_deadline(deadline: float) -> None:
    if deadline != _deadline.get():
        _set_alarm(math.inf)
        _deadline.set(deadline)
        _set_alarm(remaining())


def _set_alarm(seconds: float) -> None:
    """An alarm also stops code that has no checkpoint, such as the checker."""
    if timer := _timer.get():
        timer.cancel()
    if rings := 0 < seconds < _LONGEST_ALARM:
        _Repeater.install()
    if not _has_alarm_signal():
        _timer.set(_Timer(seconds) if rings else None)
    elif rings:
        signal.signal(signal.SIGALRM, _ring)
        signal.setitimer(signal.ITIMER_REAL, seconds)
    else:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)


def _has_alarm_signal() -> bool:
    """Whether this thread can get one, and the caller has neither a handler nor an alarm set."""
    if not (hasattr(signal, "setitimer") and hasattr(signal, "SIGALRM") and _is_main_thread()):
        return False
    handler = signal.getsignal(signal.SIGALRM)
    is_free = handler == signal.SIG_DFL and not signal.getitimer(signal.ITIMER_REAL)[0]
    return is_free or handler is _ring


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _ring(*_: object) -> NoReturn:
    raise TimeUp


class _Timer:
    """The alarm of a thread that no signal can serve."""

    def __init__(self, seconds: float) -> None:
        import ctypes

        self._lock, self._cancelled = threading.Lock(), threading.Event()
        thread, error = ctypes.c_ulong(threading.get_ident()), ctypes.py_object(TimeUp)

        def ring() -> None:
            self._cancelled.wait(seconds)
            with self._lock:
                if not self._cancelled.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)

        threading.Thread(target=ring, daemon=True).start()

    def cancel(self) -> None:
        with self._lock:
            self._cancelled.set()


class _Stopper:
    """A signal handler that unwinds the program, and lets no echo of the signal disturb that."""

    def __init__(self, error: type[KeyboardInterrupt]) -> None:
        self._error, self._last, self._number = error, -math.inf, int(signal.SIGTERM)

    def __call__(self, number: int, _frame: object) -> None:
        if time.monotonic() - self._last > _SAME_SIGNAL_SECONDS:
            self._last, self._number = time.monotonic(), number
            raise KeyboardInterrupt if number == signal.SIGINT else self._error

    def repeat(self) -> None:
        self._last = -math.inf
        threading.Timer(_AGAIN_SECONDS, signal.raise_signal, [self._number]).start()


class _Repeater:
    """Python drops an exception that is raised in a finalizer, such as `Popen.__del__`.

    This hook hears of that. It has a stop raised again, and passes all else to the earlier hook.
    """

    def __init__(self) -> None:
        self._earlier = sys.unraisablehook

    @classmethod
    def install(cls) -> None:
        if not isinstance(sys.unraisablehook, cls):
            sys.unraisablehook = cls()

    def __call__(self, dropped: Any) -> None:
        if isinstance(dropped.exc_value, TimeUp):
            _set_alarm(max(remaining(), _AGAIN_SECONDS))
        elif isinstance(dropped.exc_value, KeyboardInterrupt) and (stopper := _stopper()):
            stopper.repeat()
        else:
            self._earlier(dropped)


def stop_on_signals(error: type[KeyboardInterrupt] = Terminated) -> None:
    """Make SIGTERM and SIGHUP act as Ctrl-C does. Only for a process that is the package's own."""
    stopper = _Stopper(error)
    _Repeater.install()
    for number in STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
            signal.signal(number, stopper)


def is_own_process() -> bool:
    """Whether this is the program or one of its children, and not somebody else's Python."""
    return _stopper() is not None


def _stopper() -> _Stopper | None:
    return next((h for h in map(signal.getsignal, STOP_SIGNALS) if isinstance(h, _Stopper)), None)


@contextmanager
def signals_held() -> Iterator[None]:
    """Put off Ctrl-C and its like until the block ends."""
    numbers = STOP_SIGNALS if _is_main_thread() else ()
    handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    held: list[int] = []
    is_over = False

    def hold(number: int, frame: Any) -> None:
        if is_over:  # an alarm or another signal came before this handler was put back
            handlers[number](number, frame)
        else:
            held.append(number)

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        is_over = True
        for number, handler in handlers.items():
            signal.signal(number, handler)
        if held:
            handlers[held[0]](held[0], None)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Put off Ctrl-C and the time limit until the block ends. An import can garble them."""
    with signals_held(), until(math.inf):
        yield
    checkpoint()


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
