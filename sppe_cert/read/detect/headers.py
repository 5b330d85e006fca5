"""Recognise which role, such as buyer or budget, a column's header names."""

import difflib
import re
from collections.abc import Collection
from enum import IntEnum

from sppe_cert.read.containers.numerals import UNIT_ENDS
from sppe_cert.read.table import folded


class Rank(IntEnum):
    """How directly a header names its role. A lower rank is a better match."""

    OPTION = 0
    NAME = 1
    SYNONYM = 2
    LOG_WORD = 3
    """A term used in logs and exports, such as "bidder_id".

    Such a column gives way to a better-named one, unless it divides the rows more finely.
    """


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
"""Headers of the bulk-sheet column that says whether a row is a campaign, ad or keyword."""

OWN_TARGET = "target (sppe-cert)"
"""The header that a clean table gives its return targets.

No ordinary header is read as a target, because a column called "target" may be a good or a label.
"""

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
"""Substrings of which every match of `_LOG_WORDS` contains at least one.

Testing for them first saves running those patterns on most names of goods.
"""


def bare(header: str) -> str:
    """Return a header in lower case, without spaces, punctuation or a unit such as "(USD)"."""
    if header.rstrip().lower().endswith(UNIT_ENDS):
        header = re.sub(r"(\(.{0,20}\)|\[.{0,20}\]|[ _](?i:usd|eur|gbp))\s*$", "", header)
    return folded(header)


def role_of(header: str) -> tuple[str, Rank] | None:
    """Return the role that a header names and how directly it does so, or None if it has none."""
    # No role's name ends in a digit, whereas most goods' names do in a very wide table.
    if header[-1:].isdigit():
        return None
    if header == OWN_TARGET:
        return "target", Rank.NAME
    word = bare(header)
    for form in word, word.removesuffix("s"):
        if form in _ROLE_OF:
            return _ROLE_OF[form], Rank.NAME if form == _ROLE_OF[form] else Rank.SYNONYM
    if _ROLE_OF.get(stem := word.removesuffix("id" if word.endswith("id") else "name")) in _NAMED:
        return _ROLE_OF[stem], Rank.SYNONYM
    if not any(map(word.__contains__, _LOG_STEMS)):
        return None
    if header.endswith("#"):  # "Lot #" means "Lot No"
        word += "no"
    fitting = (role for role, pattern in _LOG_WORDS.items() if pattern.fullmatch(word))
    return next(((role, Rank.LOG_WORD) for role in fitting), None)


def misspelt_role(header: str, roles: Collection[str]) -> str | None:
    """Return the one of `roles` that the header seems to be a misspelling of, or None."""
    words = [word for role in roles for word in SYNONYMS[role]]
    close = difflib.get_close_matches(folded(header), words, 1, 0.8)
    return _ROLE_OF[close[0]] if close else None
