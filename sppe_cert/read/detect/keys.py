"""Whether the buyers' and the goods' columns are the whole key of a long table.

If they are not, bids repeat or auctions merge, and some unused column holds the rest of the key.
Such columns are judged by what joining them does to a spread of the auctions.
"""

import shlex
from typing import NamedTuple

import numpy as np

from sppe_cert.core.bids import first_repeat
from sppe_cert.core.pooled import Array, intern
from sppe_cert.read.containers.cells import trimmed
from sppe_cert.read.detect import groups
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.meanings import METRIC, is_surely
from sppe_cert.read.detect.roles import MOST_WEIGHED
from sppe_cert.read.names import paired
from sppe_cert.read.plan import Remedy

_MOST_ROWS = 20_000
"""Enough rows to show how a column groups the bids."""
_BY_CHANCE = 0.02
"""Columns that tell apart no more than this share of the repeats are no part of the key."""
_MOST_KEYS = 2
"""Of the columns that each tell all repeats apart, so many are shown."""


class _Spread(NamedTuple):
    """Some rows' numbers in the file, and their codes for buyers, goods and each unused column."""

    numbers: Array
    buyers: Array
    goods: Array
    unused: dict[int, Array]
    measured: set[int]

    def parted(self, columns: list[int]) -> Array:
        """The goods, if these columns were joined to them."""
        return paired([self.goods, *map(self.unused.__getitem__, columns)])

    def repeats(self, columns: list[int]) -> int:
        """The bids that would then still be repeats."""
        return len(self.goods) - 1 - int(paired([self.parted(columns), self.buyers]).max())

    def contested(self, columns: list[int]) -> float:
        """The share of the goods that would then have several bids."""
        return float((np.bincount(self.parted(columns)) > 1).mean())


def _spread(draft: Draft, among: Array) -> _Spread:
    """The rows of evenly spaced goods, of those whose rows are `among`."""
    table, goods = draft.table, draft.names("good").codes
    present = np.flatnonzero(np.bincount(goods[among]))
    chosen = np.zeros(goods.max() + 1, dtype=bool)
    chosen[present[:: 1 + int(among.sum()) // _MOST_ROWS]] = True
    wanted = chosen[goods]
    wanted[np.flatnonzero(wanted)[2 * _MOST_ROWS :]] = False
    rows, unused, measured = table.rows.kept(wanted), {}, set()
    for k in _unused(draft):
        cells, codes = rows.distinct(k)
        texts, merged = intern(trimmed(cells))
        unused[k] = merged[codes]
        measured |= {k} if groups.is_measured(texts[:1000]) else set()
    own = (
        np.unique(x[wanted], return_inverse=True)[1] for x in (draft.names("buyer").codes, goods)
    )
    return _Spread(rows.numbers, next(own), next(own), unused, measured)


def _unused(draft: Draft) -> list[int]:
    headers = draft.table.headers
    used = draft.ignored.union(*(formula.columns for formula in draft.roles.values()))
    others = [k for k, header in enumerate(headers) if header and k not in used]
    return [k for k in others[: 3 * MOST_WEIGHED] if not is_surely(headers[k], METRIC)]


def _joining(draft: Draft, role: str, columns: list[int]) -> list[Remedy]:
    own = draft.roles[role]
    return [
        draft.naming(role, *columns, own) if role == "good" else draft.naming(role, own, *columns)
    ]


def vet_repeats(draft: Draft, is_bid: Array) -> None:
    """Refuse a buyer's second bid on a good, unless --repeats says which counts."""
    table, buyers, goods = draft.table, draft.names("buyer"), draft.names("good")
    rows = np.flatnonzero(is_bid)
    keys = (goods.codes.astype(np.int64) * len(buyers.names) + buyers.codes)[is_bid]
    if not (repeat := first_repeat(keys)):
        return
    ordered = np.sort(keys)
    has_repeat = np.zeros(len(goods.names), dtype=bool)
    has_repeat[ordered[1:][ordered[1:] == ordered[:-1]] // len(buyers.names)] = True
    spread = _spread(draft, has_repeat[goods.codes])
    found = _completions(spread)
    joined = [_joining(draft, "good", columns) for columns in found]
    likely = [one for one, columns in zip(joined, found) if spread.contested(columns) >= 1 / 2]
    apart = f"{table.shown(found[0])} tells the repeats apart" if found else ""
    if draft.options.repeats:
        if likely and "good" not in draft.named:
            option = f"--column {shlex.quote(likely[0][0].value)}"
            words = f"{apart}, so --repeats may merge auctions; {option} keeps them apart"
            draft.doubts.append(table.fault(None, None, words, likely[0]))
        return
    earlier, r = rows[list(repeat)]
    raise table.fault(
        r,
        draft.roles["good"].first,
        f"this buyer's bid on this good is repeated from {table.row_name(earlier)}; say which "
        "counts with --repeats max or --repeats last"
        + (f", or as {apart}, join it to the good's or the buyer's name" if found else ""),
        *likely,
        [Remedy("repeats", "max")],
        [Remedy("repeats", "last")],
        *(one for one in joined if one not in likely),
        *(_joining(draft, "buyer", columns) for columns in found[: "good" not in draft.named]),
    )


def _completions(spread: _Spread) -> list[list[int]]:
    """Sets of columns that tell repeats apart, first those that keep the most competition."""
    count = spread.repeats([])
    # A measurement, such as a bid's time, is different in nearly every row, and says nothing.
    telling = [
        k
        for k in spread.unused
        if spread.repeats([k]) < count and (k not in spread.measured or spread.contested([k]) > 0.1)
    ]
    telling.sort(key=lambda k: (k in spread.measured, spread.parted([k]).max()))
    needed: list[int] = []
    for k in telling:
        if count and (left := spread.repeats([*needed, k])) < count:
            needed, count = [*needed, k], left
    for k in needed[::-1]:
        if spread.repeats(fewer := [other for other in needed if other != k]) == count:
            needed = fewer
    alone = [[k] for k in telling if not spread.repeats([k]) and [k] != needed]
    is_chance = count > (1 - _BY_CHANCE) * spread.repeats([])
    return [] if is_chance else [sorted(needed), *alone[:_MOST_KEYS]]


def note_parting(draft: Draft, is_bid: Array) -> None:
    """Point out an unused column that groups the bids into auctions better than the good does."""
    if not (_unused(draft) and is_bid.any()):
        return
    table, spread, own = draft.table, _spread(draft, is_bid), draft.roles["good"]
    parting = (k for k in spread.unused if k not in spread.measured and _parts(spread, k))
    if (k := max(parting, key=lambda k: spread.contested([k]), default=None)) is None:
        return
    if spread.contested([]):
        reading = _joining(draft, "good", [k])
        words = f"differs within one {table.shown(own.columns)}, and may part the auctions"
    else:
        reading = [draft.naming("good", k)]
        words = f"groups the bids, and by {table.shown(own.columns)} no two compete"
    words = f"{table.shown([k])} {words}; if so, use --column {shlex.quote(reading[0].value)}"
    draft.doubts.append(table.fault(None, None, words, *[reading] * (not own.text)))


def _parts(spread: _Spread, k: int) -> bool:
    """Whether a column splits goods into groups that look like auctions."""
    if not spread.contested([]):  # then the goods may only number the rows
        sizes = np.bincount(spread.unused[k])
        is_key = paired([spread.unused[k], spread.buyers]).max() + 1 == len(spread.goods)
        return bool(is_key and len(sizes) > 1 and sizes.min() > 1)
    parts = spread.parted([k])
    good_of = np.empty(parts.max() + 1, dtype=np.intp)
    good_of[parts] = spread.goods
    sizes = np.bincount(parts)[np.bincount(good_of)[good_of] > 1]
    if sizes.max(initial=0) < 2:
        return False

    def is_in_runs(codes: Array) -> bool:
        breaks = (np.diff(codes) != 0) | (np.diff(spread.numbers) != 1)
        return bool(breaks.sum() == codes.max())

    return (sizes > 1).mean() >= 2 / 3 or (is_in_runs(parts) and not is_in_runs(spread.goods))
