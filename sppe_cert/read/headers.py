"""Which role a column's header names, and which row is the header."""

import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum

from sppe_cert.read.cells import Cell, text_of
from sppe_cert.read.numerals import UNIT_ENDS, is_numeric
from sppe_cert.read.options import MARKET, Options

HEADER_SEARCH_ROWS = 100


class Rank(IntEnum):
    """How plainly a header names its role."""

    OPTION = 0
    NAME = 1
    SYNONYM = 2
    LOG_WORD = 3
    """As logs and exports say it. It yields to a plainer column that groups the rows alike."""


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
KIND_OF_ROW = ("entity", "recordtype", "type")
"""The column by which a bulk sheet tells its rows of campaigns, ads and keywords apart."""

_ID = "(?:id|no|nr|num|number|index|idx|key|code|uuid|ref)"
AUCTION = re.compile(
    f"(?:auction|auktion|lot|tender|listing){_ID}?"
    f"|(?:(?:bid|ad)?request|req|impression|imp|pv|opportunity|sale|letting){_ID}"
)
_LOG_WORDS = {
    "buyer": re.compile(f"(?:bidder|advertiser|buyer){_ID}|bidder(?:code|user)?name"),
    "good": re.compile(
        f"{AUCTION.pattern}|(?:auction|lot)name|item{_ID}|keyword(?:text|phrase|orproducttargeting)"
        "|(?:customer)?search(?:term|query|keyword)"
    ),
    "value": re.compile(
        "(?:keyword|cpc|cpm|maximum|proxy|current)bid|bid(?:price|cpm|cpc|amt)|biddingprice"
        "|(?:currentmax|keywordmax|maximum)cpc|maxcpm|maxcpcbid"
    ),
    "budget": re.compile(
        "(?:campaign|adset|adgroup|account|advertiser|bidder|buyer)?(?:average|avg|max)?"
        "(?:daily|weekly|monthly|lifetime|total)?budget(?:amount|cap|limit|perday)?"
    ),
}
_LOG_STEMS = (
    *("bid", "advertiser", "buyer", "auction", "auktion", "lot", "tender", "listing", "req", "imp"),
    *("pv", "opportunity", "sale", "letting", "item", "keyword", "search", "cp", "budget"),
)
"""Each of those words holds one of these, so most goods' names need no pattern compiled."""


def folded(header: str) -> str:
    """A header without case, spacing or punctuation."""
    if header.isascii() and (packed := header.replace(" ", "")).isalnum():
        return packed.lower()
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", header).casefold()))


def all_folded(names: list[str]) -> list[str]:
    """`folded` of each, in one pass over them all."""
    joined = unicodedata.normalize("NFKC", "\0".join(names)).casefold()
    dropped = {ord(sign): None for sign in set(joined) if sign != "\0" and not sign.isalnum()}
    forms = (joined.translate(dropped) if dropped else joined).split("\0")
    return forms if len(forms) == len(names) else list(map(folded, names))


def bare(header: str) -> str:
    """A header folded, and without a unit or a remark in brackets at its end."""
    if header.rstrip().lower().endswith(UNIT_ENDS):
        header = re.sub(r"(\(.{0,20}\)|\[.{0,20}\]|[ _](?i:usd|eur|gbp))\s*$", "", header)
    return folded(header)


def role_of(header: str, options: Options) -> tuple[str, Rank] | None:
    """The header's role, and how plainly it says so."""
    for role, name in options.columns.items():
        if (folded(header) or header) == (folded(name) or name):
            return role, Rank.OPTION
    if header[-1:].isdigit():  # no role's name ends so, and most goods' do where they are many
        return None
    word = bare(header)
    for form in word, word.removesuffix("s"):
        if form in _ROLE_OF:
            return _ROLE_OF[form], Rank.NAME if form == _ROLE_OF[form] else Rank.SYNONYM
    if _ROLE_OF.get(stem := word.removesuffix("id" if word.endswith("id") else "name")) in _NAMED:
        return _ROLE_OF[stem], Rank.SYNONYM
    if not any(map(word.__contains__, _LOG_STEMS)):
        return None
    word += "no" * header.endswith("#")
    fitting = (role for role, pattern in _LOG_WORDS.items() if pattern.fullmatch(word))
    return next(((role, Rank.LOG_WORD) for role in fitting), None)


def misspelt_role(header: str, roles: Collection[str]) -> str | None:
    """One of `roles` that the header nearly names."""
    words = [word for role in roles for word in SYNONYMS[role]]
    close = difflib.get_close_matches(folded(header), words, 1, 0.8)
    return _ROLE_OF[close[0]] if close else None


def find_header(rows: Sequence[Sequence[Cell]], key: str, options: Options) -> int | None:
    """The row that names the columns of a table with this key. Title rows may stand above it."""
    fallback = None
    for k, row in enumerate(rows[:HEADER_SEARCH_ROWS]):
        if is_sure_header(row, key, options):
            return k
        if fallback is None and len(row) > 1 and _main_role(key) in _roles(row, options):
            fallback = k
    return fallback


def is_sure_header(row: Sequence[Cell], key: str, options: Options) -> bool:
    """Whether a row names two roles that such a table has, which no title does."""
    roles = set()
    for role in _roles(row, options):
        roles.add(role)
        if len(roles) > 1 and (
            _main_role(key) in roles or (key == MARKET and {"good", "value"} <= roles)
        ):
            return True
    return False


def likely_header(rows: Sequence[Sequence[Cell]], key: str, options: Options) -> int | None:
    """`find_header`, or else the row that starts a market's table, unless it looks like data."""
    found = find_header(rows, key, options)
    if key != MARKET or (found is not None and is_sure_header(rows[found], key, options)):
        return found
    # A title is narrower than the table, whose header may lack only its first cell.
    filled = [sum(map(bool, map(text_of, row))) for row in rows[:HEADER_SEARCH_ROWS]]
    least = max(2, max(filled, default=0))
    wide = [
        k for k, count in enumerate(filled) if count and count + (not text_of(rows[k][0])) >= least
    ]
    if found in wide or not wide:
        return found
    row = rows[wide[0]]
    return wide[0] if any(_roles(row, options)) or not any(map(is_numeric, row)) else found


def _main_role(key: str) -> str:
    return "budget" if key == MARKET else key


def _roles(row: Sequence[Cell], options: Options) -> Iterator[str]:
    found = (role_of(text, options) for text in map(text_of, row) if text)
    return (role for role, _ in filter(None, found))
