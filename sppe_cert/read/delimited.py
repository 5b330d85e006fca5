"""CSV and TSV text."""

import csv
import io
import re
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

from sppe_cert.core.limits import MAX_CELLS, MAX_LINES, MAX_MULTIPLIER_DIGITS
from sppe_cert.read.dialect import BadQuoting, csv_reader, lines
from sppe_cert.read.grid import Grid
from sppe_cert.read.headers import HEADER_SEARCH_ROWS, is_sure_header, likely_header
from sppe_cert.read.options import Options
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.read.packed import PackedRows

_LARGE = 1_000_000
"""From this many characters on, Arrow saves more time than it takes to load."""
_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_FOOTER = re.compile(r'(?<=[\r\n])"?[©@] ?\d{4} [^,;\t|\r\n]*rights reserved[. "]*[\s,;|"]*\Z')
"""The last line of a report from Microsoft Advertising."""


def read_delimited(text: str, name: str, encoding: str, key: str, options: Options) -> Grid:
    """Split the text at the separator under which the header of a table with this key appears."""
    csv.field_size_limit(max(csv.field_size_limit(), 4 * MAX_MULTIPLIER_DIGITS))
    if declared := re.match(r'"?sep=([,;\t|])"?[ \t,;]*(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[: 2**22], key, options)
    if "rights reserved" in (end := text[-200:]) and (footer := _FOOTER.search(end)):
        text = text[: -len(footer[0])]
    if len(text) > MAX_LINES and (text.count("\n") or text.count("\r")) > MAX_LINES:
        raise InputError(f"{name} is past the limit of {MAX_LINES:,} lines; split the market")
    if len(text) > MAX_CELLS and sum(map(text.count, (separator, "\n", "\r"))) > MAX_CELLS:
        raise InputError(f"{name} is past the limit of {MAX_CELLS:,} cells; leave out some columns")
    is_header = partial(is_sure_header, key=key, options=options)
    try:
        rows, rest = _split(text, separator, is_header)
    except BadQuoting:
        # Space after a closing quote is harmless; any other fault in the quoting is not.
        try:
            tidied = re.sub(rf'" +(?=[{separator}\r\n]|\Z)', '"', text)
            rows, rest = _split(tidied, separator, is_header)
        except BadQuoting as error:
            raise InputError(
                f"{name}, {error}; close each quoted cell, and double the quotes inside one"
            ) from None
    return Grid(name, f"{encoding}, {_SEPARATORS[separator]}", rows, separator == ";", rest)


def _split(
    text: str, separator: str, is_header: Callable[[list[str]], bool]
) -> "tuple[list[list[str]], PackedRows | None]":
    if len(text) >= _LARGE:
        from sppe_cert.read.splitting import split_large

        return split_large(text, separator, is_header)
    rows: list[list[str]] = []
    try:
        rows.extend(csv_reader(io.StringIO(text, newline=""), separator))
    except csv.Error as error:
        raise BadQuoting(len(rows) + 1, error) from None
    return rows, None


def _separator(start: str, key: str, options: Options) -> str:
    candidates = [separator for separator in _SEPARATORS if separator in start] or [","]
    if len(candidates) == 1:
        return candidates[0]

    def fit(separator: str) -> tuple[bool, bool, int]:
        try:
            rows = list(
                islice(csv_reader(lines(start), separator, strict=False), HEADER_SEARCH_ROWS)
            )
        except csv.Error:
            return False, False, 0
        header = 0 if options.no_header else likely_header(rows, key, options)
        if header is None:
            return False, False, max(map(len, rows), default=0)
        widths = {len(row) for row in rows[header:-1] if any(row)}
        width = max(map(len, rows[header : None if options.no_header else header + 1]), default=0)
        if options.no_header:  # then a comma in every row may be a decimal one
            return width > 1, len(widths) < 2, width if separator != "," else 0
        return True, len(widths) < 2, width

    return max(candidates, key=fit)
