"""A grid with its header found: named columns, and rows that know their place in the file."""

import unicodedata
from collections.abc import Collection, Sequence
from itertools import compress
from operator import itemgetter

from sppe_cert.core.arguments import check_name
from sppe_cert.core.limits import MAX_NAME_LENGTH
from sppe_cert.formats.read.grid import Cell, Grid, text_of
from sppe_cert.formats.read.headers import SYNONYMS, find_header, folded, misspelt_role, role_of
from sppe_cert.formats.read.options import Options
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted


def clean_name(cell: Cell) -> str:
    """A name as it is compared and stored: trimmed, with plain spaces and composed accents."""
    name = text_of(cell)
    return name if name.isascii() else unicodedata.normalize("NFC", name).replace("\xa0", " ")


class Table:
    """The rows under the header that has the column `key`, without the empty ones."""

    def __init__(self, grid: Grid, key: str, options: Options) -> None:
        self.grid, self.options = grid, options
        self.notes: list[str] = []
        self.remarks: list[str] = []
        """What was settled in reading, for the line that says what was read."""
        start = find_header(grid.rows, key, options)
        if start is None:
            raise self._no_header(key)
        self.header_row = start + 1
        self.headers = [clean_name(cell) for cell in grid.rows[start]]
        if titles := sum(any(map(text_of, row)) for row in grid.rows[:start]):
            self.remarks.append(f"{titles} title row{'s' * (titles > 1)} skipped")
        self.rows = grid.rows[start + 1 :]
        self.numbers: Sequence[int] = range(start + 2, len(grid.rows) + 1)
        self.keep([bool(row) and any(map(text_of, row)) for row in self.rows])
        if not self.rows:
            raise InputError(f"{grid.name} has a header but no rows under it; add the data")
        self._check_widths()
        ignored = {folded(name) for name in options.ignore}
        self.free = {
            k: role_of(header, options)
            for k, header in enumerate(self.headers)
            if (header or any(map(text_of, self.column(k))))
            and not (ignored and header and folded(header) in ignored)
        }
        """The columns with no use yet, and the role that each one's header suggests."""

    def _no_header(self, key: str) -> InputError:
        first = next((row for row in self.grid.rows if any(map(text_of, row))), None)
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
        widths = set(map(len, self.rows))
        named = max(k for k, header in enumerate(self.headers) if header) + 1
        if len(widths) > 1 or min(widths) < named:
            r = next(r for r, row in enumerate(self.rows) if len(row) != len(self.headers))
            raise self.fault(
                r,
                None,
                f"the row has {len(self.rows[r])} cells and the header has {len(self.headers)}; "
                "give every row a cell for each column, and quote numbers that hold a comma",
            )
        self.headers = (self.headers + [""] * min(widths))[: min(widths)]

    def keep(self, kept: list[bool]) -> None:
        """Drop the other rows."""
        if not all(kept):
            self.rows, self.numbers = (
                list(compress(self.rows, kept)),
                list(compress(self.numbers, kept)),
            )

    def fault(self, r: int | None, k: int | None, message: str) -> InputError:
        """An error at data row `r` (None for the header) and column `k`."""
        place = f"{self.grid.name}, row {self.header_row if r is None else self.numbers[r]}"
        if k is not None:
            place += f", column {k + 1}" + (
                f" ({quoted(self.headers[k])})" if self.headers[k] else ""
            )
        return InputError(f"{place}: {message}")

    def column(self, k: int) -> list[Cell]:
        """The cells of a column."""
        return list(map(itemgetter(k), self.rows))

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
        texts = list(map(text_of, self.column(k))) if k == 0 else []
        return any(texts == [str(r + one) for r in range(len(self.rows))] for one in (0, 1))

    def unnamed(self, k: int) -> InputError:
        """The error for a column that has data but no header."""
        r = next(r for r, row in enumerate(self.rows) if text_of(row[k]))
        return self.fault(
            r, k, "this column has no header; name it or delete it, and quote numbers with a comma"
        )

    def names(self, k: int, *, blank_allowed: bool = False) -> list[str]:
        """A column of names."""
        names = list(map(clean_name, self.column(k)))
        if not (all(names) and "".join(names).isascii()) or max(map(len, names)) > MAX_NAME_LENGTH:
            for r, name in enumerate(names):
                try:
                    if name or not blank_allowed:
                        check_name(name)
                except InputError as error:
                    message = "the name is blank; fill it in, or delete a row of totals or notes"
                    raise self.fault(r, k, str(error) if name else message) from None
        return names

    def note_lookalikes(self, names: list[str], role: str) -> None:
        """Point out names that differ only in case, spacing or punctuation."""
        first_like: dict[str, str] = {}
        for name in names:
            if (other := first_like.setdefault(folded(name) or name, name)) != name:
                self.notes.append(
                    f"{self.grid.name}: {quoted(other)} and {quoted(name)} were read as two "
                    f"{role}s; if they are one, spell them alike"
                )
                return

    def check_distinct(self, names: list[str], k: int, role: str) -> None:
        """Refuse a name that has two rows."""
        if len(set(names)) < len(names):
            seen: dict[str, int] = {}
            for r, name in enumerate(names):
                if (first := seen.setdefault(name, r)) != r:
                    raise self.fault(
                        r,
                        k,
                        f"the {role} {quoted(name)} is repeated from row {self.numbers[first]}; "
                        "merge the rows or rename one",
                    )
