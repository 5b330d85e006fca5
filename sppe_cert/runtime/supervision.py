"""Runs work in a child process, so that the parent survives a crash and can enforce a time limit.

The child is first stopped by an exception, and has a grace period in which to finish. If it does
not, for example because it is inside a long call into a native library, it is killed. To prepare
for that, the child may at any time `offer` a fallback: a function that takes the exception that
stopped the work and returns a partial result. The parent keeps the latest fallback, and calls it if
the child is killed or dies.

`supervised` makes one call in this way, and a batch keeps several `Child` objects busy. Work that
has partial results is written as a `job.Job`.
"""

import atexit
import contextlib
import math
import operator
import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from typing import TypeVar, cast

from sppe_cert.runtime import watch
from sppe_cert.runtime.child import (
    POLL_SECONDS,
    Child,
    Fallback,
    parent_channel,
    send_to_parent,
    wait,
)
from sppe_cert.runtime.processes import may_fork
from sppe_cert.support.errors import STOPS

Result = TypeVar("Result")

GRACE = 0.4
"""The fraction of a time limit's allowed overrun that stopped work may use to finish its results.

It is less than `_KILL`, so that the work finishes before it would be killed.
"""
_KILL = 0.5
"""The fraction of a time limit's allowed overrun after which the child process is killed.

The rest of the overrun is left for starting up and for showing the results.
"""
_START = 0.3
"""The fraction of a time limit's allowed overrun that a child may take to receive its work.

Any longer delay is subtracted from the time that the work gets.
"""
_IDLE_SECONDS = 1.0
"""Seconds for which an idle child interpreter is kept for reuse.

Starting a new one takes some tenths of a second, which would slow a series of short calls.
"""

_kill_time: ContextVar[float] = ContextVar("kill time", default=math.inf)


# Functions for the child process. They are also safe to call in a process with no supervisor.


def offer(fallback: Fallback) -> None:
    """Send the parent process a function that gives a partial result if this process is killed.

    The function receives the exception that ended the work. It replaces any earlier fallback.
    """
    send_to_parent("offer", fallback)


def in_parent(call: Callable[[], object]) -> None:
    """Run `call()` in the supervising parent process, or in this process if there is none."""
    if parent_channel.get():
        send_to_parent("call", call)
    else:
        call()


def ask_for_patience(seconds: float) -> None:
    """Ask the parent process to wait `seconds` for results to be saved after Ctrl-C."""
    send_to_parent("patience", seconds)


@contextlib.contextmanager
def hard_limit(seconds: float | None) -> Iterator[None]:
    """Have the parent process kill this one if the block overruns its time limit of `seconds`.

    The kill comes after half of the overrun that `watch.tolerance` allows. After the block, the
    parent discards the fallback result and lifts the deadline, so that writing the output is not
    cut short.
    """
    allowed = math.inf if seconds is None else seconds + _KILL * watch.tolerance(seconds)
    _kill_time.set(time.monotonic() + allowed)
    send_to_parent("limit", allowed)
    yield
    _release()


@contextlib.contextmanager
def hard_limit_suspended() -> Iterator[None]:
    """Discard the fallback result, and suspend the deadline of `hard_limit` during the block.

    This protects the writing of output. The time that the block takes still counts afterwards.
    """
    _release()
    yield
    send_to_parent("limit", _kill_time.get() - time.monotonic())


def _release() -> None:
    """Tell the parent to discard the fallback result and the deadline, and wait until it has."""
    if channel := parent_channel.get():
        with watch.signals_held():
            send_to_parent("release", None)
            channel.receive(wait=True)


# Functions for the parent process.


def supervised(
    call: Callable[[], Result], seconds: float | None = None, modules: Sequence[str] = ()
) -> Result:
    """Run `call()` in a child process that is killed if it overruns `seconds`; return its result.

    The call and its result must be picklable. The clock starts once the child has imported
    `modules`. If the child is stopped, is killed or dies, return the result of the last fallback
    that it offered, or raise the exception that stopped it if there is none.
    """
    if may_fork():  # import once for all children; this may start threads, so ask again below
        load(modules)
    with contextlib.ExitStack() as stack:
        spawned = None if may_fork() else stack.enter_context(borrowed())
        if spawned and modules:
            end = time.monotonic() + watch.remaining()
            if error := _run_and_wait(spawned, (load, modules), end):
                raise error
        seconds = min(math.inf if seconds is None else seconds, watch.remaining())
        slack = watch.tolerance(seconds)
        end = time.monotonic() + seconds + (_START + _KILL) * slack
        limited = partial(_call_with_limit, call, seconds, time.time() + seconds + _START * slack)
        with watch.undisturbed():
            child = spawned or stack.enter_context(Child(limited))
        error = _run_and_wait(child, (limited,) if spawned else (), end)
        result, fallback = child.result, child.fallback
    if not error:
        return cast(Result, result)
    if fallback and isinstance(error, STOPS):
        return cast(Result, fallback(error))
    raise error


def load(modules: Iterable[str]) -> None:
    """Import the named modules now, so that a time limit or Ctrl-C cannot interrupt the import."""
    with watch.undisturbed():
        for name in modules:
            import_module(name)


def _call_with_limit(call: Callable[[], Result], seconds: float, latest: float) -> Result:
    """Return `call()`, run under a time limit, and forward its progress messages to the parent.

    The limit is `seconds` from now, or the `time.time()` value `latest` if that is sooner.
    """
    last_sent = -math.inf

    def pass_on(progress: str) -> None:
        nonlocal last_sent
        if time.monotonic() > last_sent + POLL_SECONDS:
            last_sent = time.monotonic()
            in_parent(partial(watch.checkpoint, progress))

    with watch.listening(pass_on), watch.time_limit(min(seconds, latest - time.time())):
        return call()


def _run_and_wait(child: Child, arguments: tuple[object, ...], end: float) -> BaseException | None:
    """Run one job in `child` until the deadline `end`; return its exception, or None on success.

    The first Ctrl-C asks the child to stop, and a second one kills it.
    """
    started, stop = time.monotonic(), None

    def until_done() -> None:
        while child.is_busy:
            with watch.signals_held():
                wait([child])
                child.poll()
            watch.checkpoint()

    try:
        with watch.until(end):
            try:
                with watch.signals_held():
                    child.give(*arguments)
                until_done()
            except KeyboardInterrupt as first:
                stop = first
                child.interrupt(watch.tolerance(time.monotonic() - started))
                until_done()
    except STOPS as last:
        stop = stop or (last if isinstance(last, KeyboardInterrupt) else None)
        child.kill(last)
    if stop:
        child.kill()
    return stop or child.error


@contextlib.contextmanager
def borrowed() -> Iterator[Child]:
    """Yield a child process in which `give(function, *arguments)` runs any function.

    An idle child is reused if there is one, and a healthy child is kept for reuse after the block.
    """
    with contextlib.ExitStack() as stack:
        with watch.undisturbed():
            child = stack.enter_context(_idle.take() or Child(operator.call))
        yield child
        if child.is_alive and not (child.is_busy or child.error):
            stack.pop_all()
            _idle.keep(child)


class _Idle:
    """The idle child processes that are kept briefly for reuse."""

    def __init__(self) -> None:
        self._timers: dict[Child, threading.Timer] = {}

    def keep(self, child: Child) -> None:
        child.result = child.fallback = child.error = None
        timer = self._timers[child] = threading.Timer(_IDLE_SECONDS, self._end, [child])
        timer.daemon = True
        timer.start()

    def take(self) -> Child | None:
        try:
            child, timer = self._timers.popitem()
        except KeyError:
            return None
        timer.cancel()
        if child.has_died():
            child.kill()
            return self.take()
        return child

    def _end(self, child: Child) -> None:
        if self._timers.pop(child, None):
            child.kill()

    def end_all(self) -> None:
        while child := self.take():
            child.kill()

    def forget(self) -> None:
        self._timers.clear()


_idle = _Idle()
atexit.register(_idle.end_all)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_idle.forget)
