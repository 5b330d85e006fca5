"""Decide from the numbers whether a name like "Average", "Max" or "acme Total" is a summary.

If a wide table has an ad platform's headers, an "Average" in its last row or column is queried even
when the numbers do not match. It may be weighted, or cover rows that the report hides.
"""

from collections.abc import Callable, Collection, Iterable, Iterator

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ZERO
from sppe_cert.read.amounts import amounts_in, evaluated
from sppe_cert.read.containers.cells import Amounts, trimmed
from sppe_cert.read.detect import totals
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.totals import (
    STATISTIC,
    may_be_real_name,
    possible_summaries,
    subtotal_owner,
)
from sppe_cert.support.text import listed, quoted

_MAX_TESTED = 50
"""The maximum number of possible summaries per column, and of rows for each, that are tested."""

Line = tuple[Amounts, int, Array]
"""A number to test for being a summary of others, such as their total.

The tuple holds an array of amounts, the index of that number, and the indices of the others.
"""


def _is_sum(own: fmpq, others: list[fmpq]) -> bool:
    return bool(own == sum(others, ZERO))


def _is_mean(own: fmpq, others: list[fmpq]) -> bool:
    """Return whether `own` is within 1% of the mean of `others`, to allow for rounding.

    The mean may be over all cells or, as in a pivot table, only over the filled ones.
    """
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


def _summarises(name: str, lines: Iterable[Line]) -> bool:
    """Return whether a row or column named like a statistic, such as "Mean", has those numbers.

    Each of `lines` compares one of its numbers with the numbers that it would summarise. Blank
    cells are skipped, and at least one matching number must be non-zero.
    """
    match = STATISTIC.fullmatch(name)
    tests = _TESTS.get(match.lastgroup or "", (_is_sum, _is_mean)) if match else (_is_sum,)
    is_shown = False
    for (numbers, blank, unlimited), at, peers in lines:
        if unlimited[at] != unlimited[peers].any():
            return False
        if not (blank[at] or unlimited[at]):
            own, *others = numbers[np.append(at, peers)].exact.tolist()
            if not (others and any(test(own, others) for test in tests)):
                return False
            is_shown |= bool(own)
    return is_shown


def _note_names(draft: Draft, suspects: Collection[str]) -> None:
    """Add a note on names that look like summaries but were read as real buyers or goods."""
    if names := sorted(
        quoted(x) for x in suspects if STATISTIC.fullmatch(x) and not may_be_real_name(x)
    ):
        draft.note(
            "read as a name, since the numbers are not a total or a statistic of the others: "
            + listed(names)
        )


def settle_long_rows(draft: Draft) -> None:
    """In a table of one bid per row, drop or reject buyers and goods that summarise others."""
    for k in totals.name_columns(draft):
        if suspects := possible_summaries(draft.table.texts(k)[0]):
            ordinary = ~draft.table.where(k, suspects.__contains__)
            judged = sorted(suspects)[:_MAX_TESTED]
            if found := {x for x in judged if _summarises(x, _long_lines(draft, k, x, ordinary))}:
                totals.settle_rows(draft, draft.table.where(k, found.__contains__), k, False)
            _note_names(draft, suspects - found)


def _long_lines(draft: Draft, k: int, name: str, ordinary: Array) -> Iterator[Line]:
    """Yield, for each row with this name, its value and the values that it might summarise.

    A summary in the buyer column covers the bids on the same good, and one in the good column
    covers the same buyer's bids.
    """
    table, owner = draft.table, subtotal_owner(name)
    values = evaluated(table, draft.roles["value"], draft.mark, "value")
    beside = draft.names("good" if k in draft.roles["buyer"].columns else "buyer").codes
    for r in np.flatnonzero(table.where(k, name.__eq__))[:_MAX_TESTED].tolist():
        is_corner = sum(map(may_be_real_name, trimmed(table.rows.row(r)))) > 1  # a grand total
        peers = (
            table.where(k, owner.__eq__)
            if owner
            else ordinary & (is_corner | (beside == beside[r]))
        )
        found = np.flatnonzero(peers & ~values.blank)
        yield values, r, found if owner or len(found) > 1 else found[:0]


def settle_wide_columns(draft: Draft, has_own_headers: bool) -> None:
    """In a table of buyers by goods, drop or reject columns that summarise the other goods."""
    headers, goods = draft.table.headers, list(draft.free)
    if draft.options.totals == "keep" or not (
        names := possible_summaries([headers[k] for k in goods])
    ):
        return
    values = amounts_in(draft.table, tuple(goods), draft.mark)
    is_suspect = np.array([headers[k] in names for k in goods])
    peers, found, is_sure = np.flatnonzero(~is_suspect), [], True
    for j in np.flatnonzero(is_suspect)[-_MAX_TESTED:].tolist():
        name, is_last = headers[goods[j]], j == len(goods) - 1
        starts = range(0, len(values.blank), len(goods))
        fits = _summarises(name, ((values, start + j, start + peers) for start in starts))
        if (
            (fits and is_last)
            if may_be_real_name(name)
            else (fits or (is_last and not has_own_headers))
        ):
            found.append(goods[j])
            is_sure &= fits and not may_be_real_name(name)
    totals.settle_columns(draft, found, is_sure)
    _note_names(draft, names - {headers[k] for k in found})


def settle_wide_rows(draft: Draft, has_own_headers: bool) -> None:
    """In a table of buyers by goods, drop or reject rows that summarise the other buyers."""
    if not (columns := totals.name_columns(draft)) or not draft.free:
        return
    table, k = draft.table, columns[-1]
    texts, codes = table.texts(k)
    if suspects := possible_summaries(texts):
        is_suspect = table.where(k, suspects.__contains__)
        ordinary, found = np.flatnonzero(~is_suspect), np.zeros(len(codes), dtype=bool)
        for r in np.flatnonzero(is_suspect)[-_MAX_TESTED:].tolist():
            owner = subtotal_owner(name := texts[codes[r]])
            peers = np.flatnonzero(table.where(k, owner.__eq__)) if owner else ordinary
            found[r] = _is_summary_row(draft, name, r, peers)
        foot = slice(ordinary.max(initial=-1) + 1, None)
        # At the foot of the table, the rows after a summary are summaries too.
        found[foot] = np.logical_or.accumulate(found[foot])
        first = texts[codes[found.argmax()]]
        is_sure = found.sum() > 1 or (
            found.any() and not (may_be_real_name(first) or subtotal_owner(first))
        )
        if not has_own_headers:
            last = (texts[code] for code in codes[foot])
            found[foot] |= np.fromiter(
                (not (may_be_real_name(x) or subtotal_owner(x)) for x in last), bool
            )
        _note_names(draft, suspects - {texts[code] for code in codes[found]})
        if found.any():
            totals.settle_rows(draft, found, k, bool(is_sure))
            return
    _settle_last_row(draft, k, texts[codes[-1]])


def _settle_last_row(draft: Draft, k: int, name: str) -> None:
    """Handle a last row that equals the sum of the others but is not labelled as a total.

    It is read as a buyer, with a note, unless --totals drop or a word in its name says otherwise.
    """
    rows = np.arange(len(draft.table.rows))
    sizes = amounts_in(draft.table, tuple(draft.free), draft.mark).numbers[:: len(draft.free)].logs
    if (
        len(rows) < 3
        or sizes[-1] < sizes.max()
        or not _is_summary_row(draft, "", rows[-1], rows[:-1])
    ):
        return
    if draft.options.totals == "drop" or totals.LIKE_TOTAL.search(name):
        totals.settle_rows(draft, rows == rows[-1], k, is_sure=True)
    else:
        draft.note(
            f"the last row, {quoted(name)}, equals the sum of the others and was read as a buyer; "
            "if it is a total, use --totals drop"
        )


def _is_summary_row(draft: Draft, name: str, r: int, peers: Array) -> bool:
    """Return whether row `r` summarises the rows in `peers`, in every good's column."""
    values, width = amounts_in(draft.table, tuple(draft.free), draft.mark), len(draft.free)
    if not _summarises(name, ((values, r * width + j, peers * width + j) for j in range(width))):
        return False
    if "budget" not in draft.roles:
        return True
    budgets = evaluated(draft.table, draft.roles["budget"], draft.mark, "budget")
    return bool(budgets.unlimited[r]) or _summarises(name, [(budgets, r, peers)])
