"""Headers that name no role, and yet say what their column is: an identifier, a date or a metric.

A good may have any name, such as "Cost Plus" or "promo code". So most words count only among other
words of reports. A few are plain enough to count at the end of any header, as in "Link clicks".
"""

import re
import unicodedata
from itertools import pairwise

IDENTIFIER, DATE, METRIC = "an identifier", "a date or time", "a metric"


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_PLAIN = {
    IDENTIFIER: _words("id ids uuid guid identifier sku asin nr"),
    DATE: _words("date datetime timestamp datum fecha"),
    METRIC: _words(
        "click clicks impr imps impression impressions cost costs spend spent conv convs "
        "conversion conversions ctr cvr cpc cpm cpa cpv cpi cpl roas roi acos ecpm ecpc rpm "
        "revenue micros klicks kosten impressionen clics coût coste"
    ),
}
_ANYWHERE = _words("clicks conversions impr ctr cpc cpm roas")
"""These count at any place in a header, as all plain words do in a program's name like cost_7d."""
_AMONG_OTHERS = {
    IDENTIFIER: _words(
        "no num number key code ref reference index idx row rownum serial seq sequence unnamed "
        "hash pk zipcode postcode"
    ),
    DATE: _words(
        "time day week month quarter year hour minute weekday period ts dt epoch created updated "
        "modified start starts end ends yyyymmdd unixtime"
    ),
    METRIC: _words(
        "views sales orders purchases installs leads results reach frequency interactions "
        "engagements engagement visits sessions pageviews transactions profit margin rate ratio "
        "share score position pos rank count wins won clicked converted "
        "sold remaining spending expense expenses price "
        "amount bid value budget adjustment rating actions signups qty units"
    ),
}
_NOT_ALONE = _words("start end budget value bid share")
"""A header of one such word is a good, or has a role."""
_OTHERS = _words(
    "a abs account ad ads adgroup adset advertiser agent all app at auction average avg bidder "
    "buyer by campaign client clearing closing creative current customer daily delivery est event "
    "external final gross group internal is item keyword last least level lifetime line link "
    "list log lost lot max mean min monthly net of on open order page paid parent pay per "
    "placement portfolio post product quality record report reporting request search segment "
    "seller session set step stamp sum the total transaction unique unix user utc video "
    "today yesterday ytd mtd days website weekly win winning zip usd eur gbp"
)
_REPORT_WORDS = _OTHERS.union(*_PLAIN.values(), *_AMONG_OTHERS.values())
_LONGEST = max(map(len, _REPORT_WORDS))
_WORD = re.compile(r"[A-Z]{2,}s\b|[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+")
_PARTS_OF_DAYS = _words("night evening morning afternoon weekend")

HINTS = {
    "buyer": re.compile(
        "(?:user|client|customer|company|firm|vendor|supplier|contractor|participant|brand|dsp|seat"
        "|adgroup|adset|player|member|team)(?:id|name|no|number)?|(?:campaign|account)(?:no|number)"
    ),
    "good": re.compile(
        "(?:targeting|target|term|phrase|(?:ad)?slot|adunit|audience|request|round|session|event"
        "|search|contract|project|sku|asin)(?:id|name|no|number)?"
    ),
    "value": re.compile("amount|amt|offer|offerprice|price|gebot|bidcap|wtp|willingnesstopay"),
    "budget": re.compile(
        "(?:daily|monthly|spending)?(?:cap|limit)|maxspend|funds|money|balance|wallet"
    ),
}
"""Folded headers that may stand for a role. They are proposed in a refusal, and never assumed."""


def words_of(header: str) -> list[str]:
    """The header's words in small letters, without numbers or remarks in brackets."""
    text = unicodedata.normalize("NFKC", header)
    words = [word.lower() for word in _WORD.findall(re.sub(r"(?<=.)\([^()]*\)", " ", text))]
    if len(words) == 1 and not words[0].endswith(("daytime", "end", "ends")):  # as in "weekend"
        return _run_together(words[0], most=3) or words
    return words


def _run_together(text: str, most: int) -> list[str]:
    """The few words of reports that a text such as "campaignid" is made of, or none."""
    if text in _REPORT_WORDS:
        return [text]
    for cut in range(2, min(len(text) - 1, _LONGEST + 1)) if most > 1 else ():
        if text[:cut] in _REPORT_WORDS and (rest := _run_together(text[cut:], most - 1)):
            return [text[:cut], *rest]
    return []


def kind_of(header: str) -> str | None:
    """What a header says its column is, if it says that it is no good."""
    words = words_of(header)
    if not words or header == "NO":  # Norway
        return IDENTIFIER if header in ("#", "№") else None
    is_jargon = _REPORT_WORDS.issuperset(words)
    ends = {words[-1], *(a for a, b in pairwise(words) if b == "per")}
    ends.update(words if "_" in header else _ANYWHERE.intersection(words))
    for kind, plain in _PLAIN.items():
        if ends & plain or (kind == IDENTIFIER and words[0] == "id"):
            return kind
    if header.endswith(("#", "%", "(%)")):
        return IDENTIFIER if header.endswith("#") else METRIC if is_jargon else None
    if not is_jargon or (len(words) == 1 and words[0] in _NOT_ALONE):
        return None
    marks = ((kind, word) for word in reversed(words) for kind in _PLAIN)
    return next((k for k, word in marks if word in _PLAIN[k] or word in _AMONG_OTHERS[k]), None)


def kinds_of(headers: list[str]) -> list[str | None]:
    """`kind_of` for a table's headers, among which "Day 1" and "day, night" are goods."""
    stems = [header.rstrip("0123456789") for header in headers]
    found = {stem: kind_of(stem) for stem in set(stems)}
    if _PARTS_OF_DAYS.intersection(map(str.lower, found)):
        found |= {stem: None for stem in found if stem.lower() in ("day", "weekday")}
    numbered = {stem: kind if _is_never_counted(stem) else None for stem, kind in found.items()}
    numbered["level_"] = IDENTIFIER  # as pandas calls an index
    return [(found if stem == header else numbered)[stem] for stem, header in zip(stems, headers)]


def _is_never_counted(stem: str) -> bool:
    """Whether a header is no good even with a number after it, as "Clicks 2024" is not."""
    words = set(words_of(stem)) - {"impression", "click"}
    return bool(words & _PLAIN[METRIC] or words & {"unnamed", "timestamp"})
