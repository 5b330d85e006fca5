"""Work in a child process that can be killed: at a time limit, on a stop, or by an abort.

The child is first stopped gently, by an exception, and has a grace in which to finish. In case it
does not, as inside a long library call, it may `offer` a fallback at any time: a function from the
cause of the stop to a result. Its parent holds the last offer, and calls that if it has to kill the
child or finds it dead.

`supervised` makes one call in this way, and a batch keeps several `Child`ren busy. Work that has
results to offer is written as a `job.Job`.
"""

import atexit
import contextlib
import copy
import math
import operator
import os
import selectors
import signal
import socket
import threading
import time
import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from typing import Any, Self, TypeVar, cast

from sppe_cert.runtime import watch
from sppe_cert.runtime.channel import Channel, pack, unpack
from sppe_cert.runtime.processes import Process, may_fork
from sppe_cert.support.errors import STOPS, Died, NoProcess, TimeUp, cause

Result = TypeVar("Result")
Fallback = Callable[[BaseException], Any]

GRACE = 0.4
"""The part of a limit's tolerance in which stopped work may put its results in order."""
_KILL = 0.5
"""The part after which it is killed. The rest is for starting up, and for showing the results."""
_START = 0.3
"""The part that a child may take to receive its work, before that counts against the limit."""
_POLL_SECONDS = 0.1
_IDLE_SECONDS = 1.0
"""A fresh interpreter takes tenths of a second to start, so it is kept this long for more jobs."""

_parent: ContextVar[Channel | None] = ContextVar("parent", default=None)
_kill_time: ContextVar[float] = ContextVar("kill time", default=math.inf)


# In the child. These may also be called in a process that is not supervised.


def offer(fallback: Fallback) -> None:
    """Give the parent what it should call if the job is cut short from here on."""
    _tell("offer", fallback)


def in_parent(call: Callable[[], object]) -> None:
    """Have the parent make a call, such as to log a warning; with no parent, make it here."""
    if _parent.get():
        _tell("call", call)
    else:
        call()


def ask_for_patience(seconds: float) -> None:
    """After Ctrl-C: there are results to save, which may take this long."""
    _tell("patience", seconds)


@contextlib.contextmanager
def hard_limit(seconds: float | None) -> Iterator[None]:
    """Have the process killed if the block passes this limit by half its tolerance.

    After the block the offers are void, and the job is left to write in peace.
    """
    allowed = math.inf if seconds is None else seconds + _KILL * watch.tolerance(seconds)
    _kill_time.set(time.monotonic() + allowed)
    _tell("limit", allowed)
    yield
    _release()


@contextlib.contextmanager
def reprieve() -> Iterator[None]:
    """Within `hard_limit`: void the offers, and write in peace. The clock runs on."""
    _release()
    yield
    _tell("limit", _kill_time.get() - time.monotonic())


def _release() -> None:
    if channel := _parent.get():
        with watch.signals_held():
            _tell("release", None)
            channel.receive(wait=True)


def _tell(kind: str, content: object) -> None:
    if channel := _parent.get():
        packet = pack((kind, content))
        with watch.signals_held(), watch.until(math.inf):  # half a message would spoil the rest
            channel.socket.sendall(packet)


def _serve(end: socket.socket, function: Callable[..., object] | None) -> None:
    channel = Channel(end)
    _parent.set(channel)

    def take() -> Any:
        return unpack(channel.receive(wait=True) or bytearray())

    while True:
        try:
            function = function or take()
            _tell("return", function(*take()))
        except BaseException as error:  # if it is the channel's end, telling fails and ends it all
            if isinstance(error, MemoryError):
                error.__traceback__ = None  # which frees what the job held
            _tell("raise", _portable(error))


def _portable(error: BaseException) -> BaseException:
    """The error, in a form that survives pickling, and with a note of where it came from."""
    try:
        pack(portable := copy.copy(error))
    except Exception:
        portable = RuntimeError(cause(error))
    if not isinstance(error, STOPS):
        portable.add_note("".join(traceback.format_tb(error.__traceback__)).rstrip())
    return portable


# In the parent.


class Child:
    """A process that calls one function, once for each job that it is given.

    A job is killed at the earlier of two times: its `hard_limit`, and the end of the patience that
    it has after a stop. It has neither once it is released, when all that is left is to write.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        try:
            self._process = Process(_serve, function)
        except OSError as error:
            raise NoProcess(f"no process could be started: {error.strerror}") from None
        self._channel = Channel(self._process.socket)
        self._unsent = None if self._process.is_forked else function
        self.is_alive, self.is_busy = True, False
        self.result: Any = None
        """What the job returned."""
        self.fallback: Fallback | None = None
        """Its last offer."""
        self.error: BaseException | None = None
        self._is_released = self._is_stopping = False
        self._limit = self._patience = math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def fileno(self) -> int:
        """For `wait`."""
        return self._channel.socket.fileno()

    def give(self, *arguments: object) -> None:
        """Start a job."""
        self.is_busy, self.result, self.fallback, self.error = True, None, None, None
        self._is_released = self._is_stopping = False
        self._limit = self._patience = math.inf
        if self._unsent:
            self._send(self._unsent)
            self._unsent = None
        self._send(arguments)

    def _send(self, message: object) -> None:
        with contextlib.suppress(ConnectionError):  # `poll` finds the child dead
            self._channel.socket.sendall(pack(message))

    def has_died(self) -> bool:
        """Between jobs: whether it was killed or stopped by somebody else."""
        try:
            return self._channel.receive(wait=False) is not None
        except EOFError:
            return True

    def interrupt(self, patience: float) -> None:
        """Pass a stop on. The child is killed if it shows no sign of life within `patience`."""
        if self._is_stopping:  # a signal to the whole group has reached it first
            return
        if not self._is_released:
            self._patience = time.monotonic() + patience
        self._process.ask_to_stop()

    def poll(self) -> None:
        """Read what the child has said, and kill it if it is overdue."""
        try:
            while self.is_busy and (body := self._channel.receive(wait=False)):
                with watch.until(min(self._limit, time.monotonic() + watch.remaining())):
                    message = unpack(body)
                self._hear(*message)
            if self.is_busy and time.monotonic() > min(self._limit, self._patience):
                self.kill(TimeUp())
        except TimeUp as late:
            self.kill(late)
        except EOFError:
            self.kill(Died(_death(self._process.kill())))

    def _hear(self, kind: str, content: Any) -> None:
        if kind == "offer":
            self.fallback = content
        elif kind == "call":
            content()
        elif kind == "limit":
            self._limit, self._is_released = time.monotonic() + content, False
        elif kind == "patience":
            self._patience, self._is_stopping = time.monotonic() + content, True
        elif kind == "release":
            self.fallback, self._is_released = None, True
            self._limit = self._patience = math.inf
            self._send(None)
        elif kind == "return":
            self.result, self.is_busy = content, False
        else:
            self.error, self.is_busy = content, False

    def kill(self, error: BaseException | None = None) -> None:
        """End the process. `error` becomes the outcome of a job that is under way."""
        if self.is_busy:
            self.is_busy, self.error = False, error
        self.is_alive = False
        self._process.kill()


def _death(code: int | None) -> str:
    if code == -signal.SIGABRT:
        return "the process aborted, as the arithmetic library does when it is out of memory"
    if code is not None and code < 0:
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        return f"the process was killed by {name}, perhaps for lack of memory"
    return "the process ended early, perhaps for lack of memory"


def wait(children: Iterable[Child]) -> None:
    """Wait until one of these busy children has something to say, but only briefly."""
    kind = getattr(selectors, "PollSelector", selectors.SelectSelector)  # these need no descriptor
    with kind() as selector:
        for child in children:
            selector.register(child, selectors.EVENT_READ)
        selector.select(_POLL_SECONDS)


def supervised(
    call: Callable[[], Result], seconds: float | None = None, modules: Sequence[str] = ()
) -> Result:
    """`call()` in a child, under a time limit that holds. The call and its result must pickle.

    The time starts once the child has the `modules`. If it is stopped, killed or dies, the result
    is that of its last offer, or else the cause is raised.
    """
    if may_fork():  # what a forked child imports dies with it, and an import may start threads
        load(modules)
    with contextlib.ExitStack() as stack:
        spawned = None if may_fork() else stack.enter_context(borrowed())
        if spawned and modules:
            end = time.monotonic() + watch.remaining()
            if error := _attend(spawned, (load, modules), end):
                raise error
        seconds = min(math.inf if seconds is None else seconds, watch.remaining())
        slack = watch.tolerance(seconds)
        end = time.monotonic() + seconds + (_START + _KILL) * slack
        limited = partial(_within, call, seconds, time.time() + seconds + _START * slack)
        with watch.undisturbed():
            child = spawned or stack.enter_context(Child(limited))
        error = _attend(child, (limited,) if spawned else (), end)
        result, fallback = child.result, child.fallback
    if not error:
        return cast(Result, result)
    if fallback and isinstance(error, STOPS):
        return cast(Result, fallback(error))
    raise error


def load(modules: Iterable[str]) -> None:
    """Import modules ahead of work that has a time limit."""
    with watch.undisturbed():
        for name in modules:
            import_module(name)


def _within(call: Callable[[], Result], seconds: float, latest: float) -> Result:
    told = -math.inf

    def pass_on(progress: str) -> None:
        nonlocal told
        if time.monotonic() > told + _POLL_SECONDS:
            told = time.monotonic()
            in_parent(partial(watch.checkpoint, progress))

    with watch.listening(pass_on), watch.time_limit(min(seconds, latest - time.time())):
        return call()


def _attend(child: Child, arguments: tuple[object, ...], end: float) -> BaseException | None:
    """Give a job, wait for its end, and return its error. A second Ctrl-C kills it."""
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
    """A child whose jobs are calls: `give(function, *arguments)`. It may have served before."""
    with contextlib.ExitStack() as stack:
        with watch.undisturbed():
            child = stack.enter_context(_idle.take() or Child(operator.call))
        yield child
        if child.is_alive and not (child.is_busy or child.error):
            stack.pop_all()
            _idle.keep(child)


class _Idle:
    """Spawned children that wait for another job."""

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
