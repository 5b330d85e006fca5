"""The reader's entry points: `read_market` for Python, and `read` for the command line."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.core.market import Market, market_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.read import earlier, facts
from sppe_cert.read.containers.sources import JsonMarket, Source, name_of, opened
from sppe_cert.read.detect.seeking import Seeker
from sppe_cert.read.extras import Costs, Groups
from sppe_cert.read.options import MARKET, Options, conditions, is_study_file, several
from sppe_cert.read.plan import Plan, Remedy
from sppe_cert.read.refusal import Refusal, keywords
from sppe_cert.read.table import Table
from sppe_cert.runtime.watch import collector_paused
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted


class Reading(NamedTuple):
    """A market that has been read, with a one-line summary of how, and notes for the user."""

    market: Market
    summary: str
    notes: list[str]
    multipliers: list[fmpq]
    """The multipliers in the order of the buyers, or empty if no table of them was given."""
    costs: Costs | None = None
    good_groups: Groups | None = None
    buyer_groups: Groups | None = None


def read_market(
    source: Source,
    goods: "Source | None" = None,
    *,
    budgets: "Source | Mapping[str, object] | None" = None,
    default_budget: object = None,
    repeats: str | None = None,
    where: Mapping[str, object] | Iterable[str] | None = None,
    layout: str | None = None,
    no_header: bool = False,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    ignore: Iterable[str | int] = (),
    totals: str | None = None,
    ids: str | None = None,
    digits: int | None = None,
    parts: bool = False,
    sample: object = None,
    target: object = None,
) -> Market:
    """Read a market from a file, a folder of files, or a DataFrame.

    The format is detected from the content. A table may be wide (one row per buyer and one column
    per good) or long (one row per bid), and its columns are recognised by their headers. Most
    keyword arguments are needed only if the file is ambiguous, and the error then says which to
    give. They match the command-line options in docs/market-files.md.

    Parameters
    ----------
    source : path, open file, DataFrame or Arrow table
        The market, as JSON, CSV, TSV, JSON Lines, Parquet or .xlsx, which may be compressed. A
        path may name a folder whose files form one table, or be "-" for standard input. A study
        file, whose name ends in .toml, gives the market of its ``[market]`` table, and any other
        argument overrides the same setting there.
    goods : path, open file, DataFrame or Arrow table, optional
        A table of each good's supply, reserve price or both.
    budgets : path, open file, DataFrame, Arrow table, mapping or pandas Series, optional
        Each buyer's budget, by name. These override any budgets in `source`.
    default_budget : number or str, optional
        The budget of any buyer that has no other. Use "inf" for no limit.
    repeats : {"max", "last"}, optional
        Which bid to keep if a buyer has several on one good. By default that is an error.
    where : mapping or list of str, optional
        Conditions that select the rows to read, such as ``{"status": "active"}`` or
        ``["status!=paused"]``.
    layout : {"wide", "long"}, optional
        The table's layout. "wide" makes every column a good, except the buyer and the budget.
    no_header : bool, default False
        Whether the first row is data. Columns are then named by position, from 1.
    sheet : str, optional
        The name of the workbook sheet that holds the market.
    encoding : str, optional
        The text encoding, such as "cp1250". By default it is detected.
    decimal : {"point", "comma"}, optional
        The decimal mark, which decides whether "1,200" is 1200 or 1.2. By default it is detected.
    columns : mapping, optional
        The header, position or formula of the column for each role, such as
        ``{"good": "auction_id", "value": "bid*ctr"}``. The roles are "buyer", "budget", "good",
        "value", "supply", "reserve" and "target". A column of return targets must be named here.
        The roles "cost", "good_group" and "buyer_group" serve a study, and change no market.
    ignore : list of str or int, optional
        The headers or positions of columns that are not to be read.
    totals : {"drop", "keep"}, optional
        Whether rows and columns with names such as "Total" are dropped, or read as real buyers
        and goods. By default they are an error.
    ids : {"text", "numbers"}, optional
        Whether names such as "7001" and "7001.0" are different ("text") or the same ("numbers").
    digits : int, optional
        Round each value to this many significant digits. Budgets and reserves are not rounded.
    parts : bool, default False
        Read the files in a folder or a zip archive as one table, whatever their names.
    sample : number or str, optional
        Keep about this fraction of the auctions, and multiply each budget by the same fraction.
        It must be above 0 and at most 1. The same auctions are chosen on every run.
    target : number or str, optional
        The return target of any buyer that has no other: the least value that it must win for each
        unit of money that it spends. It must be above 0.

    Returns
    -------
    Market
        The market, with exact numbers. Its buyers and goods are in order of first appearance.

    Raises
    ------
    InputError
        If an argument is invalid, or a table is unreadable, invalid, too large or ambiguous.
        Where further arguments would help, the message lists the open questions, and ends with a
        call in which each choice is a blank in capitals.

    Warns
    -----
    UserWarning
        For anything that you should check, such as an unused column or a guessed encoding.

    Examples
    --------
    >>> import io
    >>> log = io.StringIO("auction,bidder,bid\\n1,acme,4\\n1,zest,6\\n2,zest,5\\n")
    >>> market = read_market(log, budgets={"acme": 5, "zest": 20})
    >>> market.buyers, market.goods
    (('acme', 'zest'), ('1', '2'))
    """
    options = Options(
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
        columns={role: str(name) for role, name in (columns or {}).items()},
        ignore=several(ignore),
        totals=totals,
        default_budget=default_budget,
        repeats=repeats,
        where=conditions(where),
        layout=layout,
        no_header=no_header,
        ids=ids,
        digits=digits,
        parts=parts,
        sample=sample,
        target=target,
    )
    try:
        reading = read(source, goods, options, budgets)
    except Refusal as refusal:
        call = partial(_call, source, {"goods": goods, "budgets": budgets}, options)
        raise InputError("\n".join(refusal.lines(call))) from None
    for note in reading.notes:
        warnings.warn(note, stacklevel=2)
    return reading.market


def _call(source: Source, sides: dict[str, object], options: Options, more: list[Remedy]) -> str:
    """Write out a call of `read_market` with the suggested options added, for an error message.

    A source that is not a path is shown as the name of its parameter.
    """

    def written(name: str, given: object) -> str:
        return repr(os.fspath(given)) if isinstance(given, str | os.PathLike) else name

    given = {name: written(name, side) for name, side in sides.items() if side is not None}
    given |= {name: repr(value) for name, value in keywords(more, options).items()}
    arguments = [written("source", source), *(f"{name}={text}" for name, text in given.items())]
    return f"read_market({', '.join(arguments)})"


def read(
    source: Source,
    goods: "Source | None",
    options: Options,
    budgets: "Source | Mapping[str, object] | None" = None,
    multipliers: "Source | None" = None,
    *,
    is_among_others: bool = False,
    look: Callable[[Table, Plan | None], None] | None = None,
    study: str | None = None,
) -> Reading:
    """Read a market as `read_market` does, but return its summary and notes as well.

    An error that options could fix is raised as a `Refusal`.

    The callback `look` receives each table with its plan. If reading fails, it receives only the
    main table, with None for the plan. `study` is the path of the study file that named `source`,
    which is never read as one of a folder's parts.
    """
    if is_study_file(source):
        from sppe_cert.read.market_section import load_market

        study = name_of(source)
        source, goods, options, budgets = load_market(study)[1].overridden(goods, options, budgets)
    given = {"budgets": budgets, "goods": goods, "multipliers": multipliers}
    if sum(isinstance(one, str) and one == "-" for one in (source, *given.values())) > 1:
        raise InputError("only one table can come from standard input; name a file for the others")
    sides = {side: one for side, one in given.items() if one is not None}
    with (
        collector_paused(),
        opened(source, Seeker(MARKET, options), others=[*sides.values(), study]) as found,
    ):
        if isinstance(found, JsonMarket) and not sides and options == Options():
            return _reading(source, found.data, f"({found.description})", found.notes, [])
        from sppe_cert.read.opening import assembled

        whole = assembled(source, found, sides, options, is_among_others, look)
    notes = whole.notes + facts.under_reserve_note(whole.data) if whole.planned else whole.notes
    reading = _reading(source, whole.data, whole.account, notes, whole.multipliers)
    reading = reading._replace(**whole.extras._asdict())
    is_typed = any(x.whole.grid.parts or not x.whole.grid.separator for x in whole.planned.values())
    if is_typed and (again := rereader(source, goods, options, budgets)):
        earlier.remember(reading.market, again, options)
    return reading


def rereader(
    source: Source, goods: "Source | None", options: Options, budgets: Any
) -> Callable[[], Market] | None:
    """Return a function that reads the market again, or None unless it comes from stored files."""
    is_mapping = isinstance(budgets, Mapping)
    if not earlier.can_be_read_again(source, goods, None if is_mapping else budgets):
        return None
    paths: list[Any] = [source, goods, None if is_mapping else budgets]
    source, goods, table = (path and os.path.abspath(path) for path in paths)
    return lambda: read(source, goods, options, budgets if is_mapping else table).market


def _reading(
    source: Source, data: MarketData, account: str, notes: list[str], multipliers: list[fmpq]
) -> Reading:
    sizes = f"{counted(len(data.buyers), 'buyer')}, {counted(len(data.goods), 'good')}"
    summary = f"{name_of(source)}: {sizes} {account}"
    return Reading(market_of(data), summary, notes + facts.paused_note(data), multipliers)
