"""Time limits, handling of stop signals, and progress reports for long computations.

A time limit here raises an exception between two Python instructions. It cannot end a long call
into a native library; for that, `supervision` kills the process.
"""

import gc
import math
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, ClassVar, NoReturn

from sppe_cert.support.errors import InputError, Terminated, TimeUp

_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)
_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)
_timer: ContextVar["_Timer | None"] = ContextVar("timer", default=None)
_STARTED = time.monotonic()
_LONGEST_ALARM = 1e6
_SAME_SIGNAL_SECONDS = 0.5
"""Stop signals that arrive within this many seconds count as one request.

The same request can arrive twice, sent once to the process and once to its process group.
"""
_AGAIN_SECONDS = 0.02
"""Seconds to wait before raising a stop again after a `__del__` method has swallowed it.

The delay lets that method finish.
"""
STOP_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Headway(str):
    """A progress message that should be printed even when the output is not a terminal."""


def checkpoint(progress: str | None = None) -> None:
    """Raise `TimeUp` if the time limit has passed; otherwise report `progress`, if given."""
    if time.monotonic() > _deadline.get():
        raise TimeUp
    if progress and (listener := _listener.get()):
        listener(progress)


def remaining() -> float:
    """Return the seconds left until the current time limit, or infinity if there is none."""
    return _deadline.get() - time.monotonic()


def tolerance(seconds: float) -> float:
    """Return the overrun allowed on a time limit of `seconds`: 1 s or 10%, whichever is more."""
    if math.isnan(seconds):
        raise InputError("the time limit must be a number of seconds")
    return max(1.0, seconds / 10)


def after_start_up(seconds: float | None) -> float | None:
    """Return a command's time limit of `seconds`, less the time since the program started.

    At most a tenth of the limit is subtracted. In a library call the limit is returned unchanged.
    """
    if seconds is None or not is_own_process():
        return seconds
    return max(seconds - (time.monotonic() - _STARTED), 0.9 * seconds)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Raise `TimeUp` in the block after `seconds`, or at an enclosing time limit if sooner."""
    if seconds is None:
        yield
        return
    tolerance(seconds)
    with until(min(_deadline.get(), time.monotonic() + seconds)):
        checkpoint()
        yield


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """Raise `TimeUp` in the block when `time.monotonic()` reaches `deadline`.

    This overrides any enclosing time limit during the block.
    """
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
    """Return a context manager that lifts the time limit, so a finished result can be formatted.

    A supervising parent process may still kill this one at its own deadline.
    """
    return until(math.inf)


def _set_deadline(deadline: float) -> None:
    if deadline != _deadline.get():
        _set_alarm(math.inf)
        _deadline.set(deadline)
        _set_alarm(remaining())


def _set_alarm(seconds: float) -> None:
    """Arrange for `TimeUp` to be raised in this thread after `seconds`; infinity cancels that.

    Unlike `checkpoint`, this also stops code that never looks at the clock, such as the checker.
    """
    if timer := _timer.get():
        timer.cancel()
    if rings := 0 < seconds < _LONGEST_ALARM:
        _RepeatStopHook.acquire(threading.get_ident())
    if not _has_alarm_signal():
        _timer.set(_Timer(seconds) if rings else None)
    elif rings:
        signal.signal(signal.SIGALRM, _ring)
        signal.setitimer(signal.ITIMER_REAL, seconds)
    else:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
    if not rings:
        _RepeatStopHook.release(threading.get_ident())


def _has_alarm_signal() -> bool:
    """Return whether this thread can use SIGALRM without disturbing the caller's use of it."""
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
    """Raises `TimeUp` in the calling thread after a delay, where SIGALRM cannot be used."""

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
    """A signal handler that raises an exception to stop the program.

    It ignores a signal that closely follows another, so that a duplicate cannot interrupt the
    clean-up.
    """

    def __init__(self, error: type[KeyboardInterrupt]) -> None:
        self._error, self._last, self._number = error, -math.inf, int(signal.SIGTERM)
        self._has_fired = False

    def __call__(self, number: int, _frame: object) -> None:
        if time.monotonic() - self._last > _SAME_SIGNAL_SECONDS:
            self._last, self._number, self._has_fired = time.monotonic(), number, True
            self.raise_if_fired()

    def raise_if_fired(self) -> None:
        """Raise the exception for the last stop signal, if one has ever arrived."""
        if self._has_fired:
            raise KeyboardInterrupt if self._number == signal.SIGINT else self._error

    def repeat(self) -> None:
        """Send the last signal again shortly, because its exception was swallowed."""
        self._last = -math.inf
        threading.Timer(_AGAIN_SECONDS, signal.raise_signal, [self._number]).start()


class _RepeatStopHook:
    """A `sys.unraisablehook` that raises a time limit or Ctrl-C again if a finalizer swallows it.

    Python discards an exception that is raised in a finalizer, such as `Popen.__del__`, and only
    reports it to this hook. All other exceptions are passed on to the previous hook, which is
    restored as soon as no thread has an alarm set and no signal handler needs this one.
    """

    _users: ClassVar[set[object]] = set()

    def __init__(self, earlier: Callable[[Any], object]) -> None:
        self._earlier = earlier

    @classmethod
    def acquire(cls, user: object) -> None:
        """Install the hook, and keep it installed until `release(user)` is called."""
        cls._users.add(user)
        cls._update()

    @classmethod
    def release(cls, user: object) -> None:
        """Record that `user` no longer needs the hook, and remove the hook if nobody else does."""
        cls._users.discard(user)
        cls._update()

    @classmethod
    def _update(cls) -> None:
        # Another thread may change the users meanwhile, so check again after each assignment.
        # A lock would not do, as a fork or an alarm can come while it is held.
        while bool(cls._users) != isinstance(hook := sys.unraisablehook, cls):
            sys.unraisablehook = hook._earlier if isinstance(hook, cls) else cls(hook)

    def __call__(self, dropped: Any) -> None:
        if isinstance(dropped.exc_value, TimeUp):
            _set_alarm(max(remaining(), _AGAIN_SECONDS))
        elif isinstance(dropped.exc_value, KeyboardInterrupt) and (stopper := _stopper()):
            stopper.repeat()
        else:
            self._earlier(dropped)


def stop_on_signals(error: type[KeyboardInterrupt] = Terminated) -> None:
    """Install handlers that make SIGTERM and SIGHUP raise `error`, as Ctrl-C stops a program.

    The handlers are permanent, so only the command-line program and child processes may call this.
    """
    stopper = _Stopper(error)
    _RepeatStopHook.acquire(stopper)
    for number in STOP_SIGNALS:
        if (
            signal.getsignal(number) != signal.SIG_IGN
        ):  # an ignored signal, as under nohup, stays ignored
            signal.signal(number, stopper)


def is_own_process() -> bool:
    """Return whether this process is the `sppe-cert` command or a child that the package started.

    It is false in a user's Python program that calls the library.
    """
    return _stopper() is not None


def raise_if_stopped() -> None:
    """Raise `KeyboardInterrupt` if the command has ever received a stop signal.

    A native library can discard the exception that the signal first raised. A loop that hands out
    work calls this, so that the request to stop is still honoured. In a library call it does
    nothing.
    """
    if stopper := _stopper():
        stopper.raise_if_fired()


def _stopper() -> _Stopper | None:
    return next((h for h in map(signal.getsignal, STOP_SIGNALS) if isinstance(h, _Stopper)), None)


@contextmanager
def signals_held() -> Iterator[None]:
    """Delay the handling of Ctrl-C, SIGTERM and SIGHUP until the block ends.

    Every kind of signal that arrived is then handled, because their handlers differ. For example, a
    child process ignores Ctrl-C, and is stopped by the SIGTERM that its parent sends just after it.
    """
    numbers = STOP_SIGNALS if _is_main_thread() else ()
    handlers = {n: handler for n in numbers if callable(handler := signal.getsignal(n))}
    held: list[int] = []
    is_over = False

    def hold(number: int, frame: Any) -> None:
        if is_over:  # the block ended, but an exception kept the old handler from being restored
            handlers[number](number, frame)
        else:
            held.append(number)

    try:
        for number in handlers:
            signal.signal(number, hold)
        yield
    finally:
        try:
            is_over = True
            for number, handler in handlers.items():
                signal.signal(number, handler)
        finally:
            if held:
                with ExitStack() as stack:  # calls every handler, even if an earlier one raises
                    for number in reversed(dict.fromkeys(held)):
                        stack.callback(handlers[number], number, None)


@contextmanager
def undisturbed() -> Iterator[None]:
    """Delay stop signals and the time limit until the block ends.

    Use this around imports, which can turn such an exception into a different error.
    """
    with signals_held(), until(math.inf):
        yield
    checkpoint()


@contextmanager
def listening(listener: Callable[[str], None]) -> Iterator[None]:
    """Call `listener` with each progress message that is reported during the block."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Disable Python's cyclic garbage collector during the block, and restore it afterwards.

    This saves repeated scans over millions of objects that form no reference cycles.
    """
    was_enabled = gc.isenabled()
    try:
        if was_enabled:  # if not, another thread may have paused it and be about to enable it
            gc.disable()
        yield
    finally:
        if was_enabled:
            gc.enable()
