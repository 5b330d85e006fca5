"""Guess the legacy encoding (code page) of a table in which only a few names are not ASCII.

That is too little text for chardet alone, so the patterns of the words first narrow its choice.
"""

import re
import unicodedata

_LATIN = ("cp1252", "mac_roman", "cp1250", "cp850")
_ALPHABETS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874")
_DOUBLE_BYTE = {
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "big5hkscs": rb"[\xa1\xa4-\xc6].",
}
"""The double-byte encodings, each with a pattern for its punctuation and common characters."""
_MOSTLY, _RARE = 0.7, 0.05
"""Two thresholds on a fraction of characters.

A double-byte encoding is likely if at least `_MOSTLY` of the characters are common ones, and a
fraction up to `_RARE` is negligible.
"""
_UNLIKELY_WEIGHT = 0.3
"""The weight on chardet's score for an encoding of the less likely family.

The two families are the single-byte alphabets and the double-byte encodings. Text in one seldom
looks like the other.
"""
_SEARCHED_BYTES, _SAMPLE_CELLS = 2**20, 1_000
"""Limits on the text that is examined. More than this does not change the guess."""


def guess(data: bytes) -> str | None:
    """Return the most likely code page that can decode all of `data`, or None if none can."""
    sample = non_ascii_cells(data)
    pages = {page for page in (*_LATIN, *_ALPHABETS, *_DOUBLE_BYTE) if _decodes(sample, page)}
    while (page := _likeliest(sample, pages)) and not _decodes(data, page):
        pages.remove(page)
    return page


def _likeliest(sample: bytes, pages: set[str]) -> str | None:
    """Return the code page among `pages` that fits the sample best, or None if there is none."""
    shares = {page: _common_fraction(sample, page) for page in _DOUBLE_BYTE if page in pages}
    alphabets = [page for page in _ALPHABETS if page in pages and _is_letters(sample, page)]
    if (best := max(shares.values(), default=0)) >= _MOSTLY:
        weights = {page: 1.0 for page, share in shares.items() if share >= best - _RARE}
        return _detected(sample, weights | dict.fromkeys(alphabets, _UNLIKELY_WEIGHT))
    if not _is_latin(sample) and (shares or alphabets):
        return _detected(
            sample, dict.fromkeys(alphabets, 1.0) | dict.fromkeys(shares, _UNLIKELY_WEIGHT)
        )
    latin = [page for page in _LATIN if page in pages]
    return min(
        latin or sorted(pages), key=lambda page: _oddities(sample.decode(page)), default=None
    )


def non_ascii_cells(data: bytes) -> bytes:
    """Return the first distinct non-ASCII cells, joined by spaces.

    The bytes at which cells are split never occur inside a double-byte character.
    """
    first = re.search(rb"[\x80-\xff]", data)
    start = max(0, first.start() - 100) if first else 0
    *cells, last = re.split(rb'[\r\n\t,;"]', data[start : start + _SEARCHED_BYTES])
    cells += [last] if len(data) <= start + _SEARCHED_BYTES else []
    return b" ".join([cell for cell in dict.fromkeys(cells) if not cell.isascii()][:_SAMPLE_CELLS])


def _decodes(data: bytes, page: str) -> bool:
    try:
        data.decode(page)
    except UnicodeError:
        return False
    return True


def _common_fraction(sample: bytes, page: str) -> float:
    """Return the fraction of the non-ASCII characters that are common ones in this encoding.

    A single character next to a Latin letter does not count, as it is more likely an accented
    letter.
    """
    text = sample.decode(page)
    signs = re.findall(r"[^\0-\x7f]{2,}|(?<![a-zA-Z])[^\0-\x7f](?![a-zA-Z])", text)
    everyday = re.compile(_DOUBLE_BYTE[page], re.DOTALL)
    count = sum(bool(everyday.fullmatch(sign.encode(page, "replace"))) for sign in "".join(signs))
    return count / max(1, len(re.findall(r"[^\0-\x7f]", text)))


def _is_letters(sample: bytes, page: str) -> bool:
    """Return whether nearly all the non-ASCII bytes decode to letters in this code page."""
    signs = re.findall(r"[^\0-\x7f\xa0«»“”’–—№€]", sample.decode(page))
    return sum(unicodedata.category(sign)[0] not in "LM" for sign in signs) <= _RARE * len(signs)


def _is_latin(sample: bytes) -> bool:
    """Return whether the sample looks like Latin script.

    Accented letters are scattered among ASCII ones, whereas other scripts form long runs of
    non-ASCII bytes.
    """
    runs = re.findall(rb"[\x80-\xff]+", sample)
    return 2 * sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs))


def _detected(sample: bytes, weights: dict[str, float]) -> str:
    """Return the encoding with the highest weighted chardet score. Ties go to the first."""
    import chardet

    found = chardet.detect_all(
        sample,
        ignore_threshold=True,
        include_encodings=list(weights),
        no_match_encoding=next(iter(weights)),
        prefer_superset=False,
        compat_names=False,
    )
    scores = {result["encoding"]: result["confidence"] for result in found}
    return max(weights, key=lambda page: weights[page] * scores.get(page, 0))


def _oddities(text: str) -> int:
    """Count the signs of a wrong code page: symbols in words, and capitals after lower case."""
    odd = 0
    for match in re.finditer(r"(?<=[a-zA-Z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z])", text):
        sign, before = match[0], text[match.start() - 1 : match.start()]
        odd += (sign.isupper() and before.islower()) or not (sign.isalpha() or sign in "’–—®™\xa0")
    return odd
