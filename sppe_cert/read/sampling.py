"""Implement `--sample`, which keeps a fraction of the auctions, chosen by a hash of their names.

`sampled` defines the sample of a whole market. `thinned` only saves memory, by dropping the rows of
a stream that cannot change that result. It keeps the rows of the chosen goods, the rows with no
good, and the first row with each buyer, budget, target and group, which may be given just once.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.limits import MAX_FILE_BYTES, MAX_NAME_LENGTH
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, first_places
from sppe_cert.read.containers import strings
from sppe_cert.read.containers.cells import trimmed
from sppe_cert.read.containers.grid import Grid
from sppe_cert.read.containers.packed import Block, PackedRows
from sppe_cert.read.containers.parts import batches_of
from sppe_cert.read.containers.strings import Strings, compute
from sppe_cert.read.containers.typed import Batch
from sppe_cert.read.detect import roles
from sppe_cert.read.detect.draft import Draft
from sppe_cert.read.detect.planning import has_bids_in_rows
from sppe_cert.read.detect.seeking import Seeker
from sppe_cert.read.detect.selection import matches
from sppe_cert.read.names import AS_WRITTEN, JOINT, as_whole, names_in
from sppe_cert.read.options import MARKET
from sppe_cert.read.plan import Doubt, Formula
from sppe_cert.read.table import Table
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.support.errors import InputError

_HEAD_ROWS = 50_000
"""The number of leading rows that are used to find the role of each column."""
_FEW_BIDS = 10
"""A buyer with at most this many bids in a sample is counted as having only a few."""
_PLAIN = bytes({0, *range(32, 127)} - set(b"|\\"))
_NOT_PLAIN = (b"\0\0", b".0", b",0", b"e+", b"E+")
"""A trimmed cell with only `_PLAIN` bytes and none of these sequences is hashed unchanged."""
_MASKS = np.array([2 ** (8 * count) - 1 for count in range(9)], dtype=np.uint64)


def _mixed(words: Array) -> Array:
    """Apply one step of SplitMix64. Stored certificates depend on this, so it must not change."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        words = (words ^ (words >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray(words ^ (words >> np.uint64(31)))


def _hashes(texts: Strings) -> Array:
    """Hash each text. A hash starts as the length in bytes, and mixes in eight bytes at a time."""
    offsets, data = strings.as_bytes(texts)
    words = np.ndarray(len(data) + 1, "<u8", np.append(data, np.zeros(8, np.uint8)), strides=(1,))
    lengths, at = np.diff(offsets), np.arange(len(texts))
    hashes = lengths.astype(np.uint64)
    for start in range(0, min(lengths.max(initial=0), 4 * MAX_NAME_LENGTH), 8):
        at = at[lengths[at] > start]
        word = words[offsets[at] + start] & _MASKS[np.minimum(lengths[at] - start, 8)]
        hashes[at] = _mixed(_mixed(hashes[at]) ^ word)
    return hashes


def _is_chosen(names: Strings, share: fmpq) -> Array:
    """Return a mask of the names that the sample keeps. A blank hashes to 0, so it is kept."""
    return np.asarray(_hashes(names) <= np.uint64(int((share * 2**64).ceil()) - 1))


def is_sampled(names: Sequence[str], share: fmpq) -> Array:
    """Return which goods are in the sample.

    "7001.0" is kept whenever "7001" is, so that the reader still notices a file that mixes them.

    >>> np.flatnonzero(is_sampled([str(k) for k in range(40)], fmpq(1, 10))).tolist()
    [3, 11, 17, 18]
    """
    return _is_chosen(strings.of_cells(as_whole(list(names))), share)


def sampled(data: MarketData, share: fmpq, name: str) -> MarketData:
    """Return the market with all its buyers, but only the goods that are in the sample."""
    if not (chosen := is_sampled(data.goods, share)).any():
        raise InputError(f"{name}: the sample has no auction; give --sample a larger share")
    return data.with_goods(chosen)


def few_bids_notes(sample: MarketData, share: fmpq) -> list[str]:
    """Return a note if most buyers have so few bids in the sample that its revenue is biased.

    Only buyers that have a bid in the sample are counted. A streamed file does not tell whether the
    others had any bids at all.
    """
    counts = np.bincount(sample.bids.buyers)
    counts = counts[counts > 0]
    few = int((counts <= _FEW_BIDS).sum())
    if share == 1 or 2 * few <= len(counts):
        return []
    return [
        f"most buyers keep only a few bids in this sample ({few:,} of the {len(counts):,} that "
        f"keep any have at most {_FEW_BIDS}). Such buyers often cannot spend their share of the "
        "budget, so revenue per auction is likely to be lower than in the whole log; give --sample "
        "a larger share if you can"
    ]


def thinned(grid: Grid, seeker: Seeker, vet: Callable[[Grid], None]) -> Grid:
    """Drop the rows of a stream of bids or goods that cannot affect the sample.

    If the columns' roles cannot be found from the first rows, those rows are passed to `vet`, which
    may refuse the file before any more is read.
    """
    try:
        header_row = seeker.header_row(grid)
    except Doubt:
        return replace(grid, rest=islice(grid.rest, 1))  # a later step reports the error
    batches, titles = batches_of(grid, header_row), grid.rows[:header_row]
    start = list(islice(batches, 2))

    def head(*some: Batch) -> Grid:
        first_rows = [one.kept(np.arange(len(one.numbers)) < _HEAD_ROWS) for one in some]
        is_cut = len(some[0].numbers) > _HEAD_ROWS
        return replace(grid, rows=titles, rest=first_rows[: 1 if is_cut else None]).loaded()

    def keys(*some: Batch) -> "_Keys | None":
        try:
            return _keys(Draft(Table.of(head(*some), header_row), seeker.options), seeker.key)
        except Doubt:
            return None

    def rest(found: _Keys) -> Iterator[Block]:
        seen, count, size = np.zeros(1, dtype=np.uint64), 0, 0
        for batch in chain(start, batches):
            if len(batch.columns) > len(found.table.headers):  # JSON Lines may bring new keys
                found = keys(batch) or found
            batch = batch.widened(len(found.table.headers))
            wanted = _chosen_rows(batch, found, seeker.options.share)
            wanted[0] |= not count  # so that the table is not empty
            if found.carried:
                distinct, codes = strings.interned([strings.of_numbers(_marks(batch, found))])
                marks = strings.as_numbers(distinct, "u8")
                if (is_new := seen.take(seen.searchsorted(marks), mode="clip") != marks).any():
                    wanted[first_places(codes, len(marks))[is_new]] = True
                    seen = np.sort(np.append(seen, marks[is_new]), kind="stable")
            checkpoint(f"sampled {(count := count + len(wanted)):,} rows of {grid.name}")
            if wanted.any():
                yield (block := batch.kept(wanted).packed())
                if (size := size + getattr(block.cells, "nbytes", 0) // 2) > MAX_FILE_BYTES:
                    raise InputError(
                        f"the sample of {grid.name} is past the limit on a file's size"
                    )

    if start and (found := keys(*start)):
        return replace(grid, rows=titles, rest=rest(found))
    if len(start) > 1:
        vet(head(*start))
    return replace(grid, rows=titles, rest=chain(start, batches))


class _Keys(NamedTuple):
    """The columns that decide whether sampling keeps a row.

    `good` names the auction, `carried` lists the columns that describe a buyer, and `asked`
    pairs each --where column with its value.
    """

    table: Table
    good: Formula
    carried: list[int]
    asked: list[tuple[int, str]]


def _keys(draft: Draft, key: str) -> _Keys | None:
    """Find the columns that sampling needs, or return None if the table is not clearly a log."""
    table = draft.table
    if key != MARKET:
        return _Keys(table, roles.take_names(draft, "good"), [], [])
    if not (
        has_bids_in_rows(draft) and draft.offers("value") and (good := roles.take(draft, "good"))
    ):
        return None
    about = [k for role in ("budget", "target", "buyer_group") for k in draft.offers(role)]
    asked = [(k, one.value) for one in draft.options.where for k in table.called(one.column)]
    return _Keys(table, good, roles.take_names(draft, "buyer").columns + about, asked)


def _chosen_rows(batch: Batch, keys: _Keys, share: fmpq) -> Array:
    """Return a mask of the batch's rows whose good is in the sample or is blank."""
    columns = [batch.distinct(k) for k in keys.good.columns]
    data = b"".join(strings.as_bytes(texts)[1].tobytes() for texts, _ in columns)
    is_plain = not (
        data.translate(None, _PLAIN)
        or any(x in data for x in _NOT_PLAIN if x[:1] in data and x[1:] in data)
    )
    is_verbatim = any(keys.table.headers[k].endswith(AS_WRITTEN) for k in keys.good.columns)
    if is_verbatim or not is_plain or len(columns) > len(keys.good.terms):
        cells = [batch.columns[k] for k in keys.good.columns]
        places = iter(range(len(cells)))
        formula = Formula(tuple(tuple(next(places) for _ in term) for term in keys.good.terms))
        # Add the row numbers as a column, so that no row is dropped for being empty.
        block = Batch(batch.numbers, [*cells, strings.of_numbers(batch.numbers)]).packed()
        headers = [keys.table.headers[k] for k in keys.good.columns]
        found = names_in(Table(keys.table.grid, 0, headers, PackedRows([block])), formula, "text")
        return np.asarray(is_sampled(found.names, share)[found.codes])
    (names, codes), *others = ((compute("ascii_trim", x, " \0"), own) for x, own in columns)
    for texts, own in others:
        pairs, codes = strings.interned(
            [strings.of_numbers(codes.astype(np.int64) * len(texts) + own)]
        )
        left, right = np.divmod(strings.as_numbers(pairs, "i8"), len(texts))
        parts = (
            strings.taken(names, left),
            strings.taken(texts, right),
            strings.of_cells([JOINT])[0],
        )
        names = compute("binary_join_element_wise", *parts)
    is_blank = np.diff(strings.as_bytes(names)[0]) == len(others)
    return np.asarray((_is_chosen(names, share) | is_blank)[codes])


def _marks(batch: Batch, keys: _Keys) -> Array:
    """Hash what each row says of its buyer, and how it matches each `--where` condition."""
    marks = np.zeros(len(batch.numbers), dtype=np.uint64)
    for turn, k in enumerate(keys.carried):
        texts, codes = batch.distinct(k)
        marks += _mixed(_hashes(texts) + np.uint64(turn))[codes]
    for turn, (k, value) in enumerate(keys.asked, 1):
        texts, codes = batch.distinct(k)
        exact, alike = matches(trimmed(strings.as_cells(texts)), value)
        kinds = np.zeros(len(texts), dtype=np.uint64)
        kinds[exact], kinds[alike] = 2 * turn, 2 * turn + 1
        marks += _mixed(kinds)[codes]
    return marks
