"""A table's numbers, read together, since one cell may settle how the others are meant."""

import re
from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from typing import NamedTuple, cast

import numpy as np

from sppe_cert.core.rationals import rational
from sppe_cert.read.advice import Remedy
from sppe_cert.read.cells import Amounts, BadCell, Plain, Reader, text_of
from sppe_cert.read.numerals import Numeral, header_currency, is_numeric, numeral, same_currency
from sppe_cert.read.spreadsheets import vet_columns
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_CURRENCY_HEADERS = {"currency", "currencycode", "currency code", "currency_code", "currency-code"}
_NOT_PLAIN = re.compile(r"[^0-9./eE+\-\ninf]")
_MONEY = ("value", "budget", "reserve")
_SCALES = {
    "cents": ("cents", "pence"),
    "micros": ("micros",),
    "thousands": ("thousands", "000s"),
    "millions": ("millions",),
}
"""What a header may count money in. No amount is ever converted."""


class Block(NamedTuple):
    """Columns that hold one kind of number, and how to read one in its plain form."""

    columns: Sequence[int]
    read: Reader = rational


Currencies = dict[str, str]
"""Each currency that has been met, and the file in which it was."""


class _Cells:
    """A block's cells, row by row."""

    def __init__(self, table: Table, block: Block) -> None:
        self.table, self.block = table, block
        self.written = table.rows.written(block.columns)
        self.samples = self.written.samples

    def fault(self, code: int, message: str, *ways: list[Remedy]) -> InputError:
        return self._fault_at(self.written.first(code), message, *ways)

    def _fault_at(self, index: int, message: str, *ways: list[Remedy]) -> InputError:
        r, k = divmod(index, len(self.block.columns))
        return self.table.fault(r, self.block.columns[k], message, *ways)

    def is_plain(self) -> bool:
        if set(map(type, self.samples)) != {str}:
            return False
        joined = "\n".join(cast(list[str], self.samples))
        return not (_NOT_PLAIN.search(joined) or re.search(r"\.\d+\.", joined))

    def convert(self, plain: Plain) -> Amounts:
        try:
            return self.written.amounts(plain, self.block.read)
        except BadCell as bad:
            in_words = len(self.block.columns) > 1 and bad.text[:1].isalpha()
            hint = "; if the column is no good, use --ignore-column" if in_words else ""
            raise self._fault_at(bad.index, f"{bad}{hint}") from None


def read_amounts(table: Table, blocks: list[Block], currencies: Currencies) -> list[Amounts]:
    """Each block's numbers, row by row."""
    vet_columns(table, [k for block in blocks for k in block.columns])
    parts = [_Cells(table, block) for block in blocks]
    for k in chain.from_iterable(block.columns for block in blocks):
        header = table.headers[k]  # where goods are many, their names end in a digit
        if not header[-1:].isdigit() and (
            clash := _clash(header_currency(header), table, currencies)
        ):
            raise table.fault(None, k, clash)
    style = table.options.decimal
    expects_points = style == "point" or not (style or table.grid.semicolons)
    if expects_points and all(part.is_plain() for part in parts):
        return [part.convert(text_of) for part in parts]

    parsed = cache(numeral)
    placed = [
        (part, code, parsed(sample)) for part in parts for code, sample in enumerate(part.samples)
    ]
    for part, code, found in placed:
        if clash := _clash(found.currency, table, currencies):
            raise part.fault(code, clash)
    mark = _decimal_mark(table, placed)
    if mark == "comma":
        table.remarks.append("decimal commas")
    return [part.convert(lambda cell: parsed(cell).readings[mark]) for part in parts]


def take_currency_column(table: Table, currencies: Currencies) -> None:
    """Claim a column that names each row's currency, which must be one throughout."""
    for k in [k for k in table.free if table.headers[k].lower() in _CURRENCY_HEADERS]:
        names, codes = table.texts(k)
        if not any(map(is_numeric, names)):
            table.claim("currency", k)
            for code, name in enumerate(names):
                if clash := _clash(name, table, currencies):
                    raise table.fault(int(np.argmax(codes == code)), k, clash)


def _clash(currency: str, table: Table, currencies: Currencies) -> str | None:
    if currency and currency not in currencies:
        for other, file in currencies.items():
            if not same_currency(currency, other):
                return (
                    f"mixed currencies: {quoted(currency)} here and {quoted(other)} in {file}; "
                    "convert all amounts to one currency"
                )
        currencies[currency] = table.grid.name
    return None


def vet_scales(tables: Iterable[Table]) -> None:
    """Refuse money whose headers name different units, and note a unit that only some name."""
    columns = [(table, k) for table in tables for role, k in table.roles.items() if role in _MONEY]
    if not (scaled := next((pair for pair in columns if _scale(*pair)), None)):
        return
    (table, k), scale = scaled, _scale(*scaled)
    others = [pair for pair in columns if _scale(*pair) != scale]
    for other, place in others:
        if _scale(other, place) or header_currency(other.headers[place]):
            raise table.fault(
                None,
                k,
                f"this is in {scale}, and {other.shown([place])} in {other.grid.name} is not; "
                "convert all amounts to one unit",
            )
    if others or len(columns) == 1:
        table.notes.append(
            f"{table.grid.name}: {table.shown([k])} is in {scale}, and nothing is converted; all "
            f"values, budgets and reserves must be in {scale} too"
        )


def _scale(table: Table, k: int) -> str | None:
    parts = re.split(r"[\W_]+", table.headers[k].lower())
    return next((s for s, ends in _SCALES.items() if any(p.endswith(ends) for p in parts)), None)


def _decimal_mark(table: Table, placed: list[tuple[_Cells, int, Numeral]]) -> str:
    style, reason = table.options.decimal, "as --decimal says"
    for part, code, found in placed:
        if len(found.readings) == 1 and style not in found.readings:
            text = quoted(text_of(part.samples[code]))
            if style:
                raise part.fault(
                    code,
                    f"{text} cannot be read with a decimal {style}, {reason}; "
                    "write all numbers with one decimal mark",
                )
            [style], reason = found.readings, f"as in {text}"
    if style:
        return style
    for part, code, found in placed:
        text, point, comma = text_of(part.samples[code]), *found.readings.values()
        if point != comma and ("," in text or table.grid.semicolons):
            raise part.fault(
                code,
                f"{quoted(text)} reads two ways, as {point} or as {comma}, and no other number "
                "settles it; use --decimal point or --decimal comma",
                [Remedy("decimal", "point", "MARK")],
            )
    return "point"
