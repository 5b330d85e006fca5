"""Options that several commands share."""

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from sppe_cert.cli import terminal
from sppe_cert.core.limits import MAX_DECIMALS, MAX_DRAWS
from sppe_cert.core.rule import NAMES, SECOND_PRICE
from sppe_cert.records.certificate import FORMATS
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.api.draws import Draws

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
    help="The certificate's format. 2 is far smaller for a log; by default it is "
    "SPPE_CERT_FORMAT from the environment, or else 1 where that fits.",
)


auction = together(
    click.option(
        "--auction",
        type=click.Choice(NAMES),
        default=SECOND_PRICE.name,
        show_default=True,
        help="What a winner pays: at first price, its own bid. gsp is second-price.",
    ),
    click.option(
        "--slots",
        metavar="W1,W2,...",
        help="Each auction sells slots with these weights, such as click rates, best first.",
    ),
)


parallel = together(
    click.option(
        "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Local processes to use."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
)

drawing = together(
    click.option(
        "--draws",
        type=click.IntRange(1, MAX_DRAWS),
        metavar="N",
        help="Solve again on N resamples of the auctions, to estimate how sure the figures are.",
    ),
    click.option(
        "--seed", type=click.IntRange(0), metavar="S", help="Fixes the draws.  [default: 0]"
    ),
)

decimals: Decorator = click.option(
    "--decimals",
    type=click.IntRange(0, MAX_DECIMALS),
    metavar="N",
    help="Tables and summaries hold plain numbers with N decimals, and no exact ones.",
)


def asked_draws(
    draws: int | None, seed: int | None, jobs: int | None, scheduler: str | None
) -> "Draws | None":
    """For a command that has no other work for a cluster."""
    if draws is None and seed is None:
        if scheduler:
            raise InputError("--scheduler is for --draws or many markets; leave it out here")
        return None
    from sppe_cert.api.draws import Draws  # which loads the solver

    return Draws.asked(draws, seed, jobs, scheduler)


def note_unused_decimals(decimals: int | None, as_json: bool, tables: str | None = None) -> None:
    """For a command whose JSON is always exact."""
    if decimals is not None and as_json and tables is None:
        terminal.note("note: --decimals changes nothing here: this JSON is always exact")


tables: Decorator = click.option(
    "--tables",
    metavar="DIR",
    help="Write buyers.csv, goods.csv, allocation.csv and any slots.csv there.",
)
