"""An ad platform's bulk sheet, in which a campaign and an ad group each have a row of their own.

Such a row has no good. It holds what is true of all the bids under it, such as being paused.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sppe_cert.read.containers.cells import trimmed
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.headers import KIND_OF_ROW, bare
from sppe_cert.read.detect.selection import out_of_force
from sppe_cert.read.options import Condition
from sppe_cert.read.plan import Doubt, Remedy
from sppe_cert.read.table import Table
from sppe_cert.support.text import quoted

_GROUP = re.compile("adgroup(?:id|name)?")
_STATUS = re.compile("(|campaign|adgroup)(?:status|state)")
_MOST_ADVISED = 30


class _Parent(NamedTuple):
    """A paused campaign or ad group. `column` holds its name, in its own row and those under it."""

    row: int
    buyer: str
    column: int
    name: str


def refuse_orphans(draft: Draft) -> None:
    """Refuse bids whose campaign or ad group `--where` has left out as paused."""
    table, buyer, good = draft.table, draft.roles["buyer"].first, draft.roles["good"].columns[-1]
    if not (parents := list(_paused_parents(draft, buyer, good))):
        return
    bidders = _bidders(table, buyer, good, {parent.column for parent in parents})
    if not (parents := [one for one in parents if one.buyer in bidders[one.column, one.name]]):
        return
    paused = {(one.buyer, one.column, one.name) for one in parents}
    # A condition on an ad group's name would also hit its namesakes in other campaigns.
    is_plain = all((b, k, name) in paused for _, k, name in paused for b in bidders[k, name])
    conditions = (Condition(table.option_name(one.column), one.name, False) for one in parents)
    way = [Remedy("where", str(condition)) for condition in dict.fromkeys(conditions)]
    first = parents[0]
    raise Doubt(
        f"{draft.whole.place(first.row, None)}: {table.shown([first.column])} "
        f"{quoted(first.name)} is out of force, but the bids under it are still read; "
        + ("leave them out with --where" if is_plain else "mark or delete them"),
        *[way] * (is_plain and len(way) <= _MOST_ADVISED),
    )


def _paused_parents(draft: Draft, buyer: int, good: int) -> Iterator[_Parent]:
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
        levels = {own or kind for k, own in statuses.items() if out_of_force(words[k], [row[k]])}
        columns = [buyer] if "campaign" in levels else groups if "adgroup" in levels else []
        if named := [k for k in columns if row[k]]:
            yield _Parent(r, row[buyer], named[0], row[named[0]])


def _bidders(
    table: Table, buyer: int, good: int, columns: set[int]
) -> defaultdict[tuple[int, str], set[str]]:
    """For each of these columns and each name in it, the buyers that have a bid there."""

    def cells(k: int) -> Iterator[str]:
        texts, codes = table.texts(k)
        return map(texts.__getitem__, codes.tolist())

    found = defaultdict(set)
    for k in columns:
        for name, bidder, is_bid in zip(cells(k), cells(buyer), cells(good)):
            if is_bid:
                found[k, name].add(bidder)
    return found
