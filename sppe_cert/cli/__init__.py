"""The command-line program. Each command imports what it needs when it runs, for a fast start.

A command runs in a supervised child process, so that a time limit, Ctrl-C or a crash each end with
a message and exit code 3. The child reads, solves and writes by itself, so no data is copied. A
batch of markets already has worker processes, so it usually runs in the main process.
"""

import atexit
import gc
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from sppe_cert.cli.delivery import Delivery, nothing_further
from sppe_cert.runtime import processes, supervision, watch
from sppe_cert.support.errors import STOPS, InputError, NoProcess, SolverError, cause
from sppe_cert.support.text import printable

_leftovers: list[object] = []
"""Keeps large results alive until the process exits, as freeing millions of objects is slow."""


def run(arguments: list[str], leftovers: list[object] | None = None) -> int:
    """Run a command line in this process, and return its exit code.

    If `leftovers` is given, large results are appended to it so that no time is spent freeing them.
    """
    from sppe_cert.cli.commands import invoke

    return _exit_code(partial(invoke, arguments, leftovers))


def main() -> None:
    """Run the `sppe-cert` program with the arguments in `sys.argv`, and exit the process."""
    for variable, value in processes.ONE_THREAD.items():
        os.environ.setdefault(variable, value)
    watch.stop_on_signals()
    os._exit(_run_and_flush(partial(_supervise, sys.argv[1:])))


def _supervise(arguments: list[str]) -> int:
    """Run the command, in a supervised child process where possible, and return its exit code.

    The fork comes before the heavy imports, because forking is fastest while the process is small.
    """
    if _needs_no_supervisor(arguments) or not (processes.may_fork() or _has_time_limit(arguments)):
        return _run_in_process(arguments)
    try:
        ending = supervision.supervised(partial(_in_child, arguments))
    except NoProcess:
        return _run_in_process(arguments)
    except STOPS:
        _take_over_the_terminal()
        raise
    if isinstance(ending, int):
        return ending
    _take_over_the_terminal()
    return ending.write()


def _has_time_limit(arguments: list[str]) -> bool:
    """Return whether the command has a time limit, as `crosscheck` always does.

    Such a command gets a child process even where that means starting a second interpreter.
    """
    return arguments[:1] == ["crosscheck"] or any(a.startswith("--time-limit") for a in arguments)


def _needs_no_supervisor(arguments: list[str]) -> bool:
    """Return whether the command is a batch whose worker processes make a supervisor unnecessary.

    Under a memory cap it still needs one, because a library could abort the main process too.
    """
    if not _is_batch(arguments):
        return False
    from sppe_cert.runtime import machine

    return not machine.has_memory_cap()


def _is_batch(arguments: list[str]) -> bool:
    if arguments[:1] == ["solve"] and any(map(os.path.isdir, arguments[1:])):
        from sppe_cert.cli.solve import command
        from sppe_cert.read.containers.folders import holds_markets

        context = command.make_context("solve", arguments[1:], resilient_parsing=True)
        return holds_markets(context.params.get("market") or "", bool(context.params.get("parts")))
    return arguments[:1] == ["sweep"]


def _run_in_process(arguments: list[str]) -> int:
    gc.set_threshold(200_000)
    with watch.undisturbed():
        from sppe_cert.cli import commands, streams

    streams.guard()
    return commands.invoke(arguments, _leftovers)


def _in_child(arguments: list[str]) -> int | Delivery:
    """Run the command in the child process, and return its exit code.

    The return type includes `Delivery` because the supervisor returns the last partial result
    instead if the command is stopped.
    """
    code = _run_and_flush(partial(_run_in_process, arguments))
    supervision.offer(partial(_finished, code))  # keeps the code if Ctrl-C arrives now
    return code


def _finished(code: int, _stop: BaseException) -> int:
    return code


def _take_over_the_terminal() -> None:
    from sppe_cert.cli import streams, terminal

    streams.guard()
    terminal.clear_progress()


def _exit_code(command: Callable[[], int]) -> int:
    """Run a command and return its exit code, reporting expected errors with code 2 or 3.

    No error gives code 1, which is reserved for a false claim.
    """
    try:
        return command()
    except InputError as error:
        words, code = f"error: {error}", 2
    except SolverError as error:
        words, code = f"error: {error}. This is a bug in sppe-cert; nothing is claimed.", 3
    except STOPS as stop:
        words, code = nothing_further(stop), 3
    _note(words)
    return code


def _run_and_flush(command: Callable[[], int]) -> int:
    """Run a command, report any exception, run exit handlers, and flush the output streams.

    Return the exit code. The caller can then exit without the interpreter's slow shutdown.
    """
    code = 3
    with suppress(KeyboardInterrupt):
        try:
            code = _exit_code(command)
        except Exception as error:
            if sys.flags.dev_mode:
                sys.excepthook(*sys.exc_info())
            _note(
                f"error: {cause(error)}. Unless memory is short or the installation is broken, "
                "this is a bug in sppe-cert, which PYTHONDEVMODE=1 locates; nothing is claimed."
            )
        atexit._run_exitfuncs()
        for stream in filter(None, (sys.stdout, sys.stderr)):
            with suppress(OSError):
                stream.flush()
    return code


def _note(words: str) -> None:
    """Print a line to standard error without `cli.terminal`, whose import may be what failed."""
    if sys.stderr:
        with suppress(OSError):
            print(printable(words), file=sys.stderr, flush=True)
