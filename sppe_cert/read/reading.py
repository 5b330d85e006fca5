"""Reading a market with its side tables, and saying what was read or what stands in the way."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.market import Market, market_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.read import facts
from sppe_cert.read.containers.sources import JsonMarket, Source, name_of, opened
from sppe_cert.read.detect.seeking import Seeker
from sppe_cert.read.options import MARKET, Options, conditions, several
from sppe_cert.read.plan import Plan, Remedy
from sppe_cert.read.refusal import Refusal, keywords
from sppe_cert.read.table import Table
from sppe_cert.runtime.watch import collector_paused
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted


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
    ids: str | None = None,
    digits: int | None = None,
    parts: bool = False,
    sample: object = None,
) -> Market:
    """Read a file or a folder of parts by its path, an open file, a DataFrame or an Arrow table.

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
        ids=ids,
        digits=digits,
        parts=parts,
        sample=sample,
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
    *,
    is_among_others: bool = False,
    look: Callable[[Table, Plan | None], None] | None = None,
) -> Reading:
    """`read_market`, for the command line. What options could mend is raised as a `Refusal`.

    `look` is shown each table with its plan; or, before a refusal, the market's table alone.
    """
    given = {"budgets": budgets, "goods": goods, "multipliers": multipliers}
    if sum(isinstance(one, str) and one == "-" for one in (source, *given.values())) > 1:
        raise InputError("only one table can come from standard input; name a file for the others")
    sides = {side: one for side, one in given.items() if one is not None}
    with (
        collector_paused(),
        opened(source, Seeker(MARKET, options), others=sides.values()) as found,
    ):
        if isinstance(found, JsonMarket) and not sides and options == Options():
            return _reading(source, found.data, f"({found.description})", found.notes, [])
        from sppe_cert.read.opening import assembled

        whole = assembled(source, found, sides, options, is_among_others, look)
    notes = whole.notes + facts.ceiling_note(whole.data) * bool(whole.planned)
    return _reading(source, whole.data, whole.account, notes, whole.multipliers)


def _reading(
    source: Source, data: MarketData, account: str, notes: list[str], multipliers: list[fmpq]
) -> Reading:
    sizes = f"{counted(len(data.buyers), 'buyer')}, {counted(len(data.goods), 'good')}"
    summary = f"{name_of(source)}: {sizes} {account}"
    return Reading(market_of(data), summary, notes + facts.paused_note(data), multipliers)
