"""The options for reading a market, which every command that takes one shares."""

import functools
import os
import shlex
import subprocess
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from sppe_cert.cli import terminal
from sppe_cert.cli.options import Command, Decorator, together
from sppe_cert.read.containers import folders
from sppe_cert.read.options import (
    DECIMALS,
    IDS,
    LAYOUTS,
    REPEATS,
    ROLES,
    TOTALS,
    Options,
    conditions,
    is_study_file,
)
from sppe_cert.read.plan import Remedy
from sppe_cert.read.refusal import Refusal, arguments, subject
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

if TYPE_CHECKING:
    from sppe_cert.core.market import Market
    from sppe_cert.read.reading import Reading


def note_reading(reading: "Reading") -> None:
    """Tell the user what was read, and show the reader's notes."""
    terminal.note(f"Read {reading.summary}", *(f"note: {note}" for note in reading.notes))


@dataclass(frozen=True)
class Reader:
    """Reads markets using the reading options that were given on the command line."""

    options: Options
    goods: str | None = None
    budgets: str | None = None

    @property
    def side_files(self) -> list[str]:
        """The paths given to `--goods` and `--budgets`, which no output may overwrite."""
        return [path for path in (self.goods, self.budgets) if path]

    def inputs(self, market: str) -> list[str | None]:
        """Return the path of every file that reading this market opens, including a folder's."""
        if is_study_file(market):
            from sppe_cert.read.study_file import load_study

            return [*load_study(market).inputs(), *self.side_files]
        return list(dict.fromkeys([market, *self.side_files, *folders.data_files(market)]))

    def read(self, path: str, multipliers: str | None = None, look: Any = None) -> "Reading":
        """Read a market and perhaps a table of its multipliers, and tell the user what was read."""
        from sppe_cert.read.reading import read

        reading = read(path, self.goods, self.options, self.budgets, multipliers, look=look)
        note_reading(reading)
        return reading

    def market(self, path: str) -> "Market":
        """Read the market at `path`, tell the user what was read, and return the market."""
        return self.read(path).market


_CLAIMS = ("all", "bounds", "maximize", "minimize", "tolerance")
"""The options that choose what is proved. Any of them overrides a study file's other choice."""


def _take_defaults(context: click.Context, _argument: click.Parameter, market: str) -> str:
    """If the market is a study file, make its `[auction]` the defaults of the command's options.

    Click calls this after the options that were given, and before it fills in the others.
    """
    if is_study_file(market):
        from sppe_cert.read.study_file import load_study

        auction = load_study(market).auction
        defaults = auction.keywords() | {"draws": auction.draws, "seed": auction.seed}
        defaults["slots"] = auction.slots and ",".join(map(str, auction.slots))
        if chosen := [name for name in _CLAIMS if context.params.get(name)]:
            defaults |= dict.fromkeys(_CLAIMS if "bounds" in chosen else (*_CLAIMS, "gap"))
        context.default_map = {name: x for name, x in defaults.items() if x is not None}
    return market


market_argument: Decorator = click.argument("market", callback=_take_defaults)

_options = together(
    click.option("--budgets", metavar="FILE", help="A table with the columns buyer and budget."),
    click.option("--default-budget", metavar="X", help="The budget of a buyer that has none."),
    click.option(
        "--target",
        metavar="X",
        help="The return target of a buyer that has none: the least value won per unit spent.",
    ),
    click.option("--goods", metavar="FILE", help="A table with the columns good, supply, reserve."),
    click.option(
        "--repeats", type=click.Choice(REPEATS), help="Which to keep of repeated bids on one good."
    ),
    click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        help="Keep only rows with this value, or with != drop them. Repeat it to allow several.",
    ),
    click.option(
        "--layout",
        type=click.Choice(LAYOUTS),
        help="wide has a row per buyer and a column per good; long has a row per bid.",
    ),
    click.option("--no-header", is_flag=True, help="No header row; use as in --column good=1."),
    click.option(
        "--column",
        "columns",
        metavar="ROLE=HEADER",
        multiple=True,
        help="Say which column has a role. Join columns as in good=A+B, or compute as in "
        f"value=A*B/1000. A|B means A, or B where A is blank. Roles: {', '.join(ROLES)}.",
    ),
    click.option(
        "--ignore-column", "ignore", metavar="HEADER", multiple=True, help="Leave a column out."
    ),
    click.option("--totals", type=click.Choice(TOTALS), help="What to do with a totals row."),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet with the market."),
    click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1250."),
    click.option("--decimal", type=click.Choice(DECIMALS), help="The decimal mark."),
    click.option(
        "--ids", type=click.Choice(IDS), help="Whether 7001 and 7001.0 are two names, or one."
    ),
    click.option(
        "--digits", type=int, metavar="N", help="Round each value to N significant digits."
    ),
    click.option(
        "--parts", is_flag=True, help="The files of a folder and its subfolders are one table."
    ),
    click.option(
        "--sample", metavar="F", help="Keep the fraction F of the auctions and of each budget."
    ),
)


def reading(command: Command) -> Command:
    """Add the options for reading a market to a command, which receives them as `reader`."""

    @_options
    @functools.wraps(command)
    def with_reader(*, goods: str | None, budgets: str | None, **given: Any) -> int:
        own = {field.name: given.pop(field.name) for field in fields(Options)}
        own |= {"columns": dict(map(_role, own["columns"])), "where": conditions(own["where"])}
        try:
            return command(reader=Reader(Options(**own), goods, budgets), **given)
        except Refusal as refusal:
            first, *rest = refusal.lines(_command_line)
            terminal.note(f"error: {first}", *rest)
            return 2

    return with_reader


def _role(column: str) -> tuple[str, str]:
    role, _, header = column.partition("=")
    if not header:
        raise InputError(f"--column {quoted(column)}: write ROLE=HEADER, as in buyer=Client")
    return role, header


def _command_line(remedies: list[Remedy]) -> str:
    """Return the current command line with the remedies' options added, quoted for the shell."""
    context = click.get_current_context()
    words, replaced = context.command_path.split(), set(map(subject, remedies))
    for parameter in context.command.params:
        name = parameter.name or ""
        if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        given = context.params[name]
        for value in map(str, given if isinstance(given, tuple) else [given]):
            if not isinstance(parameter, click.Option):
                words.append(f"./{value}" if value.startswith("-") and value != "-" else value)
            elif subject(Remedy(parameter.opts[0].lstrip("-"), value)) not in replaced:
                words += [parameter.opts[0], *([] if parameter.is_flag else [value])]
    words += arguments(remedies)
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)
