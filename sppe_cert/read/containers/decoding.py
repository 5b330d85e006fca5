"""Decode a file's bytes to text, detecting the encoding if necessary."""

import codecs
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_LONGEST_LINE = 2**26
"""The maximum number of characters in one row of a streamed file."""


class Decoded(NamedTuple):
    """Decoded text, its Python codec, the encoding's name for the user, and any notes."""

    text: str
    codec: str
    label: str
    notes: list[str]


def guess_code_page(data: bytes) -> str | None:
    """Return the most likely legacy encoding of the data, or None if none can decode it."""
    from sppe_cert.read.containers import code_pages

    return code_pages.guess(data)


def legacy_cells(data: bytes) -> bytes:
    """Return the non-ASCII cells of text that is not Unicode, or nothing for any other data."""
    from sppe_cert.read.containers import code_pages

    if data.isascii() or b"\0" in data or _is_damaged_utf8(data):
        return b""
    return code_pages.non_ascii_cells(data)


def decode(
    data: bytes,
    name: str,
    encoding: str | None,
    is_whole: bool = True,
    guess: Callable[[bytes], str | None] = guess_code_page,
) -> Decoded:
    """Decode a whole file, or only its start if `is_whole` is false.

    If the text is not Unicode and no encoding is given, `guess` chooses a legacy code page, and a
    note says so.
    """
    marked = next((codec for mark, codec in _BYTE_ORDER_MARKS if data.startswith(mark)), None)
    known = marked or encoding or _utf16_without_bom(data)
    label, notes = known or "UTF-8", []
    # Strip the byte-order mark, which would make Python store the whole text at two bytes per
    # character.
    codec = "utf-8-sig" if marked == "UTF-8" else label
    try:
        text = (
            data.decode(codec) if is_whole else codecs.getincrementaldecoder(codec)().decode(data)
        )
    except UnicodeError as error:
        if not (marked or encoding) and re.search(rb"[\0-\x08\x0e-\x19]", data[:2000]):
            raise _binary(name) from None
        data = data if is_whole else data.rpartition(b"\n")[0]
        if known or _is_damaged_utf8(data) or not (page := guess(data)):
            raise _undecodable(name, label, error, 0) from None
        codec, label = page, f"{page} (a guess; --encoding sets it)"
        try:
            text = data.decode(page)
        except UnicodeError as other:  # the guess was made for all the files of a folder
            raise _undecodable(name, page, other, 0) from None
        notes.append(
            f"{name} is not UTF-8, and its encoding is a guess: {page}, which gives "
            f"{quoted(_first_non_ascii_cell(text))}; if that is wrong, name the right one with "
            "--encoding"
        )
    if "\0" in text:
        raise _binary(name)
    return Decoded(text.lstrip("\ufeff").removesuffix("\x1a"), codec, label, notes)


def whole_lines(chunks: Iterable[bytes], codec: str, name: str) -> Iterator[str]:
    """Decode a stream of bytes, and yield pieces of text that each end at a line break."""
    rest, count = "", 0
    try:
        for number, text in enumerate(codecs.iterdecode(chunks, codec)):
            if "\0" in text:
                raise _binary(name)
            text = rest + text if number else text.lstrip("\ufeff")
            if not (end := max(text.rfind("\n"), text.rfind("\r", 0, -1)) + 1) and rest:
                check_line(len(text), name)
            rest, count = text[end:], count + text.count("\n")
            yield text[:end]
    except UnicodeError as error:
        raise _undecodable(name, codec, error, count) from None
    yield rest.removesuffix("\x1a")


def check_line(length: int, name: str) -> None:
    """Raise an error if a row of a streamed file is too long to hold in memory."""
    if length > _LONGEST_LINE:
        raise InputError(f"{name} has a row past the limit of {_LONGEST_LINE:,} characters")


def _binary(name: str) -> InputError:
    """Return the error for a file that holds binary data where text was expected."""
    return InputError(
        f"{name} is not text, as it holds binary bytes; give CSV, JSON, Parquet or .xlsx"
    )


def _undecodable(name: str, label: str, error: UnicodeError, lines_before: int) -> InputError:
    """Return the error for text that is invalid in its encoding, with the line's number."""
    line = getattr(error, "object", b"").count(b"\n", 0, getattr(error, "start", 0)) + 1
    return InputError(
        f"{name}, line {lines_before + line}: this is not {label} text; "
        "save the file as UTF-8, or name its encoding with --encoding"
    )


def _first_non_ascii_cell(text: str) -> str:
    """Return the first non-ASCII cell, so that the user can judge the guessed encoding."""
    sign = re.search(r"[^\0-\x7f]", text)
    assert sign
    cells = re.split(r'[\r\n\t,;|"]', text[max(0, sign.start() - 30) : sign.start() + 30])
    return next(cell for cell in cells if not cell.isascii()).strip(" ")


def _utf16_without_bom(data: bytes) -> str | None:
    """Detect UTF-16 that has no byte-order mark, and return its codec or None.

    In UTF-16, every other byte of a digit or a separator is zero.
    """
    start = data[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 8 <= len(start):
        return None
    return "UTF-16-LE" if odd > even else "UTF-16-BE"


def _is_damaged_utf8(data: bytes) -> bool:
    """Return whether the data is UTF-8 with a few bad bytes, and not a legacy encoding.

    Legacy text seldom contains valid multi-byte UTF-8 characters by chance.
    """
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 3 * text.count("\ufffd")
