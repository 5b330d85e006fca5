"""From bytes to text."""

import codecs
import re

from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, str, list[str]]:
    """The text, its encoding in words, and a note if that is a guess, as a code page is."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _wide_without_mark(data)
    notes = []
    try:
        # Left in, the mark would make Python hold all the text at two bytes a character.
        text = data.decode("utf-8-sig" if marked == "UTF-8" else known or "UTF-8")
        label = known or "UTF-8"
    except UnicodeError as error:
        from sppe_cert.read import code_pages

        guess = None if known or _is_damaged_utf8(data) else code_pages.guess(data)
        if guess is None:
            line = getattr(error, "object", data).count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, line {line}: this is not {known or 'UTF-8'} text; "
                "save the file as UTF-8, or name its encoding with --encoding"
            ) from None
        text, label = data.decode(guess), f"{guess} (a guess; --encoding sets it)"
        notes.append(
            f"{name} is not UTF-8, and its encoding is a guess: {guess}, which gives "
            f"{quoted(_first_foreign(text))}; if that is wrong, name the right one with --encoding"
        )
    if "\0" in text:
        raise InputError(f"{name} is not text; give a CSV, TSV, JSON or .xlsx file")
    return text.lstrip("\ufeff").removesuffix("\x1a"), label, notes


def _first_foreign(text: str) -> str:
    """The first cell that is not ASCII, by which a person can judge a guess."""
    sign = re.search(r"[^\0-\x7f]", text)
    assert sign
    cells = re.split(r'[\r\n\t,;|"]', text[max(0, sign.start() - 30) : sign.start() + 30])
    return next(cell for cell in cells if not cell.isascii()).strip(" ")


def _wide_without_mark(data: bytes) -> str | None:
    """Digits and separators leave a zero in every other byte of UTF-16."""
    start = data[:2000]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) * 8 <= len(start):
        return None
    return "UTF-16-LE" if odd > even else "UTF-16-BE"


def _is_damaged_utf8(data: bytes) -> bool:
    """Text in a code page seldom forms UTF-8 characters, so several of those settle it."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) >= 3 * text.count("\ufffd")
