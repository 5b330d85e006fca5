"""Find rows and columns labelled as totals, so that they are not read as buyers or goods."""

import re
from collections.abc import Collection
from itertools import chain

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.read.containers.cells import text_of
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.names import AS_WRITTEN
from sppe_cert.read.plan import Remedy
from sppe_cert.support.text import counted, quoted

_CHOICE = "DROP_OR_KEEP"
_SUMS = (
    "(?:grand|sub|overall)?[ -]?totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|totale|"
    "totaal|total général|total general|suma|somme|soma|razem|итого|всего|合計|合计|总计|총계"
)
_MEANS = (
    "(?:overall |weighted )?(?:averages?|avg|mean)|durchschnitt|mittelwert|moyenne|promedio|"
    "média|gemiddelde|średnia|среднее|平均|평균"
)
_SCOPE = (
    "(?:account|campaign|keyword|buyer|bidder|advertiser|ad group|ad set|budget|bid|value|row)s?"
)
_TOTAL = re.compile(
    rf"[\W_]*(?:(?:{_SCOPE} )?(?:{_SUMS})(?: {_SCOPE})?|all {_SCOPE}|σ|∑|std\.? ?dev|st\.?dev|"
    r"results from \d+ \w+(?: sets)?)[\W_]*(?:[:(].*|(?<=[-–—] ).*)?",
    re.IGNORECASE,
)
STATISTIC = re.compile(
    rf"[\W_]*(?:{_SCOPE} )?(?:(?P<mean>{_MEANS})|(?P<median>median)|(?P<min>min(?:imum)?)|"
    rf"(?P<max>max(?:imum)?)|(?P<count>count)|(?P<all>all|overall|media)|{_SUMS}|summary|variance|std|sd|"
    rf"standard deviation|\d\d%)(?: {_SCOPE})?[\W_]*"
    r"(?:[:(].*|(?<= )(?:[-–—]|of|for|all|across|per) .*)?",
    re.IGNORECASE,
)
LIKE_TOTAL = re.compile(rf"\b(?:{_SUMS}|all|overall)\b", re.IGNORECASE)
_STEMS = (
    "tota sum gesamt som razem итого всего 合 总 총 av mean σ dia min max count all durchs mittel "  # noqa: SIM905
    "moyen promed средн 平均 gemid średn 평균 ∑ dev std sd varian results %".split()
)
"""Substrings of which every summary label contains at least one.

Searching for them is much faster than matching the full patterns.
"""
_NO_NAME = ("", "-", "--", "–", "—")
_LABEL_COLUMNS = 30
"""The number of leading columns searched for a label like "Total", in a row with no name."""
_LONGEST = 200
"""The maximum length in characters of a name that can be taken for a summary label."""


def is_total(name: str) -> bool:
    """Return whether a name, such as "Grand Total", clearly labels a summary row or column."""
    if name[-1:].isdigit() and ":" not in name and " " not in name:
        return False
    return len(name) <= _LONGEST and bool(_TOTAL.fullmatch(name))


def possible_summaries(names: list[str]) -> set[str]:
    """Return the names that might label a summary, such as "Average" or "acme Total"."""
    if not any(map("\n".join(names).lower().__contains__, _STEMS)):
        return set()
    known, short = set(names) - {""}, (name for name in names if len(name) <= _LONGEST)
    return {x for x in short if is_total(x) or STATISTIC.fullmatch(x) or subtotal_owner(x) in known}


def subtotal_owner(name: str) -> str:
    """Return the name that a subtotal belongs to ("acme" for "acme Total"), or "" if none."""
    owner, _, last = name.rpartition(" ")
    return owner if owner and is_total(last) else ""


def may_be_real_name(name: str) -> bool:
    """Return whether a summary label, such as "Max", could just as well be a real name."""
    match = STATISTIC.fullmatch(name)
    return bool(match and match.lastgroup in ("min", "max", "count", "all"))


def name_columns(draft: Draft) -> list[int]:
    """Return the buyer and good columns that are to be checked for summary labels."""
    formulas = (draft.roles[role] for role in ("buyer", "good") if role in draft.roles)
    columns = chain.from_iterable(formula.columns for formula in formulas)
    keeps = draft.options.totals == "keep"
    return [k for k in columns if not (keeps or draft.table.headers[k].endswith(AS_WRITTEN))]


def settle_named_rows(draft: Draft, known: Collection[str] | None = None) -> None:
    """Drop or reject the rows that are summaries, judging by their labels and blank cells.

    For a budgets, goods or multipliers table, `known` holds the market's names, which are never
    summaries.
    """
    if not (columns := name_columns(draft)):
        return
    table, nameless = draft.table, np.zeros(len(draft.table.rows), dtype=bool)
    for k in (k for k in columns if not set(_NO_NAME).isdisjoint(table.texts(k)[0])):
        nameless |= table.where(k, _NO_NAME.__contains__)
    marks = _labels(draft, columns, nameless)
    for k in columns:
        if suspects := possible_summaries(table.texts(k)[0]).difference(known or ()):
            likely = {name for name in suspects if not may_be_real_name(name)}
            sure = likely if known else set(filter(is_total, suspects))
            marks[k] = table.where(k, sure.__contains__)
            marks[k] |= table.where(k, likely.__contains__) & _lacks_a_cell(draft, k, nameless)
    if marks and (named := np.logical_or.reduce(list(marks.values()))).any():
        r = int(named.argmax())
        k = next(k for k, marked in marks.items() if marked[r])
        # A single word such as "Total" in the middle of the table may be a company or a keyword.
        is_midst = not (named[r:].all() or named[: named.sum()].all() or nameless[r])
        settle_rows(draft, named, k, not (is_midst and text_of(table.rows.row(r)[k]).isalpha()))


def _labels(draft: Draft, columns: list[int], nameless: Array) -> dict[int, Array]:
    """Find labels such as "Total" outside the name columns. Return a row mask for each column."""
    table, marks = draft.table, {}
    if nameless.any():
        rows = table.rows.kept(nameless)
        for k in (k for k in range(min(len(table.headers), _LABEL_COLUMNS)) if k not in columns):
            cells, codes = rows.distinct(k)
            marks[k] = np.zeros(len(nameless), dtype=bool)
            marks[k][nameless] = np.array([is_total(text_of(cell)) for cell in cells])[codes]
    if 0 not in columns and table.first_row[0].replace(" ", "").isalpha():
        kinds = table.where(0, is_total)  # a first column of text may give each row's type
        marks[0] = marks.get(0, False) | (kinds & ~kinds.all())
    return marks


def _lacks_a_cell(draft: Draft, k: int, nameless: Array) -> Array | bool:
    """Return a mask of the rows that lack a cell that a real buyer's row would have.

    That is the budget if each row is a buyer, and the buyer's or the good's name if each is a bid.
    """
    table, roles = draft.table, draft.roles
    # A row that only introduces a buyer has no good, but it has no value either.
    if "value" in roles:
        return np.asarray(
            nameless & (table.where(roles["value"].first, bool) | table.where(k, subtotal_owner))
        )
    return "budget" in roles and ~table.where(roles["budget"].first, bool)


def settle_rows(draft: Draft, rows: Array, k: int, is_sure: bool) -> None:
    """Drop these summary rows if --totals drop was given, and otherwise raise an error.

    Their label is in column `k`.
    """
    if draft.options.totals == "drop" and not rows.all():
        draft.drop(rows, counted(int(rows.sum()), "totals row"))
        return
    r = int(rows.argmax())
    raise draft.table.fault(
        r,
        k,
        f"{quoted(text_of(draft.table.rows.row(r)[k]))} looks like a totals row; delete it or use "
        "--totals drop, or use --totals keep if that is a real name",
        Remedy("totals", "keep", _CHOICE) if rows.all() else _dropping(is_sure),
    )


def settle_named_columns(draft: Draft) -> None:
    """In a table of buyers by goods, drop or reject the columns that are headed as totals."""
    headers = draft.table.headers
    suspects = possible_summaries([headers[k] for k in draft.free])
    settle_columns(
        draft, [k for k in draft.free if headers[k] in suspects and is_total(headers[k])], True
    )


def settle_columns(draft: Draft, columns: list[int], is_sure: bool) -> None:
    """Drop these summary columns with --totals drop. Raise an error if --totals is not given."""
    if draft.options.totals == "drop":
        draft.leave(columns)
    elif columns and draft.options.totals is None:
        message = "this looks like a totals column; use --totals drop or --totals keep"
        raise draft.table.fault(None, columns[0], message, _dropping(is_sure))


def _dropping(is_sure: bool) -> Remedy:
    """Return the --totals option to suggest: "drop" if `is_sure`, and otherwise a placeholder."""
    return Remedy("totals", "drop", "" if is_sure else _CHOICE)
