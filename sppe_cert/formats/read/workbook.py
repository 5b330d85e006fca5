"""Sheets of .xlsx workbooks, through openpyxl."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

from sppe_cert.core.limits import MAX_VALUES, MAX_WORKBOOK_BYTES, MAX_WORKBOOK_EXPANSION
from sppe_cert.formats.read.cells import Cell, Stored
from sppe_cert.formats.read.grid import Grid
from sppe_cert.formats.read.headers import HEADER_SEARCH_ROWS, find_header
from sppe_cert.formats.read.options import Options
from sppe_cert.support.errors import InputError, LimitReached
from sppe_cert.support.text import quoted

_MAX_ROWS = 2**20
_SMALL_SHEET = 10**6
_SMALL_WORKBOOK = 2**23


def read_workbook(data: bytes, name: str, key: str, options: Options) -> Grid:
    """The sheet that the options name, or else the only one with the column `key`."""
    import openpyxl

    try:
        _check_expansion(data, name)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
                for values in (True, False)
            )
            title = _choose_sheet(book, name, key, options)
            place = f"{name}, sheet {quoted(title)}"
            rows = _read_rows(book[title], formulas[title], place, _awaits_calculation(data))
    except (InputError, LimitReached):
        raise
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise InputError(
            f"{name} cannot be read as an .xlsx workbook ({quoted(error)}); "
            "save it again as .xlsx or as CSV"
        ) from None
    return Grid(place, f"workbook, sheet {quoted(title)}", rows)


def _check_expansion(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > min(MAX_WORKBOOK_BYTES, max(_SMALL_WORKBOOK, MAX_WORKBOOK_EXPANSION * len(data))):
        raise InputError(
            f"{name} expands to {size:,} bytes, past the limit of {MAX_WORKBOOK_BYTES:,} bytes "
            f"or {MAX_WORKBOOK_EXPANSION} times its size; save the sheet as CSV"
        )


def _awaits_calculation(data: bytes) -> bool:
    """Libraries that cannot calculate store 0 for a formula, and ask for a calculation on load."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [name for name in archive.namelist() if name.endswith(".xml")]
        settings = (archive.read(name) for name in parts if name.endswith("workbook.xml"))
        return any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in settings) and any(
            re.search(rb"<(\w+:)?f[ >]", archive.read(name)) for name in parts
        )


def _choose_sheet(book: Any, name: str, key: str, options: Options) -> str:
    titles: list[str] = [sheet.title for sheet in book.worksheets]
    if options.sheet is not None:
        fitting = [title for title in titles if title.casefold() == options.sheet.casefold()]
        problem = f"no sheet {quoted(options.sheet)}"
    elif len(titles) == 1:
        return titles[0]
    else:
        fitting = [title for title in titles if _has_header(book[title], key, options)]
        problem = f"{len(fitting)} sheets with a {key} column"
    if len(fitting) != 1:
        remedy = "choose one with --sheet" if key == "budget" else "save one as a file of its own"
        raise InputError(f"{name} has {problem}; of {', '.join(map(quoted, titles))}, {remedy}")
    return fitting[0]


def _has_header(sheet: Any, key: str, options: Options) -> bool:
    start = [list(map(_cell, row)) for row in islice(_cells(sheet), HEADER_SEARCH_ROWS)]
    return find_header(start, key, options) is not None


def _cells(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # the stated size may be too small, or absurdly large
    yield from sheet.iter_rows()


def _read_rows(sheet: Any, formulas: Any, place: str, uncalculated: bool) -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    hollow = set()
    width = filled = used = 0
    for cells in _cells(sheet):
        hollow |= {
            (cell.row, cell.column)
            for cell in cells
            if cell.value is None and hasattr(cell, "row") and cell.data_type != "str"
        }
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
    # A formula that was never calculated looks blank, and a blank would count as 0.
    for cells in _cells(formulas) if hollow or uncalculated else ():
        for cell in cells:
            if cell.data_type == "f" and (uncalculated or (cell.row, cell.column) in hollow):
                raise InputError(
                    f"{place}, cell {cell.coordinate}: the formula has no stored result; "
                    "open the workbook in a spreadsheet program and save it again"
                )
    width = max(map(len, rows), default=0)
    return [row and row + [""] * (width - len(row)) for row in rows]


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value)
    currency = re.search(r"\[\$([^\]-]+)|(?<!\[)([$€£¥₹₩])", cell.number_format or "")
    return Stored(repr(value), currency[1] or currency[2] if currency else "")
