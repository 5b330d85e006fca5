"""Detect how a table writes its numbers: the decimal mark, the currency and the unit of money."""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import cast

from sppe_cert.read.containers.cells import Cell, text_of
from sppe_cert.read.containers.numerals import header_currency, is_numeric, numeral, same_currency
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.formulas import NAMED
from sppe_cert.read.detect.spreadsheets import check_spreadsheet_cells
from sppe_cert.read.plan import Doubt, Formula, Plan, Remedy
from sppe_cert.read.table import Table
from sppe_cert.support.text import quoted

_CURRENCY_HEADER = re.compile("currency(?:[ _-]?code)?")
_NOT_PLAIN = re.compile(r"[^0-9./eE+\-\ninf]")
_PER_MILLE = re.compile(r"cpm|per.?(?:mille|thousand|1,?000)", re.IGNORECASE)
_MONEY = ("value", "budget", "reserve", "cost")
_SCALES = {
    "cents": (("cents", "pence"), "/100"),
    "micros": (("micros",), "/1000000"),
    "thousands": (("thousands", "000s"), "*1000"),
    "millions": (("millions",), "*1000000"),
}
"""The units of money that a header may name, each with its words and its conversion formula."""


def take_currency_column(draft: Draft) -> None:
    """Recognise a column that gives each row's currency, and raise an error if they differ."""
    table = draft.table
    named = (k for k in draft.free if table.headers[k][:1] in ("c", "C"))
    for k in [k for k in named if _CURRENCY_HEADER.fullmatch(table.headers[k].lower())]:
        if not any(map(is_numeric, names := table.texts(k)[0])):
            draft.claim("currency", Formula.of(k))
            for name in names:
                if clash := _clash(draft, name):
                    raise table.fault(int(table.where(k, name.__eq__).argmax()), k, clash)


def _clash(draft: Draft, currency: str) -> str | None:
    """Record a currency. Return an error message if it conflicts with an earlier one."""
    if currency and currency not in draft.currencies:
        for other, file in draft.currencies.items():
            if not same_currency(currency, other):
                return (
                    f"mixed currencies: {quoted(currency)} here and {quoted(other)} in {file}; "
                    "convert all amounts to one currency"
                )
        draft.currencies[currency] = draft.table.grid.name
    return None


def settle_numbers(draft: Draft, goods: Sequence[int] = ()) -> None:
    """Detect the table's decimal mark, and check that it uses a single currency.

    All numeric columns are examined together, since one unambiguous cell settles the mark for the
    rest.
    """
    table = draft.table
    formulas = (one for role, one in draft.roles.items() if role not in (*NAMED, "currency"))
    blocks: list[tuple[int, ...]] = [(k,) for formula in formulas for k in formula.columns]
    if goods:
        blocks.append(tuple(goods))
    check_spreadsheet_cells(draft, columns := [k for block in blocks for k in block])
    # A header that ends in a digit names no currency. Skipping those saves time in a very wide
    # table.
    for k in columns:
        header = table.headers[k]
        if not header[-1:].isdigit() and (clash := _clash(draft, header_currency(header))):
            raise table.fault(None, k, clash)
    mark, reason = draft.options.decimal, "as --decimal says"
    expects_points = mark == "point" or not (mark or table.grid.semicolons)
    if expects_points and all(_are_plain(table.written(block).samples) for block in blocks):
        return
    parsed = cache(numeral)

    def cells() -> Iterator[tuple[tuple[int, ...], int, Cell]]:
        return ((b, *pair) for b in blocks for pair in enumerate(table.written(b).samples))

    def fault(block: tuple[int, ...], code: int, message: str, *remedies: Remedy) -> Doubt:
        r, at = divmod(table.written(block).first(code), len(block))
        return table.fault(r, block[at], message, *remedies)

    for block, code, cell in cells():
        readings, currency = parsed(cell)
        if clash := _clash(draft, currency):
            raise fault(block, code, clash)
        if len(readings) == 1 and mark not in readings:
            if mark:
                problem = f"{quoted(text_of(cell))} cannot be read with a decimal {mark}, {reason}"
                raise fault(block, code, f"{problem}; write all numbers with one decimal mark")
            [mark], reason = readings, f"as in {quoted(text_of(cell))}"
    for block, code, cell in () if mark else cells():
        text, point, comma = text_of(cell), *parsed(cell).readings.values()
        if point != comma and ("," in text or table.grid.semicolons):
            raise fault(
                block,
                code,
                f"{quoted(text)} reads two ways, as {point} or as {comma}, and no other number "
                "settles it; use --decimal point or --decimal comma",
                Remedy("decimal", "point", "POINT_OR_COMMA"),
            )
    draft.mark = mark or "point"


def _are_plain(samples: list[Cell]) -> bool:
    """Return whether all cells are unformatted numbers, which need no decimal mark detected."""
    if set(map(type, samples)) != {str}:
        return False
    joined = "\n".join(cast(list[str], samples))
    return not (_NOT_PLAIN.search(joined) or re.search(r"\.\d+\.", joined))


def note_per_mille(draft: Draft) -> None:
    """Add a note if bids, reserves or costs seem to be per 1,000 impressions (CPM)."""
    table, plain = draft.table, {r: one for r, one in draft.roles.items() if one.factor == 1}
    roles = [role for role in ("value", "reserve", "cost") if role in plain]
    if named := [k for r in roles for k in plain[r].columns if _PER_MILLE.search(table.headers[k])]:
        formulas = (f"{role}={table.spelt(plain[role])}/1000" for role in roles)
        options = " ".join(f"--column {quoted(formula)}" for formula in formulas)
        words = (
            f"{table.shown(named[:1])} may be the price of 1,000 impressions, but was read as the "
            f"price of one unit; if a unit is one impression, use {options}"
        )
        draft.doubts.append(
            table.fault(None, None, words, *map(draft.asking, roles), columns=named)
        )


def check_money_units(planned: Iterable[tuple[Table, Plan]]) -> list[str]:
    """Raise an error if money columns name different units, such as cents and USD.

    Return a note if only some of them name a unit.
    """
    columns = [
        (
            table,
            formula.first,
            role,
            "" if formula.factor != 1 else _scale(table.headers[formula.first]),
        )
        for table, plan in planned
        for role, formula in plan.roles.items()
        if role in _MONEY
    ]
    if not (scaled := next((column for column in columns if column[-1]), None)):
        return []
    table, k, role, scale = scaled
    option = f"--column {quoted(f'{role}={table.option_name(k)}{_SCALES[scale][1]}')}"
    others = [column for column in columns if column[-1] != scale]
    for other, place, _, own in others:
        if own or header_currency(other.headers[place]):
            raise table.fault(
                None,
                k,
                f"this column is in {scale}, but {other.shown([place])} in {other.grid.name} is "
                f"not; convert all amounts to one unit, as {option} does",
            )
    note = (
        f"{table.grid.name}: {table.shown([k])} is in {scale}, and was not converted; all values, "
        f"budgets and reserves must be in {scale} too, or else use {option}"
    )
    return [note] if others or len(columns) == 1 else []


def _scale(header: str) -> str:
    """Return the unit of money that a header names, such as "cents", or "" if it names none."""
    parts = re.split(r"[\W_]+", header.lower())
    return next((s for s, (ends, _) in _SCALES.items() if any(p.endswith(ends) for p in parts)), "")
