"""Runs the auctions at given multipliers, and groups goods with the same possible winners as lots.

Multipliers may have thousands of digits. So bids are ranked by integer approximations wherever
those are decisive, and a lot's values are summed by price setter before they are multiplied.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple, TypeVar

from flint import fmpq, fmpz

from sppe_cert.core.market import Market
from sppe_cert.oracles.pricing import ONE_SLOT, Pricing, slot_costs

SELLER = -1
PRECISION = 80
"""The number of fractional bits to which multipliers are rounded for a first ranking of bids.

Only bids that are too close to rank at this precision are compared exactly.
"""
_LONGEST_UNIT = 2**16
"""The largest size, in bits, of a common denominator over which costs are summed.

With a larger one, it is cheaper to add the fractions directly.
"""

Key = TypeVar("Key")
Offer = tuple[int, Fraction]
"""A bid before pacing, as the pair (bidder, value)."""


class Lot(NamedTuple):
    """A set of goods with the same possible winners, and their total cost.

    Goods that cost nothing are in separate lots.
    """

    goods: list[int]
    winners: tuple[int, ...]
    cost: fmpq


def exact(number: Fraction | int) -> fmpq:
    """Return `number` as a FLINT rational, which is much faster for numbers with many digits."""
    return fmpq(number.numerator, number.denominator)


def offers_by_good(market: Market) -> Iterator[list[Offer]]:
    """Yield, for each good in order, the list of its (buyer, positive value) pairs."""
    following = 0
    for j, bids in groupby(market.bids, itemgetter(1)):
        yield from ([] for _ in range(following, j))
        yield [(i, value) for i, _, value in bids]
        following = j + 1
    yield from ([] for _ in range(following, len(market.goods)))


def run_auctions(
    market: Market, multipliers: Sequence[Fraction], margin: Fraction, pricing: Pricing
) -> tuple[list[Offer], list[Lot]]:
    """Run every auction; return each good's price-setting (bidder, value), and the list of lots.

    A bidder counts as a possible winner if it bids at least `margin` times the top bid.
    """
    auctioneer = _Auctioneer(multipliers, margin, pricing)
    setters: list[Offer] = []
    goods: dict[tuple[tuple[int, ...], bool], list[int]] = defaultdict(list)
    owed: dict[tuple[int, ...], dict[int, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
    for j, (offers, reserve, units) in enumerate(
        zip(offers_by_good(market), market.reserves, market.supply)
    ):
        winners, (setter, value) = auctioneer.run([*offers, (SELLER, reserve)])
        setters.append((setter, value))
        is_free = not (value and units and auctioneer.multipliers[setter])
        goods[winners, is_free].append(j)
        if not is_free:
            owed[winners][setter] += exact(value) * exact(units)
    costs = priced(owed, auctioneer.multipliers)
    return setters, [
        Lot(members, winners, fmpq() if is_free else costs[winners])
        for (winners, is_free), members in goods.items()
    ]


class _Auctioneer:
    def __init__(self, multipliers: Sequence[Fraction], margin: Fraction, pricing: Pricing) -> None:
        self.multipliers = [*map(exact, multipliers), fmpq(1)]
        """The buyers' multipliers, followed by the seller's multiplier of 1 at index `SELLER`."""
        self._cut = [int((pace * 2**PRECISION).floor()) for pace in self.multipliers]
        self._margin = margin
        self._pays_own_bid = 0 in slot_costs(pricing, ONE_SLOT)[0]

    def run(self, offers: list[Offer]) -> tuple[tuple[int, ...], Offer]:
        """Return the possible winners of one auction, and the offer whose bid sets its price.

        The last of `offers` must be the seller's reserve.
        """
        cut, (above, below) = self._cut, self._margin.as_integer_ratio()
        ratios = [value.as_integer_ratio() for _, value in offers]
        lows = [cut[i] * p // q for (i, _), (p, q) in zip(offers, ratios)]
        error = max([p // q for p, q in ratios]) + 2  # a scaled bid is less than its low + this
        *_, second, top = sorted([*lows, lows[-1]])
        enough = top * above // below
        least = min(second, enough) - error
        live = [offer for offer, low in zip(offers, lows) if low >= least]
        if len(live) == 2 and second + error < enough:
            winner = offers[lows.index(top)]
            return (winner[0],), winner if self._pays_own_bid else live[live[0] is winner]
        bids = [self.multipliers[i] * exact(value) for i, value in live]
        highest = max(bids)
        needed, first = highest * exact(self._margin), bids.index(highest)
        winners = tuple(i for (i, _), bid in zip(live, bids) if bid and bid >= needed)
        if self._pays_own_bid or live[first][0] == SELLER:  # unsold: the reserve is the price
            return winners, live[first]
        rivals = (k for k in range(len(live)) if k != first)
        return winners, live[max(rivals, key=bids.__getitem__)]


def priced(owed: dict[Key, dict[int, fmpq]], multipliers: list[fmpq]) -> dict[Key, fmpq]:
    """Return, for each key of `owed`, the sum of multiplier times value over its bidders.

    `owed[key]` maps bidders to values, and `multipliers` holds the bidders' multipliers.
    """
    setters, unit = set().union(*owed.values()), fmpz(1)
    for i in setters:
        if (unit := unit.lcm(multipliers[i].q)).bit_length() > _LONGEST_UNIT:
            unit = fmpz(1)
            break
    scaled = {i: multipliers[i] * unit for i in setters}
    return {
        winners: sum((scaled[i] * amount for i, amount in row.items()), fmpq()) / unit
        for winners, row in owed.items()
    }
