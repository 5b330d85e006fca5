"""The top-level `sppe-cert` command, which dispatches to the subcommands."""

from importlib import import_module

import click

from sppe_cert import __version__
from sppe_cert.cli import terminal
from sppe_cert.runtime import watch

_NAMES = [
    "audit",
    "check",
    "compare",
    "crosscheck",
    "examples",
    "explain",
    "generate",
    "read",
    "report",
    "solve",
    "study",
    "sweep",
]


class _Commands(click.Group):
    """A group of commands that imports each command's module only when it is needed."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _NAMES

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        # For an unknown name, load every command so that click can suggest a similar one.
        for name in [cmd_name] if cmd_name in _NAMES else _NAMES:
            with watch.undisturbed():
                self.add_command(import_module(f"sppe_cert.cli.{name}").command)
        return super().get_command(ctx, cmd_name)


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, prog_name="sppe-cert", message="%(prog)s %(version)s")
def commands() -> None:
    """Exact second-price pacing equilibria, with certificates that a small checker verifies.

    \b
    Exit codes:
      0  done; the verdict says what was verified
      1  a claim is false
      2  bad input or usage
      3  a limit was reached, the work was stopped or failed, or an oracle was inconclusive
    """


def invoke(arguments: list[str], leftovers: list[object] | None) -> int:
    """Run a command, and return its exit code. Usage errors are printed; other errors propagate."""
    try:
        with terminal.progress():
            return int(
                commands.main(arguments, "sppe-cert", standalone_mode=False, obj=leftovers) or 0
            )
    except click.ClickException as error:
        error.show()
        return 2
    except click.Abort as abort:
        raise abort.__cause__ or KeyboardInterrupt from None
    except SystemExit as leaving:
        if isinstance(leaving.__context__, BrokenPipeError):  # click would exit with code 1
            raise leaving.__context__ from None
        raise
