"""Options that several commands share."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from sppe_cert.api.request import DEFAULT_GAP, FORMATS, METHODS, Request
from sppe_cert.cli import terminal
from sppe_cert.core.rationals import is_funded
from sppe_cert.formats.read.options import DECIMALS, ROLES, TOTALS, Options
from sppe_cert.records.equilibrium import OBJECTIVES
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted

if TYPE_CHECKING:
    from sppe_cert.core.market import Market

Command = Callable[..., int]
Decorator = Callable[[Command], Command]


def _together(*options: Decorator) -> Decorator:
    return lambda command: functools.reduce(lambda f, option: option(f), options[::-1], command)


def _seconds(
    _context: click.Context, _option: click.Parameter, value: float | None
) -> float | None:
    if value is not None and (math.isnan(value) or value < 0):
        raise click.BadParameter("give a number of seconds, 0 or more")
    return value


def time_limit(help: str, default: float | None = None) -> Decorator:
    """`--time-limit`."""
    return click.option(
        "--time-limit",
        type=float,
        metavar="SECONDS",
        default=default,
        show_default=True,
        callback=_seconds,
        help=help,
    )


as_json: Decorator = click.option(
    "--json", "as_json", is_flag=True, help="Print JSON, for programs."
)


certificate_format: Decorator = click.option(
    "--format",
    type=click.Choice(FORMATS),
    help="The certificate's format. 2 is far smaller for a log; by default 1, where that fits.",
)


def solving(limit_help: str) -> Decorator:
    """The options that say what to solve for. The command gets them as one argument, `request`."""

    def decorate(command: Command) -> Command:
        @_together(
            click.option(
                "--method",
                type=click.Choice(METHODS),
                default="auto",
                help="auto is the fast path; cells is a pruned enumeration, for small markets; "
                "paper is the paper's algorithm with no shortcut, for tiny ones.",
            ),
            click.option("--all", is_flag=True, help="Find every equilibrium, with a proof."),
            click.option("--bounds", is_flag=True, help="Prove limits that no equilibrium passes."),
            click.option(
                "--gap",
                metavar="G",
                help="With --bounds: stop once each limit is within G times the revenue of an "
                f"equilibrium found.  [default: {DEFAULT_GAP}]",
            ),
            click.option("--maximize", type=click.Choice(OBJECTIVES), help="Find the best one."),
            click.option("--minimize", type=click.Choice(OBJECTIVES), help="Find the worst one."),
            time_limit(limit_help),
            certificate_format,
        )
        @functools.wraps(command)
        def with_request(**arguments: Any) -> int:
            request = Request(
                **{field.name: arguments.pop(field.name) for field in fields(Request)}
            )
            if request.caveat:
                terminal.note(f"note: {request.caveat}")
            return command(request=request, **arguments)

        return with_request

    return decorate


parallel = _together(
    click.option(
        "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Local processes to use."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
)

tables: Decorator = click.option(
    "--tables", metavar="DIR", help="Write buyers.csv, goods.csv and allocation.csv there."
)


@dataclass(frozen=True)
class Reader:
    """Reads markets as the options say."""

    goods: str | None
    options: Options

    def market(self, path: str) -> "Market":
        """Read a market, and tell the user what was read."""
        from sppe_cert.core.market import data_of
        from sppe_cert.formats.read.reading import read

        reading = read(path, self.goods, self.options)
        terminal.note(f"Read {reading.summary}", *(f"note: {note}" for note in reading.notes))
        data = data_of(reading.market)
        paused = ~data.budgets.map(is_funded, bool)
        if paused.any():
            names = listed([data.buyers[i] for i in paused.nonzero()[0]])
            terminal.note(f"note: paused by a budget of 0, so with multiplier 0: {names}")
        return reading.market


def reading(command: Command) -> Command:
    """The options for reading a market. The command gets them as one argument, `reader`."""

    @_together(
        click.option("--goods", metavar="FILE", help="A table good,supply,reserve."),
        click.option("--sheet", metavar="NAME", help="The workbook's sheet with the market."),
        click.option("--encoding", metavar="NAME", help="The text's encoding, such as cp1250."),
        click.option("--decimal", type=click.Choice(DECIMALS), help="The decimal mark."),
        click.option(
            "--column",
            "columns",
            metavar="ROLE=HEADER",
            multiple=True,
            help=f"Name a column. Roles: {', '.join(ROLES)}.",
        ),
        click.option(
            "--ignore-column", "ignore", metavar="HEADER", multiple=True, help="Leave a column out."
        ),
        click.option("--totals", type=click.Choice(TOTALS), help="What to do with a totals row."),
    )
    @functools.wraps(command)
    def with_reader(*, goods: str | None, columns: tuple[str, ...], **arguments: Any) -> int:
        named = {}
        for column in columns:
            role, _, header = column.partition("=")
            if not header:
                raise InputError(
                    f"--column {quoted(column)}: write ROLE=HEADER, as in buyer=Client"
                )
            named[role] = header
        rest = {
            key: arguments.pop(key) for key in ("sheet", "encoding", "decimal", "ignore", "totals")
        }
        return command(reader=Reader(goods, Options(columns=named, **rest)), **arguments)

    return with_reader
