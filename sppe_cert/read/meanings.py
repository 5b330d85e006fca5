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
    IDENTIFIER: _words("id ids uid uuid guid gclid identifier sku asin nr"),
    DATE: _words("date datetime timestamp datum fecha"),
    METRIC: _words(
        "click clicks impr imps impression impressions cost costs spend spent conv convs "
        "conversion conversions ctr cvr cpc cpm cpa cpv cpi cpl roas roi acos ecpm ecpc rpm "
        "revenue micros gmv klicks kosten impressionen clics coût coste"
    ),
}
_ANYWHERE = _words("clicks conversions impr ctr cpc cpm roas")
"""These count at any place in a header, as all plain words do in a program's name like cost_7d."""
_AMONG_OTHERS = {
    IDENTIFIER: _words(
        "no num number key code ref reference index idx row rownum serial seq sequence unnamed "
        "hash pk zipcode postcode cid acct"
    ),
    DATE: _words(
        "time day week month quarter year hour weekday period ts dt epoch created updated "
        "modified yyyymmdd unixtime dow yr fy duration"
    ),
    METRIC: _words(
        "views sales orders purchases installs leads results reach frequency interactions "
        "engagements engagement visits sessions pageviews transactions profit margin rate ratio "
        "share score position pos rank count wins won clicked converted "
        "sold remaining spending expense expenses price "
        "amount bid value budget adjustment adj rating actions signups qty units likes taps "
        "swipes utilization utilisation"
    ),
}
_ONLY_ALONE = {
    IDENTIFIER: _words(
        "zip kennung nummer identifiant numéro número numero código codigo identificador номер"
    ),
    DATE: _words(
        "minute ds jahr monat woche uhrzeit jour mois année semaine heure día mes año semana hora "
        "giorno mese дата день время месяц 日付 日時 日期 时间 時間 날짜 일자"
    ),
    METRIC: _words(
        "ausgaben umsatz konversionen reichweite coûts dépenses costo costos costes gasto gastos "
        "conversiones impresiones cliques custo conversões impressões clic conversioni "
        "impressioni spesa klikken vertoningen conversies kliknięcia koszt wyświetlenia "
        "konwersje клики расход стоимость показы конверсии クリック数 クリック率 表示回数 費用 "
        "コンバージョン コンバージョン数 点击 点击量 点击数 点击次数 点击率 花费 消耗 费用 "
        "展示次数 展现量 曝光量 转化数 转化次数 클릭수 노출수 비용 전환수"
    ),
}
"""These count as a whole header, perhaps with one of `_OF_ALL`."""
_OF_ALL = _words("total totale totales totais gesamt")
_NUMBERS = ("番号", "编号", "編號", "序号", "번호", "nummer")
"""The endings of an identifier's header, where words are written together."""
_BOUNDS = _words("start starts end ends")
"""These make a date only as the last of several words, as in "Reporting starts"."""
_BESIDE_METRICS = _words(
    "shares comments calls downloads cart checkouts saves follows followers plays thruplays "
    "reactions subscribers registrations messages payment payments balance"
)
"""As a header's last word, these name a metric in a table that has another."""
_EVERYDAY = _words("id date cost costs conversion conversions impressions")
"""Plain words that search phrases have too, as "solar panel cost" has."""
_MANY_PHRASES = 100
"""No report has this many columns in small letters, so these are searches, whatever they end in."""
_NOT_ALONE = _words("budget value bid share")
"""A header of one such word is a good, or has a role."""
_OTHERS = _words(
    "a abs account ad ads adgroup adset advertiser agent all app at auction average avg bidder "
    "buyer by campaign client clearing closing creative current customer daily delivery est event "
    "external final gross group internal is item keyword last least level lifetime line link "
    "list log lost lot max mean min monthly net of on open order page paid parent pay per "
    "placement portfolio post product quality record report reporting request search segment "
    "seller session set step stamp sum the total transaction unique unix user utc video "
    "today yesterday ytd mtd days website weekly win winning zip usd eur gbp bounce fiscal "
    "interaction media optimization qual s sr"
)
_MARKS = frozenset[str]().union(*_PLAIN.values(), *_AMONG_OTHERS.values(), ["stamp"])
_REPORT_WORDS = _OTHERS | _MARKS | _BOUNDS
_LAST_PARTS = _MARKS - _words("day dow share ts")
"""What words that are run together may end in. "Payday", "timeline" and "noon" are goods."""
_LONGEST = max(map(len, _REPORT_WORDS))
_WORD = r"[A-Z]{2,}s\b|[A-Z]+(?![^\W\d_A-Z])|[A-Z]?[^\W\d_A-Z]+"
_PARTS_OF_DAYS = _words("night evening morning afternoon weekend")

HINTS = {
    "buyer": re.compile(
        "(?:user|client|customer|company|firm|vendor|supplier|contractor|participant|brand|dsp|seat"
        "|adgroup|adset|player|member|team)(?:id|name|no|number)?|(?:campaign|account)(?:no|number)"
    ),
    "good": re.compile(
        "(?:(?:product)?targeting|target|term|phrase|(?:ad)?slot|adunit|audience|request|round"
        "|session|event|search|contract|project|sku|asin|sale|letting|tract|licen[cs]e|object|kw"
        "|criteri(?:a|on))(?:id|name|no|number|text|expression)?"
        "|subasta|enchère|asta|leilão|veiling|lote|lotto|suchbegriff|motclé|palabraclave"
    ),
    "value": re.compile(
        "amount|amt|offer|offerprice|price|quote|wtp|willingnesstopay|(?:adgroup)?default(?:bid|maxcpc)"
        "|(?:my|our|sealed|final|submitted|max|cpc)?bid(?:cap|cents|micros|amount(?:cents|micros))?"
        "|gebot|betrag|puja|oferta|importe|offre|montant|offerta|lance|ставка"
    ),
    "budget": re.compile(
        "(?:daily|monthly|spending)?(?:cap|limit)|maxspend|funds|money|balance|wallet"
        "|presupuesto|orçamento|budżet|бюджет|予算|预算|예산"
    ),
}
"""Folded headers that may stand for a role. They are proposed in a refusal, and never assumed."""


def words_of(header: str) -> list[str]:
    """The header's words in small letters, without numbers or remarks in brackets."""
    if header.isascii() and header.replace(" ", "").isalpha() and header[1:].islower():
        words = header.lower().split()
    else:
        text = re.sub(r"(?<=.)\([^()]*\)", " ", unicodedata.normalize("NFKC", header))
        words = [word.lower() for word in re.findall(_WORD, text)]
    if len(words) == 1 and words[0] != "daytime" and (parts := _run_together(words[0], most=3)):
        return parts if parts[-1] in _LAST_PARTS or parts[0] in _PLAIN[METRIC] else words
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
        return {"#": IDENTIFIER, "№": IDENTIFIER, "%": METRIC}.get(header)
    if header.lower().endswith(_NUMBERS):
        return IDENTIFIER
    if len(rest := set(words) - _OF_ALL) == 1:
        for kind, alone in _ONLY_ALONE.items():
            if rest <= alone:
                return kind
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
    if len(words) > 1 and words[-1] in _BOUNDS:
        return DATE
    if len(words) == 2 and header.endswith(" A"):  # as in "Row A"
        return None
    marks = ((kind, word) for word in reversed(words) for kind in _PLAIN)
    return next((k for k, word in marks if word in _PLAIN[k] or word in _AMONG_OTHERS[k]), None)


def kinds_of(headers: list[str]) -> list[str | None]:
    """`kind_of` for a table's headers, where some depend on the others.

    >>> kinds_of(["Day 1", "day", "night", "Calls"]), kinds_of(["Clicks", "Calls"])
    ([None, None, None, None], ['a metric', 'a metric'])
    """
    stems = [header.rstrip("0123456789") for header in headers]
    distinct = set(stems)
    phrases = {stem for stem in distinct if " " in stem and stem.islower() and "_" not in stem}
    if len(phrases) >= _MANY_PHRASES:
        searches = {p for p in phrases if not _REPORT_WORDS.issuperset(words_of(p))}
    elif sum(not kind_of(phrase) for phrase in phrases) > max(1, len(distinct) // 3):
        searches = set(filter(_may_be_a_search, phrases))
    else:
        searches = set()
    found = {stem: kind_of(stem) for stem in distinct - searches}
    if _PARTS_OF_DAYS.intersection(map(str.lower, found)):
        found |= {stem: None for stem in found if stem.lower() in ("day", "weekday")}
    if METRIC in found.values():
        unknown = (stem for stem, kind in found.items() if not kind)
        found |= {s: METRIC for s in unknown if _BESIDE_METRICS.intersection(words_of(s)[-1:])}
    numbered = {stem: kind for stem, kind in found.items() if kind and _is_never_counted(stem)}
    numbered |= {stem: "another budget" for stem in found if stem.lower().rstrip(" _") == "budget"}
    numbered["level_"] = IDENTIFIER  # as pandas calls an index
    return [
        (found if stem == header else numbered).get(stem) for stem, header in zip(stems, headers)
    ]


def _may_be_a_search(phrase: str) -> bool:
    words = set(words_of(phrase))
    plain = {word for known in _PLAIN.values() for word in words & known}
    return plain <= _EVERYDAY and not words <= _REPORT_WORDS


def _is_never_counted(stem: str) -> bool:
    """Whether a header is no good even with a number after it, as "Clicks 2024" is not."""
    words = set(words_of(stem)) - {"impression", "click"}
    return bool(words & _PLAIN[METRIC] or words & {"unnamed", "timestamp", "id"})
