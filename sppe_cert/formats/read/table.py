"""A grid with its header found: named columns, and rows that know their place in the file."""

import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from sppe_cert.core.arguments import check_name
from sppe_cert.core.bids import first_repeat
from sppe_cert.core.limits import MAX_NAME_LENGTH
from sppe_cert.core.pooled import Array, intern
from sppe_cert.core.rationals import rational
from sppe_cert.core.scaled import Scaled
from sppe_cert.formats.read.cells import Cell, text_of
from sppe_cert.formats.read.grid import Grid, is_filled
from sppe_cert.formats.read.headers import (
    SYNONYMS,
    all_folded,
    find_header,
    folded,
    misspelt_role,
    role_of,
)
from sppe_cert.formats.read.options import Options
from sppe_cert.formats.read.spreadsheets import vet_names
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_COUNT = re.compile("0|[1-9][0-9]{0,11}")


def clean_name(cell: Cell) -> str:
    """A name as it is compared and stored: trimmed, with plain spaces and composed accents."""
    return _composed(text_of(cell))


def _composed(name: str) -> str:
    return name if name.isascii() else unicodedata.normalize("NFC", name).replace("\xa0", " ")


class Table:
    """The rows under the header that has the column `key`, without the empty ones."""

    def __init__(self, grid: Grid, key: str, options: Options) -> None:
        self.grid, self.options = grid, options
        self.notes = list(grid.notes)
        self.remarks: list[str] = []
        """What was settled in reading, for the line that says what was read."""
        start = find_header(grid.rows, key, options)
        if start is None:
            raise self._no_header(key)
        self.header_row = start + 1
        self.headers = [clean_name(cell) for cell in grid.rows[start]]
        if titles := sum(map(is_filled, grid.rows[:start])):
            self.remarks.append(f"{titles} title row{'s' * (titles > 1)} skipped")
        self.rows = grid.under(self.header_row)
        self._texts: dict[int, tuple[list[str], Array]] = {}
        if not self.rows:
            raise InputError(f"{grid.name} has a header but no rows under it; add the data")
        self._check_widths()
        ignored = {folded(name) for name in options.ignore}
        self.free = {
            k: role_of(header, options)
            for k, header in enumerate(self.headers)
            if (header or self._first_filled(k) is not None)
            and not (ignored and header and folded(header) in ignored)
        }
        """The columns with no use yet, and the role that each one's header suggests."""

    def _no_header(self, key: str) -> InputError:
        first = next(filter(is_filled, self.grid.rows), None)
        if first is None:
            return InputError(f"{self.grid.name} is empty")
        name = self.options.columns.get(key)
        wanted = f"called {quoted(name)}" if name else f"({', '.join(SYNONYMS[key][:4])}, ...)"
        return InputError(
            f"{self.grid.name} has no {key} column {wanted}; its first row is "
            f"{quoted(', '.join(map(text_of, first[:8])))}. "
            f"Add a header row, or name the column with --column {key}=HEADER"
        )

    def _check_widths(self) -> None:
        """A stray separator shifts a row's numbers, so all rows must be equally long."""
        widths = self.rows.widths
        named = max(k for k, header in enumerate(self.headers) if header) + 1
        if widths.min() < max(widths.max(), named):
            r = int(np.argmax(widths != len(self.headers)))
            raise self.fault(
                r,
                None,
                f"the row has {widths[r]} cells and the header has {len(self.headers)}; "
                "give every row a cell for each column, and quote numbers that hold a comma",
            )
        self.headers = (self.headers + [""] * int(widths[0]))[: int(widths[0])]

    def keep(self, wanted: Array) -> None:
        """Drop the other rows."""
        self.rows, self._texts = self.rows.kept(wanted), {}

    def fault(self, r: int | None, k: int | None, message: str) -> InputError:
        """An error at data row `r` (None for the header) and column `k`."""
        place = f"{self.grid.name}, row {self.header_row if r is None else self.rows.numbers[r]}"
        if k is not None:
            place += f", column {k + 1}" + (
                f" ({quoted(self.headers[k])})" if self.headers[k] else ""
            )
        return InputError(f"{place}: {message}")

    def texts(self, k: int) -> tuple[list[str], Array]:
        """A column's trimmed texts in order of appearance, and each row's place among them.

        A text is listed twice if it was padded in two ways.
        """
        if k not in self._texts:
            cells, codes = self.rows.distinct(k)
            self._texts[k] = list(map(text_of, cells)), codes
        return self._texts[k]

    def _first_filled(self, k: int) -> int | None:
        written = self.rows.written([k])
        filled = (code for code, sample in enumerate(written.samples) if text_of(sample))
        return next(map(written.first, filled), None)

    def offers(self, role: str) -> bool:
        """Whether some free column has the role."""
        return any(found and found[0] == role for found in self.free.values())

    def take(self, role: str, *, strict: bool = True) -> int | None:
        """Claim the column with the role. Unless `strict`, the role's own name beats a synonym."""
        offers = sorted(
            (found[1], k) for k, found in self.free.items() if found and found[0] == role
        )
        if not offers:
            return None
        (rank, k), others = offers[0], offers[1:]
        if others and (others[0][0] == rank or (strict and rank > 0)):
            raise self.fault(
                None,
                others[0][1],
                f"this and {quoted(self.headers[k])} could each be the {role} column; "
                f"choose with --column {role}=HEADER, or rename one",
            )
        del self.free[k]
        return k

    def take_names(self, role: str, *, strict: bool = True) -> int:
        """Claim the column of names, which may also be a first column with a blank header."""
        k = self.take(role, strict=strict)
        if k is None and self.free and not self.headers[first := min(self.free)]:
            del self.free[k := first]
        if k is None:
            raise self.fault(
                None, None, f"no column names the {role}s; choose one with --column {role}=HEADER"
            )
        return k

    def demand_named_columns(self, roles: Collection[str]) -> None:
        """Refuse an option that names a column which is not there."""
        for role in roles:
            name = self.options.columns.get(role)
            if name is not None and (role, 0) not in self.free.values():
                raise self.fault(None, None, f"no column is called {quoted(name)}; check --column")

    def pass_over_rest(self, missing: Collection[str]) -> None:
        """Note the unused columns, but refuse one that looks like a `missing` role misspelt."""
        for k in self.free:
            if role := misspelt_role(self.headers[k], missing):
                raise self.fault(
                    None,
                    k,
                    f"is this the {role} column? If so, rename it or use --column {role}=HEADER; "
                    "if not, use --ignore-column",
                )
        self.pass_over([k for k in self.free if self.headers[k] or self.is_row_count(k)])
        for k in self.free:
            raise self.unnamed(k)

    def pass_over(self, columns: list[int]) -> None:
        """Leave columns unread, and say so."""
        if columns:
            names = (quoted(self.headers[k]) if self.headers[k] else str(k + 1) for k in columns)
            self.notes.append(f"{self.grid.name}: columns not used: {', '.join(names)}")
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
        vet_names(self, k)
        texts, codes = self.texts(k)
        is_ascii = "".join(texts).isascii()
        names = texts if is_ascii else list(map(_composed, texts))
        if len(set(names)) < len(names):
            names, merged = intern(names)
            codes = merged[codes]
        if not (is_ascii and all(names)) or max(map(len, names)) > MAX_NAME_LENGTH:
            for code, name in enumerate(names):
                try:
                    if name or not blank_allowed:
                        check_name(name)
                except InputError as error:
                    message = "the name is blank; fill it in, or delete a row of totals or notes"
                    r = int(np.argmax(codes == code))
                    raise self.fault(r, k, str(error) if name else message) from None
        return names, codes

    def note_lookalikes(self, names: list[str], role: str) -> None:
        """Point out names that differ only in case, spacing or punctuation."""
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
