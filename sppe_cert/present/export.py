"""Build a result's full tables of buyers, goods, allocation and slots for CSV and DataFrames."""

import csv
import io
import math
import sys
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal, localcontext
from functools import partial
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

from flint import fmpq, fmpz

from sppe_cert.analysis import buyers as buyer_columns
from sppe_cert.analysis import goods as good_columns
from sppe_cert.analysis.columns import Column, Kind, Owner
from sppe_cert.analysis.summary_columns import COLUMNS, Rounding
from sppe_cert.core.claims import Claim
from sppe_cert.core.rationals import (
    at_least,
    at_most,
    decimal,
    decimal_context,
    fixed,
    fraction,
    nearest,
)
from sppe_cert.records.certificate import RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.lazy import map_runs
from sppe_cert.records.slot import SlotRecord
from sppe_cert.support.extras import require

if TYPE_CHECKING:
    from pandas import DataFrame

Value = str | bool | int | fmpq | float | Decimal | None
"""A table cell: a name, a flag, a count, an exact or rounded number, or None for unlimited."""

OUTWARD: dict[str, Rounding] = {
    **{column.key: column.rounding for column in COLUMNS if column.rounding},
    "revenue_change_at_least": at_least,
    "revenue_change_at_most": at_most,
    "multiplier_at_least": at_least,
    "multiplier_at_most": at_most,
}
"""The columns that hold proved bounds, each with the rounding direction that keeps it true."""
_WHOLE: dict[Rounding | None, Callable[[fmpq], fmpz]] = {
    at_least: fmpq.floor,
    at_most: fmpq.ceil,
    None: nearest,
}
_DIGITS = 12
_LARGEST_FLOAT_LOG = 700


class Columns(NamedTuple):
    """A table stored as one list per column. `exact` names the columns of exact numbers."""

    data: dict[str, Sequence[Value]]
    exact: tuple[str, ...]
    appended: tuple[str, ...] = ()
    """Columns written last in a CSV file, so that the earlier ones keep their positions."""


def table_names(has_slots: bool) -> list[str]:
    """Return the names of the tables that describe an equilibrium, such as "buyers"."""
    names = ["buyers", "goods", "allocation"]
    return [*names, "slots"] if has_slots else names


def tables(
    entry: EquilibriumRecord, is_vast: bool, limits: RangesRecord | None
) -> dict[str, Columns]:
    """Return an equilibrium's tables of buyers, goods, allocation and any slots, by name.

    If `is_vast`, exact prices would be too long, so each is rounded and the bidder that sets it is
    named. With several slots, a good has a row for each, and slots are numbered from 1.
    """
    market, shares = entry.market, entry.allocation
    buyers = values_of(
        buyer_columns.for_targets(buyer_columns.IN_TABLES, market.has_targets), entry
    )
    if limits:
        buyers["multiplier_at_least"], buyers["multiplier_at_most"] = zip(*limits.multipliers)
    allocation: dict[str, Sequence[Value]] = {
        "buyer": [market.buyers[i] for i, _, _, _ in shares],
        "good": [market.goods[j] for _, j, _, _ in shares],
        **({"slot": [s + 1 for _, _, s, _ in shares]} if entry.has_slots else {}),
        "share": [share for _, _, _, share in shares],
        "units": [share * market.supply[j] for _, j, _, share in shares],
    }
    if is_vast:
        allocation["payment_rounded"] = from_logs(entry.payment_logs)
    else:
        allocation["payment"] = [entry.slots[s].payment(j, share) for _, j, s, share in shares]
    by_slot = [_goods(slot, is_vast) for slot in entry.slots]
    found = [buyers, by_slot[0], allocation]
    if entry.has_slots:
        numbers = range(1, len(entry.slots) + 1)
        buyers |= values_of(buyer_columns.share_columns(entry), entry)
        goods = {key: list(chain(*zip(*(part[key] for part in by_slot)))) for key in by_slot[0]}
        found[1] = {"good": goods["good"], "slot": [*numbers] * len(market.goods), **goods}
        figures = ((slot.weight, slot.revenue, slot.part_sold) for slot in entry.slots)
        found.append({"slot": numbers, **dict(zip(("weight", "revenue", "sold"), zip(*figures)))})
    if entry.is_approximate:
        found = [with_constant(data, "claim", Claim.APPROXIMATE.value) for data in found]
    return {
        name: Columns(data, tuple(filter(_is_exact, data)))
        for name, data in zip(table_names(entry.has_slots), found)
    }


def with_constant(
    data: dict[str, Sequence[Value]], key: str, value: Value
) -> dict[str, Sequence[Value]]:
    """Return a table with one more column, which has the same value in every row."""
    return {**data, key: [value] * len(next(iter(data.values())))}


def _goods(slot: SlotRecord, is_vast: bool) -> dict[str, Sequence[Value]]:
    market = slot.market
    goods = values_of([good_columns.NAME], slot)
    if is_vast:
        witnesses = map(slot.witness, range(len(market.goods)))
        goods["witness"] = ["" if i is None else market.buyers[i] for i in witnesses]
        goods["price_rounded"] = from_logs(slot.price_logs)
        goods["top_bid_rounded"] = from_logs(slot.top_bid_logs)
    else:
        goods |= values_of(good_columns.LONG, slot)
    return goods | values_of(good_columns.IN_TABLES, slot)


def values_of(columns: Iterable[Column[Owner]], owner: Owner) -> dict[str, Sequence[Value]]:
    """Return these columns of an equilibrium or of a slot, by their keys."""
    return {column.key: list(column.values(owner)) for column in columns}


def _is_exact(key: str) -> bool:
    """Return whether a column holds exact numbers, so that CSV files add a `_rounded` copy."""
    of_buyers = buyer_columns.for_targets(buyer_columns.IN_TABLES, has_targets=True)
    declared: list[Column[Any]] = [*of_buyers, good_columns.NAME, *good_columns.IN_TABLES]
    others = {x.key for x in declared if x.kind in (Kind.TEXT, Kind.FLAG)}
    return key not in others | {"slot", "witness", "claim"} and not key.endswith("_rounded")


def from_logs(logs: Iterable[float]) -> list[float | Decimal]:
    """Return exp(x) for each logarithm x, as a float, or as a Decimal if out of a float's range."""
    with localcontext(decimal_context(_DIGITS)):
        return [
            Decimal(log).exp() if _LARGEST_FLOAT_LOG < abs(log) < math.inf else math.exp(log)
            for log in logs
        ]


def stacked_tables(
    equilibria: Sequence[EquilibriumRecord], is_vast: bool, limits: RangesRecord | None
) -> dict[str, Columns]:
    """Return the tables of several equilibria joined, with a first column that numbers them.

    The column is left out if there is only one equilibrium.
    """
    parts = [tables(entry, is_vast, limits) for entry in equilibria]
    if len(parts) == 1:
        return parts[0]
    stacked = {}
    for name, (columns, exact, _) in parts[0].items():
        data: dict[str, list[Value]] = {key: [] for key in ("equilibrium", *columns)}
        for number, part in enumerate(parts, 1):
            for key, column in part[name].data.items():
                data[key] += column
            data["equilibrium"] += [number] * len(part[name].data[exact[0]])
        stacked[name] = Columns(dict(data), exact)
    return stacked


def frames(
    entry: EquilibriumRecord, is_vast: bool, limits: RangesRecord | None, exact: bool
) -> dict[str, "DataFrame"]:
    """Return an equilibrium's tables as pandas DataFrames, by name."""
    found = tables(entry, is_vast, limits)
    found["buyers"].data.update(values_of(buyer_columns.LAST_IN_FRAMES, entry))
    return {name: frame(table, exact) for name, table in found.items()}


def frame(table: Columns, exact: bool) -> "DataFrame":
    """Convert a table to a DataFrame of `Fraction`s or floats. Unlimited becomes `math.inf`."""
    pandas = require("pandas", "pandas", "DataFrames")
    data = {}
    for key, column in table.data.items():
        convert = as_fraction if exact else partial(_as_float, OUTWARD.get(key))
        cells = list(map_runs(convert, column))
        if set(map(type, cells)) > {str}:  # the figures of a market that was not solved
            cells = [math.nan if cell == "" else cell for cell in cells]
        data[key if exact else _plain_header(key)] = cells
    return pandas.DataFrame(data)


def as_fraction(value: Value) -> Any:
    """Convert a cell for the public API: exact numbers to `Fraction`, and None to `math.inf`."""
    return math.inf if value is None else fraction(value) if isinstance(value, fmpq) else value


def _as_float(rounding: Rounding | None, value: Value) -> object:
    if not isinstance(value, fmpq | Decimal):
        return as_fraction(value)
    try:
        near = float(value)
    except OverflowError:
        near = sys.float_info.max if value > 0 else -sys.float_info.max
        return near if rounding is (at_least if value > 0 else at_most) else near * math.inf
    if rounding is at_least and near > as_fraction(value):
        return math.nextafter(near, -math.inf)
    if rounding is at_most and near < as_fraction(value):
        return math.nextafter(near, math.inf)
    return near


def _plain_header(key: str) -> str:
    """Remove the suffix `_rounded` from a header, for tables in which every number is rounded."""
    return key if ":" in key else key.removesuffix("_rounded")


def as_text(name: str) -> str:
    """Prefix a name with an apostrophe if a spreadsheet would otherwise run it as a formula."""
    is_formula = name.lstrip().startswith(("=", "+", "-", "@")) or name.startswith(("\t", "\r"))
    return "'" + name if is_formula else name


def csv_bytes(table: Columns, decimals: int | None = None) -> bytes:
    """Return a table as CSV, with each number both exact and in a `_rounded` column.

    If `decimals` is given, each number is instead written once, with that many decimal places.
    """
    columns: list[tuple[str, Iterable[str]]] = []
    if decimals is None:
        for keys in [key for key in table.data if key not in table.appended], table.appended:
            columns += [(key, map_runs(cell_text, table.data[key])) for key in keys]
            columns += [
                (f"{key}_rounded", map_runs(partial(_rounded, OUTWARD.get(key)), table.data[key]))
                for key in filter(set(table.exact).__contains__, keys)
            ]
    else:
        for key, column in table.data.items():
            cells = map_runs(partial(plain_text, key, decimals), column)
            columns.append((_plain_header(key), cells))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(as_text(header) for header, _ in columns)
    writer.writerows(zip(*(cells for _, cells in columns)))
    return text.getvalue().encode(errors="backslashreplace")


def cell_text(value: Value) -> str:
    """Return the text of a value in a CSV cell, such as "2/5", "yes" or "inf"."""
    if isinstance(value, float | Decimal):
        return f"{value:.{_DIGITS}g}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "inf" if value is None else as_text(value) if isinstance(value, str) else str(value)


def plain_text(key: str, decimals: int, value: Value) -> str:
    """Format a cell of the column `key`, writing a number with `decimals` decimal places.

    Lower bounds are rounded down and upper bounds up, so that they stay true.
    """
    if isinstance(value, fmpq):
        return fixed(value, decimals, _WHOLE[OUTWARD.get(key)])
    if isinstance(value, Decimal):
        return fixed(fmpq(*value.as_integer_ratio()), decimals)
    return f"{value:.{decimals}f}" if isinstance(value, float) else cell_text(value)


def _rounded(rounding: Rounding | None, value: Value) -> str:
    if not isinstance(value, fmpq):
        return cell_text(value)
    return rounding(value, _DIGITS) if rounding else decimal(value, _DIGITS)[0]
