"""Find the wanted table in a source: which sheet it is on, and which row is its header."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from sppe_cert.read.containers.cells import Cell, is_filled, text_of, trimmed
from sppe_cert.read.containers.grid import HEADER_SEARCH_ROWS, SEPARATORS, Cells, Grid, Sheet
from sppe_cert.read.containers.numerals import is_numeric
from sppe_cert.read.detect.formulas import mentioned
from sppe_cert.read.detect.headers import SYNONYMS, role_of
from sppe_cert.read.options import MARKET, Options
from sppe_cert.read.plan import Doubt, Remedy, column_blank
from sppe_cert.read.table import folded
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, quoted

_GOODS_TITLES = ("goods", "supply", "supplies", "reserve", "reserves", "floors")
_BUDGETS_TITLES = ("budget", "budgets")


@dataclass(frozen=True)
class Seeker:
    """Finds the header row and the sheet of a table.

    `key` is `MARKET` for the main table, and otherwise the role that the table must have, such as
    "budget".
    """

    key: str
    options: Options

    def header_row(self, grid: Grid) -> int:
        """Return the header's row number, counted from 1, or 0 with --no-header."""
        found = -1 if self.options.no_header else self.header(grid.rows)
        filled = [trimmed(row) for row in grid.rows[:HEADER_SEARCH_ROWS] if is_filled(row)]
        is_first_shorter = len(filled) > 1 and len(filled[0]) < len(filled[1])
        if grid.separator and (found or 0) < 1 and is_first_shorter:
            words = " ".join(filled[0]).split()
            if len(words) >= len(filled[1]) and (
                len(filled[0]) == 1 or len(words) == len(filled[1])
            ):
                raise InputError(
                    f"{grid.name}: the first row has spaces between its cells, where the others "
                    f"have {SEPARATORS[grid.separator]}; separate all rows alike"
                )
        if found is not None:
            return found + 1
        if (first := next(filter(is_filled, grid.rows), None)) is None:
            raise InputError(f"{grid.name} is empty")
        if self.key != MARKET and all(sum(map(bool, row)) == 1 for row in filled):
            self._refuse_single_column(grid.name, [max(row) for row in filled])
        raise self._no_header(grid.name, trimmed(first[:8]))

    def _refuse_single_column(self, name: str, cells: list[str]) -> None:
        """Raise an error if a table's only column is its essential one, such as the budgets."""
        is_wanted = self.key in self._roles(cells)
        if self.key != "good" and (is_wanted or all(map(is_numeric, cells))):
            raise InputError(
                f"{name} has only one column, so the buyers are missing; give a table "
                f"buyer,{self.key} with one row for each buyer"
            )
        if is_wanted:
            raise InputError(f"{name} has only one column; add a supply or a reserve column")

    def _no_header(self, name: str, row: list[str]) -> Doubt:
        """Return the error for a table in which no header was found. `row` is its first row."""
        first, key = quoted(", ".join(row)), self.key
        if key == MARKET:
            columns = map(column_blank, ("buyer", "good", "value"))
            return Doubt(
                f"{name} has no header that names a buyer, a budget or a bid; its first row is "
                f"{first}. Add a header row, or use --no-header and give each role's position, "
                "from 1. Budgets come from --column budget=N, --budgets or --default-budget",
                Remedy("no-header"),
                *columns,
                Remedy("budgets", blank="FILE"),
            )
        given = self.options.columns.get(key)
        wanted = f"called {quoted(given)}" if given else f"({', '.join(SYNONYMS[key][:4])}, ...)"
        is_pair = key != "good" and not given and len(row) == 2 and row[1][:1].isalpha()
        return Doubt(
            f"{name} has no {key} column {wanted}; its first row is {first}. "
            f"Add a header row, or name the column with --column {key}=HEADER",
            *([column_blank(key, row[-1])] if is_pair else []),
        )

    def is_header(self, row: Sequence[Cell]) -> bool:
        """Return whether a row is certainly the header, because it names two column roles.

        A title above the table might mention one, but not two.
        """
        roles = set()
        for role in self._roles(row):
            roles.add(role)
            has_bids = self.key == MARKET and {"good", "value"} <= roles
            if has_bids or (len(roles) > 1 and self._main_role in roles):
                return True
        return False

    def named_header(self, rows: Cells) -> int | None:
        """Return the index of the row that names the table's column roles, or None.

        There may be title rows above it.
        """
        fallback = None
        for k, row in enumerate(rows[:HEADER_SEARCH_ROWS]):
            if self.is_header(row):
                return k
            if fallback is None and len(row) > 1 and self._main_role in self._roles(row):
                fallback = k
        return fallback

    def header(self, rows: Cells) -> int | None:
        """Return the index of the most likely header row, or None.

        If no row of the main table clearly names its roles, take the first full-width row, unless
        that looks like data.
        """
        found = self.named_header(rows)
        if self.key != MARKET or (found is not None and self.is_header(rows[found])):
            return found
        # A title is narrower than the table, whose header may lack only its first cell.
        filled = [sum(map(bool, map(text_of, row))) for row in rows[:HEADER_SEARCH_ROWS]]
        least = max(2, max(filled, default=0))
        wide = [k for k, n in enumerate(filled) if n and n + (not text_of(rows[k][0])) >= least]
        if found in wide or not wide:
            return found
        row = rows[wide[0]]
        return wide[0] if any(self._roles(row)) or not any(map(is_numeric, row)) else found

    @property
    def _main_role(self) -> str:
        return "budget" if self.key == MARKET else self.key

    def _roles(self, row: Sequence[Cell]) -> Iterator[str]:
        """Yield the role that each cell of the row would name if it were a header."""
        named = [(role, mentioned(role, text)) for role, text in self.options.columns.items()]
        for text in filter(None, map(text_of, row)):
            if given := [role for role, forms in named if (folded(text) or text) in forms]:
                yield from given
            elif found := role_of(text):
                yield found[0]

    def sheet(self, sheets: list[Sheet], name: str) -> tuple[int, list[str], dict[str, str]]:
        """Choose the sheet to read.

        Return its index, notes on other sheets that hold bids, and notes on sheets that hold
        budgets or goods.
        """
        chosen = self._chosen(sheets, name)
        notes, beside = [], {}
        for sheet in (one for one in sheets if one is not chosen and self.key == MARKET):
            start = f"{name}: the sheet {_title(sheet)} has"
            has_bids = {"good", "value"} <= self._header_roles(sheet, MARKET)
            if has_bids and sheet.is_visible and not self.options.sheet:
                notes.append(f"{start} bids too, and was not read; --sheet chooses it")
            elif (is_goods := self._holds_goods(sheet)) or self._holds_budgets(sheet):
                side, what = ("goods", "supplies or reserves") if is_goods else ("budgets",) * 2
                first = "" if sheet.is_visible else "unhide it, and "
                beside[side] = (
                    f"{start} {what}, and was not read; to use it, {first}give the workbook again "
                    f"as --{side} {name}"
                )
        return sheets.index(chosen), notes, beside

    def _chosen(self, sheets: list[Sheet], name: str) -> Sheet:
        """Return the sheet that --sheet names, or else the only one that has the wanted table."""
        if not sheets:
            raise InputError(f"{name} has no sheet of cells; save the table as .xlsx or as CSV")
        visible, key = [sheet for sheet in sheets if sheet.is_visible], self.key
        if (title := self.options.sheet) is not None:
            fitting = [sheet for sheet in sheets if sheet.title.casefold() == title.casefold()]
            problem = f"no sheet {quoted(title)}"
        else:
            fitting = visible if len(sheets) == 1 else self._fitting(visible)
            kind = "sheet" if visible == sheets else "visible sheet"
            wanted = "a market" if key == MARKET else f"a {key} column"
            problem = f"{counted(len(fitting), kind)} with {wanted}"
        if len(fitting) != 1:
            remedy = "choose one with --sheet" if key == MARKET else "save one as a file of its own"
            titles = ", ".join(map(_title, sheets))
            raise InputError(f"{name} has {problem}; from {titles}, {remedy}")
        return fitting[0]

    def _fitting(self, sheets: list[Sheet]) -> list[Sheet]:
        """Return the sheets that could hold the wanted table.

        A sheet of bids may have budget or supply columns too, so for a budgets or goods table,
        sheets without bids are preferred.
        """
        fitting = [sheet for sheet in sheets if self._header_roles(sheet, self.key)]
        if self.key == "good":
            return list(filter(self._holds_goods, sheets)) or fitting
        if self.key == "budget":
            return list(filter(self._holds_budgets, fitting)) or fitting
        if self.key == MARKET:
            markets = [sheet for sheet in fitting if not self._holds_budgets(sheet)] or fitting
            return [
                sheet for sheet in markets if "budget" in self._header_roles(sheet, MARKET)
            ] or markets
        return fitting

    def _header_roles(self, sheet: Sheet, key: str) -> set[str]:
        """Return the roles in the sheet's header, or an empty set if it has no table for `key`."""
        header = Seeker(key, self.options).named_header(sheet.start)
        return set() if header is None else set(self._roles(sheet.start[header]))

    def _holds_goods(self, sheet: Sheet) -> bool:
        """Return whether a sheet is a goods table.

        It must have no bids, and either a supply or reserve column or a title such as "Goods".
        """
        roles = self._header_roles(sheet, "supply") | self._header_roles(sheet, "reserve")
        has_bids = (roles | self._header_roles(sheet, MARKET)) & {"budget", "value"}
        return (folded(sheet.title) in _GOODS_TITLES or bool(roles)) and not has_bids

    def _holds_budgets(self, sheet: Sheet) -> bool:
        """Return whether a sheet is a budgets table.

        It must have a budget column, and either a title such as "Budgets" or no other column that
        could be a good.
        """
        header = Seeker("budget", self.options).named_header(sheet.start)
        if header is None or {"good", "value"} <= self._header_roles(sheet, "budget"):
            return False
        rows = sheet.start[header + 1 :]
        numeric = {k for row in rows for k, cell in enumerate(row) if cell and is_numeric(cell)}
        labels = [cell for k, cell in enumerate(sheet.start[header]) if k in numeric]
        is_bare = all(any(self._roles([label])) for label in labels)
        return is_bare or folded(sheet.title) in _BUDGETS_TITLES


def _title(sheet: Sheet) -> str:
    return quoted(sheet.title) + ("" if sheet.is_visible else " (hidden)")
