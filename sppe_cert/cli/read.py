"""The command `sppe-cert read`, which shows how a file is interpreted as a market."""

import io
import os
from collections.abc import Iterator
from contextlib import suppress

import click

from sppe_cert.cli import outputs, terminal
from sppe_cert.cli.reading import Reader, reading
from sppe_cert.core.market import Market, data_of
from sppe_cert.present.blocks import Listing, cut_note
from sppe_cert.present.clean_table import clean_table
from sppe_cert.present.markets import some_auctions, some_buyers
from sppe_cert.read import facts
from sppe_cert.read.containers.cells import UNREADABLE
from sppe_cert.read.detect.headers import OWN_TARGET, role_of
from sppe_cert.read.earlier import can_be_read_again
from sppe_cert.read.names import VERBATIM
from sppe_cert.read.options import Options, is_study_file
from sppe_cert.read.plan import Plan
from sppe_cert.read.reading import read
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, shortened

_MOST_GOODS, _MOST_COLUMNS, _MOST_CELLS, _LONGEST_CELL = 8, 100, 3, 24


@click.command("read")
@click.argument("market")
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    help="Save the market with one row per bid, or as FILE.toml the options.",
)
@reading
def command(*, market: str, output: str | None, reader: Reader) -> int:
    """Show a file's columns, and the market that is read from it.

    With -o, also save a clean table, which reads back as the same market without any options.
    With -o FILE.toml, save the options instead, in a file that any command takes as its market.
    """
    output = outputs.vet(output, reader.inputs(market))
    settings = _settings(market, reader, output) if output and is_study_file(output) else None
    result = reader.read(market, look=None if output == "-" else _show_columns)
    found = result.market
    if output != "-":
        data, groups = data_of(found), {"good": result.good_groups, "buyer": result.buyer_groups}
        terminal.say(f"The market: {facts.size(data)}", some_auctions(data), some_buyers(data), "")
        terminal.say(*facts.facts_of(data), *facts.of_extras(result.costs, groups))
    if output and settings:
        outputs.store(output, settings, "Reading options")
    elif output:
        outputs.store(output, _verified_table(found), "Clean table")
    return 0


def _settings(market: str, reader: Reader, output: str) -> bytes:
    """Return a study file that names the market's files and holds the reading options.

    Raise an error if a table cannot be named, or if `output` holds more than would be written.
    """
    from sppe_cert.read.market_section import MarketFiles, market_text
    from sppe_cert.read.study_file import load_study
    from sppe_cert.read.toml_tables import Section

    given = reader.goods, reader.options, reader.budgets
    if any(
        x == "-" or (os.path.exists(x) and not can_be_read_again(x))
        for x in (market, *reader.side_files)
    ):
        raise InputError(f"{output} can only name stored files; save the input as a file first")
    if os.path.isfile(output) and Section.of_file(output).entries.keys() - {"market"}:
        raise InputError(
            f"{output} holds more than [market], which would be lost; use another name"
        )
    files = (
        load_study(market).market.overridden(*given)
        if is_study_file(market)
        else MarketFiles(market, *given)
    )
    try:
        return market_text(files, os.path.dirname(output)).encode()
    except UnicodeEncodeError:
        raise InputError("a file's name or an option is not Unicode, which TOML needs") from None


def _show_columns(table: Table, plan: Plan | None) -> None:
    """Print a table of the file's columns, with each one's role and a few of its cells.

    If the file was refused, `plan` is None, and the roles are guesses from the headers.
    """
    hidden = set(plan.goods[_MOST_GOODS:] if plan else ())
    columns = [k for k in range(len(table.headers)) if k not in hidden][:_MOST_COLUMNS]

    def rows() -> Iterator[list[str]]:
        for k in columns:
            texts = [text for text in dict.fromkeys(table.texts(k)[0]) if text]
            blanks = int((~table.where(k, bool)).sum())
            some = (
                "?" if x[0] == UNREADABLE else shortened(x, _LONGEST_CELL)
                for x in texts[:_MOST_CELLS]
            )
            cells = "; ".join([*some, "..."] if len(texts) > _MOST_CELLS else some)
            header = shortened(table.headers[k], 2 * _LONGEST_CELL) or f"({k + 1})"
            yield [header, _role(table, plan, k), f"{len(texts):,}", f"{blanks:,}", cells]

    headers = ["Column", "Role", ">Different", ">Blank", "Some cells"]
    listing = Listing(
        headers, list(rows()), cut_note(len(columns), len(table.headers), "the first columns")
    )
    terminal.say(f"{table.grid.name}: {counted(len(table.rows), 'row')}", listing, "")


def _role(table: Table, plan: Plan | None, k: int) -> str:
    if plan is None:
        return f"{found[0]}?" if (found := role_of(table.headers[k])) else ""
    roles = [
        f"in {role}" if formula.text else role
        for role, formula in plan.roles.items()
        if k in formula.columns
    ]
    is_known = k in plan.unread or not (table.headers[k] and table.header_row)
    return ", ".join(roles) or (
        "a good" if k in plan.goods else "not used" if is_known else "picks rows"
    )


def _verified_table(market: Market) -> bytes:
    """Return the market as a clean CSV table, after testing that it reads back unchanged.

    If a name would be misread, the headers get a mark that makes the reader take names literally.
    """
    for remark in "", VERBATIM:
        data = clean_table(data_of(market), OWN_TARGET, remark)
        with suppress(InputError):
            if read(io.BytesIO(data), None, Options()).market == market:
                return data
    raise InputError(
        "no CSV file reads back as this market, perhaps as a name contains NUL; keep it as it is"
    )
