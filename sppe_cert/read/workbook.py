"""Sheets of .xlsx workbooks, through openpyxl."""

import io
import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from sppe_cert.core.limits import MAX_VALUES, MAX_WORKBOOK_EXPANSION
from sppe_cert.read import sheets, xlsx
from sppe_cert.read.cells import Cell, Stored
from sppe_cert.read.grid import Grid
from sppe_cert.read.headers import HEADER_SEARCH_ROWS
from sppe_cert.read.options import MARKET, Options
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
            pages = {_summary(page, options): page for page in book.worksheets}
            sheet = sheets.choose(list(pages), name, key, options.sheet)
            grid = _read_sheet(pages.pop(sheet), name, xlsx.awaits_calculation(data))
    except (InputError, LimitReached, MemoryError):
        raise
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise InputError(
            f"{name} cannot be read as an .xlsx workbook ({quoted(error)}); "
            "save it again as .xlsx or as CSV"
        ) from None
    if key != MARKET:
        return grid
    passed_over = [] if options.sheet else sheets.other_markets(list(pages), name)
    beside = sheets.side_tables(list(pages), name)
    return replace(grid, notes=[*grid.notes, *passed_over], beside=beside)


def _summary(sheet: Any, options: Options) -> sheets.Sheet:
    start = [list(map(_cell, row)) for row in islice(_cells(sheet), HEADER_SEARCH_ROWS)]
    is_visible = sheet.sheet_state not in ("hidden", "veryHidden")
    return sheets.Sheet(sheet.title, is_visible, start, options)


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the stated size may be too small, or absurdly large
    yield from sheet.iter_rows()


def _read_sheet(sheet: Any, name: str, uncalculated: bool) -> Grid:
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
    return Grid(place, description, rows, notes=notes, merges=xlsx.merges(xml))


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
