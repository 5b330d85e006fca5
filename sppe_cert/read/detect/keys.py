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
from sppe_cert.read.containers.numerals import is_numeric
from sppe_cert.read.detect import groups
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.headers import role_of
from sppe_cert.read.detect.meanings import METRIC, is_surely
from sppe_cert.read.detect.roles import MAX_EXAMINED
from sppe_cert.read.names import paired
from sppe_cert.read.plan import Kind, Remedy

_MOST_ROWS = 20_000
"""The approximate number of rows sampled, which is enough to show how a column groups bids."""


class _Sample(NamedTuple):
    """A sample of rows, as integer codes for their cells.

    There are codes for the buyer, the good and each unused column. `fractional` lists the unused
    columns with fractional numbers.
    """

    buyers: Array
    goods: Array
    unused: dict[int, Array]
    fractional: set[int]

    def joined_goods(self, k: int) -> Array:
        """Return a code for each row's good, if column `k` were joined to the good's name."""
        return paired([self.goods, self.unused[k]])

    def repeats(self, goods: Array) -> int:
        """Count the bids that would be repeats if `goods` were the code of each row's good."""
        return len(goods) - 1 - int(paired([goods, self.buyers]).max())

    def contested(self, k: int) -> float:
        """Group each good's rows by column `k`; return the fraction of groups with several bids.

        Goods that the column leaves whole are not counted. The result is 0 if it splits none.
        """
        parts = self.joined_goods(k)
        good_of = np.empty(parts.max() + 1, dtype=np.intp)
        good_of[parts] = self.goods
        sizes = np.bincount(parts)[np.bincount(good_of)[good_of] > 1]
        return float((sizes > 1).mean()) if len(sizes) else 0.0

    def is_in_runs(self, codes: Array) -> bool:
        """Return whether the sampled rows that have the same code always follow one another."""
        return bool(np.count_nonzero(np.diff(codes)) == codes.max())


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
    return _Sample(next(own), next(own), unused, fractional)


def _unused(draft: Draft) -> list[int]:
    """Return the columns that have no role, are not ignored, and are not certainly metrics."""
    headers = draft.table.headers
    used = draft.ignored.union(*(formula.columns for formula in draft.roles.values()))
    others = [k for k, header in enumerate(headers) if header and k not in used]
    return [k for k in others[: 3 * MAX_EXAMINED] if not is_surely(headers[k], METRIC)]


def _advice(draft: Draft, columns: list[int]) -> str:
    """Return the --column option that joins one of these columns to the good's name.

    The column is named only if there is no choice.
    """
    other = draft.table.option_name(columns[0]) if len(columns) == 1 else "COLUMN"
    return "--column " + shlex.quote(f"good={other}+{draft.table.spelt(draft.roles['good'])}")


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
    own, count = draft.roles["good"].columns, sample.repeats(sample.goods)
    telling = [k for k in sample.unused if sample.repeats(sample.joined_goods(k)) < count]
    # A column with fractions is probably a measurement, so it is shown only if no other would do.
    telling = [k for k in telling if k not in sample.fractional] or telling
    if draft.options.repeats:
        likely = [k for k in telling if sample.contested(k) >= 1 / 2]
        if likely and "good" not in draft.named:
            words = (
                f"the repeated bids differ in {table.shown(likely)}, so --repeats may merge "
                f"auctions; {_advice(draft, likely)} keeps them apart"
            )
            doubt = table.fault(None, None, words, draft.asking("good"), columns=own + likely)
            draft.doubts.append(doubt)
        return
    earlier, r = rows[list(repeat)]
    words = (
        f"this buyer's bid on this good is repeated from {table.row_name(earlier)}. If such bids "
        "are in one auction, choose which to keep with --repeats max or --repeats last"
    )
    remedies, columns = [Remedy("repeats", "max", "MAX_OR_LAST")], []
    if telling:
        words += ". If they are in different auctions, join all the columns that identify one with "
        words += "--column good=A+B"
        remedies, columns = [draft.asking("good"), *remedies], own + telling
        if "budget" in draft.roles and "buyer" not in draft.named:
            words += (
                ". If a budget is for one day or one campaign, join that column to the buyer's "
            )
            words += "with --column buyer=A+B"
            remedies.insert(1, draft.asking("buyer"))
            columns += draft.roles["buyer"].columns
    raise table.fault(r, own[0], words, *remedies, columns=columns)


def question_unused_columns(draft: Draft, is_bid: Array) -> None:
    """Record a question for the user if an unused column could help to identify an auction.

    Unless the order of the rows also suggests so, it is asked only if the file is refused anyway.
    """
    if not (_unused(draft) and is_bid.any()):
        return
    table, sample, own = draft.table, _sample(draft, is_bid), draft.roles["good"].columns
    has_rivals = len(sample.goods) > sample.goods.max() + 1
    if not (columns := [k for k in sample.unused if not _is_description(draft, sample, k)]):
        return
    whole = [k for k in columns if k not in sample.fractional]
    if not has_rivals:  # the good column may only number the rows
        likely = possible = [k for k in whole if _groups_rivals(sample, k)]
    else:
        likely = [k for k in whole if _separates_auctions(sample, k)]
        possible = [k for k in whole if k in likely or sample.contested(k) >= 2 / 3]
    if likely and has_rivals:
        words = f"the rows of one {table.shown(own)} are grouped by {table.shown(likely)}; if "
        words += f"these groups are different auctions, use {_advice(draft, possible)}"
    elif likely:
        name = table.option_name(likely[0]) if len(likely) == 1 else "COLUMN"
        words = f"{table.shown(likely)} may identify the auctions, since no two bids share one "
        words += f"{table.shown(own)}; if so, use --column {shlex.quote(f'good={name}')}"
    else:
        words = f"does {table.shown(own)} alone identify an auction? Say so with --column "
        words += "good=HEADER, or join all the columns that do with --column good=A+B"
    kind = Kind.OTHER if likely else Kind.POSSIBLE if possible else Kind.UNLIKELY
    draft.doubts.append(
        table.fault(None, None, words, draft.asking("good"), columns=own + columns, kind=kind)
    )


def _is_description(draft: Draft, sample: _Sample, k: int) -> bool:
    """Return whether column `k` is another name for the buyer, or text that describes the good."""
    codes, role = sample.unused[k], role_of(draft.table.headers[k])
    if role and role[0] == "buyer" and groups.are_equivalent(codes, sample.buyers):
        return True
    is_text = not is_numeric(draft.table.first_row[k])
    has_rivals = len(codes) > sample.goods.max() + 1
    return bool(is_text and has_rivals and groups.determines(sample.goods, codes))


def _groups_rivals(sample: _Sample, k: int) -> bool:
    """Return whether column `k` alone divides the bids into groups of several different buyers."""
    sizes = np.bincount(sample.unused[k])
    return bool(len(sizes) > 1 and sizes.min() > 1 and not sample.repeats(sample.unused[k]))


def _separates_auctions(sample: _Sample, k: int) -> bool:
    """Return whether column `k` splits goods into runs of rows that look like whole auctions.

    A flag, a rank or a bid's date also splits a good's rows. But it leaves many bids alone in their
    group, and it neither divides the whole file nor explains why a good's rows lie far apart.
    """
    if not sample.is_in_runs(sample.joined_goods(k)):
        return False
    divides_file = sample.is_in_runs(sample.unused[k]) and sample.goods.max() > 0
    is_explained = divides_file or not sample.is_in_runs(sample.goods)
    return sample.contested(k) >= (1 / 2 if is_explained else 9 / 10)
