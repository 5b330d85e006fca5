"""Starting a child process that serves a socket, and that cannot outlive its parent.

A fork shares the parent's memory and imports, but is safe only on Linux and with one thread,
counting those of native libraries. Otherwise a fresh interpreter is started. Unlike those of
`multiprocessing`, it does not import the user's script, and a daemonic process may have one.
"""

import _thread
import contextlib
import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextvars import Context
from importlib import import_module
from typing import Any, NoReturn

from sppe_cert.runtime import watch

DESCRIPTORS = 2
"""How many file descriptors the parent holds for a child."""
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""The matrices are small, and parallel runs want one core each."""
_BOOT = f"import sys; sys.path[:] = sys.argv[5:]; from {__name__} import _boot; _boot()"
_KERNEL_WATCHES = sys.platform == "linux"
"""Whether the kernel can kill a child when its lifeline closes. If not, a thread watches that."""

_parent_ends: set[socket.socket] = set()


def _close_parent_ends() -> None:
    """A forked process must not keep another's lifeline open."""
    while _parent_ends:
        _parent_ends.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_parent_ends)


def may_fork() -> bool:
    """Whether a fork is safe now."""
    try:
        is_linux = sys.platform == "linux" and hasattr(os, "fork")
        return is_linux and len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


class Process:
    """A child that runs `serve(socket, inheritance)`. Only a forked one gets the inheritance.

    The lifeline closes when the parent ends, which kills the child. Where a thread watches it, a
    byte on it asks the child to stop: on Windows any signal from outside would kill it.
    """

    def __init__(self, serve: Any, inheritance: object) -> None:
        self._popen: Any = None
        self._code: int | None = None
        self._is_reaped = False
        self.is_forked = may_fork()
        with contextlib.ExitStack() as theirs, contextlib.ExitStack() as ours, _signals_blocked():
            self.socket, channel = _pair(ours, theirs)
            self._lifeline, lifeline = _pair(ours, theirs)
            if not self.is_forked:
                self._spawn(f"{serve.__module__}:{serve.__name__}", channel, lifeline)
            elif pid := os.fork():
                self.pid = pid
            else:
                _live(serve, channel, lifeline, _KERNEL_WATCHES, inheritance)
            ours.pop_all()

    def _spawn(self, serve: str, *ends: socket.socket) -> None:
        numbers = [end.fileno() for end in ends]
        options: dict[str, Any]
        if os.name == "nt":
            for end in ends:
                end.set_inheritable(True)
            startup = subprocess.STARTUPINFO  # type: ignore[attr-defined]
            options = {"startupinfo": startup(lpAttributeList={"handle_list": numbers})}
        else:
            options = {"pass_fds": [*numbers, *_inherited()]}
        arguments = [serve, *numbers, int(_KERNEL_WATCHES), *sys.path]
        command = [sys.executable, "-c", _BOOT, *map(str, arguments)]
        self._popen = subprocess.Popen(command, env={**ONE_THREAD, **os.environ}, **options)
        self.pid = self._popen.pid

    def ask_to_stop(self) -> None:
        """Raise `KeyboardInterrupt` in the child."""
        if _KERNEL_WATCHES:
            self._signal(signal.SIGTERM)
        else:
            with contextlib.suppress(OSError):  # it has ended
                self._lifeline.sendall(b"!")

    def _signal(self, number: int) -> None:
        if not self._is_reaped:
            with contextlib.suppress(OSError):
                os.kill(self.pid, number)

    def kill(self) -> int | None:
        """End the child, if it has not ended. Return its exit code, or minus its signal."""
        with watch.signals_held():
            if not self._is_reaped:
                self._signal(getattr(signal, "SIGKILL", signal.SIGTERM))
                self._is_reaped = True
                _close(self.socket)
                _close(self._lifeline)
                with contextlib.suppress(ChildProcessError):  # if SIGCHLD is ignored
                    self._code = self._popen.wait() if self._popen else _wait(self.pid)
        return self._code


def _inherited() -> Iterator[int]:
    """The descriptors that a shell may have opened, for arguments such as /dev/fd/7."""
    for number in map(int, os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ()):
        with contextlib.suppress(OSError):  # the listing's own is closed by now
            if number > 2 and os.get_inheritable(number):
                yield number


def _wait(pid: int) -> int:
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def _pair(
    ours: contextlib.ExitStack, theirs: contextlib.ExitStack
) -> tuple[socket.socket, socket.socket]:
    parent, child = map(_above_standard_streams, socket.socketpair())
    for end in parent, child:
        end.setblocking(True)  # whatever `socket.setdefaulttimeout` says
    _parent_ends.add(parent)
    ours.callback(_close, parent)
    return parent, theirs.enter_context(child)


def _above_standard_streams(end: socket.socket) -> socket.socket:
    """If standard output is closed, a socket must not take its place."""
    if end.fileno() > 2:
        return end
    with end:
        return _above_standard_streams(end.dup())


def _close(end: socket.socket) -> None:
    _parent_ends.discard(end)
    end.close()


@contextlib.contextmanager
def _signals_blocked() -> Iterator[None]:
    """A child inherits the block, and lifts it once it is ready for signals."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, watch.STOP_SIGNALS)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _boot() -> NoReturn:
    module, name = sys.argv[1].split(":")
    ends = [socket.socket(fileno=int(number)) for number in sys.argv[2:4]]
    for end in ends:
        end.set_inheritable(False)
    _live(getattr(import_module(module), name), ends[0], ends[1], bool(int(sys.argv[4])), None)


def _live(
    serve: Any,
    channel: socket.socket,
    lifeline: socket.socket,
    kernel_watches: bool,
    inheritance: object,
) -> NoReturn:
    """The child's whole life. It never returns into the code of its parent."""
    try:
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        watch.stop_on_signals(KeyboardInterrupt)
        signal.signal(signal.SIGINT, lambda *_: None)  # the parent decides what Ctrl-C means
        _follow(lifeline, kernel_watches)
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_UNBLOCK, watch.STOP_SIGNALS)
        Context().run(serve, channel, inheritance)
    finally:
        os._exit(0)


def _follow(lifeline: socket.socket, kernel_watches: bool) -> None:
    """End with the parent. The kernel does that best, as a long library call holds up threads."""

    def wait() -> None:
        with contextlib.suppress(ConnectionError):
            while lifeline.recv(1):
                _thread.interrupt_main(signal.SIGTERM)
        os._exit(0)

    if sys.platform == "linux" and kernel_watches:
        import fcntl

        fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)
        with contextlib.suppress(BlockingIOError):
            wait()  # the parent may have ended already
    else:
        threading.Thread(target=wait, daemon=True).start()
