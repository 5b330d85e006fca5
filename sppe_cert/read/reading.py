"""Reading a market with its side tables, and saying what was read or what stands in the way."""

import os
import warnings
from collections.abc import Iterable, Mapping
from functools import partial
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.market import Market, market_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import is_funded
from sppe_cert.read.advice import Refusal, Remedy, keywords
from sppe_cert.read.options import MARKET, Options, conditions, several
from sppe_cert.read.sources import JsonMarket, Source, name_of, opened
from sppe_cert.runtime.watch import collector_paused
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed


class Reading(NamedTuple):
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
    sides = {side: one for side, one in given.items() if one is not None}
    with collector_paused():
        market = opened(source, MARKET, options)
        names_columns = options.columns or options.ignore or options.where
        if isinstance(market, JsonMarket) and not (sides or names_columns):
            return _reading(source, market.data, f"({market.description})", market.notes, [])
        from sppe_cert.read.assembly import assemble

        return _reading(source, *assemble(source, market, sides, options))


def _reading(
    source: Source, data: MarketData, account: str, notes: list[str], multipliers: list[fmpq]
) -> Reading:
    sizes = f"{counted(len(data.buyers), 'buyer')}, {counted(len(data.goods), 'good')}"
    summary = f"{name_of(source)}: {sizes} {account}"
    return Reading(market_of(data), summary, notes + _paused(data), multipliers)


def _paused(data: MarketData) -> list[str]:
    paused = (~data.budgets.map(is_funded, bool)).nonzero()[0]
    names = listed([data.buyers[i] for i in paused])
    return [f"paused by a budget of 0, so with multiplier 0: {names}"] if len(paused) else []
