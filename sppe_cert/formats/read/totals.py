"""Rows of totals, which must never silently become a buyer."""

import re

from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ZERO
from sppe_cert.formats.read.grid import text_of
from sppe_cert.formats.read.table import Table
from sppe_cert.support.text import quoted

_WORDS = (
    "(?:grand|sub|overall)?[ -]?totals?|sum|summe|gesamt(?:summe|ergebnis)?|insgesamt|totale|"
    "totaal|total général|total general|suma|somme|soma|razem|итого|всего|合計|合计|总计|총계"
)
_TOTAL = re.compile(rf"[\W_]*(?:{_WORDS})[\W_]*(?:[:(].*)?", re.IGNORECASE)
_LIKE_TOTAL = re.compile(rf"\b(?:{_WORDS}|all|overall)\b", re.IGNORECASE)


def is_total(name: str) -> bool:
    """Whether a name says that its row or column is a total."""
    return not name[-1:].isdigit() and bool(_TOTAL.fullmatch(name))


def handle_named_totals(table: Table, k: int) -> None:
    """Drop, keep or refuse the rows whose name in column `k` says "total"."""
    if table.options.totals == "keep":
        return
    named = list(map(is_total, map(text_of, table.column(k))))
    if any(named):
        r = named.index(True)
        if table.options.totals != "drop" or all(named):
            raise table.fault(r, k, _refusal(text_of(table.rows[r][k])))
        table.remarks.append(f"{sum(named)} totals row{'s' * (sum(named) > 1)} dropped")
        table.keep([not total for total in named])


def is_unnamed_total(table: Table, k: int, names: list[str], columns: list[Array]) -> bool:
    """Judge a last row that sums the others under another name, and say whether to drop it."""
    if table.options.totals == "keep" or len(names) < 3 or not all(map(_ends_in_sum, columns)):
        return False
    if not any(column[-1] for column in columns):
        return False
    if table.options.totals == "drop":
        table.remarks.append("1 totals row dropped")
        return True
    if _LIKE_TOTAL.search(names[-1]):
        raise table.fault(len(names) - 1, k, _refusal(names[-1]))
    table.notes.append(
        f"{table.grid.name}: the last row, {quoted(names[-1])}, equals the sum of the others and "
        "was read as a buyer; if it is a total, use --totals drop"
    )
    return False


def _ends_in_sum(column: Array) -> bool:
    numbers: list[fmpq | None] = column.tolist()
    last, total = numbers.pop(), ZERO
    for number in numbers:
        if last is None or number is None or (total := total + number) > last:
            return last is None
    return total == last


def _refusal(name: str) -> str:
    return (
        f"{quoted(name)} looks like a totals row; delete it or use --totals drop, "
        "or use --totals keep if that is a real name"
    )
