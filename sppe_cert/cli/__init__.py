"""The command line. Commands import what they need when they run, to keep start-up short.

The program runs a command in a supervised child, so that a time limit, Ctrl-C and an abort each end
with a message and exit code 3. Nothing is copied: the child reads, solves and writes by itself. A
batch has its workers for that, and as a rule runs in the program's own process.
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
"""Large results, which are never freed: for millions of objects that takes long."""


def run(arguments: list[str], leftovers: list[object] | None = None) -> int:
    """Run a command line here, and return its exit code. Results may be left in `leftovers`."""
    from sppe_cert.cli.commands import invoke

    return _exit_code(partial(invoke, arguments, leftovers))


def main() -> None:
    """The `sppe-cert` program."""
    for variable, value in processes.ONE_THREAD.items():
        os.environ.setdefault(variable, value)
    watch.stop_on_signals()
    os._exit(_to_the_end(partial(_supervise, sys.argv[1:])))


def _supervise(arguments: list[str]) -> int:
    """The fork comes before the imports, as it is quickest while the process is small."""
    if _guards_itself(arguments) or not (processes.may_fork() or _is_limited(arguments)):
        return _here(arguments)
    try:
        ending = supervision.supervised(partial(_in_child, arguments))
    except NoProcess:
        return _here(arguments)
    except STOPS:
        _take_over_the_terminal()
        raise
    if isinstance(ending, int):
        return ending
    _take_over_the_terminal()
    return ending.write()


def _is_limited(arguments: list[str]) -> bool:
    """A time limit is worth the start of a second interpreter. `crosscheck` always has one."""
    return arguments[:1] == ["crosscheck"] or any(a.startswith("--time-limit") for a in arguments)


def _guards_itself(arguments: list[str]) -> bool:
    """A batch does, unless a cap on memory could make a library end even its main process."""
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


def _here(arguments: list[str]) -> int:
    gc.set_threshold(200_000)
    with watch.undisturbed():
        from sppe_cert.cli import commands, streams

    streams.guard()
    return commands.invoke(arguments, _leftovers)


def _in_child(arguments: list[str]) -> int | Delivery:
    """The exit code. A `Delivery` comes back only from the last offer of a command cut short."""
    code = _to_the_end(partial(_here, arguments))
    supervision.offer(partial(_finished, code))  # in case Ctrl-C comes just now
    return code


def _finished(code: int, _stop: BaseException) -> int:
    return code


def _take_over_the_terminal() -> None:
    from sppe_cert.cli import streams, terminal

    streams.guard()
    terminal.clear_progress()


def _exit_code(command: Callable[[], int]) -> int:
    """Exit code 1 is for a false claim alone, so no error has it."""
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


def _to_the_end(command: Callable[[], int]) -> int:
    """All that a process does, for one that will not wait for the interpreter to shut down."""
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
    """As `terminal.note`, which may be what could not be imported."""
    if sys.stderr:
        with suppress(OSError):
            print(printable(words), file=sys.stderr, flush=True)
