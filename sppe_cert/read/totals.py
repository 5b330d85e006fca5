"""Rows of totals and averages, which must never silently become a buyer."""

import re
from collections.abc import Callable

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ZERO, rational
from sppe_cert.core.scaled import Numbers, is_positive
from sppe_cert.read.advice import Doubt, Remedy
from sppe_cert.read.cells import text_of, trimmed
from sppe_cert.read.table import Table
from sppe_cert.support.text import counted, quoted

_WORDS = (
    "(?:grand|sub|overall)?[ -]?totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|totale|"
    "totaal|total général|total general|suma|somme|soma|razem|итого|всего|合計|合计|总计|총계|"
    "(?:overall |weighted )?(?:averages?|avg|mean)|median|minimum|maximum|summary|durchschnitt|"
    "mittelwert|moyenne|promedio|média|gemiddelde|średnia|среднее|平均|평균|σ|∑|"
    r"std\.? ?dev|st\.?dev|standard deviation|variance|results from \d+ \w+(?: sets)?"
)
_STEMS = (
    *("tota", "sum", "gesamt", "som", "razem", "итого", "всего", "合", "总", "총", "av", "mean"),
    *("median", "imum", "durchs", "mittel", "moyen", "promed", "средн", "平均", "all "),
    *("média", "gemid", "średn", "평균", "σ", "∑", "dev", "varian", "results"),
)
"""Each name of a summary holds one of these, which are far quicker to look for."""
_SCOPE = (
    "(?:account|campaign|keyword|buyer|bidder|advertiser|ad group|ad set|budget|bid|value|row)s?"
)
_TOTAL = re.compile(
    rf"[\W_]*(?:(?:{_SCOPE} )?(?:{_WORDS})(?: {_SCOPE})?|all {_SCOPE})[\W_]*"
    r"(?:[:(].*|(?<= )(?:[-–—]|of|for|all|across|per) .*|(?<=[-–—] ).*)?",
    re.IGNORECASE,
)
_LIKE_TOTAL = re.compile(rf"\b(?:{_WORDS}|all|overall)\b", re.IGNORECASE)
_STATISTIC = re.compile(r"(?:min|max|count|std|st ?dev|sd|all|overall|\d\d%)\.?", re.IGNORECASE)
"""These may be names, so they count as summaries only at the end, after one or two together."""
_MOST_STATISTICS = 20
_PLAIN = re.compile(r"[0-9]{1,20}(?:\.[0-9]{1,2})?")
"""A number that reads only one way, as 1.200 does not."""
_NO_NAME = ("", "-", "--", "–", "—")
_ALL = ("All", "all", "ALL", "(All)", "Overall")
_LABEL_COLUMNS = 30
"""A row with no name is searched this far for the word that calls it a total."""
_LONGEST = 200
"""No label of a summary has more characters."""


def is_total(name: str) -> bool:
    """Whether a name says that its row or column is a summary of others."""
    if name[-1:].isdigit() and ":" not in name and " " not in name:
        return False
    return len(name) <= _LONGEST and bool(_TOTAL.fullmatch(name))


def _has_stem(text: str) -> bool:
    return any(map(text.lower().__contains__, _STEMS))


def handle_named_totals(table: Table, columns: list[int]) -> None:
    """Drop, keep or refuse the rows that say "total" in these columns of names, or beside them."""
    if table.options.totals == "keep":
        return
    marks = {k: _saying_total(table, k) for k in columns}
    nameless = np.logical_or.reduce([_where(table, k, _NO_NAME) for k in columns])
    if nameless.any():
        rows = table.rows.kept(nameless)
        for k in (k for k in range(min(len(table.headers), _LABEL_COLUMNS)) if k not in columns):
            cells, codes = rows.distinct(k)
            marks[k] = np.zeros(len(nameless), dtype=bool)
            marks[k][nameless] = np.array([is_total(text_of(cell)) for cell in cells])[codes]
    if 0 not in columns and table.first_row[0].replace(" ", "").isalpha():
        labelled = _saying_total(table, 0)  # a first column of words may tell the kinds of rows
        marks[0] = marks.get(0, False) | (labelled & ~labelled.all())
    if len(columns) > 1:
        marks[columns[0]] |= np.logical_and.reduce([_where(table, k, _ALL) for k in columns])
    named = np.logical_or.reduce(list(marks.values()))
    if not named.any():
        return
    if table.options.totals == "drop" and not named.all():
        table.dropped.append(counted(int(named.sum()), "totals row"))
        table.keep(~named)
        return
    r = int(named.argmax())
    k = next(k for k, marked in marks.items() if marked[r])
    name = text_of(table.rows.row(r)[k])
    # A bare word in the midst of the rows may be a firm or a keyword.
    is_midst = not (named[r:].all() or named[: named.sum()].all() or nameless[r])
    raise _refusal(table, r, k, name, is_sure=not (named.all() or (is_midst and name.isalpha())))


def _where(table: Table, k: int, names: tuple[str, ...]) -> Array:
    texts, codes = table.texts(k)
    if set(names).isdisjoint(texts):
        return np.zeros(len(codes), dtype=bool)
    return np.asarray(np.array([text in names for text in texts])[codes])


def _saying_total(table: Table, k: int) -> Array:
    texts, codes = table.texts(k)
    says = np.zeros(len(codes), dtype=bool)
    if _has_stem("\n".join(texts)):
        known = set(texts) - {""}
        says = np.array([is_total(text) or _is_subtotal(text, known) for text in texts])[codes]
    start = len(codes)
    while start > max(1, len(codes) - _MOST_STATISTICS) and (
        says[start - 1] or _STATISTIC.fullmatch(texts[codes[start - 1]])
    ):
        start -= 1
    doubtful = set(codes[start:][~says[start:]].tolist())
    if len(doubtful) > 1 and not _are_people(table, k, start):
        says[start:] = True
    says[start:] = np.logical_or.accumulate(says[start:])
    return says


def _are_people(table: Table, k: int, start: int) -> bool:
    """Whether the rows from `start` on are a Min and a Max, and the Max has a smaller number."""
    rows = [trimmed(table.rows.row(r)) for r in range(start, len(table.rows))]
    if sorted(row[k].lower() for row in rows) != ["max", "min"]:
        return False
    pairs = zip(*sorted(rows, key=lambda row: row[k].lower()))
    plain = (pair for pair in pairs if all(map(_PLAIN.fullmatch, pair)))
    return any(rational(most) < rational(least) for most, least in plain)


def _is_subtotal(name: str, known: set[str]) -> bool:
    """As a spreadsheet writes one: "acme Total"."""
    owner, _, last = name.rpartition(" ")
    return owner in known and is_total(last)


def is_unnamed_total(
    table: Table, k: int, names: list[str], budgets: Pooled | None, values: Numbers
) -> bool:
    """Judge a last row that only its numbers show to be a summary, and say whether to drop it."""
    if table.options.totals == "keep" or len(names) < 3:
        return False
    name, first = names[-1], (budgets or values[:, 0])
    fits = _STATISTICS.get(name.lower().removesuffix("."), _ends_in_sum)
    if not (fits(first.exact) and all(map(fits, values.exact.T))):
        return False
    if not ((budgets and budgets.exact[-1]) or is_positive(values[-1]).any()):
        return False
    if table.options.totals == "drop":
        table.dropped.append("1 totals row")
        return True
    if fits is not _ends_in_sum or _LIKE_TOTAL.search(name):
        raise _refusal(table, len(names) - 1, k, name, is_sure=True)
    table.notes.append(
        f"{table.grid.name}: the last row, {quoted(name)}, equals the sum of the others and "
        "was read as a buyer; if it is a total, use --totals drop"
    )
    return False


def named_total_columns(table: Table) -> list[int]:
    """The free columns whose headers say that they are summaries."""
    has_any = _has_stem("\n".join(table.headers))
    return [k for k in table.free if is_total(table.headers[k])] if has_any else []


def handle_total_columns(table: Table, columns: list[int]) -> None:
    """Drop, keep or refuse these columns of a wide table, which are summaries."""
    if table.options.totals == "keep" or not columns:
        return
    if table.options.totals is None:
        message = "this looks like a totals column; use --totals drop or --totals keep"
        raise table.fault(None, columns[0], message, [Remedy("totals", "drop")])
    table.unread += columns
    for k in columns:
        del table.free[k]


def ends_in_statistic(header: str, values: Numbers) -> bool:
    """Whether the last good, with this header, is in each row what the header says of the rest."""
    fits = _STATISTICS.get(header.lower().removesuffix("."))
    return bool(fits and len(values.exact.T) > 2 and all(map(fits, values.exact)))


def _ends_in_sum(column: Array) -> bool:
    numbers: list[fmpq | None] = column.tolist()
    last, total = numbers.pop(), ZERO
    for number in numbers:
        if last is None or number is None or (total := total + number) > last:
            return last is None
    return total == last


def _ends_in(statistic: Callable[[list[fmpq]], object]) -> Callable[[Array], bool]:
    def fits(line: Array) -> bool:
        *others, last = line.tolist()
        return not any(number is None for number in line) and last == statistic(others)

    return fits


def _ends_in_sum_or_mean(line: Array) -> bool:
    *others, last = line.tolist()
    if _ends_in_sum(line) or any(number is None for number in line):
        return _ends_in_sum(line)
    # A mean is rounded, and a pivot table takes it over the cells that are filled.
    counts = {len(others), max(1, sum(map(bool, others)))}
    return any(abs(last * count - sum(others)) * 100 <= sum(others) for count in counts)


_STATISTICS = {
    "max": _ends_in(max),
    "min": _ends_in(min),
    "count": _ends_in(len),
    **dict.fromkeys(("all", "overall", "media"), _ends_in_sum_or_mean),
}
"""Names that may be real, and the numbers that show them to be a summary's."""


def _refusal(table: Table, r: int, k: int, name: str, is_sure: bool) -> Doubt:
    return table.fault(
        r,
        k,
        f"{quoted(name)} looks like a totals row; delete it or use --totals drop, "
        "or use --totals keep if that is a real name",
        [Remedy("totals", "drop") if is_sure else Remedy("totals", "keep", "CHOICE")],
    )
