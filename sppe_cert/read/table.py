"""A grid with its header found: named columns, and rows that know their place in the file."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from functools import cached_property

import numpy as np

from sppe_cert.core.arguments import check_name
from sppe_cert.core.bids import first_repeat
from sppe_cert.core.limits import MAX_NAME_LENGTH
from sppe_cert.core.pooled import Array, intern
from sppe_cert.core.rationals import rational
from sppe_cert.core.scaled import Scaled
from sppe_cert.read.advice import Doubt, Remedy
from sppe_cert.read.cells import Cell, text_of, trimmed
from sppe_cert.read.grid import Grid, Rows, is_filled
from sppe_cert.read.headers import SYNONYMS, all_folded, folded, likely_header, role_of
from sppe_cert.read.options import MARKET, Options
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, listed, quoted

_COUNT = re.compile("0|[1-9][0-9]{0,11}")
_MISSING = frozenset(("NA", "N/A", "NaN", "nan", "NULL", "null", "None", "--", r"\N"))
_MOST_LISTED = 30
"""Columns named in one message. An export has about as many."""


def clean_name(cell: Cell) -> str:
    """A name as it is compared and stored: trimmed, with plain spaces and composed accents."""
    return _composed(text_of(cell))


def _composed(name: str) -> str:
    return name if name.isascii() else unicodedata.normalize("NFC", name).replace("\xa0", " ")


def are_plain_names(texts: Sequence[str]) -> bool:
    """Whether trimmed texts are names as they stand, which spares a look at each."""
    is_short = max(map(len, texts), default=0) <= MAX_NAME_LENGTH
    return is_short and all(texts) and "".join(texts).isascii()


class Table:
    """The rows under the header of a table with this key, without the empty ones."""

    def __init__(self, grid: Grid, key: str, options: Options) -> None:
        self.grid, self.options = grid, options
        self.notes = list(grid.notes)
        self.remarks = [grid.description]
        """The form and what was settled in reading, for the line that says what was read."""
        self.roles: dict[str, int] = {}
        """The column that was taken for each role."""
        self.unread: list[int] = []
        """The columns that were left out."""
        self.dropped: list[str] = []
        """The rows that were left out, in words."""
        self.unselected: Callable[[], Rows] | None = None
        """Gives the rows that `--where` left out, if it left out any."""
        self._texts: dict[int, tuple[list[str], Array]] = {}
        self._find_header(key)
        self._check_widths()
        self.first_row = trimmed(self.rows.row(0))
        self.ignored = {k for name in options.ignore for k in self.called(name)}
        self.unread += sorted(self.ignored)
        self.free = {
            k: role_of(header, options)
            for k, header in enumerate(self.headers)
            if k not in self.ignored and (header or self._first_filled(k) is not None)
        }
        """The columns with no use yet, and the role that each one's header suggests."""
        if options.no_header:
            for k in [k for k, role in self.free.items() if not role and self.is_blank(k)]:
                del self.free[k]

    def _find_header(self, key: str) -> None:
        grid = self.grid
        first = next(filter(is_filled, grid.rows), None)
        if self.options.no_header:
            self.header_row, self.rows = 0, grid.under(0)
            if not self.rows:
                raise InputError(f"{grid.name} is empty")
            self.headers = [str(k + 1) for k in range(self.rows.widths[0])]
            return
        if first is None:
            raise InputError(f"{grid.name} is empty")
        start = likely_header(grid.rows, key, self.options)
        if start is None:
            raise self._no_header(key, trimmed(first[:8]))
        self.header_row = start + 1
        self.headers = list(map(_composed, trimmed(grid.rows[start])))
        if titles := sum(map(is_filled, grid.rows[:start])):
            self.remarks.append(f"{counted(titles, 'title row')} skipped")
        self.rows = grid.under(self.header_row)
        if not self.rows:
            raise InputError(f"{grid.name} has a header but no rows under it; add the data")

    def _no_header(self, key: str, row: list[str]) -> InputError:
        first = quoted(", ".join(row))
        if key == MARKET:
            blanks = {"buyer": "B", "good": "G", "value": "V"}
            way = [Remedy("column", blank=f"{role}={blank}") for role, blank in blanks.items()]
            return Doubt(
                f"{self.grid.name} has no header that names a buyer, a budget or a bid; its first "
                f"row is {first}. Add a header row, or use --no-header and give each role's "
                "position, from 1. Budgets come from --column budget=N, --budgets or "
                "--default-budget",
                [Remedy("no-header"), *way, Remedy("budgets", blank="FILE")],
            )
        name = self.options.columns.get(key)
        wanted = f"called {quoted(name)}" if name else f"({', '.join(SYNONYMS[key][:4])}, ...)"
        is_pair = key != "good" and not name and len(row) == 2 and row[1][:1].isalpha()
        return Doubt(
            f"{self.grid.name} has no {key} column {wanted}; its first row is {first}. "
            f"Add a header row, or name the column with --column {key}=HEADER",
            *([[Remedy("column", f"{key}={row[1]}")]] if is_pair else []),
        )

    def _check_widths(self) -> None:
        """A stray separator shifts a row's numbers, so all rows must be equally long."""
        widths = self.rows.widths
        named = max(k for k, header in enumerate(self.headers) if header) + 1
        if widths.min() < max(widths.max(), named):
            r = int(np.argmax(widths != len(self.headers)))
            above = "the header" if self.header_row else "the first"
            raise self.fault(
                r,
                None,
                f"the row has {widths[r]} cells and {above} has {len(self.headers)}; "
                "give every row a cell for each column, and quote numbers that hold a comma",
            )
        self.headers = (self.headers + [""] * int(widths[0]))[: int(widths[0])]

    def keep(self, wanted: Array) -> None:
        """Drop the other rows."""
        self.rows, self._texts = self.rows.kept(wanted), {}
        self.first_row = trimmed(self.rows.row(0))

    def fault(self, r: int | None, k: int | None, message: str, *ways: Sequence[Remedy]) -> Doubt:
        """A refusal at data row `r` (None for the header) and column `k`."""
        row = self.header_row if r is None else self.rows.numbers[r]
        place = f"{self.grid.name}, row {row}" if row else self.grid.name
        if k is not None:
            is_named = self.header_row and self.headers[k]
            place += f", column {k + 1}" + (f" ({quoted(self.headers[k])})" if is_named else "")
        return Doubt(f"{place}: {message}", *ways)

    def check_size(self, check: Callable[..., None], *counts: int) -> None:
        """Apply one of the limits on a market's size."""
        try:
            check(*counts)
        except InputError as error:
            raise InputError(f"{self.grid.name}: {error}") from None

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

    def shown(self, columns: Collection[int]) -> str:
        """Some columns, for a message."""
        names = [self.headers[k] if self.header_row else "" for k in columns]
        shown = [quoted(name) if name else str(k + 1) for k, name in zip(columns, names)]
        return listed(shown, _MOST_LISTED)

    def account(self) -> str:
        """The form, each role's column and what was left out, for the line on what was read."""
        taken = sorted(self.roles.items(), key=lambda pair: pair[1])
        roles = ", ".join(f"{role}={self.shown([k])}" for role, k in taken)
        words = f"({', '.join(self.remarks)}); {roles}"
        columns = [self.shown(sorted(self.unread))] if self.unread else []
        left_out = [f"column{'s' * (len(self.unread) > 1)} {names}" for names in columns]
        left_out += self.dropped
        return f"{words}; left out: {', '.join(left_out)}" if left_out else words

    def texts(self, k: int) -> tuple[list[str], Array]:
        """A column's trimmed texts in order of appearance, and each row's place among them.

        A text is listed twice if it was padded in two ways.
        """
        if k not in self._texts:
            cells, codes = self.rows.distinct(k)
            self._texts[k] = trimmed(cells), codes
        return self._texts[k]

    def _first_filled(self, k: int) -> int | None:
        written = self.rows.written([k])
        filled = (code for code, sample in enumerate(written.samples) if text_of(sample))
        return next(map(written.first, filled), None)

    def is_blank(self, k: int) -> bool:
        """Whether a column has nothing in any row."""
        return self._first_filled(k) is None

    def samples(self, k: int) -> list[str]:
        """A column's texts that are not blank: at least one of each way in which it is written."""
        return [text for text in map(text_of, self.rows.written([k]).samples) if text]

    def offers(self, role: str) -> list[int]:
        """The free columns that have the role, the plainest first."""
        ranks = {k: found[1] for k, found in self.free.items() if found and found[0] == role}
        return sorted(ranks, key=ranks.__getitem__)

    def claim(self, role: str, k: int) -> int:
        """Give a free column its role."""
        del self.free[k]
        self.roles[role] = k
        return k

    def pass_over(self, columns: list[int]) -> None:
        """Leave columns unread, and say so."""
        if columns:
            self.notes.append(f"{self.grid.name}: columns not used: {self.shown(columns)}")
        self.unread += columns
        for k in columns:
            del self.free[k]

    def is_row_count(self, k: int) -> bool:
        """Whether this is a first column that only numbers the rows, as pandas and R write one."""
        if k > 0:
            return False
        written = self.rows.written([k])
        if not all(_COUNT.fullmatch(text_of(sample)) for sample in written.samples):
            return False
        counts = Scaled.of(written.amounts(text_of, rational).numbers)
        assert counts is not None
        return bool(counts.numerators[0] <= 1 and (np.diff(counts.numerators) == 1).all())

    def unnamed(self, k: int) -> InputError:
        """The error for a column that has data but no header."""
        r = self._first_filled(k)
        return self.fault(
            r, k, "this column has no header; name it or delete it, and quote numbers with a comma"
        )

    def names(self, k: int, *, blank_allowed: bool = False) -> tuple[list[str], Array]:
        """A column's distinct names in order of first mention, and each row's place among them."""
        texts, codes = self.texts(k)
        is_plain = are_plain_names(texts)
        names = texts if is_plain else list(map(_composed, texts))
        if len(set(names)) < len(names):
            names, merged = intern(names)
            codes = merged[codes]
        if not is_plain:
            for code, name in enumerate(names):
                try:
                    if name or not blank_allowed:
                        check_name(name)
                except InputError as error:
                    message = "the name is blank; fill it in, or delete a row of totals or notes"
                    if self.headers[k]:
                        blanks = quoted(f"{self.option_name(k)}!=")
                        message += f"; --where {blanks} leaves out all such rows"
                    r = int(np.argmax(codes == code))
                    raise self.fault(r, k, str(error) if name else message) from None
        return names, codes

    def note_lookalikes(self, names: list[str], role: str) -> None:
        """Point out a missing name, and names that differ only in case, spacing or punctuation."""
        for name in sorted(_MISSING.intersection(names)):
            self.notes.append(
                f"{self.grid.name}: {quoted(name)} was read as one {role}; if it stands for a "
                "missing name, leave its rows out with --where"
            )
        forms = all_folded(names)
        if forms == names or len(set(forms)) == len(forms):
            return
        first_like: dict[str, str] = {}
        for name, form in zip(names, forms):
            if (other := first_like.setdefault(form or name, name)) != name:
                self.notes.append(
                    f"{self.grid.name}: {quoted(other)} and {quoted(name)} were read as two "
                    f"{role}s; if they are one, spell them alike"
                )
                return

    def check_distinct(self, names: Sequence[str], codes: Array, k: int, role: str) -> None:
        """Refuse a name that has two rows. Row r has the name `names[codes[r]]`."""
        if repeat := first_repeat(codes):
            earlier, r = repeat
            raise self.fault(
                r,
                k,
                f"the {role} {quoted(names[codes[r]])} is repeated from row "
                f"{self.rows.numbers[earlier]}; merge the rows or rename one",
            )
