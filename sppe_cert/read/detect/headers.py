"""Which role a column's header names."""

import difflib
import re
from collections.abc import Collection
from enum import IntEnum

from sppe_cert.read.containers.numerals import UNIT_ENDS
from sppe_cert.read.table import folded


class Rank(IntEnum):
    """How plainly a header names its role."""

    OPTION = 0
    NAME = 1
    SYNONYM = 2
    LOG_WORD = 3
    """As logs and exports say it. It yields to a plainer column whose groups it does not split."""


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


def bare(header: str) -> str:
    """A header folded, and without a unit or a remark in brackets at its end."""
    if header.rstrip().lower().endswith(UNIT_ENDS):
        header = re.sub(r"(\(.{0,20}\)|\[.{0,20}\]|[ _](?i:usd|eur|gbp))\s*$", "", header)
    return folded(header)


def role_of(header: str) -> tuple[str, Rank] | None:
    """The header's role, and how plainly it says so."""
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
