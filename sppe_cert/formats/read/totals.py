"""Rows of totals, which must never silently become a buyer."""

import re

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.scaled import Numbers, is_positive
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
    texts, codes = table.texts(k)
    if (says_total := np.fromiter(map(is_total, texts), bool, len(texts))).any():
        named = says_total[codes]
        r, count = int(named.argmax()), int(named.sum())
        if table.options.totals != "drop" or named.all():
            raise table.fault(r, k, _refusal(texts[codes[r]]))
        table.remarks.append(f"{count} totals row{'s' * (count > 1)} dropped")
        table.keep(~named)


def is_unnamed_total(
    table: Table, k: int, names: list[str], budgets: Pooled, values: Numbers
) -> bool:
    """Judge a last row that sums the others under another name, and say whether to drop it."""
    if table.options.totals == "keep" or len(names) < 3 or not _ends_in_sum(budgets.exact):
        return False
    if not all(map(_ends_in_sum, values.exact.T)):
        return False
    if not (budgets.exact[-1] or is_positive(values[-1]).any()):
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
