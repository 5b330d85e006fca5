"""Reading a market with its side tables, and saying what was read or what stands in the way."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

from flint import fmpq

from sppe_cert.core.market import Market, MarketData, market_of
from sppe_cert.core.rationals import is_funded
from sppe_cert.formats.read import budgets as budgets_table
from sppe_cert.formats.read import side_tables
from sppe_cert.formats.read.advice import Refusal, Remedy, advised, keywords
from sppe_cert.formats.read.amounts import Currencies
from sppe_cert.formats.read.grid import Grid
from sppe_cert.formats.read.headers import MARKET, folded
from sppe_cert.formats.read.market_table import read_market_table
from sppe_cert.formats.read.options import Options, conditions, several
from sppe_cert.formats.read.sources import JsonMarket, Source, name_of, opened
from sppe_cert.formats.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed, quoted, suggestion
from sppe_cert.support.watch import collector_paused

_SIDE_KEYS = {"budgets": "budget", "goods": "good", "multipliers": "multiplier"}
_MOST_NEIGHBOURS = 3
"""Files beside a market that are tried as its budgets table, for the advice in a refusal."""


@dataclass(frozen=True)
class Reading:
    """A market, a line that says what was read, and anything else that its user should know."""

    market: Market
    summary: str
    notes: list[str]
    multipliers: list[fmpq]
    """In the order of the buyers, if a table of them was given."""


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
) -> Market:
    """Read JSON, CSV, TSV, gzip, Parquet or .xlsx from a path or an open file, or a DataFrame.

    `goods` is a table of supplies and reserves, and `budgets` a table or a mapping by buyer.
    The other arguments are the command line's options of the same names (docs/market-files.md).
    Notes on the reading come as warnings.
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
    """The call of `read_market` with the remedies. What is no path goes by its argument's name."""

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
) -> Reading:
    """`read_market`, for the command line. What options could mend is raised as a `Refusal`."""
    given = {"budgets": budgets, "goods": goods, "multipliers": multipliers}
    if sum(isinstance(one, str) and one == "-" for one in (source, *given.values())) > 1:
        raise InputError("only one table can come from standard input; name a file for the others")
    with collector_paused():
        market = opened(source, MARKET, options)
        sides = {
            side: side_tables.side_grid(one, _SIDE_KEYS[side], options)
            for side, one in given.items()
            if one is not None
        }
        attempt = partial(_attempt, name_of(source), market)
        try:
            return advised(partial(attempt, sides), options)
        except Refusal as refusal:
            if not any(one.option == "budgets" and one.value for one in refusal.remedies):
                raise
            paths = _beside(source, isinstance(market, Grid) and "budgets" in market.beside)
            mended = (_with(path, attempt, sides, options, refusal) for path in paths)
            fitting = list(filter(None, mended))
            raise (fitting[0] if len(fitting) == 1 else refusal) from None


def _beside(source: Source, has_own: bool) -> list[Path]:
    """The files in a market's folder that are named like a budgets table, or its own workbook."""
    if not isinstance(source, str | os.PathLike) or source == "-":
        return []
    if has_own:
        return [Path(source)]
    with suppress(OSError):
        own = Path(source)
        named = (path for path in own.parent.iterdir() if "budget" in path.name.lower())
        files = list(islice((p for p in named if p != own and p.is_file()), _MOST_NEIGHBOURS + 1))
        return files if len(files) <= _MOST_NEIGHBOURS else []
    return []


def _with(
    path: Path, attempt: partial[Reading], sides: dict[str, Grid], options: Options, first: Refusal
) -> Refusal | None:
    """The refusal that proposes this budgets table, if it has a budget for every buyer."""
    rest = Refusal([], [], True)
    try:
        grid = side_tables.side_grid(path, "budget", options)
        advised(partial(attempt, sides | {"budgets": grid}), options)
    except Refusal as refusal:
        rest = refusal
    except InputError:
        return None
    lack = next(problem for problem in first.problems if "--budgets FILE" in problem)
    problems = [f"{lack}. {path} has a budget for every buyer", *rest.problems]
    remedies = [Remedy("budgets", str(path)), *rest.remedies]
    return Refusal(problems, remedies, True) if rest.is_complete() else None


def _attempt(
    name: str, market: Grid | JsonMarket, sides: dict[str, Grid], options: Options
) -> Reading:
    currencies: Currencies = {}
    own = Table(market, MARKET, options) if isinstance(market, Grid) else None
    tables = {
        side: side_tables.side_table(sides[side], _SIDE_KEYS[side], options) for side in sides
    }
    _demand_columns(name, options, own, tables)
    if isinstance(market, JsonMarket):
        data, unfunded = market.data, None
    else:
        assert own
        data, unfunded = read_market_table(own, currencies, "budgets" in tables)
    data, defaulted = budgets_table.fund(
        data, unfunded, tables.get("budgets"), options.default_budget, currencies
    )
    if "goods" in tables:
        data = side_tables.add_goods(data, tables["goods"], currencies)
    multipliers = []
    if "multipliers" in tables:
        multipliers = side_tables.read_multipliers(data, tables["multipliers"])

    sizes = f"{counted(len(data.buyers), 'buyer')}, {counted(len(data.goods), 'good')}"
    told = [f"{name}: {sizes} {own.account() if own else f'({market.description})'}"]
    told += [f"{side} from {table.grid.name} {table.account()}" for side, table in tables.items()]
    if defaulted:
        told.append(f"the default budget for {counted(defaulted, 'buyer')}")
    if currencies:
        told.append(f"amounts in {next(iter(currencies))}")
    notes = [*(own or market).notes, *(note for table in tables.values() for note in table.notes)]
    if own:
        notes += [note for side, note in own.grid.beside.items() if side not in tables]
    return Reading(market_of(data), "; ".join(told), notes + _paused(data), multipliers)


def _demand_columns(
    name: str, options: Options, own: Table | None, sides: dict[str, Table]
) -> None:
    """Refuse an option that names a column of none of the tables."""
    tables = [*filter(None, [own]), *sides.values()]
    filtered = [table for table in tables if table is not sides.get("multipliers")]
    asked = [
        *(("--column", column, tables) for column in options.columns.values()),
        *(("--ignore-column", column, tables) for column in options.ignore),
        *(("--where", condition.column, filtered) for condition in options.where),
    ]
    for option, column, among in asked:
        holders = [(table, k) for table in among for k in table.called(column)]
        if not holders:
            headers = [header for table in among for header in table.headers if header]
            known = f"the columns are {listed(list(map(quoted, headers)), 20)}"
            remedy = suggestion(column, headers) or (known if headers else "JSON has none")
            raise InputError(
                f"{name}: no column is called {quoted(column)}, for {option}; {remedy}"
            )
        if option == "--column" and all(k in table.ignored for table, k in holders):
            raise InputError(f"{quoted(column)} is both given a role and ignored; choose one")
    if len({folded(column) or column for column in options.columns.values()}) < len(
        options.columns
    ):
        raise InputError("--column gives one column two roles; name another for one of them")


def _paused(data: MarketData) -> list[str]:
    paused = (~data.budgets.map(is_funded, bool)).nonzero()[0]
    names = listed([data.buyers[i] for i in paused])
    return [f"paused by a budget of 0, so with multiplier 0: {names}"] if len(paused) else []
