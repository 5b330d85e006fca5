"""Sheets of .xlsx workbooks, through openpyxl."""

import io
import warnings
from collections.abc import Iterator
from itertools import islice
from typing import Any

from sppe_cert.core.limits import MAX_VALUES, MAX_WORKBOOK_EXPANSION
from sppe_cert.formats.read import xlsx
from sppe_cert.formats.read.cells import Cell, Stored, text_of
from sppe_cert.formats.read.grid import Grid
from sppe_cert.formats.read.headers import HEADER_SEARCH_ROWS, MARKET, find_header, role_of
from sppe_cert.formats.read.options import Options
from sppe_cert.support.errors import InputError, LimitReached
from sppe_cert.support.text import counted, quoted

_MAX_ROWS = 2**20
_SMALL_SHEET = 10**6


def read_workbook(data: bytes, name: str, key: str, options: Options) -> Grid:
    """The sheet that the options name, or else the only visible one with the column `key`."""
    import openpyxl

    try:
        data = xlsx.readable(data, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheet = _choose_sheet(book.worksheets, name, key, options)
            others = [other for other in book.worksheets if other is not sheet]
            beside = _tables_beside(others, name, options) if key == MARKET else {}
            return _read_sheet(sheet, name, xlsx.awaits_calculation(data), beside)
    except (InputError, LimitReached, MemoryError):
        raise
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise InputError(
            f"{name} cannot be read as an .xlsx workbook ({quoted(error)}); "
            "save it again as .xlsx or as CSV"
        ) from None


def _choose_sheet(sheets: list[Any], name: str, key: str, options: Options) -> Any:
    visible = list(filter(_is_visible, sheets))
    if options.sheet is not None:
        fitting = [sheet for sheet in sheets if sheet.title.casefold() == options.sheet.casefold()]
        problem = f"no sheet {quoted(options.sheet)}"
    elif len(sheets) == len(visible) == 1:
        return sheets[0]
    else:
        fitting = [sheet for sheet in visible if _roles(sheet, key, options)]
        if key == "good" and len(fitting) > 1:
            fitting = [sheet for sheet in fitting if _is_goods_table(sheet, options)] or fitting
        if key in (MARKET, "budget") and len(fitting) > 1:
            fitting = _market_or_budgets(fitting, key, options) or fitting
        kind = "sheet" if visible == sheets else "visible sheet"
        problem = f"{counted(len(fitting), kind)} with a {key}" + " column" * (key != MARKET)
    if not sheets:
        raise InputError(f"{name} has no sheet of cells; save the table as .xlsx or as CSV")
    if len(fitting) != 1:
        titles = (
            quoted(sheet.title) + ("" if _is_visible(sheet) else " (hidden)") for sheet in sheets
        )
        remedy = "choose one with --sheet" if key == MARKET else "save one as a file of its own"
        raise InputError(f"{name} has {problem}; of {', '.join(titles)}, {remedy}")
    return fitting[0]


def _is_visible(sheet: Any) -> bool:
    return sheet.sheet_state not in ("hidden", "veryHidden")


def _roles(sheet: Any, key: str, options: Options) -> set[str]:
    """Those of the header with the column `key`; none if the sheet has no such header."""
    return {found[0] for text in _header(sheet, key, options) if (found := role_of(text, options))}


def _header(sheet: Any, key: str, options: Options) -> list[str]:
    start = [list(map(_cell, row)) for row in islice(_cells(sheet), HEADER_SEARCH_ROWS)]
    header = find_header(start, key, options)
    return [] if header is None else list(filter(None, map(text_of, start[header])))


def _market_or_budgets(sheets: list[Any], key: str, options: Options) -> list[Any]:
    """A sheet of only buyers and budgets is a budgets table, and no market."""
    funded = [sheet for sheet in sheets if "budget" in _roles(sheet, key, options)]
    budgets = [sheet for sheet in funded if len(_header(sheet, key, options)) <= 2]
    return [sheet for sheet in sheets if (sheet in budgets) != (key == MARKET)]


def _is_goods_table(sheet: Any, options: Options) -> bool:
    roles = _roles(sheet, "supply", options) | _roles(sheet, "reserve", options)
    return bool(roles) and not roles & {"buyer", "budget", "value"}


def _tables_beside(sheets: list[Any], name: str, options: Options) -> dict[str, str]:
    for sheet in sheets:
        if _is_goods_table(sheet, options):
            first = "" if _is_visible(sheet) else "unhide it, and "
            return {
                "goods": f"{name}: the sheet {quoted(sheet.title)} has supplies or reserves, and "
                f"was not read; to use it, {first}give the workbook again as --goods {name}"
            }
    return {}


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the stated size may be too small, or absurdly large
    yield from sheet.iter_rows()


def _read_sheet(sheet: Any, name: str, uncalculated: bool, beside: dict[str, str]) -> Grid:
    place = f"{name}, sheet {quoted(sheet.title)}"
    rows = _read_rows(sheet, place)
    with sheet._get_source() as source:
        xml = source.read()
    if cell := xlsx.formula_without_result(xml, trusts_none=uncalculated):
        raise InputError(
            f"{place}, cell {cell}: the formula has no stored result; "
            "open the workbook in a spreadsheet program and save it again"
        )
    notes = []
    if hidden := sum(bool(rows[r - 1]) for r in xlsx.hidden_rows(xml) if r <= len(rows)):
        notes.append(
            f"{place} has {counted(hidden, 'hidden or filtered row')}, read like the others; "
            "delete what does not belong to the market"
        )
    description = f"workbook, sheet {quoted(sheet.title)}"
    return Grid(place, description, rows, notes=notes, merges=xlsx.merges(xml), beside=beside)


def _read_rows(sheet: Any, place: str) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    width = filled = used = 0
    for cells in _cells(sheet):
        row = list(map(_cell, cells))
        while row and not row[-1]:
            row.pop()
        rows.append(row)
        width, filled = max(width, len(cells)), filled + bool(cells)
        used += len(row) - row.count("")
        most = min(2 * MAX_VALUES, max(_SMALL_SHEET, MAX_WORKBOOK_EXPANSION * used))
        if len(rows) > _MAX_ROWS or width * filled > most:
            raise InputError(
                f"{place}, row {len(rows)}: the sheet is past the limit on its size, or is nearly "
                "all blank; delete stray cells far from the table, or use a long table"
            )
    width = max(map(len, rows), default=0)
    return [row and row + [""] * (width - len(row)) for row in rows]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else xlsx.unescaped(str(value))
    return Stored(repr(value), xlsx.currency_of(cell.number_format or ""))
