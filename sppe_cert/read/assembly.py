"""A market from its table and its side tables, with the advice if they cannot be read."""

import os
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

from flint import fmpq

from sppe_cert.core.market_data import MarketData
from sppe_cert.read import budgets as budgets_table
from sppe_cert.read import side_tables
from sppe_cert.read.advice import Refusal, Remedy, advised
from sppe_cert.read.amounts import Currencies, vet_scales
from sppe_cert.read.grid import Grid
from sppe_cert.read.headers import folded
from sppe_cert.read.market_table import read_market_table
from sppe_cert.read.options import MARKET, Options
from sppe_cert.read.sources import JsonMarket, Source, name_of
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed, quoted, suggestion

_SIDE_KEYS = {"budgets": "budget", "goods": "good", "multipliers": "multiplier"}
_MOST_NEIGHBOURS = 3
"""Files beside a market that are tried as its budgets table, for the advice in a refusal."""

Assembly = tuple[MarketData, str, list[str], list[fmpq]]
"""The market, the words on how it was read, the notes, and any multipliers."""


def assemble(
    source: Source,
    market: Grid | JsonMarket,
    given: "dict[str, Source | Mapping[str, object]]",
    options: Options,
) -> Assembly:
    """From the opened source and the side tables that are given."""
    sides = {
        side: side_tables.side_grid(one, _SIDE_KEYS[side], options) for side, one in given.items()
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
    path: Path, attempt: partial[Assembly], sides: dict[str, Grid], options: Options, first: Refusal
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
) -> Assembly:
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
    vet_scales([*filter(None, [own]), *tables.values()])
    multipliers = []
    if "multipliers" in tables:
        multipliers = side_tables.read_multipliers(data, tables["multipliers"])

    told = [own.account() if own else f"({market.description})"]
    told += [f"{side} from {table.grid.name} {table.account()}" for side, table in tables.items()]
    if defaulted:
        told.append(f"the default budget for {counted(defaulted, 'buyer')}")
    if currencies:
        told.append(f"amounts in {next(iter(currencies))}")
    notes = [*(own or market).notes, *(note for table in tables.values() for note in table.notes)]
    if own:
        notes += [note for side, note in own.grid.beside.items() if side not in tables]
    return data, "; ".join(told), notes, multipliers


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
