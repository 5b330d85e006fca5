"""Every auction at given multipliers: its top bidders, its price, and the least slack.

Multipliers may have thousands of digits, so each bid is first enclosed in short integers. With
f = ⌊α·GRID⌋ and s = ⌊v⌋ for an entry v of `Market.values`, its **rough bid** is f·s, and

    f·s  ≤  α·GRID·v  <  f·s + margin.

So of two rough bids more than `margin` apart, the higher is the higher bid. Only closer ones are
compared as rationals. A bid is named by its place in the market's list, or by one of two codes.
"""

from collections.abc import Iterator, Sequence
from itertools import compress, count, islice, pairwise, repeat
from operator import ge, mul

from flint import fmpq, fmpz

from sppe_cert.checker.market import ZERO, Amount, Market
from sppe_cert.checker.pricing import Pricing

GRID = 2**59
_CROWD = 1_000
"""A good with so many bids is thinned out first, by a sample of this size."""
RESERVE, NOBODY = -1, -2
"""The seller's bid, and a bid of 0."""

TopBidders = int | list[int]
"""A good's top bidders in rising order; if there is just one, it stands bare."""


def grid_floors(numbers: list[fmpq], grid: int) -> list[int]:
    """⌊number·grid⌋ for each. A number that the reader shared between entries is rounded once."""
    factor, keys = fmpz(grid), list(map(id, numbers))
    floors = {key: int(x.p * factor // x.q) for key, x in dict(zip(keys, numbers)).items()}
    return list(map(floors.__getitem__, keys))


class RoughBids:
    """A market's bids at given multipliers, roughly and exactly."""

    def __init__(self, market: Market, multipliers: list[fmpq]) -> None:
        self.market, self.multipliers = market, multipliers
        if market.is_whole:
            sizes = market.values
            self._margin = max(sizes, default=1)
        else:
            sizes = grid_floors(market.values, 1)
            self._margin = max(sizes) + GRID + 1
        self._floors, self._sizes = grid_floors(multipliers, GRID), sizes

    def rough_bids(self) -> Iterator[int]:
        """Each of the market's, in order."""
        return map(mul, map(self._floors.__getitem__, self.market.bidders), self._sizes)

    def rough_reserves(self) -> list[int]:
        """Each good's, on the same scale."""
        return grid_floors(self.market.reserves, GRID * self.market.denominator)

    def bid(self, j: int, k: int) -> fmpq:
        """The bid at place k on good j, exactly."""
        market = self.market
        if k < 0:
            return market.reserves[j] if k == RESERVE else ZERO
        value: Amount = market.values[k]
        return self.multipliers[market.bidders[k]] * value / market.denominator


class Auctions(RoughBids):
    """The outcome of each good's auction of one slot, with the reserve as one more bid."""

    def __init__(self, market: Market, multipliers: list[fmpq], pricing: Pricing) -> None:
        super().__init__(market, multipliers)
        self.tops: list[int] = []
        """A highest bid on each good; `RESERVE` if that is one."""
        self.runners: list[int] = []
        """A highest bid below the top."""
        self.ties: dict[int, list[int]] = {}
        """The top bidders of each good on which two bids, or one and the reserve, are highest."""
        self._tied_bids: dict[int, fmpq] = {}
        self._gaps: list[int] = []
        """The rough top bid less the rough runner-up."""
        self._struck_out = -2 * self._margin
        self._run(self.rough_bids())
        below = {Pricing.SECOND_PRICE: self.runners, Pricing.FIRST_PRICE: self.tops}[pricing]
        self.setters = [RESERVE if k == RESERVE else r for k, r in zip(self.tops, below)]
        """The bid that is each good's price."""
        for j in self.ties:
            self.setters[j] = self.tops[j]

    def _run(self, bids: Iterator[int]) -> None:
        """A good's reserve has slot 0 of `rough`, and each other slot has its entry of `places`."""
        market, margin, struck_out = self.market, self._margin, self._struck_out
        reserves = self.rough_reserves()
        for j, (start, stop), reserve in zip(count(), pairwise(market.starts), reserves):
            places: Sequence[int]
            if stop - start < _CROWD:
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
        """A bid affects nothing if it is plainly below one that is plainly below a third."""
        sample = self._rough(places[:: len(places) // _CROWD])
        losing = max(sample) - self._margin
        cut = max((bid for bid in sample if bid < losing), default=0) - self._margin
        return list(compress(places, map(ge, bids, repeat(cut))))

    def _rough(self, places: Sequence[int]) -> list[int]:
        floors, bidders, sizes = self._floors, self.market.bidders, self._sizes
        return [floors[bidders[k]] * sizes[k] for k in places]

    def _strike_out_tops(
        self, j: int, rough: list[int], places: Sequence[int], highest: int
    ) -> tuple[int, int]:
        """Note whether they tie, and return the slot and the rough bid of the first."""
        (slots, bid), market = self._highest(j, rough, places, highest), self.market
        if bid and len(slots) > 1:
            self.ties[j] = [market.bidders[places[slot]] for slot in slots if slot]
            self._tied_bids[j] = bid / market.denominator
        first = rough[slots[0]]
        for slot in slots:
            rough[slot] = self._struck_out
        return slots[0], first

    def _highest(
        self, j: int, rough: list[int], places: Sequence[int], highest: int
    ) -> tuple[list[int], fmpq]:
        """The slots of the highest exact bid, and that bid times the denominator."""
        market, multipliers, cut = self.market, self.multipliers, highest - self._margin
        slots = [slot for slot, bid in enumerate(rough) if bid >= cut]
        bids = [
            multipliers[market.bidders[k := places[slot]]] * market.values[k]
            if slot
            else market.reserves[j] * market.denominator
            for slot in slots
        ]
        if bids.count(bids[0]) == len(bids):  # equality is much cheaper to test than order
            return slots, bids[0]
        best = max(bids)
        return [slot for slot, bid in zip(slots, bids) if bid == best], best

    def top_bid(self, j: int) -> fmpq:
        """λ_j."""
        return self._tied_bids.get(j) or self.bid(j, self.tops[j])

    def price(self, j: int) -> fmpq:
        """The second highest of the bids and two copies of the reserve, or at first price λ_j."""
        return self._tied_bids.get(j) or self.bid(j, self.setters[j])

    def sole_wins(self) -> Iterator[tuple[int, int, int]]:
        """Each good whose one top bid is above the reserve, that bid, and the price's."""
        wins, ties = zip(count(), self.tops, self.setters), self.ties
        return (win for win in wins if win[1] != RESERVE and win[0] not in ties)

    def top_bidders(self) -> list[TopBidders]:
        """Each good's buyers that bid the top bid, if that is positive."""
        bidders = self.market.bidders
        nobody: list[int] = []
        found: list[TopBidders] = [nobody if k == RESERVE else bidders[k] for k in self.tops]
        for j, tied in self.ties.items():
            found[j] = compact(tied)
        return found

    def least_slacks(self) -> list[fmpq]:
        """Some values of top bid − runner-up over the positive top bids, the least among them."""
        reserves = self.market.reserves
        goods = [j for j, k in enumerate(self.tops) if k != RESERVE or reserves[j]]
        close = min(map(self._gaps.__getitem__, goods), default=0) + 2 * self._margin
        return [
            self.top_bid(j) - self.bid(j, self.runners[j]) for j in goods if self._gaps[j] <= close
        ]


def compact(buyers: list[int]) -> TopBidders:
    """A list of top bidders as `TopBidders`."""
    return buyers[0] if len(buyers) == 1 else buyers
