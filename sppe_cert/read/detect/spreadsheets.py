"""Reject what a spreadsheet leaves in place of a value: error codes and merged cells.

Both are errors only in the columns and rows that are actually read.
"""

from collections.abc import Sequence

import numpy as np

from sppe_cert.read.containers.cells import UNREADABLE, text_of
from sppe_cert.read.containers.grid import Merge
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.names import ERROR_CODES, NO_NAME
from sppe_cert.read.table import Table
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

_OWNERS = {
    **dict.fromkeys(("budget", "target", "buyer_group"), "buyer"),
    **dict.fromkeys(("supply", "reserve", "good_group"), "good"),
}


def check_spreadsheet_cells(draft: Draft, columns: Sequence[int]) -> None:
    """Raise an error if one of these columns has an unusable header or an ambiguous merged cell."""
    table = draft.table
    for k in columns:
        if (header := table.headers[k]) in ERROR_CODES or header[:1] == UNREADABLE:
            cause = header[1:] if header[0] == UNREADABLE else f"{quoted(header)} {NO_NAME}"
            raise table.fault(None, k, cause)
    if not table.grid.merges:
        return
    kept, read = {table.header_row, *table.rows.numbers.tolist()}, sorted(columns)
    for merge in table.grid.merges:
        covered = read[slice(*np.searchsorted(read, [merge.columns.start, merge.columns.stop]))]
        if not covered:
            continue
        rows = [r for r in merge.rows[: len(table.grid.rows)] if r in kept]
        shown = _text(table, merge.rows.start, merge.columns.start)
        differs = any(_text(table, r, k) != shown for r in rows for k in covered)
        if differs and not _is_given_once(draft, merge, rows):
            raise InputError(
                f"{table.grid.name}, cells {merge.name}: {quoted(shown)} is merged over several "
                "cells, and may be meant for one, for each or for all together; unmerge them, and "
                "give each its own value"
            )


def _text(table: Table, number: int, k: int) -> str:
    """Return the text in column `k` of the file's row `number`, or "" if there is no such cell."""
    rows = table.grid.rows
    return text_of(rows[number - 1][k]) if number <= len(rows) and k < len(rows[number - 1]) else ""


def _is_given_once(draft: Draft, merge: Merge, rows: list[int]) -> bool:
    """Return whether a merged cell is unambiguous.

    That is so if it spans one buyer's or one good's rows, in a column that describes that buyer or
    good, such as the budget or the reserve.
    """
    roles = (role for role, formula in draft.roles.items() if formula.columns == [*merge.columns])
    owner = draft.roles.get(_OWNERS.get(next(roles, ""), ""))
    if not owner or rows[0] != merge.rows.start:
        return False
    return all(len({_text(draft.table, r, k) for r in rows}) == 1 for k in owner.columns)
