"""Runs every auction at given multipliers, to find its top bidders, its price and its margin.

Multipliers may have thousands of digits, so each bid is first approximated by a small integer. With
f = ⌊α·GRID⌋ and s = ⌊v⌋ for an entry v of `Market.values`, the **rough bid** is f·s, and

    f·s  ≤  α·GRID·v  <  f·s + margin.

So if two rough bids are more than `margin` apart, the higher one belongs to the higher bid. Only
closer bids are compared as rationals. A bid is identified by its index in the market's list of bids
(its "place"), or by one of the codes `RESERVE` and `NOBODY`.
"""

from collections.abc import Iterator, Sequence
from itertools import compress, count, islice, pairwise, repeat
from operator import ge, mul

from flint import fmpq, fmpz

from sppe_cert.checker.market import ZERO, Amount, Market
from sppe_cert.checker.pricing import Pricing

GRID = 2**59
_MANY_BIDS = 1_000
"""The number of bids on one good from which clearly losing bids are filtered out first.

It is also the approximate size of the sample that sets the filter's threshold.
"""
RESERVE, NOBODY = -1, -2
"""Codes that stand in for a bid's index: the seller's bid of the reserve, and a bid of 0."""

TopBidders = int | list[int]
"""The indices of a good's highest bidders: one integer if there is one, or else a sorted list."""


def grid_floors(numbers: list[fmpq], grid: int) -> list[int]:
    """Return ⌊number·grid⌋ for each of `numbers`, computing it once for each distinct object."""
    factor, keys = fmpz(grid), list(map(id, numbers))
    floors = {key: int(x.p * factor // x.q) for key, x in dict(zip(keys, numbers)).items()}
    return list(map(floors.__getitem__, keys))


class RoughBids:
    """A market's bids at given multipliers, both as integer approximations and as exact numbers."""

    def __init__(self, market: Market, multipliers: list[fmpq]) -> None:
        self.market, self.multipliers = market, multipliers
        floors = grid_floors(multipliers, GRID)
        if market.is_whole:
            sizes = market.values
            self._margin = max(sizes, default=1)
        else:
            sizes = grid_floors(market.values, 1)
            self._margin = max(sizes) + max(floors) + 1
        self._floors, self._sizes = floors, sizes

    def rough_bids(self) -> Iterator[int]:
        """Return an iterator over the integer approximations of all bids, in the market's order."""
        return map(mul, map(self._floors.__getitem__, self.market.bidders), self._sizes)

    def rough_reserves(self) -> list[int]:
        """Return each good's reserve price as an integer, on the same scale as `rough_bids`."""
        return grid_floors(self.market.reserves, GRID * self.market.denominator)

    def bid(self, j: int, k: int) -> fmpq:
        """Return the exact bid with index k on good j; k may also be `RESERVE` or `NOBODY`."""
        market = self.market
        if k < 0:
            return market.reserves[j] if k == RESERVE else ZERO
        value: Amount = market.values[k]
        return self.multipliers[market.bidders[k]] * value / market.denominator


class Auctions(RoughBids):
    """The outcome of each good's single-slot auction, with the reserve counted as one more bid."""

    def __init__(self, market: Market, multipliers: list[fmpq], pricing: Pricing) -> None:
        super().__init__(market, multipliers)
        self.tops: list[int] = []
        """For each good, the index of a highest bid, or `RESERVE` if no bid exceeds the reserve."""
        self.runners: list[int] = []
        """For each good, the index of the highest bid that is strictly below the top bid."""
        self.ties: dict[int, list[int]] = {}
        """The top bidders on each good where two bids, or a bid and the reserve, tie at the top."""
        self._tied_bids: dict[int, fmpq] = {}
        self._gaps: list[int] = []
        """For each good, the approximate top bid minus the approximate next lower bid."""
        self._struck_out = -2 * self._margin
        self._run(self.rough_bids())
        below = {Pricing.SECOND_PRICE: self.runners, Pricing.FIRST_PRICE: self.tops}[pricing]
        self.setters = [RESERVE if k == RESERVE else r for k, r in zip(self.tops, below)]
        """For each good, the index of the bid that sets its price."""
        for j in self.ties:
            self.setters[j] = self.tops[j]

    def _run(self, bids: Iterator[int]) -> None:
        """Find each good's top bid, next lower bid and ties from the approximate `bids`.

        For one good, `rough[0]` is the reserve, and any other `rough[x]` is the bid with index
        `places[x]`.
        """
        market, margin, struck_out = self.market, self._margin, self._struck_out
        reserves = self.rough_reserves()
        for j, (start, stop), reserve in zip(count(), pairwise(market.starts), reserves):
            places: Sequence[int]
            if stop - start < _MANY_BIDS:
                rough, places = [reserve, *islice(bids, stop - start)], range(start - 1, stop)
            else:
                kept = self._contenders(range(start, stop), islice(bids, stop - start))
                rough, places = [reserve, *self._rough(kept)], [RESERVE, *kept]

            rough[top := rough.index(first := max(rough))] = struck_out
            if first - (second := max(rough)) <= margin:
                rough[top] = first
                top, first = self._strike_out_tops(j, rough, places, first)
                second = max(rough)
            self.tops.append(places[top] if top else RESERVE)
            if second == struck_out:
                self.runners.append(NOBODY)
                self._gaps.append(first)
                continue

            rough[runner := rough.index(second)] = struck_out
            if second - max(rough) <= margin:
                rough[runner] = second
                (runner, *_), _ = self._highest(j, rough, places, second)
                second = rough[runner]
            self.runners.append(places[runner] if runner else RESERVE)
            self._gaps.append(first - second)

    def _contenders(self, places: range, bids: Iterator[int]) -> list[int]:
        """Return the indices in `places`, without bids that cannot be the highest or next highest.

        A bid is dropped if it is clearly below a sampled bid that is itself clearly below another.
        """
        sample = self._rough(places[:: len(places) // _MANY_BIDS])
        losing = max(sample) - self._margin
        cut = max((bid for bid in sample if bid < losing), default=0) - self._margin
        return list(compress(places, map(ge, bids, repeat(cut))))

    def _rough(self, places: Sequence[int]) -> list[int]:
        floors, bidders, sizes = self._floors, self.market.bidders, self._sizes
        return [floors[bidders[k]] * sizes[k] for k in places]

    def _strike_out_tops(
        self, j: int, rough: list[int], places: Sequence[int], highest: int
    ) -> tuple[int, int]:
        """Remove good j's highest bids from `rough`, and record a tie if there are several.

        Return the position in `rough` of the first of them, and its approximate bid.
        """
        (positions, bid), market = self._highest(j, rough, places, highest), self.market
        if bid and len(positions) > 1:
            self.ties[j] = [market.bidders[places[x]] for x in positions if x]
            self._tied_bids[j] = bid / market.denominator
        first = rough[positions[0]]
        for x in positions:
            rough[x] = self._struck_out
        return positions[0], first

    def _highest(
        self, j: int, rough: list[int], places: Sequence[int], highest: int
    ) -> tuple[list[int], fmpq]:
        """Return the positions in `rough` of the bids that are exactly highest, and that bid.

        The bid is multiplied by the market's denominator. `highest` is the maximum of `rough`.
        """
        market, multipliers, cut = self.market, self.multipliers, highest - self._margin
        positions = [x for x, bid in enumerate(rough) if bid >= cut]
        bids = [
            multipliers[market.bidders[k := places[x]]] * market.values[k]
            if x
            else market.reserves[j] * market.denominator
            for x in positions
        ]
        if bids.count(bids[0]) == len(bids):  # equality is much cheaper to test than order
            return positions, bids[0]
        best = max(bids)
        return [x for x, bid in zip(positions, bids) if bid == best], best

    def top_bid(self, j: int) -> fmpq:
        """Return λ_j, the highest bid on good j, counting the reserve as a bid."""
        return self._tied_bids.get(j) or self.bid(j, self.tops[j])

    def price(self, j: int) -> fmpq:
        """Return the price per unit of good j.

        At second price it is the second-highest bid, but at least the reserve. At first price it is
        the top bid.
        """
        return self._tied_bids.get(j) or self.bid(j, self.setters[j])

    def sole_wins(self) -> Iterator[tuple[int, int, int]]:
        """Yield a triple for each good that has a single top bid, above the reserve.

        It holds the indices of the good, of the winning bid, and of the bid that sets the price.
        """
        wins, ties = zip(count(), self.tops, self.setters), self.ties
        return (win for win in wins if win[1] != RESERVE and win[0] not in ties)

    def top_bidders(self) -> list[TopBidders]:
        """Return, for each good, the buyers that make the top bid; none if that bid is 0."""
        bidders = self.market.bidders
        nobody: list[int] = []
        found: list[TopBidders] = [nobody if k == RESERVE else bidders[k] for k in self.tops]
        for j, tied in self.ties.items():
            found[j] = compact(tied)
        return found

    def least_slacks(self) -> list[fmpq]:
        """Return some gaps between a positive top bid and the next lower bid on the same good.

        The smallest such gap in the market is always among them.
        """
        reserves = self.market.reserves
        goods = [j for j, k in enumerate(self.tops) if k != RESERVE or reserves[j]]
        close = min(map(self._gaps.__getitem__, goods), default=0) + 2 * self._margin
        return [
            self.top_bid(j) - self.bid(j, self.runners[j]) for j in goods if self._gaps[j] <= close
        ]


def compact(buyers: list[int]) -> TopBidders:
    """Return the only buyer in `buyers` if there is exactly one, and otherwise the list itself."""
    return buyers[0] if len(buyers) == 1 else buyers
