"""Everything that one exact λ fixes: multipliers, minimisers, top bidders and prices.

Logarithms only set aside what loses by far more than their rounding; rationals compare the rest.
"""

from functools import cached_property

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, distinct_with_codes, intern, objects
from sppe_cert.core.rationals import SCREEN, ZERO, logarithm
from sppe_cert.solver.few_goods.reduction import Game

_NARROW, _TALL = 16, 1_000
"""Rows of this few columns index a table of counts, which beats hashing on this many rows."""


class Standing:
    """The buyers' standing at `top_bids` (λ, with λ_0 = 1), which must all be positive."""

    def __init__(self, game: Game, top_bids: list[fmpq]) -> None:
        self.game, self.top_bids = game, top_bids
        self.top_bid_logs = np.array([logarithm(bid) for bid in top_bids])
        scores = game.logs - self.top_bid_logs
        self.gaps = scores.max(axis=1, keepdims=True) - scores
        """How far each bid is below the top, as a logarithm."""

        self.minimisers = self.gaps <= SCREEN
        """Whether term k is in M_i; for a good, whether buyer i is in T_k."""
        torn = np.flatnonzero(np.count_nonzero(self.minimisers, axis=1) > 1)
        if len(torn):
            runs, terms = np.nonzero(self.minimisers[torn])
            least = _least_of_each_run(self._ratios(torn[runs], terms), runs)
            self.minimisers[torn[runs], terms] = least

    def _ratios(self, buyers: Array, terms: Array) -> Pooled:
        top_bids = Pooled(objects(self.top_bids), terms)
        return top_bids.combine(np.divide, self.game.values[buyers, terms])

    def multipliers_of(self, buyers: Array) -> Pooled:
        """α_i(λ) for some buyers."""
        return self._ratios(buyers, self.minimisers[buyers].argmax(axis=1))

    @cached_property
    def multipliers(self) -> Pooled:
        """α(λ)."""
        return self.multipliers_of(np.arange(self.game.buyers))

    @cached_property
    def group_of(self) -> Array:
        """A number for each buyer, shared by the buyers with the same minimisers."""
        return label_rows(self.minimisers)

    @cached_property
    def runners_up(self) -> list[tuple[fmpq, int | None]]:
        """Each good's highest bid below the top and its bidder; 0 and None for the dummy."""
        below = np.where(self.minimisers, np.inf, self.gaps).T
        least = below.min(axis=1, keepdims=True, initial=np.inf)
        close = (below <= least + SCREEN) & np.isfinite(below)
        goods, rows = np.nonzero(close[1:])
        goods += 1
        bids = self.multipliers_of(rows).combine(np.multiply, self.game.values[rows, goods])
        # Equal bids on one good share a code, so one of them speaks for all.
        picks = np.unique(bids.codes * self.game.terms + goods, return_index=True)[1]
        best: list[tuple[fmpq, int | None]] = [(ZERO, None)] * self.game.terms
        for j, i, bid in zip(goods[picks].tolist(), rows[picks].tolist(), bids[picks].exact):
            if bid > best[j][0]:
                best[j] = bid, i
        return best

    @cached_property
    def top_bidder_counts(self) -> list[int]:
        """|T_j| for each term."""
        return list(self.minimisers.sum(axis=0).tolist())

    @cached_property
    def prices(self) -> list[fmpq]:
        """Each good's second price, and 0 for term 0."""
        goods = list(zip(self.top_bids, self.top_bidder_counts, self.runners_up))[1:]
        return [ZERO] + [top if count > 1 else below for top, count, (below, _) in goods]


def label_rows(table: Array) -> Array:
    """Number the distinct rows of a Boolean table from 0, with no gaps."""
    if table.shape[1] <= _NARROW and len(table) > _TALL:
        keys = table.astype(np.float32) @ 2 ** np.arange(table.shape[1], dtype=np.float32)
        small = keys.astype(np.intp)
        return np.asarray((np.cumsum(np.bincount(small) > 0) - 1)[small])
    packed = np.ascontiguousarray(np.packbits(table, axis=1))
    return intern(packed.view(f"V{packed.shape[1]}").ravel().tolist())[1]


def _least_of_each_run(numbers: Pooled, runs: Array) -> Array:
    """Whether each number is the least of its run; `runs` rises from 0 and skips nothing."""
    lengths = np.bincount(runs)
    contested: list[int] = distinct_with_codes(numbers.codes)[0].tolist()
    pool = numbers.pool
    exact = dict(zip(contested, pool[contested].tolist()))
    contested.sort(key=lambda code: logarithm(exact[code]))  # leaves the exact sort little to do
    contested.sort(key=exact.__getitem__)
    ordered = pool[contested]
    ranks = np.zeros(len(pool), dtype=np.intp)
    ranks[contested[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    ranked = ranks[numbers.codes]
    return np.asarray(ranked == np.minimum.reduceat(ranked, np.cumsum(lengths) - lengths)[runs])
