"""From bytes to text."""

import codecs
import re

from sppe_cert.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
    (codecs.BOM_UTF8, "UTF-8"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "big5", "cp949"]
_LATIN_CODE_PAGES = ("cp1252", "mac_roman", "cp1250", "cp850")


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, str]:
    """The text, and its encoding in words. A code page is a guess, and is called one."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None)
    known = marked or encoding or _wide_without_mark(data)
    try:
        # Left in, the mark would make Python hold all the text at two bytes a character.
        text = data.decode("utf-8-sig" if marked == "UTF-8" else known or "UTF-8")
        label = known or "UTF-8"
    except UnicodeError as error:
        guess = None if known or _is_damaged_utf8(data) else _code_page(data)
        if guess is None:
            line = getattr(error, "object", data).count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(
                f"{name}, line {line}: this is not {known or 'UTF-8'} text; "
                "save the file as UTF-8, or name its encoding with --encoding"
            ) from None
        text, label = data.decode(guess), f"{guess} (a guess; --encoding sets it)"
    if "\0" in text:
        raise InputError(f"{name} is not text; give a CSV, TSV, JSON or .xlsx file")
    return text.lstrip("\ufeff").removesuffix("\x1a"), label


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


def _code_page(data: bytes) -> str | None:
    sample = b"\n".join(line for line in data[: 2**24].splitlines() if not line.isascii())[:50_000]
    readable = [page for page in _LATIN_CODE_PAGES if _decodes(data, page)]
    # Accents stand among ASCII letters; other scripts come in runs.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if 2 * sum(len(run) for run in runs if len(run) > 2) > sum(map(len, runs)):
        from charset_normalizer import from_bytes

        matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
        mess = {match.encoding: round(match.chaos, 2) for match in matches}
        if fitting := [page for page in _CODE_PAGES if page in mess and _decodes(data, page)]:
            return min(fitting, key=mess.__getitem__)
    return min(readable, key=lambda page: _oddities(sample.decode(page)), default=None)


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeError:
        return False
    return True


def _oddities(text: str) -> int:
    """Signs inside a word and capitals after a small letter, which a wrong code page makes."""
    odd = 0
    for match in re.finditer(r"(?<=[a-zA-Z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z])", text):
        sign, before = match[0], text[match.start() - 1 : match.start()]
        odd += (sign.isupper() and before.islower()) or not (sign.isalpha() or sign in "’–—®™\xa0")
    return odd
