"""A table's numbers, read together, since one cell may settle how the others are meant."""

import re
from collections.abc import Callable, Sequence
from itertools import chain
from operator import itemgetter
from typing import NamedTuple, cast

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, intern, objects
from sppe_cert.core.rationals import rational
from sppe_cert.formats.read.grid import Cell, text_of
from sppe_cert.formats.read.numerals import (
    Numeral,
    header_currency,
    is_numeric,
    numeral,
    same_currency,
)
from sppe_cert.formats.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

BLANK = fmpq(-1)
"""Stands for a blank cell until the caller decides what that means; no amount is negative."""

_CURRENCY_HEADER = re.compile(r"currency([ _-]?code)?", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^0-9./eE+\-\ninf]")


class Block(NamedTuple):
    """Columns that hold one kind of number, and how to read one in its plain form."""

    columns: Sequence[int]
    read: Callable[[str], fmpq | None] = rational
    blank: fmpq = BLANK


Currencies = dict[str, str]
"""Each currency that has been met, and the file in which it was."""


class _Cells:
    """A block's distinct cells."""

    def __init__(self, table: Table, block: Block) -> None:
        self.table, self.block = table, block
        picked = map(itemgetter(*block.columns), table.rows)
        cells = list(chain.from_iterable(picked) if len(block.columns) > 1 else picked)
        self.distinct: list[Cell]
        self.distinct, codes = _intern_short_texts(cells) or intern(cells)
        self.codes = codes.reshape(len(table.rows), -1)

    def fault(self, code: int, message: str) -> InputError:
        r, k = np.argwhere(self.codes == code)[0]
        return self.table.fault(int(r), self.block.columns[k], message)

    def is_plain(self) -> bool:
        if set(map(type, self.distinct)) != {str}:
            return False
        joined = "\n".join(cast(list[str], self.distinct))
        return not (_NOT_PLAIN.search(joined) or re.search(r"\.\d+\.", joined))

    def convert(self, texts: Sequence[str]) -> Pooled:
        read, blank, pool = self.block.read, self.block.blank, []
        try:
            for text in texts:
                pool.append(read(text) if text else blank)
        except InputError as error:
            in_words = len(self.block.columns) > 1 and texts[len(pool)][:1].isalpha()
            hint = "; if the column is no good, use --ignore-column" if in_words else ""
            raise self.fault(len(pool), f"{error}{hint}") from None
        return Pooled(objects(pool), self.codes)


def _intern_short_texts(cells: list[Cell]) -> tuple[list[Cell], Array] | None:
    """Many texts of up to 8 bytes are quicker to sort as integers than to hash."""
    if len(cells) < 10_000:
        return None
    try:
        data = "\0".join(cast(list[str], cells)).encode("ascii") + bytes(8)
    except (TypeError, UnicodeError):
        return None
    ends = np.flatnonzero(np.frombuffer(data, np.uint8) == 0)[:-7]
    lengths = np.diff(ends, prepend=-1) - 1
    if len(ends) != len(cells) or lengths.max() > 8:
        return None
    words = np.ndarray(len(data) - 7, "<u8", data, strides=1)  # the 8 bytes from each offset on
    masks = np.array([256**length - 1 for length in range(9)], "<u8")
    keys = words[ends - lengths] & masks[lengths]
    ordered = np.sort(keys)
    distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])]
    return distinct.view("S8").astype(str).tolist(), np.searchsorted(distinct, keys)


def read_amounts(table: Table, blocks: list[Block], currencies: Currencies) -> list[Pooled]:
    """Each block's numbers, a row of the table a row."""
    parts = [_Cells(table, block) for block in blocks]
    for k in chain.from_iterable(block.columns for block in blocks):
        if clash := _clash(header_currency(table.headers[k]), table, currencies):
            raise table.fault(None, k, clash)
    style = table.options.decimal
    expects_points = style == "point" or not (style or table.grid.semicolons)
    if expects_points and all(part.is_plain() for part in parts):
        return [part.convert(cast(list[str], part.distinct)) for part in parts]

    numerals = [list(map(numeral, part.distinct)) for part in parts]
    placed = [
        (part, code, found) for part, own in zip(parts, numerals) for code, found in enumerate(own)
    ]
    for part, code, found in placed:
        if clash := _clash(found.currency, table, currencies):
            raise part.fault(code, clash)
    style = _decimal_mark(table, placed)
    if style == "comma":
        table.remarks.append("decimal commas")
    return [part.convert([n.readings[style] for n in own]) for part, own in zip(parts, numerals)]


def take_currency_column(table: Table, currencies: Currencies) -> None:
    """Claim a column that names each row's currency, which must be one throughout."""
    for k in [k for k in table.free if _CURRENCY_HEADER.fullmatch(table.headers[k])]:
        names = list(map(text_of, table.column(k)))
        if not any(map(is_numeric, set(names))):
            del table.free[k]
            for name in dict.fromkeys(names):
                if clash := _clash(name, table, currencies):
                    raise table.fault(names.index(name), k, clash)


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


def _decimal_mark(table: Table, placed: list[tuple[_Cells, int, Numeral]]) -> str:
    style, reason = table.options.decimal, "as --decimal says"
    for part, code, found in placed:
        if len(found.readings) == 1 and style not in found.readings:
            text = quoted(text_of(part.distinct[code]))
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
        text, point, comma = text_of(part.distinct[code]), *found.readings.values()
        if point != comma and ("," in text or table.grid.semicolons):
            raise part.fault(
                code,
                f"{quoted(text)} reads two ways, as {point} or as {comma}, and no other number "
                "settles it; use --decimal point or --decimal comma",
            )
    return "point"


def is_blank(numbers: Pooled) -> Array:
    """Where the cells were blank."""
    return numbers.map(lambda number: number is BLANK, bool)
