"""What a column's header says that the column holds."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence

from sppe_cert.formats.read.cells import Cell, text_of
from sppe_cert.formats.read.options import Options

SYNONYMS = {
    "buyer": ("buyer", "advertiser", "bidder", "campaign", "account", "agent", "name"),
    "budget": ("budget", "dailybudget", "totalbudget", "spendcap", "spendlimit"),
    "good": ("good", "keyword", "segment", "item", "query", "placement", "product"),
    "value": ("value", "bid", "bidvalue", "valuation", "maxbid", "maxcpc", "bidamount"),
    "supply": ("supply", "impressions", "volume", "quantity", "units", "inventory"),
    "reserve": ("reserve", "floor", "reserveprice", "floorprice", "pricefloor", "bidfloor"),
    "multiplier": ("multiplier", "pacingmultiplier", "alpha", "α", "pacing"),
}
_ROLE_OF = {word: role for role, words in SYNONYMS.items() for word in words}
_NAMED = ("buyer", "good")
HEADER_SEARCH_ROWS = 100


def folded(header: str) -> str:
    """A header without case, spacing or punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header).casefold()))


def all_folded(names: list[str]) -> list[str]:
    """`folded` of each, in one pass over them all."""
    joined = unicodedata.normalize("NFKC", "\0".join(names)).casefold()
    dropped = {ord(sign): None for sign in set(joined) if sign != "\0" and not sign.isalnum()}
    forms = (joined.translate(dropped) if dropped else joined).split("\0")
    return forms if len(forms) == len(names) else list(map(folded, names))


def role_of(header: str, options: Options) -> tuple[str, int] | None:
    """The header's role and how plainly it says so: 0 by an option, 1 by name, 2 by a synonym."""
    for role, name in options.columns.items():
        if (folded(header) or header) == (folded(name) or name):
            return role, 0
    if header[-1:].isdigit():  # no role's name ends so, and most goods' do where they are many
        return None
    word = folded(re.sub(r"(\(.{0,20}\)|\[.{0,20}\]|[ _](?i:usd|eur|gbp))\s*$", "", header))
    for form in word, word.removesuffix("s"):
        if form in _ROLE_OF:
            return _ROLE_OF[form], 1 if form == _ROLE_OF[form] else 2
    stem = re.sub("(name|id)$", "", word)
    return (_ROLE_OF[stem], 2) if _ROLE_OF.get(stem) in _NAMED else None


def misspelt_role(header: str, roles: Collection[str]) -> str | None:
    """One of `roles` that the header nearly names."""
    words = [word for role in roles for word in SYNONYMS[role]]
    close = difflib.get_close_matches(folded(header), words, 1, 0.8)
    return _ROLE_OF[close[0]] if close else None


def find_header(rows: Sequence[Sequence[Cell]], key: str, options: Options) -> int | None:
    """The row that names the column `key`. Title rows may stand above it."""
    fallback = None
    for k, row in enumerate(rows[:HEADER_SEARCH_ROWS]):
        if is_sure_header(row, key, options):
            return k
        if fallback is None and len(row) > 1 and key in _roles(row, options):
            fallback = k
    return fallback


def is_sure_header(row: Sequence[Cell], key: str, options: Options) -> bool:
    """Whether a row names the column `key` and another, which no title does."""
    roles = set()
    for role in _roles(row, options):
        roles.add(role)
        if key in roles and len(roles) > 1:
            return True
    return False


def _roles(row: Sequence[Cell], options: Options) -> Iterator[str]:
    found = (role_of(text, options) for text in map(text_of, row) if text)
    return (role for role, _ in filter(None, found))
