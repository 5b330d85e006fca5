"""Read a sheet of an .xlsx workbook, using openpyxl."""

import io
import re
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Any, cast

import openpyxl

from sppe_cert.core.limits import MAX_VALUES, MAX_WORKBOOK_EXPANSION
from sppe_cert.read.containers import old_spellings, typed, xlsx
from sppe_cert.read.containers.cells import Cell, Stored, text_of
from sppe_cert.read.containers.grid import HEADER_SEARCH_ROWS, Grid, Seeker, Sheet
from sppe_cert.read.containers.releases import Release, release
from sppe_cert.support.errors import InputError, LimitReached
from sppe_cert.support.text import counted, listed, quoted

_MAX_ROWS = 2**20
_SMALL_SHEET = 10**6
_NO_RESULT = (
    "the formula has no stored result; open the workbook in a spreadsheet and save it again"
)


def read_workbook(data: bytes, name: str, seeker: Seeker) -> Grid:
    """Read the sheet that `seeker` chooses from an .xlsx workbook, and return its grid."""
    try:
        data = xlsx.readable(data, name)
        with _openpyxl_silenced():
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            k, notes, beside = seeker.sheet([_start(page, name) for page in book.worksheets], name)
            grid = _read_sheet(book.worksheets[k], name, xlsx.awaits_calculation(data))
    except (InputError, LimitReached, MemoryError):
        raise
    except Exception as error:  # a damaged archive can fail in any of openpyxl's parsers
        raise InputError(
            f"{name} cannot be read as an .xlsx workbook ({quoted(error)}); "
            "save it again as .xlsx or as CSV"
        ) from None
    return replace(grid, notes=[*grid.notes, *notes], beside=beside)


@contextmanager
def _openpyxl_silenced() -> Iterator[None]:
    """Ignore openpyxl's warnings, which concern styles and extensions that are not read here.

    This adds one filter and removes it again. `warnings.catch_warnings` would restore the whole
    list instead, which leaves the wrong filters in place if two threads overlap.
    """
    filters = cast(list[object], warnings.filters)
    filters.insert(0, rule := ("ignore", None, Warning, re.compile(r"openpyxl\b"), 0))
    try:
        yield
    finally:
        with suppress(ValueError):  # the program may have reset the filters in the meantime
            filters.remove(rule)


def _start(sheet: Any, name: str) -> Sheet:
    """Return a sheet's title and visibility, with enough of its first rows to find the header."""
    is_visible = sheet.sheet_state not in ("hidden", "veryHidden")
    return Sheet(sheet.title, is_visible, _rows(sheet, name, (), HEADER_SEARCH_ROWS))


def _read_sheet(sheet: Any, name: str, uncalculated: bool) -> Grid:
    """Read a whole sheet as a grid, with notes on any hidden rows and columns."""
    place = f"{name}, sheet {quoted(sheet.title)}"
    with sheet._get_source() as source:
        xml = source.read()
    rows = _rows(sheet, place, set(xlsx.formulas_without_result(xml, uncalculated)))
    notes, advice = [], "read like the others; delete what does not belong to the market"
    numbers = {span.start for span in xlsx.hidden(xml, b"row")}
    if count := sum(bool(rows[r - 1]) for r in numbers if r <= len(rows)):
        notes.append(f"{place} has {counted(count, 'hidden or filtered row')}, {advice}")
    width = max(map(len, rows), default=0)
    hidden = sorted(
        {k - 1 for span in xlsx.hidden(xml, b"col") for k in span[:width] if k <= width}
    )
    tops = (next((row[k] for row in rows if row and row[k]), "") for k in hidden)
    if names := [quoted(text_of(top)) for top in tops if top]:
        notes.append(
            f"{place} has {counted(len(names), 'hidden column')}, {listed(names)}, {advice}"
        )
    description = f"workbook, sheet {quoted(sheet.title)}"
    return Grid(place, description, rows, notes=notes, merges=xlsx.merges(xml))


def _rows(
    sheet: Any, place: str, unknown: Collection[str], count: int | None = None
) -> list[list[Cell]]:
    """Return a sheet's first `count` rows, or all of them, with non-empty rows equally long.

    `unknown` names the cells whose formulas have no stored result.
    """
    sheet.reset_dimensions()  # the stated size may be too small, or absurdly large
    rows: list[list[Any]] = []
    currencies: dict[tuple[int, int], str] = {}
    width = filled = used = 0
    for cells in islice(sheet.iter_rows(), count):
        row = [_value(cell, unknown) for cell in cells]
        while row and row[-1] in (None, ""):
            row.pop()
        for k, value in enumerate(row):
            if type(value) in (int, float) and (
                sign := xlsx.currency_of(cells[k].number_format or "")
            ):
                currencies[len(rows), k] = sign
        rows.append(row)
        width, filled = max(width, len(cells)), filled + bool(cells)
        used += len(row) - row.count(None)
        most = min(2 * MAX_VALUES, max(_SMALL_SHEET, MAX_WORKBOOK_EXPANSION * used))
        if not count and (len(rows) > _MAX_ROWS or width * filled > most):
            raise InputError(
                f"{place}, row {len(rows)}: the sheet is past the limit on its size, or is nearly "
                "all blank; delete stray cells far from the table, or use a long table"
            )
    found, width = iter(typed.cells(list(chain(*rows)))), max(map(len, rows), default=0)
    rows = [row and [*islice(found, len(row)), *[""] * (width - len(row))] for row in rows]
    for (r, k), sign in currencies.items():
        rows[r][k] = Stored(text_of(rows[r][k]), sign)
    return rows


def _value(cell: Any, unknown: Collection[str]) -> object:
    if unknown and getattr(cell, "coordinate", "") in unknown:
        return typed.unreadable(f"cell {cell.coordinate}: {_NO_RESULT}")
    if isinstance(value := cell.value, str):
        return value if release() is Release.FIRST else xlsx.unescaped(value)
    if release().keeps_storage_forms:
        return old_spellings.workbook_cell(value)
    if type(value) is int and abs(value) >= 2**53:
        return Stored(f"{value}e+0")  # a workbook stores every number as a double
    return value
