"""Rows and columns of totals and averages, which must never silently become a buyer or a good.

"Total" is enough to show one. "Average", "Max" and "Colgate Total" may be names, so they count as
summaries only if their numbers are just that.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from functools import reduce
from itertools import chain

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ZERO
from sppe_cert.read.amounts import amounts_in, evaluated
from sppe_cert.read.containers.cells import Amounts, text_of
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.names import VERBATIM
from sppe_cert.read.plan import Remedy
from sppe_cert.support.text import counted, quoted

_SUMS = (
    "(?:grand|sub|overall)?[ -]?totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|totale|"
    "totaal|total général|total general|suma|somme|soma|razem|итого|всего|合計|合计|总计|총계"
)
_MEANS = (
    "(?:overall |weighted )?(?:averages?|avg|mean)|durchschnitt|mittelwert|moyenne|promedio|"
    "m[eé]dia|gemiddelde|średnia|среднее|平均|평균"
)
_SCOPE = (
    "(?:account|campaign|keyword|buyer|bidder|advertiser|ad group|ad set|budget|bid|value|row)s?"
)
_TOTAL = re.compile(
    rf"[\W_]*(?:(?:{_SCOPE} )?(?:{_SUMS})(?: {_SCOPE})?|all {_SCOPE}|σ|∑|std\.? ?dev|st\.?dev|"
    r"results from \d+ \w+(?: sets)?)[\W_]*(?:[:(].*|(?<=[-–—] ).*)?",
    re.IGNORECASE,
)
_STATISTIC = re.compile(
    rf"[\W_]*(?:{_SCOPE} )?(?:(?P<mean>{_MEANS})|(?P<median>median)|(?P<min>min(?:imum)?)|"
    rf"(?P<max>max(?:imum)?)|(?P<count>count)|(?P<all>all|overall)|{_SUMS}|summary|variance|std|sd|"
    rf"standard deviation|\d\d%)(?: {_SCOPE})?[\W_]*"
    r"(?:[:(].*|(?<= )(?:[-–—]|of|for|all|across|per) .*)?",
    re.IGNORECASE,
)
_LIKE_TOTAL = re.compile(rf"\b(?:{_SUMS}|all|overall)\b", re.IGNORECASE)
_STEMS = (
    *(
        "tota",
        "sum",
        "gesamt",
        "som",
        "razem",
        "итого",
        "всего",
        "合",
        "总",
        "총",
        "av",
        "mean",
        "σ",
    ),
    *("dia", "min", "max", "count", "all", "durchs", "mittel", "moyen", "promed", "средн", "平均"),
    *("gemid", "średn", "평균", "∑", "dev", "std", "sd", "varian", "results", "%"),
)
"""Each name of a summary holds one of these, which are far quicker to look for."""
_NO_NAME = ("", "-", "--", "–", "—")
_LABEL_COLUMNS = 30
"""A row with no name is searched this far for the word that calls it a total."""
_LONGEST = 200
"""No label of a summary has more characters."""
_MOST_SUSPECTS = 50

Line = tuple[Amounts, Array]
"""Some cells, and which of them the first would summarise."""


def is_total(name: str) -> bool:
    """Whether a name says for certain that its row or column is a summary of others."""
    if name[-1:].isdigit() and ":" not in name and " " not in name:
        return False
    return len(name) <= _LONGEST and bool(_TOTAL.fullmatch(name))


def _suspects(names: list[str]) -> set[str]:
    """The names that may be a summary's, among them a spreadsheet's subtotal: "acme Total"."""
    if not any(map("\n".join(names).lower().__contains__, _STEMS)):
        return set()
    known, short = set(names) - {""}, (name for name in names if len(name) <= _LONGEST)
    return {
        name
        for name in short
        if is_total(name) or _STATISTIC.fullmatch(name) or _owner(name) in known
    }


def _owner(name: str) -> str:
    owner, _, last = name.rpartition(" ")
    return owner if owner and is_total(last) else ""


def _name_columns(draft: Draft) -> list[int]:
    formulas = (draft.roles[role] for role in ("buyer", "good") if role in draft.roles)
    columns = chain.from_iterable(formula.columns for formula in formulas)
    keeps = draft.options.totals == "keep"
    return [k for k in columns if not (keeps or draft.table.headers[k].endswith(VERBATIM))]


def settle_named_rows(draft: Draft, known: Collection[str] | None = None) -> None:
    """Drop or refuse the rows that their words show to be summaries.

    In a side table, that is each suspect that is not `known` to the market.
    """
    table, marks = draft.table, {}
    if not (columns := _name_columns(draft)):
        return
    blanks = [k for k in columns if not set(_NO_NAME).isdisjoint(table.texts(k)[0])]
    nameless = np.zeros(len(table.rows), bool)
    nameless = reduce(
        np.logical_or, (table.where(k, _NO_NAME.__contains__) for k in blanks), nameless
    )
    if labelled := nameless.any() and [k for k in draft.free if k < _LABEL_COLUMNS]:
        rows = table.rows.kept(nameless)
        for k in labelled:
            cells, codes = rows.distinct(k)
            marks[k] = np.zeros(len(nameless), dtype=bool)
            marks[k][nameless] = np.array([is_total(text_of(cell)) for cell in cells])[codes]
    if 0 not in columns and table.first_row[0].replace(" ", "").isalpha():
        kinds = table.where(0, is_total)  # a first column of words may tell the kinds of rows
        marks[0] = marks.get(0, False) | (kinds & ~kinds.all())
    for k in columns:
        if suspects := _suspects(table.texts(k)[0]).difference(known or ()):
            sure = suspects if known else set(filter(is_total, suspects))
            is_suspect = table.where(k, suspects.__contains__)
            # A buyer with no bid has a blank good too, but it has a budget in place of a value.
            is_blank = (
                nameless & _has_value(draft) if "good" in draft.roles else _has_no_budget(draft)
            )
            marks[k] = table.where(k, sure.__contains__) | (is_suspect & is_blank)
    if marks and (named := np.logical_or.reduce(list(marks.values()))).any():
        r = int(named.argmax())
        k = next(k for k, marked in marks.items() if marked[r])
        # A bare word in the midst of the rows may be a firm or a keyword.
        is_midst = not (named[r:].all() or named[: named.sum()].all() or nameless[r])
        _settle(draft, named, k, not (is_midst and text_of(table.rows.row(r)[k]).isalpha()))


def _has_value(draft: Draft) -> Array | bool:
    return "value" not in draft.roles or draft.table.where(draft.roles["value"].first, bool)


def _has_no_budget(draft: Draft) -> Array | bool:
    return "budget" in draft.roles and ~draft.table.where(draft.roles["budget"].first, bool)


def _settle(draft: Draft, rows: Array, k: int, is_sure: bool) -> None:
    if draft.options.totals == "drop" and not rows.all():
        draft.drop(rows, counted(int(rows.sum()), "totals row"))
        return
    r = int(rows.argmax())
    raise draft.table.fault(
        r,
        k,
        f"{quoted(text_of(draft.table.rows.row(r)[k]))} looks like a totals row; delete it or use "
        "--totals drop, or use --totals keep if that is a real name",
        *_readings(is_sure)[int(rows.all()) :],
    )


def _readings(is_sure: bool) -> list[list[Remedy]]:
    return [[Remedy("totals", choice)] for choice in ("drop", "keep")[: 1 if is_sure else 2]]


def _summarises(name: str, lines: Iterable[Line]) -> bool:
    """Whether in each line the first number, if any, is what the name says of the others."""
    match = _STATISTIC.fullmatch(name)
    tests = _TESTS.get(
        (match and match.lastgroup) or "", (_is_sum, _is_mean) if match else (_is_sum,)
    )
    is_shown = False
    for amounts, peers in lines:
        if amounts.unlimited[0] or amounts.unlimited[peers].any():
            if amounts.unlimited[0] != amounts.unlimited[peers].any():
                return False
        elif not amounts.blank[0]:
            own, others = amounts.numbers[:1].exact[0], amounts.numbers[peers].exact.tolist()
            if not (others and any(test(own, others) for test in tests)):
                return False
            is_shown |= bool(own)
    return is_shown


def _is_sum(own: fmpq, others: list[fmpq]) -> bool:
    return bool(own == sum(others, ZERO))


def _is_mean(own: fmpq, others: list[fmpq]) -> bool:
    """A mean is rounded, and a pivot table takes it over the cells that are filled."""
    total, counts = sum(others, ZERO), {len(others), max(1, sum(map(bool, others)))}
    return any(abs(own * count - total) * 100 <= total for count in counts)


def _is_median(own: fmpq, others: list[fmpq]) -> bool:
    ordered = sorted(others)
    return bool(2 * own == ordered[len(others) // 2] + ordered[(len(others) - 1) // 2])


_TESTS: dict[str, tuple[Callable[[fmpq, list[fmpq]], bool], ...]] = {
    "mean": (_is_mean,),
    "median": (_is_median,),
    "min": (lambda own, others: len(others) > 1 and own == min(others),),
    "max": (lambda own, others: len(others) > 1 and own == max(others),),
    "count": (lambda own, others: len(others) > 1 and own == len(others),),
}


def _line(amounts: Amounts, own: int, peers: Array) -> Line:
    return amounts.at(np.append(own, peers)), 1 + np.arange(len(peers))


def _is_personal(name: str) -> bool:
    """Whether a name is as likely a real one as not, even if its numbers fit."""
    match = _STATISTIC.fullmatch(name)
    return not match or match.lastgroup in ("min", "max", "count", "all")


def settle_long_rows(draft: Draft) -> None:
    """Drop or refuse a long table's names whose every row summarises other bids."""
    for k in _name_columns(draft):
        suspects = _suspects(draft.table.texts(k)[0])
        judged = sorted(suspects)[:_MOST_SUSPECTS]
        if found := {x for x in judged if _summarises(x, _long_lines(draft, k, x, suspects))}:
            _settle(draft, draft.table.where(k, found.__contains__), k, is_sure=False)


def _long_lines(draft: Draft, k: int, name: str, suspects: set[str]) -> Iterator[Line]:
    """A buyer's row would summarise the bids on its good, and a good's those of its buyer."""
    table = draft.table
    values = evaluated(table, draft.roles["value"], draft.mark, "value")
    beside = draft.names("good" if k in draft.roles["buyer"].columns else "buyer").codes
    ordinary = ~table.where(k, suspects.__contains__) & ~values.blank
    for r in np.flatnonzero(table.where(k, name.__eq__))[:_MOST_SUSPECTS].tolist():
        if owner := _owner(name):
            peers = table.where(k, owner.__eq__)
        else:
            peers = ordinary & (_is_all(table.rows.row(r)) or beside == beside[r])
        yield _line(values, r, np.flatnonzero(peers & (bool(owner) or peers.sum() > 1)))


def _is_all(row: Iterable[object]) -> bool:
    """Whether two cells say "All", as the corner of a pivot table does."""
    return sum(isinstance(cell, str) and bool(_STATISTIC.fullmatch(cell)) for cell in row) > 1


def settle_wide_columns(draft: Draft, by_numbers: bool) -> None:
    """Drop or refuse the columns that their headers, or their numbers, show to be summaries."""
    table, goods = draft.table, list(draft.free)
    if draft.options.totals == "keep" or not (
        suspects := _suspects([table.headers[k] for k in goods])
    ):
        return
    found = [k for k in goods if table.headers[k] in suspects][:_MOST_SUSPECTS]
    if by_numbers:
        values = amounts_in(table, tuple(goods), draft.mark)
        peers = np.flatnonzero([k not in found for k in goods])

        def lines(j: int) -> Iterator[Line]:
            starts = range(0, len(values.blank), len(goods))
            return (_line(values, start + j, start + peers) for start in starts)

        found = [k for k in found if k == goods[-1] or not _is_personal(table.headers[k])]
        found = [k for k in found if _summarises(table.headers[k], lines(goods.index(k)))]
    else:
        found = [k for k in found if is_total(table.headers[k])]
    if found and draft.options.totals is None:
        message = "this looks like a totals column; use --totals drop or --totals keep"
        is_sure = not (by_numbers and _is_personal(table.headers[found[0]]))
        raise table.fault(None, found[0], message, *_readings(is_sure))
    draft.leave(found)


def settle_wide_rows(draft: Draft, has_own_headers: bool) -> None:
    """Drop or refuse the rows of a wide table that their numbers show to be summaries."""
    if not (columns := _name_columns(draft)) or not draft.free:
        return None
    table, k, width = draft.table, columns[-1], len(draft.free)
    (texts, codes), last = table.texts(k), len(table.rows) - 1
    values = amounts_in(table, tuple(draft.free), draft.mark)
    budgets = [evaluated(table, x, draft.mark, "budget") for x in [draft.roles.get("budget")] if x]

    def summarises(r: int, peers: Array, name: str) -> bool:
        cells = (_line(values, r * width + j, peers * width + j) for j in range(width))
        return _summarises(name, cells) and all(
            _summarises(name, [_line(one, r, peers)]) or one.unlimited[r] for one in budgets
        )

    is_suspect = (
        table.where(k, suspects.__contains__)
        if (suspects := _suspects(texts))
        else np.zeros(last + 1, bool)
    )
    ordinary, found = np.flatnonzero(~is_suspect), np.zeros(last + 1, dtype=bool)
    for r in np.flatnonzero(is_suspect)[-_MOST_SUSPECTS:].tolist():
        owner = _owner(name := texts[codes[r]])
        peers = np.flatnonzero(table.where(k, owner.__eq__)) if owner else ordinary
        found[r] = summarises(r, peers, name)
    foot = slice(ordinary[-1] + 1 if len(ordinary) else last + 1, None)
    found[foot] = np.logical_or.accumulate(found[foot])  # what follows one statistic is another
    is_sure = found.any() and (found.sum() > 1 or not _is_personal(texts[codes[found.argmax()]]))
    if not has_own_headers:  # a report's average may be weighted, or be over rows that it hides
        found[foot] |= np.array([not _is_personal(texts[code]) for code in codes[foot]], bool)
    if found.any():
        return _settle(draft, found, k, bool(is_sure))
    if is_suspect[-1] and not _is_personal(texts[codes[-1]]):
        draft.note(f"{quoted(texts[codes[-1]])} was read as a buyer, as it summarises no others")
    sizes = values.numbers[::width].logs
    if last < 2 or sizes[-1] < sizes.max() or not summarises(last, np.arange(last), ""):
        return None
    if draft.options.totals == "drop" or _LIKE_TOTAL.search(name := texts[codes[-1]]):
        return _settle(draft, np.arange(last + 1) == last, k, is_sure=True)
    return draft.note(
        f"the last row, {quoted(name)}, equals the sum of the others and was read as a buyer; "
        "if it is a total, use --totals drop"
    )
