"""Every auction at given multipliers: its top bidders, its price, and the least slack.

Multipliers may have thousands of digits, so each bid is first enclosed in short integers. With
f = ⌊α·GRID⌋ and s = ⌊v⌋ for an entry v of `Market.values`, its **rough bid** is f·s, and

    f·s  ≤  α·GRID·v  <  f·s + margin.

So of two rough bids more than `margin` apart, the higher is the higher bid. Only closer ones are
compared as rationals. A bid is named by its place in the market's list, or by one of two codes.
"""

from collections.abc import Iterator
from itertools import compress, count, islice, pairwise, repeat
from operator import ge, mul

from flint import fmpq, fmpz

from sppe_cert.checker.market import FINE, ZERO, Market

GRID = 2**59
_CROWD = 1_000
"""With more bids than this on a good, the top is nearly always tied."""
RESERVE, NOBODY = -1, -2
"""The seller's bid, and a bid of 0."""

TopBidders = int | list[int]
"""A good's top bidders in rising order; if there is just one, it stands bare."""


def grid_floors(numbers: list[fmpq], grid: int) -> list[int]:
    """⌊number·grid⌋ for each. A number that the reader shared between entries is rounded once."""
    factor, keys = fmpz(grid), list(map(id, numbers))
    floors = {key: int(x.p * factor // x.q) for key, x in dict(zip(keys, numbers)).items()}
    return list(map(floors.__getitem__, keys))


class Auctions:
    """The outcome of each good's auction, with the reserve as one more bid."""

    def __init__(self, market: Market, multipliers: list[fmpq], first_price: bool) -> None:
        self.market, self.multipliers = market, multipliers
        self.tops: list[int] = []
        """A highest bid on each good; `RESERVE` if that is one."""
        self.runners: list[int] = []
        """A highest bid below the top."""
        self.ties: dict[int, list[int]] = {}
        """The top bidders of each good on which two bids, or one and the reserve, are highest."""
        self._gaps: list[int] = []
        """The rough top bid less the rough runner-up."""
        if market.denominator == FINE:
            sizes = grid_floors(market.values, 1)
            self._margin = max(sizes) + GRID + 1
        else:
            sizes = market.values
            self._margin = max(sizes, default=1)
        self._run(map(mul, map(grid_floors(multipliers, GRID).__getitem__, market.bidders), sizes))
        below = self.tops if first_price else self.runners
        self.setters = [RESERVE if k == RESERVE else r for k, r in zip(self.tops, below)]
        """The bid that is each good's price."""
        for j in self.ties:
            self.setters[j] = self.tops[j]

    def _run(self, bids: Iterator[int]) -> None:
        market, margin = self.market, self._margin
        struck_out = -2 * margin
        reserves = grid_floors(market.reserves, GRID * market.denominator)
        for j, (start, stop), reserve in zip(count(), pairwise(market.starts), reserves):
            rough = [reserve, *islice(bids, stop - start)]
            if len(rough) > _CROWD:
                self._run_exactly(j, rough)
                continue
            rough[top := rough.index(first := max(rough))] = struck_out
            rough[runner := rough.index(second := max(rough))] = struck_out
            if first - second > margin and second - max(rough) > margin:
                self.tops.append(start + top - 1 if top else RESERVE)
                self.runners.append(start + runner - 1 if runner else RESERVE)
                self._gaps.append(first - second)
            else:
                rough[runner], rough[top] = second, first
                self._run_exactly(j, rough)

    def _run_exactly(self, j: int, rough: list[int]) -> None:
        """A bid affects nothing if it is plainly below any bid that is plainly below the top."""
        market, margin, start = self.market, self._margin, self.market.starts[j]
        multipliers, bidders, values = self.multipliers, market.bidders, market.values
        losing, sample = max(rough) - margin, rough[:: 1 + len(rough) // _CROWD]
        cut = max((bid for bid in sample if bid < losing), default=0) - margin
        top, second = market.reserves[j] * market.denominator, ZERO
        tops, runner = [RESERVE], NOBODY
        for k in compress(count(start), map(ge, islice(rough, 1, None), repeat(cut))):
            bid = multipliers[bidders[k]] * values[k]
            if bid == top:
                tops.append(k)
            elif bid == second:  # equality is much cheaper to test than order
                continue
            elif bid > top:
                top, second, tops, runner = bid, top, [k], tops[0]
            elif bid > second:
                second, runner = bid, k
        if top and len(tops) > 1:
            self.ties[j] = [bidders[k] for k in tops if k != RESERVE]
        self.tops.append(tops[0])
        self.runners.append(runner)
        high, low = (0 if k == NOBODY else rough[max(0, k - start + 1)] for k in (tops[0], runner))
        self._gaps.append(high - low)

    def bid(self, j: int, k: int) -> fmpq:
        """The bid at place k on good j, exactly."""
        market = self.market
        if k < 0:
            return market.reserves[j] if k == RESERVE else ZERO
        return self.multipliers[market.bidders[k]] * (fmpq(market.values[k]) / market.denominator)

    def top_bid(self, j: int) -> fmpq:
        """λ_j."""
        return self.bid(j, self.tops[j])

    def price(self, j: int) -> fmpq:
        """The second highest of the bids and two copies of the reserve, or at first price λ_j."""
        return self.bid(j, self.setters[j])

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
