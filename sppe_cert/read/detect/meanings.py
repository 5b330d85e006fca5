"""Recognise headers that mark a column as an identifier, a date or a metric.

A good can have any name, so a header is conclusive only if it could mean nothing else, like
`order_id` or "Link clicks". An everyday word such as "Sales" or "Day" is only a hint.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

IDENTIFIER, DATE, METRIC = "an identifier", "a date or time", "a metric"


class Meaning(NamedTuple):
    """The kind of column that a header suggests, and whether that is certain."""

    kind: str
    is_sure: bool


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_SURE = {
    IDENTIFIER: _words("id ids uid uuid guid gclid identifier sku asin nr unnamed rownum"),
    DATE: _words("datetime timestamp yyyymmdd unixtime ts dt"),
    METRIC: _words(
        "clicks impr imps impressions cost costs spend spent conv convs conversions ctr cvr cpc "
        "cpm cpa cpv cpi cpl roas roi acos ecpm ecpc rpm revenue micros gmv klicks kosten "
        "impressionen clics coût coste"
    ),
}
_EVERYDAY = {
    IDENTIFIER: _words(
        "no num number key code ref reference index idx row serial seq sequence hash pk zip "
        "zipcode postcode cid acct"
    ),
    DATE: _words(
        "date time day week month quarter year hour weekday period epoch created updated modified "
        "duration datum fecha"
    ),
    METRIC: _words(
        "click impression conversion views sales orders purchases installs leads results reach "
        "frequency interactions engagements engagement visits sessions pageviews transactions "
        "profit margin rate ratio share score position pos rank count wins won clicked converted "
        "sold remaining spending expense expenses price amount adjustment adj rating actions "
        "signups qty units likes"
    ),
}
_ALONE = {
    Meaning(IDENTIFIER, False): _words("kennung numéro número código номер"),
    Meaning(DATE, False): _words("monat jahr woche jour mois mes дата 日付 日期 날짜"),
    Meaning(METRIC, True): _words(
        "ausgaben konversionen coûts dépenses costo gasto conversiones impresiones cliques custo "
        "conversões impressões conversioni impressioni klikken vertoningen kliknięcia koszt "
        "wyświetlenia клики расход показы конверсии クリック数 表示回数 費用 点击量 点击次数 花费 "
        "展示次数 转化次数 클릭수 노출수"
    ),
}
"""Words in other languages. They count only as a whole header, or together with "total"."""
_OTHERS = _words(
    "abs account ad ads adgroup adset advertiser agent all app at auction average avg bid bidder "
    "bounce budget buyer by campaign client creative current customer daily days est event "
    "external final fiscal gross group internal is item keyword lifetime line link log lost lot "
    "max mean metrics min monthly net of on order outbound parent pay per placement portfolio "
    "product qual quality record report reporting request result s search segment segments seller "
    "session set sr stamp start end step sum total transaction unique unix user utc value "
    "video website weekly win winning ytd mtd usd eur gbp d"
)
_REPORT_WORDS = _OTHERS.union(*_SURE.values(), *_EVERYDAY.values())
_NUMBERS = ("番号", "编号", "編號", "序号", "번호", "nummer")
"""Header endings that mean "number", in languages that write compounds without spaces."""
_SIGNS = {"#": IDENTIFIER, "№": IDENTIFIER, "%": METRIC}
_WORD = r"[A-Z]{2,}s\b|[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+"
_RUN_TOGETHER = re.compile("(.{2,}?)(id|num|number|index|time|date|cost|spend|clicks|rate|price)")
_LONGEST = 60

HINTS = {
    "buyer": re.compile(
        "(?:user|client|customer|company|firm|vendor|supplier|contractor|participant|brand|dsp|seat"
        "|adgroup|adset|player|member|team)(?:id|name|no|number)?|(?:campaign|account)(?:no|number)"
    ),
    "good": re.compile(
        "(?:(?:product)?targeting|target|term|phrase|(?:ad)?slot|adunit|audience|request|round"
        "|session|event|search|contract|project|sku|asin|sale|letting|tract|licen[cs]e|object|kw"
        "|criteri(?:a|on))(?:id|name|no|number|text|expression|code)?"
        "|subasta|enchère|asta|leilão|veiling|lote|lotto|suchbegriff|motclé|palabraclave"
    ),
    "value": re.compile(
        "amount|amt|offer|offerprice|price|quote|wtp|willingnesstopay|cpm"
        "|(?:my|our|sealed|final|submitted|max|cpc)?bid(?:cap|cents|micros|amount(?:cents|micros))?"
        "|gebot|betrag|puja|oferta|importe|offre|montant|offerta|lance|ставка"
    ),
    "budget": re.compile(
        "(?:daily|monthly|spending)?(?:cap|limit)|maxspend|funds|money|balance|wallet"
        "|presupuesto|orçamento|budżet|бюджет|予算|预算|예산"
    ),
}
"""For each role, a pattern of normalised headers that might stand for it.

A match only affects what error messages suggest, and never assigns the role by itself.
"""


def words_of(header: str) -> list[str]:
    """Split a header into lower-case words, dropping numbers and remarks in brackets."""
    text = re.sub(r"(?<=.)\([^()]*\)", " ", unicodedata.normalize("NFKC", header))
    words = [word.lower() for word in re.findall(_WORD, text)]
    parts = _RUN_TOGETHER.fullmatch(words[0]) if len(words) == 1 else None
    return list(parts.groups()) if parts and parts[1] in _REPORT_WORDS - {"day"} else words


def meaning_of(header: str) -> Meaning | None:
    """Classify a header as an identifier, a date or a metric.

    Return None if the header suggests none of these.

    >>> meaning_of("order_id"), meaning_of("Sales").is_sure, meaning_of("solar panel cost")
    (Meaning(kind='an identifier', is_sure=True), False, None)
    """
    stem = header.rstrip("0123456789")
    found = _meaning(stem) if len(stem) <= _LONGEST else None
    return found if stem == header or (found and found.is_sure) else None


@lru_cache(maxsize=1024)
def _meaning(header: str) -> Meaning | None:
    if header.lower().endswith(_NUMBERS) or header == "level_":  # pandas names an index "level_0"
        return Meaning(IDENTIFIER, True)
    if not (words := words_of(header)) or header == "NO":  # "NO" may be Norway
        return Meaning(_SIGNS[header], True) if header in _SIGNS else None
    for meaning, alone in _ALONE.items():
        if len(rest := set(words) - {"total", "totale"}) == 1 and rest <= alone:
            return meaning
    is_jargon, is_program = (
        _REPORT_WORDS.issuperset(words),
        len(words) > 1 and not re.search("[ -]", header),
    )
    is_phrase = header.islower() and " " in header and not is_jargon  # probably a search query
    for kind, sure in _SURE.items():
        if (is_jargon or is_program) and sure.intersection(words):
            return Meaning(kind, True)
        if words[-1] in sure and not is_phrase:
            return Meaning(kind, kind == IDENTIFIER)
    if header.endswith("#") or (is_jargon and header.endswith(("%", "(%)"))):
        return Meaning(_SIGNS[header.rstrip(")")[-1]], is_jargon)
    if words[0] == "reporting" and words[-1] in ("starts", "ends"):
        return Meaning(DATE, True)
    for word in reversed(words) if is_jargon and words != ["share"] else ():
        for kind in (kind for kind, everyday in _EVERYDAY.items() if word in everyday):
            return Meaning(kind, is_program or (len(words) > 1 and kind == IDENTIFIER))
    return None


def is_surely(header: str, *kinds: str) -> bool:
    """Return whether a header certainly marks its column as one of `kinds`, such as a metric."""
    return meaning_of(header) in [Meaning(kind, True) for kind in kinds]


def kind_of(header: str) -> str | None:
    """Return the kind of column that a header suggests (identifier, date or metric), or None."""
    return found.kind if (found := meaning_of(header)) else None
