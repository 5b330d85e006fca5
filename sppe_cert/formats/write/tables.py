"""An equilibrium as three tables: buyers, goods and allocation."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from flint import fmpq

from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.core.rationals import ONE, decimal, fraction
from sppe_cert.support.extras import require

if TYPE_CHECKING:
    from pandas import DataFrame

NAMES = ("buyers", "goods", "allocation")
Value = str | bool | int | fmpq | None
"""A name, a flag, a count, a number, or None for an unlimited budget."""


class Columns(NamedTuple):
    """A table, a list a column, and the columns of exact numbers among them."""

    data: dict[str, Sequence[Value]]
    exact: tuple[str, ...]


def is_paced(multiplier: fmpq) -> bool:
    """Whether a multiplier is below 1, other than for a paused buyer."""
    return bool(multiplier) and multiplier != ONE


def tables(equilibrium: Equilibrium) -> dict[str, Columns]:
    """The tables, under `NAMES`."""
    market = equilibrium.market
    buyers: dict[str, Sequence[Value]] = {
        "buyer": market.buyers,
        "multiplier": equilibrium.multipliers,
        "spend": equilibrium.spend,
        "budget": market.budgets,
        "paced": list(map(is_paced, equilibrium.multipliers)),
    }
    goods: dict[str, Sequence[Value]] = {
        "good": market.goods,
        "price": equilibrium.prices,
        "top_bid": equilibrium.top_bids,
        "reserve": market.reserves,
        "supply": market.supply,
        "sold": equilibrium.sold,
    }
    allocation: dict[str, Sequence[Value]] = {
        "buyer": [market.buyers[i] for i in equilibrium.winners],
        "good": [market.goods[j] for j in equilibrium.goods_won],
        "share": equilibrium.shares,
        "units": [share * market.supply[j] for _, j, share in equilibrium.allocation()],
        "payment": equilibrium.costs,
    }
    return {
        name: Columns(data, tuple(key for key in data if key not in ("buyer", "good", "paced")))
        for name, data in zip(NAMES, (buyers, goods, allocation))
    }


def stacked_tables(equilibria: Sequence[Equilibrium]) -> dict[str, Columns]:
    """Several equilibria share each table, told apart by a first column that numbers them."""
    parts = list(map(tables, equilibria))
    if len(parts) == 1:
        return parts[0]
    stacked = {}
    for name, (columns, exact) in parts[0].items():
        data: dict[str, list[Value]] = {key: [] for key in ("equilibrium", *columns)}
        for number, part in enumerate(parts, 1):
            for key, column in part[name].data.items():
                data[key] += column
            data["equilibrium"] += [number] * len(part[name].data[exact[0]])
        stacked[name] = Columns(dict(data), exact)
    return stacked


def frames(equilibrium: Equilibrium) -> dict[str, "DataFrame"]:
    """The tables as DataFrames of `Fraction`s, with `math.inf` for an unlimited budget."""
    pandas = require("pandas", "pandas", "DataFrames")

    def convert(value: Value) -> object:
        return math.inf if value is None else fraction(value) if isinstance(value, fmpq) else value

    return {
        name: pandas.DataFrame({key: list(map(convert, column)) for key, column in data.items()})
        for name, (data, _) in tables(equilibrium).items()
    }


def as_text(name: str) -> str:
    """A name that no spreadsheet will run as a formula."""
    is_formula = name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r"))
    return "'" + name if is_formula else name


def csv_bytes(table: Columns) -> bytes:
    """Each number is written exactly, and again in a `_rounded` column that spreadsheets read."""
    headers = [*table.data, *(f"{key}_rounded" for key in table.exact)]
    columns: list[Iterable[str]] = [map(_exact, column) for column in table.data.values()]
    columns += [map(_rounded, table.data[key]) for key in table.exact]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(as_text, headers))
    writer.writerows(zip(*columns))
    return text.getvalue().encode(errors="backslashreplace")


def _exact(value: Value) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "inf" if value is None else as_text(str(value))


def _rounded(value: Value) -> str:
    return decimal(value, 12)[0] if isinstance(value, fmpq) else _exact(value)
