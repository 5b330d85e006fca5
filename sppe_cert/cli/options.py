"""Options that several commands share."""

import functools
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import click

from sppe_cert.cli import terminal
from sppe_cert.core.approximation import DEFAULT_CAP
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
    """Return a decorator that adds the option `--time-limit`, with this help text."""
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
    help="The certificate's format. Format 2 is far smaller for an auction log. The default is the "
    "environment variable SPPE_CERT_FORMAT, or else 1 if format 1 can hold the result.",
)


auction = together(
    click.option(
        "--auction",
        type=click.Choice(NAMES),
        default=SECOND_PRICE.name,
        show_default=True,
        help="The pricing rule. gsp is another name for second-price.",
    ),
    click.option(
        "--slots",
        metavar="W1,W2,...",
        help="Each auction sells slots with these weights, such as click rates, best first.",
    ),
)


cap: Decorator = click.option(
    "--cap",
    metavar="A",
    help="A buyer with the return target t bids at most A/t times its values. A is at least 1.  "
    f"[default: {DEFAULT_CAP}]",
)
parallel = together(
    click.option(
        "--jobs", type=click.IntRange(1, 1024), metavar="N", help="Use N local worker processes."
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers."),
)

drawing = together(
    click.option(
        "--draws",
        type=click.IntRange(1, MAX_DRAWS),
        metavar="N",
        help="Solve again on N resamples of the auctions, to estimate the sampling error.",
    ),
    click.option(
        "--seed",
        type=click.IntRange(0),
        metavar="S",
        help="The random seed for --draws.  [default: 0]",
    ),
)

decimals: Decorator = click.option(
    "--decimals",
    type=click.IntRange(0, MAX_DECIMALS),
    metavar="N",
    help="Round the numbers in tables and summaries to N decimals, in place of exact fractions.",
)


def asked_draws(
    draws: int | None, seed: int | None, jobs: int | None, scheduler: str | None
) -> "Draws | None":
    """Return the resampling that `--draws` and `--seed` ask for, or None if neither is given.

    This is for commands that use a cluster only to resample, so `--scheduler` alone is refused.
    """
    if draws is None and seed is None:
        if scheduler:
            raise InputError("--scheduler is for --draws or many markets; leave it out here")
        return None
    from sppe_cert.api.draws import Draws  # imported late, because it loads the solver

    return Draws.asked(draws, seed, jobs, scheduler)


def note_unused_decimals(decimals: int | None, as_json: bool, tables: str | None = None) -> None:
    """Tell the user if `--decimals` has no effect because the only output is exact JSON."""
    if decimals is not None and as_json and tables is None:
        terminal.note("note: --decimals changes nothing here: this JSON is always exact")


tables: Decorator = click.option(
    "--tables",
    metavar="DIR",
    help="Write buyers.csv, goods.csv, allocation.csv and, with slots, slots.csv to DIR.",
)
