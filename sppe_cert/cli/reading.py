"""The options for reading a market, which every command that takes one shares."""

import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from sppe_cert.cli import terminal
from sppe_cert.cli.options import Command, together
from sppe_cert.core.rationals import is_funded
from sppe_cert.formats.read.options import DECIMALS, ROLES, TOTALS, Options
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted

if TYPE_CHECKING:
    from sppe_cert.core.market import Market


@dataclass(frozen=True)
class Reader:
    """Reads markets as the options say."""

    options: Options
    goods: str | None = None
    budgets: str | None = None

    @property
    def side_files(self) -> list[str]:
        """The tables that are read beside the market, which no output may replace."""
        return [path for path in (self.goods, self.budgets) if path]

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

    @together(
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
        return command(reader=Reader(Options(columns=named, **rest), goods), **arguments)

    return with_reader
