"""The command line. Commands import what they need when they run, to keep start-up short."""

import gc
import os
import sys

import click

from sppe_cert import __version__
from sppe_cert.cli import (
    audit,
    check,
    compare,
    crosscheck,
    examples,
    explain,
    generate,
    report,
    solve,
    streams,
    sweep,
    terminal,
)
from sppe_cert.support.errors import InputError, LimitReached, SolverError


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="sppe-cert", message="%(prog)s %(version)s")
def commands() -> None:
    """Exact second-price pacing equilibria, with certificates that a small checker verifies.

    \b
    Exit codes:
      0  done; the verdict says what was verified
      1  a claim is false
      2  bad input or usage
      3  a limit was reached, or an oracle was inconclusive
    """


for _module in (
    solve,
    check,
    explain,
    crosscheck,
    audit,
    generate,
    examples,
    sweep,
    compare,
    report,
):
    commands.add_command(_module.command)


def run(arguments: list[str], leftovers: list[object] | None = None) -> int:
    """Run a command line and return its exit code. Large results may be left in `leftovers`."""
    try:
        with terminal.progress():
            return int(
                commands.main(arguments, "sppe-cert", standalone_mode=False, obj=leftovers) or 0
            )
    except click.ClickException as error:
        error.show()
        return 2
    except InputError as error:
        terminal.note(f"error: {error}")
        return 2
    except SolverError as error:
        terminal.note(f"error: {error}. This is a bug in sppe-cert; nothing is claimed.")
        return 1
    except (LimitReached, KeyboardInterrupt, click.Abort, MemoryError) as stop:
        reason = "out of memory" if isinstance(stop, MemoryError) else str(stop) or "interrupted"
        terminal.note(f"stopped: {reason}; nothing further is claimed")
        return 3


def main() -> None:
    """The `sppe-cert` program."""
    # The matrices are small, and parallel runs want one core each.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    streams.guard()
    gc.set_threshold(200_000)
    leftovers: list[object] = []
    code = run(sys.argv[1:], leftovers)
    if leftovers:  # all output is flushed, and freeing millions of objects one by one takes long
        os._exit(code)
    sys.exit(code)
