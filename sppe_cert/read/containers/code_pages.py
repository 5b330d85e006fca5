"""Guessing the code page of a table in which only a few names are not ASCII.

That is too little text for a detector alone, so the shape of the words narrows its choice first.
"""

import re
import unicodedata

_LATIN = ("cp1252", "mac_roman", "cp1250", "cp850")
_ALPHABETS = ("cp1251", "cp1253", "cp1255", "cp1256", "cp874")
_EVERYDAY = {
    "cp932": rb"[\x81-\x83\x88-\x98].",
    "gb18030": rb"[\xa1-\xa3\xb0-\xd7][\xa1-\xfe]",
    "cp949": rb"[\xa1-\xa3\xb0-\xc8][\xa1-\xfe]",
    "big5hkscs": rb"[\xa1\xa4-\xc6].",
}
"""Pages of two bytes a character, and where each keeps its punctuation and common characters."""
_MOSTLY, _RARE = 0.7, 0.05
"""The share of everyday characters that a page needs, and a share too small to count."""
_BY_CHANCE = 0.3
"""An alphabet seldom pairs up into everyday characters, so its score then counts for less."""
_SEARCHED_BYTES, _SAMPLE_CELLS = 2**20, 1_000
"""More text than this no longer changes a guess."""


def guess(data: bytes) -> str | None:
    """A code page that decodes all the bytes, if there is one."""
    sample = _foreign_cells(data)
    pages = {page for page in (*_LATIN, *_ALPHABETS, *_EVERYDAY) if _decodes(sample, page)}
    while (page := _likeliest(sample, pages)) and not _decodes(data, page):
        pages.remove(page)
    return page


def _likeliest(sample: bytes, pages: set[str]) -> str | None:
    shares = {page: _everyday_share(sample, page) for page in _EVERYDAY if page in pages}
    alphabets = [page for page in _ALPHABETS if page in pages and _is_letters(sample, page)]
    if (best := max(shares.values(), default=0)) >= _MOSTLY:
        weights = {page: 1.0 for page, share in shares.items() if share >= best - _RARE}
        return _detected(sample, weights | dict.fromkeys(alphabets, _BY_CHANCE))
    if not _is_latin(sample) and (shares or alphabets):
        return _detected(sample, dict.fromkeys(alphabets, 1.0) | dict.fromkeys(shares, _BY_CHANCE))
    latin = [page for page in _LATIN if page in pages]
    return min(
        latin or sorted(pages), key=lambda page: _oddities(sample.decode(page)), default=None
    )


def _foreign_cells(data: bytes) -> bytes:
    """The first distinct cells that are not ASCII. No separator here is half of a character."""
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


def _everyday_share(sample: bytes, page: str) -> float:
    """A lone character beside a Latin letter does not count: it is more likely an accent."""
    text = sample.decode(page)
    signs = re.findall(r"[^\0-\x7f]{2,}|(?<![a-zA-Z])[^\0-\x7f](?![a-zA-Z])", text)
    everyday = re.compile(_EVERYDAY[page], re.DOTALL)
    count = sum(bool(everyday.fullmatch(sign.encode(page, "replace"))) for sign in "".join(signs))
    return count / max(1, len(re.findall(r"[^\0-\x7f]", text)))


def _is_letters(sample: bytes, page: str) -> bool:
    """Whether the page makes letters of the bytes, and hardly any signs."""
    signs = re.findall(r"[^\0-\x7f\xa0«»“”’–—№€]", sample.decode(page))
    return sum(unicodedata.category(sign)[0] not in "LM" for sign in signs) <= _RARE * len(signs)


def _is_latin(sample: bytes) -> bool:
    """Accents stand among ASCII letters; other scripts come in runs."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    return 2 * sum(len(run) for run in runs if len(run) > 2) <= sum(map(len, runs))


def _detected(sample: bytes, weights: dict[str, float]) -> str:
    """The page with the best weighted score from chardet; of equals, the first."""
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
    """Signs inside a word and capitals after a small letter, which a wrong code page makes."""
    odd = 0
    for match in re.finditer(r"(?<=[a-zA-Z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z])", text):
        sign, before = match[0], text[match.start() - 1 : match.start()]
        odd += (sign.isupper() and before.islower()) or not (sign.isalpha() or sign in "’–—®™\xa0")
    return odd
