"""Read CSV, TSV and similar delimited text."""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice, pairwise
from typing import TYPE_CHECKING

from sppe_cert.core import limits
from sppe_cert.read.containers.cells import is_filled
from sppe_cert.read.containers.decoding import check_line
from sppe_cert.read.containers.dialect import CsvError, Cursor, csv_reader
from sppe_cert.read.containers.grid import (
    HEADER_SEARCH_ROWS,
    SEPARATORS,
    Grid,
    Seeker,
    check_extent,
)
from sppe_cert.support.errors import InputError

if TYPE_CHECKING:
    from sppe_cert.read.containers.packed import Block

_LARGE = 1_000_000
"""The number of characters from which text is parsed with Arrow.

For less text, importing Arrow takes more time than it saves.
"""
_FOOTER = r'(?<=[\r\n])"?[©@] ?\d{4} [^,;\t|\r\n]*rights reserved[. "]*[\s,;|"]*\Z'
"""Matches the copyright line at the end of a Microsoft Advertising report."""


def read_delimited(
    text: str, more: Iterable[str] | None, name: str, encoding: str, seeker: Seeker
) -> Grid:
    """Detect the separator of delimited text, and split the text into a grid of cells.

    If the file is streamed, `text` is its start and `more` yields the rest.
    """
    if declared := re.match(r'"?sep=([,;\t|])"?[ \t,;]*(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text[: 2**22], seeker)
    if len(text) > limits.MAX_LINES:
        lines = text.count("\n") or text.count("\r")
        check_extent(name, lines, len(text) > limits.MAX_CELLS and lines + text.count(separator))
    description, rows = f"{encoding}, {SEPARATORS[separator]}", None
    if more is None and len(text) < _LARGE:
        # The block reader below either repairs bad quoting or reports its row.
        with suppress(CsvError):
            rows = list(csv_reader(io.StringIO(_without_footer(text), newline=""), separator))
            return Grid(name, description, rows, separator=separator)
    rows = []
    blocks = _blocks(chain([text], more or ()), separator, name, seeker, rows)
    first = list(islice(blocks, 1))  # reading the first block also fills `rows`
    return Grid(name, description, rows, chain(first, blocks), separator=separator)


def _without_footer(text: str) -> str:
    footer = "rights reserved" in text[-200:] and re.search(_FOOTER, text[-200:])
    return text[: -len(footer[0])] if footer else text


def _blocks(
    texts: Iterable[str], separator: str, name: str, seeker: Seeker, head: list[list[str]]
) -> Iterator["Block"]:
    """Put the rows up to the header into `head`, and yield the remaining rows in blocks.

    A piece of text that ends inside a quoted cell is joined to the next piece.
    """
    from sppe_cert.read.containers.splitting import blocks

    count, width, unfinished = 0, 0, ""
    for text, following in pairwise(chain(filter(None, texts), [""])):
        text, unfinished = _without_footer(unfinished + text), ""
        for is_tidied in False, True:
            cursor = Cursor(text, separator, count)
            try:
                if not count:
                    head[:], width = _head(cursor, seeker)
                yield from list(blocks(cursor, width))
                count = cursor.count
                break
            except CsvError as error:
                if following and cursor.at == len(text):
                    check_line(len(unfinished := text), name)
                    break
                if is_tidied:
                    remedy = _quoting_remedy(text, separator, cursor.count - count)
                    raise InputError(f"{name}, row {cursor.count + 1}: {error}; {remedy}") from None
            # Spaces after a closing quote are harmless, so remove them and try once more.
            text = re.sub(rf'" +(?=[{separator}\r\n]|\Z)', '"', text)


def _quoting_remedy(text: str, separator: str, row: int) -> str:
    """Return the remedy for bad quoting in the text's row with this index, counted from 0."""
    usual = "close each quoted cell, and double the quotes inside one"
    if '\\"' not in text:
        return usual
    cursor = Cursor(re.sub(r'\\([\\"])', lambda escape: 2 * escape[1], text), separator)
    with suppress(CsvError):
        for _ in islice(cursor.rows(len(cursor.text)), row + 1):
            pass
    if cursor.count <= row:
        return usual
    return (
        "a backslash escapes the quotes inside a cell here, as Spark writes them by default; write "
        "the file again with Spark's option escape='\"', or as Parquet"
    )


def _head(cursor: Cursor, seeker: Seeker) -> tuple[list[list[str]], int]:
    """Read rows up to the header, or up to the limit of the search for one.

    Return them, and the length of the last one that is not empty.
    """
    rows, width = [], 0
    for row in cursor.rows(len(cursor.text)):
        rows.append(row)
        width = len(row) if is_filled(row) else width
        if seeker.is_header(row) or (width and len(rows) >= HEADER_SEARCH_ROWS):
            break
    return rows, width


def _separator(start: str, seeker: Seeker) -> str:
    """Choose the separator of a delimited file from its first rows.

    Prefer one that gives a certain header, or else a likely one. Break ties by rows of equal
    length, and then by the most columns.
    """
    candidates = [separator for separator in SEPARATORS if separator in start] or [","]
    no_header = seeker.options.no_header

    def fit(separator: str) -> tuple[int, bool, int]:
        try:
            rows = list(
                islice(Cursor(start, separator).rows(len(start), False), HEADER_SEARCH_ROWS)
            )
        except CsvError:
            return 0, False, 0
        if (header := 0 if no_header else seeker.header(rows)) is None:
            return 0, False, max(map(len, rows), default=0)
        widths = {len(row) for row in rows[header:-1] if any(row)}
        width = max(map(len, rows[header : None if no_header else header + 1]), default=0)
        if no_header:  # a comma in every row may be a decimal comma
            return width > 1, len(widths) < 2, width if separator != "," else 0
        return 1 + seeker.is_header(rows[header]), len(widths) < 2, width

    return max(candidates, key=fit) if len(candidates) > 1 else candidates[0]
