"""Starts child processes that talk to their parent over a socket and cannot outlive it.

A forked child shares the parent's memory and imports, but forking is safe only on Linux and in a
process with one thread, counting the threads of native libraries. Otherwise a new interpreter is
started. Unlike a `multiprocessing` worker, it does not import the user's script, and a daemonic
process may start one.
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
"""The number of file descriptors that a parent holds per child process: its two sockets."""
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
"""Environment variables that limit numerical libraries to one thread.

The matrices are too small to gain from threads, and parallel workers each need a core of their own.
"""
_BOOT = f"import sys; sys.path[:] = sys.argv[5:]; from {__name__} import _boot; _boot()"
_KERNEL_WATCHES = sys.platform == "linux"
"""Whether the kernel can kill a child process when the socket to its parent closes.

Only Linux can. On other systems a thread in the child watches that socket.
"""

_parent_ends: set[socket.socket] = set()


def _close_parent_ends() -> None:
    """Close a forked process's copies of the sockets that lead to its parent's children.

    If they stayed open, those children would not notice when the parent ends.
    """
    while _parent_ends:
        _parent_ends.pop().close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_parent_ends)


def may_fork() -> bool:
    """Return whether forking is safe now, which needs Linux and a process with one thread."""
    try:
        is_linux = sys.platform == "linux" and hasattr(os, "fork")
        return is_linux and len(os.listdir("/proc/self/task")) == 1
    except OSError:
        return False


class Process:
    """A child process that runs `serve(socket, inheritance)`.

    Only a forked child receives `inheritance`; a new interpreter receives None. A second socket,
    the lifeline, closes when the parent ends, and that kills the child. On systems other than
    Linux, a byte sent on the lifeline asks the child to stop, because on Windows any signal from
    outside would kill it.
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
                _run_child(serve, channel, lifeline, _KERNEL_WATCHES, inheritance)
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
        """Make the child process raise `KeyboardInterrupt`."""
        if _KERNEL_WATCHES:
            self._signal(signal.SIGTERM)
        else:
            with contextlib.suppress(OSError):  # the child has already ended
                self._lifeline.sendall(b"!")

    def _signal(self, number: int) -> None:
        if not self._is_reaped:
            with contextlib.suppress(OSError):
                os.kill(self.pid, number)

    def kill(self) -> int | None:
        """Kill the child process if it is still running, and return its exit code.

        If a signal ended it, the code is minus the signal's number. It is None if unknown.
        """
        with watch.signals_held():
            if not self._is_reaped:
                self._signal(getattr(signal, "SIGKILL", signal.SIGTERM))
                self._is_reaped = True
                _close(self.socket)
                _close(self._lifeline)
                with contextlib.suppress(ChildProcessError):  # raised if SIGCHLD is ignored
                    self._code = self._popen.wait() if self._popen else _wait(self.pid)
        return self._code


def _inherited() -> Iterator[int]:
    """Yield the file descriptors above 2 that were passed in, as by a shell for /dev/fd/7."""
    for number in map(int, os.listdir("/dev/fd") if os.path.isdir("/dev/fd") else ()):
        with contextlib.suppress(OSError):  # the descriptor that listed the folder is now closed
            if number > 2 and os.get_inheritable(number):
                yield number


def _wait(pid: int) -> int:
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


def _pair(
    ours: contextlib.ExitStack, theirs: contextlib.ExitStack
) -> tuple[socket.socket, socket.socket]:
    parent, child = map(_above_standard_streams, socket.socketpair())
    for end in parent, child:
        end.setblocking(True)  # override any `socket.setdefaulttimeout`
    _parent_ends.add(parent)
    ours.callback(_close, parent)
    return parent, theirs.enter_context(child)


def _above_standard_streams(end: socket.socket) -> socket.socket:
    """Return the socket `end`, moved if necessary to a file descriptor above 2.

    If a standard stream is closed, a new socket could get its descriptor and receive printed text.
    """
    if end.fileno() > 2:
        return end
    with end:
        return _above_standard_streams(end.dup())


def _close(end: socket.socket) -> None:
    _parent_ends.discard(end)
    end.close()


@contextlib.contextmanager
def _signals_blocked() -> Iterator[None]:
    """Block SIGINT, SIGTERM and SIGHUP during the `with` block.

    A child that is started there inherits the blocking, and undoes it once its handlers are
    installed.
    """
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
    _run_child(getattr(import_module(module), name), ends[0], ends[1], bool(int(sys.argv[4])), None)


def _run_child(
    serve: Any,
    channel: socket.socket,
    lifeline: socket.socket,
    kernel_watches: bool,
    inheritance: object,
) -> NoReturn:
    """Set up signal handling in a new child process, run `serve`, and exit.

    This never returns, so a forked child cannot go on to run its parent's code.
    """
    try:
        signal.set_wakeup_fd(-1)
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        watch.stop_on_signals(KeyboardInterrupt)
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is handled by the parent
        _exit_with_parent(lifeline, kernel_watches)
        if hasattr(signal, "pthread_sigmask"):
            signal.pthread_sigmask(signal.SIG_UNBLOCK, watch.STOP_SIGNALS)
        Context().run(serve, channel, inheritance)
    finally:
        os._exit(0)


def _exit_with_parent(lifeline: socket.socket, kernel_watches: bool) -> None:
    """Arrange for this child process to exit when its parent closes the socket `lifeline`.

    If `kernel_watches`, the kernel kills the child. Otherwise a thread ends it, which is less
    prompt because a long call into a native library can block other threads.
    """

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
