"""Every auction's highest bids at given multipliers, in order.

A **level** is the bids on a good that are equal. The seller bids the reserve as often as there are
ranks left, so its level is the last that has any.
"""

from collections.abc import Iterator
from itertools import count, groupby, islice, pairwise
from operator import itemgetter

from flint import fmpq, fmpz

from sppe_cert.checker.auctions import GRID, NOBODY, RESERVE, RoughBids, TopBidders, compact
from sppe_cert.checker.market import Market


def _sort_key(bid: fmpq) -> tuple[fmpz, fmpq]:
    """It orders as the bids do. Its floor on a fine grid spares most long multiplications."""
    return bid.p * GRID**4 // bid.q, bid


class Ranking(RoughBids):
    """The bids that hold each slot, and the one after the last slot. Ranks count from 0."""

    def __init__(self, market: Market, multipliers: list[fmpq], slots: int) -> None:
        super().__init__(market, multipliers)
        self.ties: list[dict[int, list[int]]] = [{} for _ in range(slots)]
        """For each slot, its top bidders on the goods where two bids, or one and the reserve, tie
        for it. The slots of one level share one list."""
        self._close: list[tuple[int, int, int, int]] = []
        """Rough gaps, the least among them, each with its good and the bids above and below."""
        self._least: int | None = None
        bids = self.rough_bids()
        by_good = [
            self._rank(j, [reserve, *islice(bids, stop - start)], start - 1)
            for j, (start, stop), reserve in zip(
                count(), pairwise(market.starts), self.rough_reserves()
            )
        ]
        self.places: list[list[int]] = [list(rank) for rank in zip(*by_good)]
        """For each rank and good, a bid of that rank; `RESERVE` if that is one."""

    def _rank(self, j: int, rough: list[int], origin: int) -> list[int]:
        """`rough[0]` is the reserve, and any other `rough[x]` is the bid at place `origin + x`."""
        slots, bidders, ranked = len(self.ties), self.market.bidders, list[int]()
        levels = self._levels(j, rough, origin)
        level = next(levels)
        while len(ranked) < slots:
            first, lower = level[0], next(levels, [])
            place, size = (origin + first, len(level)) if first else (RESERVE, slots + 1)
            if first or self.market.reserves[j]:  # the level is above 0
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
        """The levels from the highest down, each as rising indices into `rough`."""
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
                if any(bid != bids[0][1] for _, bid in bids):  # equality is cheaper than order
                    bids.sort(key=lambda pair: _sort_key(pair[1]), reverse=True)
                yield from ([y for y, _ in level] for _, level in groupby(bids, itemgetter(1)))
            start = stop

    def top_bidders(self, slot: int) -> list[TopBidders]:
        """For each good, the buyers whose bid is that of the slot's rank, if it is positive."""
        bidders, nobody = self.market.bidders, list[int]()
        found: list[TopBidders] = [
            nobody if k == RESERVE else bidders[k] for k in self.places[slot]
        ]
        for j, tied in self.ties[slot].items():
            found[j] = compact(tied)
        return found

    def least_slacks(self) -> list[fmpq]:
        """Some gaps between a slot's positive bid and the next level, the least among them."""
        close = (self._least or 0) + 2 * self._margin
        return [self.bid(j, a) - self.bid(j, b) for gap, j, a, b in self._close if gap <= close]
