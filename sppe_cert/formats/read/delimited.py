"""CSV and TSV text."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import cast

from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS, MAX_VALUES
from sppe_cert.formats.read.grid import Cell, Grid
from sppe_cert.formats.read.headers import HEADER_SEARCH_ROWS, find_header
from sppe_cert.formats.read.options import Options
from sppe_cert.support.errors import InputError

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def read_delimited(text: str, name: str, encoding: str, key: str, options: Options) -> Grid:
    """Split the text at the separator under which a header with the column `key` appears."""
    csv.field_size_limit(max(csv.field_size_limit(), 4 * MAX_MULTIPLIER_DIGITS))
    if declared := re.match(r'"?sep=([,;\t|])"?[ \t,;]*(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[: 2**22], key, options)
    if text.count(separator) + text.count("\n") + text.count("\r") > 4 * MAX_VALUES:
        raise InputError(f"{name} has far more cells than the limit of {MAX_VALUES:,} values")
    rows: list[list[str]] = []
    try:
        rows.extend(_reader(text, separator, strict=True))
    except csv.Error:
        # Space after a closing quote is harmless; any other fault in the quoting is not.
        rows.clear()
        try:
            tidied = re.sub(rf'" +(?=[{separator}\r\n]|\Z)', '"', text)
            rows.extend(_reader(tidied, separator, strict=True))
        except csv.Error as error:
            raise InputError(
                f"{name}, row {len(rows) + 1}: {error}; close each quoted cell, "
                "and double the quotes inside one"
            ) from None
    description = f"{encoding}, {_SEPARATORS[separator]}"
    return Grid(name, description, cast(list[list[Cell]], rows), separator == ";")


def _reader(text: str, separator: str, strict: bool) -> Iterator[list[str]]:
    if '"' not in text:  # with no quoting, splitting is twice as quick
        plain = text.replace("\r\n", "\n").replace("\r", "\n").split("\n")
        return (line.split(separator) if line else [] for line in plain)
    lines = io.StringIO(text, newline="")
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _separator(start: str, key: str, options: Options) -> str:
    candidates = [separator for separator in _SEPARATORS if separator in start] or [","]
    if len(candidates) == 1:
        return candidates[0]

    def fit(separator: str) -> tuple[bool, bool, int]:
        try:
            rows = list(islice(_reader(start, separator, strict=False), HEADER_SEARCH_ROWS))
        except csv.Error:
            return False, False, 0
        header = find_header(rows, key, options)
        if header is None:
            return False, False, max(map(len, rows), default=0)
        widths = {len(row) for row in rows[header:-1] if any(row)}
        return True, len(widths) < 2, len(rows[header])

    return max(candidates, key=fit)
