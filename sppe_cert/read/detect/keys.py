"""Check that the buyer and good columns together identify each row of a long table.

If they do not, bids appear repeated or separate auctions are merged, and an unused column may hold
the rest of the key. Each such column is tested by joining it to the good's name in a sample of the
auctions.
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
from sppe_cert.read.detect.roles import MAX_EXAMINED
from sppe_cert.read.names import paired
from sppe_cert.read.plan import Remedy

_MOST_ROWS = 20_000
"""The approximate number of rows sampled, which is enough to show how a column groups bids."""
_BY_CHANCE = 0.02
"""The fraction of repeated bids that unrelated columns may tell apart by chance.

Columns that do no better are not suggested as part of the key.
"""
_MOST_KEYS = 2
"""The maximum number of further columns suggested that each tell all repeated bids apart."""


class _Sample(NamedTuple):
    """A sample of rows: their row numbers, and integer codes for their cells.

    There are codes for the buyer, the good and each unused column. `fractional` lists the unused
    columns with fractional numbers.
    """

    numbers: Array
    buyers: Array
    goods: Array
    unused: dict[int, Array]
    fractional: set[int]

    def joined_goods(self, columns: list[int]) -> Array:
        """Return a code for each row's good, if these columns were joined to the good's name."""
        return paired([self.goods, *map(self.unused.__getitem__, columns)])

    def repeats(self, columns: list[int]) -> int:
        """Count the bids that would still be repeats if these columns were joined to the good."""
        return len(self.goods) - 1 - int(paired([self.joined_goods(columns), self.buyers]).max())

    def contested(self, columns: list[int]) -> float:
        """Return the fraction of goods with several bids, if these columns were joined to them."""
        return float((np.bincount(self.joined_goods(columns)) > 1).mean())


def _sample(draft: Draft, among: Array) -> _Sample:
    """Sample the rows of evenly spaced goods, from the goods whose rows are marked in `among`."""
    table, goods = draft.table, draft.names("good").codes
    present = np.flatnonzero(np.bincount(goods[among]))
    chosen = np.zeros(goods.max() + 1, dtype=bool)
    chosen[present[:: 1 + int(among.sum()) // _MOST_ROWS]] = True
    wanted = chosen[goods]
    wanted[np.flatnonzero(wanted)[2 * _MOST_ROWS :]] = False
    rows, unused, fractional = table.rows.kept(wanted), {}, set()
    for k in _unused(draft):
        cells, codes = rows.distinct(k)
        texts, merged = intern(trimmed(cells))
        unused[k] = merged[codes]
        fractional |= {k} if groups.has_fractions(texts[:1000]) else set()
    own = (
        np.unique(x[wanted], return_inverse=True)[1] for x in (draft.names("buyer").codes, goods)
    )
    return _Sample(rows.numbers, next(own), next(own), unused, fractional)


def _unused(draft: Draft) -> list[int]:
    """Return the columns that have no role, are not ignored, and are not certainly metrics."""
    headers = draft.table.headers
    used = draft.ignored.union(*(formula.columns for formula in draft.roles.values()))
    others = [k for k, header in enumerate(headers) if header and k not in used]
    return [k for k in others[: 3 * MAX_EXAMINED] if not is_surely(headers[k], METRIC)]


def _joining(draft: Draft, role: str, columns: list[int]) -> list[Remedy]:
    """Return the --column option that joins these columns to the buyer's or the good's name."""
    own = draft.roles[role]
    return [
        draft.naming(role, *columns, own) if role == "good" else draft.naming(role, own, *columns)
    ]


def check_repeats(draft: Draft, is_bid: Array) -> None:
    """Raise an error if a buyer bids twice on a good, unless --repeats says which to keep."""
    table, buyers, goods = draft.table, draft.names("buyer"), draft.names("good")
    rows = np.flatnonzero(is_bid)
    keys = (goods.codes.astype(np.int64) * len(buyers.names) + buyers.codes)[is_bid]
    if not (repeat := first_repeat(keys)):
        return
    ordered = np.sort(keys)
    has_repeat = np.zeros(len(goods.names), dtype=bool)
    has_repeat[ordered[1:][ordered[1:] == ordered[:-1]] // len(buyers.names)] = True
    sample = _sample(draft, has_repeat[goods.codes])
    found = _key_completions(sample)
    joined = [_joining(draft, "good", columns) for columns in found]
    likely = [one for one, columns in zip(joined, found) if sample.contested(columns) >= 1 / 2]
    apart = f"{table.shown(found[0])} tells the repeats apart" if found else ""
    if draft.options.repeats:
        if likely and "good" not in draft.named:
            option = f"--column {shlex.quote(likely[0][0].value)}"
            words = f"{apart}, so --repeats may merge auctions; {option} keeps them apart"
            draft.doubts.append(table.fault(None, None, words, likely[0]))
        return
    earlier, r = rows[list(repeat)]
    for_buyer = [] if "good" in draft.named else found[:1]
    raise table.fault(
        r,
        draft.roles["good"].first,
        f"this buyer's bid on this good is repeated from {table.row_name(earlier)}; choose "
        "which to keep with --repeats max or --repeats last"
        + (f". Or, since {apart}, join it to the good's or the buyer's name" if found else ""),
        *likely,
        [Remedy("repeats", "max")],
        [Remedy("repeats", "last")],
        *(one for one in joined if one not in likely),
        *(_joining(draft, "buyer", columns) for columns in for_buyer),
    )


def _key_completions(sample: _Sample) -> list[list[int]]:
    """Return sets of unused columns that would tell repeated bids apart.

    The set that leaves the most bids competing with each other comes first.
    """
    count = sample.repeats([])
    # A measurement such as a bid's time differs in nearly every row, so it would separate repeats
    # without being part of the key.
    telling = [
        k
        for k in sample.unused
        if sample.repeats([k]) < count
        and (k not in sample.fractional or sample.contested([k]) > 0.1)
    ]
    telling.sort(key=lambda k: (k in sample.fractional, sample.joined_goods([k]).max()))
    needed: list[int] = []
    for k in telling:
        if count and (left := sample.repeats([*needed, k])) < count:
            needed, count = [*needed, k], left
    for k in needed[::-1]:
        if sample.repeats(fewer := [other for other in needed if other != k]) == count:
            needed = fewer
    alone = [[k] for k in telling if not sample.repeats([k]) and [k] != needed]
    is_chance = count > (1 - _BY_CHANCE) * sample.repeats([])
    return [] if is_chance else [sorted(needed), *alone[:_MOST_KEYS]]


def note_possible_auction_column(draft: Draft, is_bid: Array) -> None:
    """Add a note if an unused column groups the bids into auctions better than the good does."""
    if not (_unused(draft) and is_bid.any()):
        return
    table, sample, own = draft.table, _sample(draft, is_bid), draft.roles["good"]
    candidates = (
        k for k in sample.unused if k not in sample.fractional and _looks_like_auctions(sample, k)
    )
    if (k := max(candidates, key=lambda k: sample.contested([k]), default=None)) is None:
        return
    if sample.contested([]):
        reading = _joining(draft, "good", [k])
        words = f"varies within one {table.shown(own.columns)}, and may separate different auctions"
    else:
        reading = [draft.naming("good", k)]
        words = f"may identify the auctions, since no two bids share one {table.shown(own.columns)}"
    words = f"{table.shown([k])} {words}; if so, use --column {shlex.quote(reading[0].value)}"
    readings = [] if own.text else [reading]
    draft.doubts.append(table.fault(None, None, words, *readings))


def _looks_like_auctions(sample: _Sample, k: int) -> bool:
    """Return whether column `k` divides the bids into groups that look like auctions."""
    if not sample.contested([]):  # no bids compete, so the good column may be row numbers
        sizes = np.bincount(sample.unused[k])
        is_key = paired([sample.unused[k], sample.buyers]).max() + 1 == len(sample.goods)
        return bool(is_key and len(sizes) > 1 and sizes.min() > 1)
    parts = sample.joined_goods([k])
    good_of = np.empty(parts.max() + 1, dtype=np.intp)
    good_of[parts] = sample.goods
    sizes = np.bincount(parts)[np.bincount(good_of)[good_of] > 1]
    if sizes.max(initial=0) < 2:
        return False

    def is_in_runs(codes: Array) -> bool:
        breaks = (np.diff(codes) != 0) | (np.diff(sample.numbers) != 1)
        return bool(breaks.sum() == codes.max())

    return (sizes > 1).mean() >= 2 / 3 or (is_in_runs(parts) and not is_in_runs(sample.goods))
