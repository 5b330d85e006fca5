"""Check an ad platform's bulk sheet, in which each campaign and ad group has its own row.

Such a row names no good. It holds settings, such as being paused, that apply to all the bids in
that campaign or ad group.
"""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sppe_cert.read.containers.cells import trimmed
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.headers import KIND_OF_ROW, bare
from sppe_cert.read.detect.selection import inactive_values
from sppe_cert.read.options import Condition
from sppe_cert.read.plan import Doubt, Remedy
from sppe_cert.read.table import Table
from sppe_cert.support.text import quoted

_GROUP = re.compile("adgroup(?:id|name)?")
_STATUS = re.compile("(|campaign|adgroup)(?:status|state)")
_MOST_ADVISED = 30
"""The maximum number of --where options that an error message suggests."""


class _Parent(NamedTuple):
    """A paused campaign or ad group.

    `column` is the column that holds its name, both in its own row and in the rows of its bids.
    """

    row: int
    buyer: str
    column: int
    name: str


def refuse_bids_of_paused_parents(draft: Draft) -> None:
    """Raise an error if --where removed a paused campaign or ad group but kept its bids."""
    table, buyer, good = draft.table, draft.roles["buyer"].first, draft.roles["good"].columns[-1]
    if not (parents := list(_paused_parents(draft, buyer, good))):
        return
    bidders = _bidders(table, buyer, good, {parent.column for parent in parents})
    if not (parents := [one for one in parents if one.buyer in bidders[one.column, one.name]]):
        return
    paused = {(one.buyer, one.column, one.name) for one in parents}
    # A condition on an ad group's name would also match ad groups of that name in other campaigns.
    is_plain = all((b, k, name) in paused for _, k, name in paused for b in bidders[k, name])
    conditions = (Condition(table.option_name(one.column), one.name, False) for one in parents)
    way = [Remedy("where", str(x), f"{x.column}!=VALUE") for x in dict.fromkeys(conditions)]
    way = way if is_plain and len(way) <= _MOST_ADVISED else []
    options = shlex.join(word for one in way for word in ("--where", one.value)) or "--where"
    first = parents[0]
    raise Doubt(
        f"{draft.whole.place(first.row, None)}: {table.shown([first.column])} "
        f"{quoted(first.name)} is paused or removed, but its bids would still be read; "
        + (f"leave them out with {options}" if is_plain else "mark them as paused, or delete them"),
        *way,
    )


def _paused_parents(draft: Draft, buyer: int, good: int) -> Iterator[_Parent]:
    """Yield the paused campaigns and ad groups whose own rows --where has removed."""
    if draft.rows is None:
        return
    table = draft.whole
    words = list(map(bare, table.headers))
    kinds = [k for k, word in enumerate(words) if word in KIND_OF_ROW]
    groups = [k for k, word in enumerate(words) if _GROUP.fullmatch(word)]
    asked = {k for condition in draft.options.where for k in table.called(condition.column)}
    statuses = {k: match[1] for k in asked if (match := _STATUS.fullmatch(words[k]))}
    if not (statuses and (kinds or any(statuses.values()))):
        return
    for r in np.flatnonzero(~draft.rows & ~table.where(good, bool)).tolist():
        row = trimmed(table.rows.row(r))
        kind = bare(row[kinds[0]]) if kinds else ""
        levels = {own or kind for k, own in statuses.items() if inactive_values(words[k], [row[k]])}
        columns = [buyer] if "campaign" in levels else groups if "adgroup" in levels else []
        if named := [k for k in columns if row[k]]:
            yield _Parent(r, row[buyer], named[0], row[named[0]])


def _bidders(
    table: Table, buyer: int, good: int, columns: set[int]
) -> defaultdict[tuple[int, str], set[str]]:
    """Map each (column, name) pair in `columns` to the buyers with a bid in such a row."""

    def cells(k: int) -> Iterator[str]:
        texts, codes = table.texts(k)
        return map(texts.__getitem__, codes.tolist())

    found = defaultdict(set)
    for k in columns:
        for name, bidder, is_bid in zip(cells(k), cells(buyer), cells(good)):
            if is_bid:
                found[k, name].add(bidder)
    return found
