"""Runs the auctions at given multipliers, to find each buyer's certain wins and the open shares.

It follows conditions (a) and (b) of docs/spec/approximate.md. A slot is certain if it must be sold
and only one buyer may hold it. Every other slot that somebody may hold has one unknown share for
each such buyer. Goods whose open slots have the same possible holders, with prices and values in
the same proportions, share their unknowns.
"""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.market import Market
from sppe_cert.oracles.linear import Row
from sppe_cert.oracles.lots import SELLER, exact, offers_by_good
from sppe_cert.oracles.pricing import Pricing, slot_costs
from sppe_cert.oracles.slot_bills import Ranker

_ONE = fmpq(1)


class Share(NamedTuple):
    """An unknown share of a slot: its buyer, and what the whole slot costs and is worth to it."""

    buyer: int
    cost: fmpq
    value: fmpq
    lot: int
    """The index in `Sales.lots` of the goods that it belongs to."""


class _OpenSlot(NamedTuple):
    must_sell: bool
    price: fmpq
    values: tuple[tuple[int, fmpq], ...]
    """Each buyer that may hold the slot, with its value for it."""


class Sales:
    """What is certain and what is open when bids within the factor `margin` count as tied."""

    def __init__(
        self,
        market: Market,
        multipliers: Sequence[Fraction],
        margin: Fraction,
        pricing: Pricing,
        weights: Sequence[Fraction],
    ) -> None:
        self._ranker, self._weights = Ranker(multipliers, margin), list(map(exact, weights))
        costs = slot_costs(pricing, weights)[:-1]
        self._costs = [{rank: exact(x) for rank, x in cost.items()} for cost in costs]
        self.spend = [fmpq()] * len(multipliers)
        """What each buyer pays for the slots that it is certain to hold."""
        self.won = [fmpq()] * len(multipliers)
        """The value of those slots to each buyer."""
        self.revenue = fmpq()
        """The total price of as many slots as the bids that reach the reserves can fill."""
        self.shares: list[Share] = []
        self.lots: list[tuple[list[int], list[Row]]] = []
        """Each set of goods that share unknowns, with conditions (a) and (b) on those unknowns."""

        alike: dict[str, tuple[list[_OpenSlot], dict[int, fmpq]]] = {}
        for j, offers in enumerate(offers_by_good(market)):
            units = exact(market.supply[j])
            if units and (slots := self._run(offers, market.reserves[j], units)):
                size = slots[0].values[0][1]
                slots = [
                    _OpenSlot(must_sell, price / size, tuple((i, v / size) for i, v in values))
                    for must_sell, price, values in slots
                ]
                alike.setdefault(repr(slots), (slots, {}))[1][j] = size * units
        for slots, sizes in alike.values():
            self.lots.append((list(sizes), self._add_shares(slots, sum(sizes.values(), fmpq()))))

    def _run(
        self, offers: list[tuple[int, Fraction]], reserve: Fraction, units: fmpq
    ) -> list[_OpenSlot]:
        """Add one good's certain slots to the totals, and return its open slots, per unit."""
        ranker, count = self._ranker, len(self._weights)
        bids = ranker.in_order([*offers, (SELLER, reserve)], count)
        sellers = next((r for r, bid in enumerate(bids) if bid.bidder == SELLER), len(bids))
        ranked = [bids[min(rank, sellers)] for rank in range(count + 1)]
        amounts, floor = list(map(ranker.amount, ranked)), exact(reserve)
        buyers = [bid for bid in bids if bid.bidder != SELLER and ranker.amount(bid)]
        found = []
        for slot, (top, weight, cost) in enumerate(zip(ranked, self._weights, self._costs)):
            price = sum((x * amounts[rank] for rank, x in cost.items()), fmpq())
            if slot < len(buyers) and ranker.amount(buyers[slot]) >= floor:
                self.revenue += price * units
            close = [b for b in buyers if ranker.reaches(b, top) and ranker.reaches(top, b)]
            values = sorted((bid.bidder, weight * exact(bid.value)) for bid in close)
            must_sell = sellers == len(bids) or not ranker.reaches(bids[sellers], top)
            if must_sell and len(values) == 1:
                ((i, value),) = values
                self.spend[i] += price * units
                self.won[i] += value * units
            elif values:
                found.append(_OpenSlot(must_sell, price, tuple(values)))
        return found

    def _add_shares(self, slots: list[_OpenSlot], size: fmpq) -> list[Row]:
        """Add the unknown shares of these slots, and return the constraints on them."""
        rows, by_buyer = [], defaultdict(list)
        for must_sell, price, values in slots:
            first = len(self.shares)
            for i, value in values:
                by_buyer[i].append(len(self.shares))
                self.shares.append(Share(i, price * size, value * size, len(self.lots)))
            rows.append(Row(dict.fromkeys(range(first, len(self.shares)), _ONE), _ONE, must_sell))
        return rows + [Row(dict.fromkeys(own, _ONE), _ONE) for own in by_buyer.values() if own[1:]]
