"""Ranks the highest bids in every auction at given multipliers.

A **level** is a set of equal bids on one good. The seller's bid of the reserve fills all ranks that
are left when it is reached, so no bid below the reserve gets a rank.
"""

from collections.abc import Iterator
from itertools import count, groupby, islice, pairwise
from operator import itemgetter

from flint import fmpq, fmpz

from sppe_cert.checker.auctions import GRID, NOBODY, RESERVE, RoughBids, TopBidders, compact
from sppe_cert.checker.market import Market


def _sort_key(bid: fmpq) -> tuple[fmpz, fmpq]:
    """Return a key that sorts in the same order as `bid`, but is faster to compare.

    Its first element is the bid scaled and rounded to an integer, which decides most comparisons.
    """
    return bid.p * GRID**4 // bid.q, bid


class Ranking(RoughBids):
    """For each good, the bids that win its slots and the highest losing bid. Ranks count from 0."""

    def __init__(self, market: Market, multipliers: list[fmpq], slots: int) -> None:
        super().__init__(market, multipliers)
        self.ties: list[dict[int, list[int]]] = [{} for _ in range(slots)]
        """For each slot, a dict from each good on which that slot is tied to the tied buyers.

        A tie is between two bids, or a bid and the reserve. Slots with the same tied bids share one
        list.
        """
        self._close: list[tuple[int, int, int, int]] = []
        """Candidates for the smallest gap between a winning bid and the next lower one.

        Each is (approximate gap, good, index of the upper bid, index of the lower bid).
        """
        self._least: int | None = None
        bids = self.rough_bids()
        by_good = [
            self._rank(j, [reserve, *islice(bids, stop - start)], start - 1)
            for j, (start, stop), reserve in zip(
                count(), pairwise(market.starts), self.rough_reserves()
            )
        ]
        self.places: list[list[int]] = [list(rank) for rank in zip(*by_good)]
        """For each rank and then each good, the index of a bid of that rank, or `RESERVE`."""

    def _rank(self, j: int, rough: list[int], origin: int) -> list[int]:
        """Return the indices of good j's highest bids, one per slot and one more, and record ties.

        `rough` has the approximate bids: `rough[0]` is the reserve, and any other `rough[x]` is the
        bid with index `origin + x`.
        """
        slots, bidders, ranked = len(self.ties), self.market.bidders, list[int]()
        levels = self._levels(j, rough, origin)
        level = next(levels)
        while len(ranked) < slots:
            first, lower = level[0], next(levels, [])
            place, size = (origin + first, len(level)) if first else (RESERVE, slots + 1)
            if first or self.market.reserves[j]:  # these bids are positive
                if len(level) > 1:
                    tied = [bidders[origin + x] for x in level if x]
                    for ties in self.ties[len(ranked) : len(ranked) + size]:
                        ties[j] = tied
                gap = rough[first] - (rough[lower[0]] if lower else 0)
                if self._least is None or gap <= self._least + 2 * self._margin:
                    below = NOBODY if not lower else origin + lower[0] if lower[0] else RESERVE
                    self._close.append((gap, j, place, below))
                    self._least = gap if self._least is None else min(gap, self._least)
            ranked += [place] * size
            level = lower
        if len(ranked) == slots:
            ranked.append(origin + level[0] if level[0] else RESERVE)
        return ranked[: slots + 1]

    def _levels(self, j: int, rough: list[int], origin: int) -> Iterator[list[int]]:
        """Yield good j's sets of equal bids, highest first, each as sorted indices into `rough`."""
        order = sorted(range(len(rough)), key=rough.__getitem__, reverse=True)
        start = 0
        for stop, x in enumerate(order, 1):
            if stop < len(order) and rough[x] - rough[order[stop]] <= self._margin:
                continue
            if stop - start == 1:
                yield [x]
            else:
                close = sorted(order[start:stop])
                bids = [(y, self.bid(j, origin + y if y else RESERVE)) for y in close]
                if any(bid != bids[0][1] for _, bid in bids):  # cheaper to test than to sort
                    bids.sort(key=lambda pair: _sort_key(pair[1]), reverse=True)
                yield from ([y for y, _ in level] for _, level in groupby(bids, itemgetter(1)))
            start = stop

    def top_bidders(self, slot: int) -> list[TopBidders]:
        """Return, for each good, the buyers whose positive bid wins or ties for `slot`."""
        bidders, nobody = self.market.bidders, list[int]()
        found: list[TopBidders] = [
            nobody if k == RESERVE else bidders[k] for k in self.places[slot]
        ]
        for j, tied in self.ties[slot].items():
            found[j] = compact(tied)
        return found

    def least_slacks(self) -> list[fmpq]:
        """Return some gaps between a positive winning bid and the next lower bid on the same good.

        The smallest such gap in the market is always among them.
        """
        close = (self._least or 0) + 2 * self._margin
        return [self.bid(j, a) - self.bid(j, b) for gap, j, a, b in self._close if gap <= close]
