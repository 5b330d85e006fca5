"""A grid with its header found: named columns, and rows that know their place in the file."""

import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar, cast

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read.containers.cells import UNREADABLE, Cell, Rows, Written, text_of, trimmed
from sppe_cert.read.containers.grid import Grid
from sppe_cert.read.plan import Doubt, Formula, Kind, Remedy
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed, quoted

_MOST_LISTED = 30
"""Columns named in one message. An export has about as many."""
Question = TypeVar("Question", bound=Callable[..., Any])


def remembered(question: Question) -> Question:
    """Keep each answer with the table, as detection, building and advice ask the same again."""

    @wraps(question)
    def ask(table: "Table", *arguments: Any) -> Any:
        if (key := (question, *arguments)) not in table.answers:
            table.answers[key] = question(table, *arguments)
        return table.answers[key]

    return cast(Question, ask)


def composed(name: str) -> str:
    """A trimmed name as it is compared and stored: with plain spaces and composed accents."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).replace("\xa0", " ")


def folded(header: str) -> str:
    """A header without case, spacing or punctuation."""
    if header.isascii() and (packed := header.replace(" ", "")).isalnum():
        return packed.lower()
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header).casefold()))


def all_folded(names: Sequence[str]) -> list[str]:
    """`folded` of each, in one pass over them all."""
    joined = unicodedata.normalize("NFKC", "\0".join(names)).casefold()
    dropped = {ord(sign): None for sign in set(joined) if sign != "\0" and not sign.isalnum()}
    forms = (joined.translate(dropped) if dropped else joined).split("\0")
    return forms if len(forms) == len(names) else list(map(folded, names))


@dataclass(frozen=True, eq=False)
class Table:
    """The rows under a header, without the empty ones. A table never changes."""

    grid: Grid
    header_row: int
    """From 1; or 0 if there is none, and the columns go by position."""
    headers: list[str]
    rows: Rows
    answers: dict[Any, Any] = field(default_factory=dict)

    @staticmethod
    def of(grid: Grid, header_row: int) -> "Table":
        """A stray separator shifts a row's numbers, so all rows must be equally long."""
        if not (rows := grid.under(header_row)):
            lack = "has a header but no rows under it; add the data" if header_row else "is empty"
            raise InputError(f"{grid.name} {lack}")
        widths, headers = rows.widths, trimmed(grid.rows[header_row - 1]) if header_row else []
        named = max((k + 1 for k, header in enumerate(headers) if header), default=0)
        if widths.min() < max(widths.max(), named):
            usual = len(headers) or np.bincount(widths).argmax()
            r, others = np.argmax(widths != usual), "the header has" if headers else "most have"
            raise InputError(
                f"{grid.name}, {grid.row_name(rows.numbers[r])}: the row has "
                f"{counted(widths[r], 'cell')} and {others} {usual}; give every row a cell for "
                "each column, and quote numbers that hold a comma"
            )
        headers += [""] * widths[0] if headers else [str(k + 1) for k in range(widths[0])]
        return Table(grid, header_row, list(map(composed, headers[: widths[0]])), rows)

    def kept(self, wanted: Array | None) -> "Table":
        """Only the rows where `wanted` is true; all for None. The last answer is remembered."""
        if wanted is None:
            return self
        mask, table = self.answers.get("kept", (None, self))
        if mask is None or not np.array_equal(mask, wanted):
            table = Table(self.grid, self.header_row, self.headers, self.rows.kept(wanted))
            self.answers["kept"] = wanted, table
        return cast(Table, table)

    def row_name(self, r: int) -> str:
        """A data row as a message calls it."""
        return self.grid.row_name(self.rows.numbers[r])

    def place(self, r: int | None, k: int | None) -> str:
        """Data row `r` (None for the header) and column `k`, for a message."""
        place = self.grid.name
        if r is not None or self.header_row:
            place += f", row {self.header_row}" if r is None else f", {self.row_name(r)}"
        if k is not None:
            is_named = self.header_row and self.headers[k].isprintable() and self.headers[k]
            place += f", column {k + 1}" + (f" ({quoted(self.headers[k])})" if is_named else "")
        return place

    def fault(
        self,
        r: int | None,
        k: int | None,
        message: str,
        *readings: Sequence[Remedy],
        kind: Kind = Kind.OTHER,
    ) -> Doubt:
        """A refusal at a `place`."""
        return Doubt(f"{self.place(r, k)}: {message}", *readings, kind=kind)

    def called(self, name: str) -> list[int]:
        """The columns that an option's name stands for: just so, or else in any case or spacing."""
        return self._columns.get(name) or self._columns.get(f"\0{folded(name)}", [])

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        """By header, and after a NUL, by folded header."""
        columns: dict[str, list[int]] = {}
        for k, (header, form) in enumerate(zip(self.headers, all_folded(self.headers))):
            for name in filter(None, [header, form and f"\0{form}"]):
                columns.setdefault(name, []).append(k)
        return columns

    def option_name(self, k: int) -> str:
        """A column's header as an option can give it."""
        header = self.headers[k]
        return header if header.isprintable() and "=" not in header else folded(header)

    def spelt(self, formula: Formula) -> str:
        """A formula as an option can give it."""
        return formula.text or self.option_name(formula.first)

    def shown(self, columns: Collection[int]) -> str:
        """Some columns, for a message."""
        names = [self.headers[k] if self.header_row else "" for k in columns]
        shown = [quoted(name) if name else str(k + 1) for k, name in zip(columns, names)]
        return listed(shown, _MOST_LISTED)

    @cached_property
    def first_row(self) -> list[str]:
        """The first row's trimmed texts."""
        return trimmed(self.rows.row(0))

    @remembered
    def cells(self, k: int) -> tuple[list[Cell], Array]:
        """A column's distinct cells in order of appearance, and each row's place among them."""
        return self.rows.distinct(k)

    @remembered
    def texts(self, k: int) -> tuple[list[str], Array]:
        """`cells`, trimmed. A text is listed twice if it was padded in two ways."""
        cells, codes = self.cells(k)
        return trimmed(cells), codes

    def where(self, k: int, test: Callable[[str], object]) -> Array:
        """The rows whose text in a column passes a test."""
        texts, codes = self.texts(k)
        return np.asarray(np.fromiter(map(test, texts), bool, len(texts))[codes])

    @remembered
    def written(self, columns: tuple[int, ...]) -> Written:
        """The cells of some columns, row by row, to be read as numbers."""
        return self.rows.written(columns)

    def samples(self, k: int) -> list[str]:
        """A column's texts that are not blank: at least one of each way in which it is written."""
        return [text for text in map(text_of, self.written((k,)).samples) if text]

    def refuse_unreadable(self, k: int) -> None:
        """Refuse a column in which the container could give some cell no value."""
        if UNREADABLE in "".join(self.texts(k)[0]):
            r = int(self.where(k, lambda text: text.startswith(UNREADABLE)).argmax())
            raise self.fault(r, k, text_of(self.rows.row(r)[k]).removeprefix(UNREADABLE))
