"""A table of cells with a known header row, which can report where each cell is in its file."""

import unicodedata
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial, wraps
from typing import Any, TypeVar, cast

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read.containers.cells import UNREADABLE, Cell, Rows, Written, text_of, trimmed
from sppe_cert.read.containers.grid import Grid
from sppe_cert.read.plan import Doubt, Formula, Kind, Remedy
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed, printable, quoted, shortened

_MOST_LISTED = 30
"""The maximum number of columns that one message names. A typical export has about this many."""
_CELLS_SHOWN = 4
Question = TypeVar("Question", bound=Callable[..., Any])


def cached_on_table(question: Question) -> Question:
    """Cache a function's results on the table that is its first argument.

    The same columns are parsed repeatedly while a table is examined, built and retried with other
    options.
    """

    @wraps(question)
    def ask(table: "Table", *arguments: Any) -> Any:
        if (key := (question, *arguments)) not in table.answers:
            table.answers[key] = question(table, *arguments)
        return table.answers[key]

    return cast(Question, ask)


def composed(name: str) -> str:
    """Normalise a name to Unicode NFC, and replace no-break spaces with ordinary ones."""
    return name if name.isascii() else unicodedata.normalize("NFC", name).replace("\xa0", " ")


def folded(header: str) -> str:
    """Return a header in lower case, without spaces or punctuation, for loose comparison."""
    if header.isascii() and (packed := header.replace(" ", "")).isalnum():
        return packed.lower()
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header).casefold()))


def all_folded(names: Sequence[str]) -> list[str]:
    """Return each name in lower case, without spaces or punctuation.

    This is faster than calling `folded` on each.
    """
    joined = unicodedata.normalize("NFKC", "\0".join(names)).casefold()
    dropped = {ord(sign): None for sign in set(joined) if sign != "\0" and not sign.isalnum()}
    forms = (joined.translate(dropped) if dropped else joined).split("\0")
    return forms if len(forms) == len(names) else list(map(folded, names))


@dataclass(frozen=True, eq=False)
class Table:
    """An immutable table: its headers, and the non-empty rows below them."""

    grid: Grid
    header_row: int
    """The header's row number, counted from 1.

    It is 0 if there is no header, in which case the columns are named by their positions.
    """
    headers: list[str]
    rows: Rows
    answers: dict[Any, Any] = field(default_factory=dict)

    @staticmethod
    def of(grid: Grid, header_row: int) -> "Table":
        """Make a table from the rows below `header_row`.

        Rows of unequal length are an error, because a stray separator would shift numbers into the
        wrong columns.
        """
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
        """Return a table of the rows where `wanted` is true, or this table if it is None.

        The most recent result is cached.
        """
        if wanted is None:
            return self
        mask, table = self.answers.get("kept", (None, self))
        if mask is None or not np.array_equal(mask, wanted):
            table = Table(self.grid, self.header_row, self.headers, self.rows.kept(wanted))
            self.answers["kept"] = wanted, table
        return cast(Table, table)

    def row_name(self, r: int) -> str:
        """Return the label of data row `r` for a message, such as "row 7"."""
        return self.grid.row_name(self.rows.numbers[r])

    def place(self, r: int | None, k: int | None) -> str:
        """Describe the position of data row `r` and column `k` for a message.

        If `r` is None, the position is in the header. If `k` is None, no column is named.
        """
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
        *remedies: Remedy,
        columns: Sequence[int] = (),
        kind: Kind = Kind.OTHER,
    ) -> Doubt:
        """Return an error whose message starts with the position of row `r` and column `k`.

        `remedies` are the options that would settle it, and `columns` could answer it.
        """
        described = partial(self.described, columns)
        return Doubt(f"{self.place(r, k)}: {message}", *remedies, columns=described, kind=kind)

    def described(self, columns: Sequence[int]) -> list[str]:
        """Return a line for each column, with its header and its first few different cells."""
        lines = []
        for k in columns[:_MOST_LISTED]:
            texts = list(dict.fromkeys(self.texts(k)[0]))
            some = [
                "?" if text.startswith(UNREADABLE) else printable(shortened(text, 24)) or "(blank)"
                for text in texts[:_CELLS_SHOWN]
            ]
            more = f"; ... ({len(texts):,} different)" if len(texts) > len(some) else ""
            lines.append(f"column {self.shown([k])}: {'; '.join(some)}{more}")
        return lines

    def called(self, name: str) -> list[int]:
        """Return the indices of the columns with this header.

        If none matches exactly, ignore case, spaces and punctuation.
        """
        return self._columns.get(name) or self._columns.get(f"\0{folded(name)}", [])

    @cached_property
    def _columns(self) -> dict[str, list[int]]:
        """A lookup from headers to column indices.

        Each header has two keys: its exact text, and a NUL followed by its `folded` form.
        """
        columns: dict[str, list[int]] = {}
        for k, (header, form) in enumerate(zip(self.headers, all_folded(self.headers))):
            for name in filter(None, [header, form and f"\0{form}"]):
                columns.setdefault(name, []).append(k)
        return columns

    def option_name(self, k: int) -> str:
        """Return column `k`'s header in a form that can be typed in a command-line option."""
        header = self.headers[k]
        return header if header.isprintable() and "=" not in header else folded(header)

    def spelt(self, formula: Formula) -> str:
        """Return a formula as the user would type it after `--column ROLE=`."""
        return formula.text or self.option_name(formula.first)

    def shown(self, columns: Collection[int]) -> str:
        """List columns for a message, by quoted header or, if there is none, by position."""
        names = [self.headers[k] if self.header_row else "" for k in columns]
        shown = [quoted(name) if name else str(k + 1) for k, name in zip(columns, names)]
        return listed(shown, _MOST_LISTED)

    @cached_property
    def first_row(self) -> list[str]:
        """The text of each cell in the first data row, without surrounding whitespace."""
        return trimmed(self.rows.row(0))

    @cached_on_table
    def cells(self, k: int) -> tuple[list[Cell], Array]:
        """Return column `k`'s distinct cells in order of appearance, and each row's index."""
        return self.rows.distinct(k)

    @cached_on_table
    def texts(self, k: int) -> tuple[list[str], Array]:
        """Return column `k`'s distinct cells as trimmed text, and each row's index among them.

        A text appears twice in the list if two cells differ only in their padding.
        """
        cells, codes = self.cells(k)
        return trimmed(cells), codes

    def where(self, k: int, test: Callable[[str], object]) -> Array:
        """Return a mask of the rows whose text in column `k` passes `test`."""
        texts, codes = self.texts(k)
        return np.asarray(np.fromiter(map(test, texts), bool, len(texts))[codes])

    @cached_on_table
    def written(self, columns: tuple[int, ...]) -> Written:
        """Return the cells of these columns in row-major order, ready to parse as numbers."""
        return self.rows.written(columns)

    def samples(self, k: int) -> list[str]:
        """Return non-blank texts from column `k`, at least one for each format that it uses."""
        return [text for text in map(text_of, self.written((k,)).samples) if text]

    def refuse_unreadable(self, k: int) -> None:
        """Raise an error if column `k` has a cell with no usable value.

        An example is a formula that was never calculated.
        """
        if UNREADABLE in "".join(self.texts(k)[0]):
            r = int(self.where(k, lambda text: text.startswith(UNREADABLE)).argmax())
            raise self.fault(r, k, text_of(self.rows.row(r)[k]).removeprefix(UNREADABLE))
