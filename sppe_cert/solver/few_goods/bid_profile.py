"""Derives the multipliers, top bidders and prices from an exact vector λ of top bids.

Floating-point logarithms only rule out bids that lose by far more than the rounding error. The
remaining bids are compared as rationals.
"""

from functools import cached_property

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, distinct_with_codes, intern, objects
from sppe_cert.core.rationals import SCREEN, ZERO, logarithm
from sppe_cert.solver.few_goods.reduction import Game

_NARROW, _TALL = 16, 1_000
"""The most columns, and the number of rows to exceed, for labelling rows by a lookup table.

On such narrow and tall tables, a lookup table is faster than hashing the rows.
"""


class BidProfile:
    """The multipliers, top bidders and prices that follow from the top bids `top_bids`.

    The top bids must all be positive, and entry 0 is the constant 1.
    """

    def __init__(self, game: Game, top_bids: list[fmpq]) -> None:
        self.game, self.top_bids = game, top_bids
        self.top_bid_logs = np.array([logarithm(bid) for bid in top_bids])
        scores = game.logs - self.top_bid_logs
        self.gaps = scores.max(axis=1, keepdims=True) - scores
        """For each buyer and good, the logarithm of the top bid divided by that buyer's bid."""

        self.minimisers = self.gaps <= SCREEN
        """A Boolean table of whether buyer i bids highest on good k, or for k = 0 is unpaced."""
        torn = np.flatnonzero(np.count_nonzero(self.minimisers, axis=1) > 1)
        if len(torn):
            runs, terms = np.nonzero(self.minimisers[torn])
            least = _least_of_each_run(self._ratios(torn[runs], terms), runs)
            self.minimisers[torn[runs], terms] = least

    def _ratios(self, buyers: Array, terms: Array) -> Pooled:
        top_bids = Pooled(objects(self.top_bids), terms)
        return top_bids.combine(np.divide, self.game.values[buyers, terms])

    def multipliers_of(self, buyers: Array) -> Pooled:
        """Return the multipliers of the buyers with the given indices."""
        return self._ratios(buyers, self.minimisers[buyers].argmax(axis=1))

    @cached_property
    def multipliers(self) -> Pooled:
        """Every buyer's multiplier: the largest, up to 1, at which it exceeds no top bid."""
        return self.multipliers_of(np.arange(self.game.buyers))

    @cached_property
    def group_of(self) -> Array:
        """A label for each buyer, shared by those that bid highest on the same goods.

        A paced buyer never shares a label with an unpaced one.
        """
        return label_rows(self.minimisers)

    @cached_property
    def runners_up(self) -> list[tuple[fmpq, int | None]]:
        """For each good, the highest bid below the top and its bidder, or else (0, None)."""
        below = np.where(self.minimisers, np.inf, self.gaps).T
        least = below.min(axis=1, keepdims=True, initial=np.inf)
        close = (below <= least + SCREEN) & np.isfinite(below)
        goods, rows = np.nonzero(close[1:])
        goods += 1
        bids = self.multipliers_of(rows).combine(np.multiply, self.game.values[rows, goods])
        # Equal bids on one good share a code, so only one of them needs to be compared.
        picks = np.unique(bids.codes * self.game.terms + goods, return_index=True)[1]
        best: list[tuple[fmpq, int | None]] = [(ZERO, None)] * self.game.terms
        for j, i, bid in zip(goods[picks].tolist(), rows[picks].tolist(), bids[picks].exact):
            if bid > best[j][0]:
                best[j] = bid, i
        return best

    @cached_property
    def top_bidder_counts(self) -> list[int]:
        """The number of top bidders on each good. Entry 0 is the number of unpaced buyers."""
        return list(self.minimisers.sum(axis=0).tolist())

    @cached_property
    def prices(self) -> list[fmpq]:
        """Each good's second-highest bid, which is its price. Entry 0 is a placeholder of 0."""
        goods = list(zip(self.top_bids, self.top_bidder_counts, self.runners_up))[1:]
        return [ZERO] + [top if count > 1 else below for top, count, (below, _) in goods]


def label_rows(table: Array) -> Array:
    """Return a label for each row of a Boolean table: 0, 1, 2 and so on, equal for equal rows."""
    if table.shape[1] <= _NARROW and len(table) > _TALL:
        keys = table.astype(np.float32) @ 2 ** np.arange(table.shape[1], dtype=np.float32)
        small = keys.astype(np.intp)
        return np.asarray((np.cumsum(np.bincount(small) > 0) - 1)[small])
    packed = np.ascontiguousarray(np.packbits(table, axis=1))
    return intern(packed.view(f"V{packed.shape[1]}").ravel().tolist())[1]


def _least_of_each_run(numbers: Pooled, runs: Array) -> Array:
    """Return a Boolean array of whether each of `numbers` is the minimum of its group.

    `runs` gives each number's group. It must be sorted, start at 0 and skip no integer.
    """
    lengths = np.bincount(runs)
    contested: list[int] = distinct_with_codes(numbers.codes)[0].tolist()
    pool = numbers.pool
    exact = dict(zip(contested, pool[contested].tolist()))
    contested.sort(key=lambda code: logarithm(exact[code]))  # speeds up the exact sort
    contested.sort(key=exact.__getitem__)
    ordered = pool[contested]
    ranks = np.zeros(len(pool), dtype=np.intp)
    ranks[contested[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    ranked = ranks[numbers.codes]
    return np.asarray(ranked == np.minimum.reduceat(ranked, np.cumsum(lengths) - lengths)[runs])
