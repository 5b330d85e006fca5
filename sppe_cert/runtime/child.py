"""A supervised child process, and the messages that it exchanges with its parent.

The parent sends the arguments of one job at a time. The child answers with pairs (kind, content),
which `Child` handles: any number of fallback results, calls and deadlines, and then the job's
return value or exception. `supervision` has the functions that jobs and their callers use.
"""

import contextlib
import copy
import math
import selectors
import signal
import socket
import time
import traceback
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, Self

from sppe_cert.runtime import watch
from sppe_cert.runtime.channel import Channel, pack, unpack
from sppe_cert.runtime.processes import Process
from sppe_cert.support.errors import STOPS, Died, NoProcess, TimeUp, cause

Fallback = Callable[[BaseException], Any]

POLL_SECONDS = 0.1
"""The longest that a parent waits for a message before it checks its deadlines again."""

parent_channel: ContextVar[Channel | None] = ContextVar("parent", default=None)
"""The channel to the supervising parent process, or None if this process has no supervisor."""


def send_to_parent(kind: str, content: object) -> None:
    """Send a message to the supervising parent process. Do nothing if there is none."""
    if channel := parent_channel.get():
        packet = pack((kind, content))
        with watch.signals_held(), watch.until(math.inf):  # never send half a message
            channel.socket.sendall(packet)


def _serve(end: socket.socket, function: Callable[..., object] | None) -> None:
    """Call `function` on each tuple of arguments from the parent, and send back the outcome.

    If `function` is None, it is read from the parent's first message.
    """
    channel = Channel(end)
    parent_channel.set(channel)

    def take() -> Any:
        return unpack(channel.receive(wait=True) or bytearray())

    while True:
        try:
            function = function or take()
            send_to_parent("return", function(*take()))
        except (
            BaseException
        ) as error:  # if the channel has closed, sending fails and the child exits
            if isinstance(error, MemoryError):
                error.__traceback__ = None  # frees the memory that the job's frames hold
            send_to_parent("raise", _picklable(error))


def _picklable(error: BaseException) -> BaseException:
    """Return a picklable copy of `error`. Unless it is a stop, its traceback is added as a note."""
    try:
        pack(picklable := copy.copy(error))
    except Exception:
        picklable = RuntimeError(cause(error))
    if not isinstance(error, STOPS):
        picklable.add_note("".join(traceback.format_tb(error.__traceback__)).rstrip())
    return picklable


class Child:
    """A child process that calls one function, once for each job that it is given.

    A job is killed at the earlier of two times: the deadline of its `hard_limit`, and the end of
    the grace period that follows an interrupt. Neither applies once the job has reported that it
    only has output left to write.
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
        """The value that the child's latest job returned, or None if it has not returned."""
        self.fallback: Fallback | None = None
        """The latest function that the job sent for making a partial result, or None."""
        self.error: BaseException | None = None
        self._is_released = self._is_stopping = False
        self._limit = self._grace_deadline = self._patience = math.inf

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.kill()

    def fileno(self) -> int:
        """Return the file descriptor of the socket to the child, for use with a selector."""
        return self._channel.socket.fileno()

    def give(self, *arguments: object) -> None:
        """Start a job in the child process: a call of its function with these arguments."""
        self.is_busy, self.result, self.fallback, self.error = True, None, None, None
        self._is_released = self._is_stopping = False
        self._limit = self._grace_deadline = self._patience = math.inf
        if self._unsent:
            self._send(self._unsent)
            self._unsent = None
        self._send(arguments)

    def _send(self, message: object) -> None:
        with contextlib.suppress(ConnectionError):  # `poll` will report that the child has died
            self._channel.socket.sendall(pack(message))

    def has_died(self) -> bool:
        """Return whether this idle child process has been killed or interrupted from outside."""
        try:
            return self._channel.receive(wait=False) is not None
        except EOFError:
            return True

    def interrupt(self, patience: float) -> None:
        """Ask the child process to stop its job, as Ctrl-C would.

        The child is killed after `patience` seconds, unless it finishes or asks for more time.
        """
        if self._is_stopping:  # it already got the signal that was sent to the process group
            return
        self._patience = patience
        if not self._is_released:
            self._grace_deadline = time.monotonic() + patience
        self._process.ask_to_stop()

    def poll(self) -> None:
        """Handle the messages that the child has sent, and kill it if its deadline has passed."""
        try:
            while self.is_busy and (body := self._channel.receive(wait=False)):
                with watch.until(min(self._limit, time.monotonic() + watch.remaining())):
                    message = unpack(body)
                self._handle_message(*message)
            if self.is_busy and time.monotonic() > min(self._limit, self._grace_deadline):
                self.kill(TimeUp())
        except TimeUp as late:
            self.kill(late)
        except EOFError:
            self.kill(Died(_describe_exit(self._process.kill())))

    def _handle_message(self, kind: str, content: Any) -> None:
        if kind == "offer":
            self.fallback = content
        elif kind == "call":
            content()
        elif kind == "limit":
            if self._is_released:  # the work resumes, so an earlier interrupt applies again
                self._grace_deadline = time.monotonic() + self._patience
            self._limit, self._is_released = time.monotonic() + content, False
        elif kind == "patience":
            self._grace_deadline, self._is_stopping = time.monotonic() + content, True
        elif kind == "release":
            self.fallback, self._is_released = None, True
            self._limit = self._grace_deadline = math.inf
            self._send(None)
        elif kind == "return":
            self.result, self.is_busy = content, False
        else:
            self.error, self.is_busy = content, False

    def kill(self, error: BaseException | None = None) -> None:
        """Kill the child process.

        If a job is running, record `error` as the reason why it ended.
        """
        if self.is_busy:
            self.is_busy, self.error = False, error
        self.is_alive = False
        self._process.kill()


def _describe_exit(code: int | None) -> str:
    """Return a message that says how a child process with this exit code ended."""
    if code == -signal.SIGABRT:
        return "the process aborted, as the arithmetic library does when it is out of memory"
    if code is not None and code < 0:
        name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
        return f"the process was killed by {name}, perhaps for lack of memory"
    return "the process ended early, perhaps for lack of memory"


def wait(children: Iterable[Child]) -> None:
    """Wait until one of the busy `children` has sent a message, or for `POLL_SECONDS` at most."""
    kind = getattr(selectors, "PollSelector", selectors.SelectSelector)  # these open no descriptor
    with kind() as selector:
        for child in children:
            selector.register(child, selectors.EVENT_READ)
        selector.select(POLL_SECONDS)
