"""Options that several commands share."""

import functools
import math
from collections.abc import Callable
from dataclasses import fields
from typing import TYPE_CHECKING, Any

import click

from sppe_cert.api.request import DEFAULT_GAP, FORMATS, METHODS, Request
from sppe_cert.cli import terminal
from sppe_cert.core.limits import MAX_DECIMALS
from sppe_cert.records.certificate import AUCTIONS
from sppe_cert.records.equilibrium import OBJECTIVES

if TYPE_CHECKING:
    pass

Command = Callable[..., int]
Decorator = Callable[[Command], Command]


def together(*options: Decorator) -> Decorator:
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


auction: Decorator = click.option(
    "--auction",
    type=click.Choice(AUCTIONS),
    default=AUCTIONS[0],
    show_default=True,
    help="At first price a winner pays the top bid; all else is the same.",
)


def solving(limit_help: str) -> Decorator:
    """The options that say what to solve for. The command gets them as one argument, `request`."""

    def decorate(command: Command) -> Command:
        @together(
            auction,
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


parallel = together(
    click.option(
        "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Local processes to use."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
)

decimals: Decorator = click.option(
    "--decimals",
    type=click.IntRange(0, MAX_DECIMALS),
    metavar="N",
    help="Tables and summaries hold plain numbers with N decimals, and no exact ones.",
)


def note_unused_decimals(decimals: int | None, as_json: bool, tables: str | None = None) -> None:
    """For a command whose JSON is always exact."""
    if decimals is not None and as_json and tables is None:
        terminal.note("note: --decimals changes nothing here: this JSON is always exact")


tables: Decorator = click.option(
    "--tables", metavar="DIR", help="Write buyers.csv, goods.csv and allocation.csv there."
)
