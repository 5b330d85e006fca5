"""The auctions at given multipliers, with the goods that the same buyers may win as one lot.

Multipliers may have thousands of digits. So bids are ranked by short integers wherever those leave
no doubt, and a lot's values are added up by price setter before any multiplier touches them.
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
"""The bits to which a multiplier is cut for ranking."""
_LONGEST_UNIT = 2**16
"""In bits. Costs are summed over the multipliers' common denominator unless it is longer."""

Key = TypeVar("Key")
Offer = tuple[int, Fraction]
"""A bidder and its value."""


class Lot(NamedTuple):
    """Goods, who may win them, and what they cost together. Free goods have lots of their own."""

    goods: list[int]
    winners: tuple[int, ...]
    cost: fmpq


def exact(number: Fraction | int) -> fmpq:
    """The same number in FLINT's type, whose long arithmetic is far quicker."""
    return fmpq(number.numerator, number.denominator)


def offers_by_good(market: Market) -> Iterator[list[Offer]]:
    """Each good's positive values, also for a good that has none."""
    following = 0
    for j, bids in groupby(market.bids, itemgetter(1)):
        yield from ([] for _ in range(following, j))
        yield [(i, value) for i, _, value in bids]
        following = j + 1
    yield from ([] for _ in range(following, len(market.goods)))


def run_auctions(
    market: Market, multipliers: Sequence[Fraction], margin: Fraction, pricing: Pricing
) -> tuple[list[Offer], list[Lot]]:
    """Each good's price setter, and the lots. A bid of `margin` times the top may win."""
    auctioneer = _Auctioneer(multipliers, margin, pricing)
    setters: list[Offer] = []
    goods: dict[tuple[tuple[int, ...], bool], list[int]] = defaultdict(list)
    owed: dict[tuple[int, ...], dict[int, fmpq]] = defaultdict(lambda: defaultdict(fmpq))
    for j, (offers, reserve, units) in enumerate(
        zip(offers_by_good(market), market.reserves, market.supply)
    ):
        winners, (setter, value) = auctioneer.run([*offers, (SELLER, reserve)])
        setters.append((setter, value))
        is_free = not (value and units and auctioneer.paces[setter])
        goods[winners, is_free].append(j)
        if not is_free:
            owed[winners][setter] += exact(value) * exact(units)
    costs = priced(owed, auctioneer.paces)
    return setters, [
        Lot(members, winners, fmpq() if is_free else costs[winners])
        for (winners, is_free), members in goods.items()
    ]


class _Auctioneer:
    def __init__(self, multipliers: Sequence[Fraction], margin: Fraction, pricing: Pricing) -> None:
        self.paces = [*map(exact, multipliers), fmpq(1)]
        """The seller's comes last, at index `SELLER`."""
        self._cut = [int((pace * 2**PRECISION).floor()) for pace in self.paces]
        self._margin = margin
        self._pays_own_bid = 0 in slot_costs(pricing, ONE_SLOT)[0]

    def run(self, offers: list[Offer]) -> tuple[tuple[int, ...], Offer]:
        """Who may win, and whose bid is the price. The last offer is the seller's."""
        cut, (above, below) = self._cut, self._margin.as_integer_ratio()
        ratios = [value.as_integer_ratio() for _, value in offers]
        lows = [cut[i] * p // q for (i, _), (p, q) in zip(offers, ratios)]
        doubt = max([p // q for p, q in ratios]) + 2  # each scaled bid is below its low + doubt
        *_, second, top = sorted([*lows, lows[-1]])
        enough = top * above // below
        least = min(second, enough) - doubt
        live = [offer for offer, low in zip(offers, lows) if low >= least]
        if len(live) == 2 and second + doubt < enough:
            winner = offers[lows.index(top)]
            return (winner[0],), winner if self._pays_own_bid else live[live[0] is winner]
        bids = [self.paces[i] * exact(value) for i, value in live]
        highest = max(bids)
        needed, first = highest * exact(self._margin), bids.index(highest)
        winners = tuple(i for (i, _), bid in zip(live, bids) if bid and bid >= needed)
        if self._pays_own_bid or live[first][0] == SELLER:  # the reserve counts twice
            return winners, live[first]
        rivals = (k for k in range(len(live)) if k != first)
        return winners, live[max(rivals, key=bids.__getitem__)]


def priced(owed: dict[Key, dict[int, fmpq]], paces: list[fmpq]) -> dict[Key, fmpq]:
    """For each key, the sum of the values that it owes, each times its bidder's multiplier."""
    setters, unit = set().union(*owed.values()), fmpz(1)
    for i in setters:
        if (unit := unit.lcm(paces[i].q)).bit_length() > _LONGEST_UNIT:
            unit = fmpz(1)
            break
    scaled = {i: paces[i] * unit for i in setters}
    return {
        winners: sum((scaled[i] * amount for i, amount in row.items()), fmpq()) / unit
        for winners, row in owed.items()
    }
