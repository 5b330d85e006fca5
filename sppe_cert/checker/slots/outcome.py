"""Works out who holds each slot at stated multipliers, what they pay, and what value they win."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.auctions import RESERVE
from sppe_cert.checker.equilibrium import Outcome
from sppe_cert.checker.faults import reject
from sppe_cert.checker.market import ONE, Amount, Market
from sppe_cert.checker.pricing import charges
from sppe_cert.checker.slots.ranking import Ranking
from sppe_cert.checker.sums import common_denominator, long_weighted_sum, total, weighted_sum

Shares = dict[int, dict[int, fmpq]]
"""The shares of one slot that a certificate lists, indexed by good and then by buyer."""


@dataclass(frozen=True)
class SlotOutcome(Outcome):
    """Multipliers and shares of weighted slots, with the payments and values that follow."""

    weights: list[fmpq]
    listed: list[Shares]
    """For each slot, the shares that the certificate lists, by good and then by buyer."""

    @cached_property
    def ranking(self) -> Ranking:
        """The order of the highest bids in every auction, at the stated multipliers."""
        return Ranking(self.market, self.multipliers, len(self.weights))

    @cached_property
    def sold(self) -> list[dict[int, fmpq]]:
        """For each slot, the sum of the listed shares of each good that has any."""
        return [{j: total([*held.values()]) for j, held in slot.items()} for slot in self.listed]

    def holdings(self, slot: int) -> Iterator[tuple[int, int, Amount]]:
        """Yield (buyer, good, share) for each share of `slot` that a buyer holds.

        If the certificate lists no share of a slot, and one buyer wins that slot without a tie,
        that buyer has the share 1.
        """
        ties, listed, bidders = self.ranking.ties[slot], self.listed[slot], self.market.bidders
        for j, k in enumerate(self.ranking.places[slot]):
            if j in listed:
                for i, share in listed[j].items():
                    yield i, j, 1 if share == ONE else share
            elif k != RESERVE and j not in ties:
                yield bidders[k], j, 1

    @cached_property
    def _payments(self) -> tuple[list[fmpq], list[fmpq]]:
        """The total payments, as a pair of lists: one by buyer and one by slot.

        For speed, the values behind whole slots' prices are first summed by payer and price setter.
        A buyer's fractions of one good's slots are summed before they join its other payments,
        because their long denominators cancel each other.
        """
        market, ranking, units = self.market, self.ranking, self._units()
        bidders, values, seller = market.bidders, market.values, market.seller
        reserves = [r * market.denominator if r else 0 for r in market.reserves]
        unit = common_denominator(self.weights)
        by_buyer, by_slot = [list[fmpq]() for _ in market.buyers], []
        scale = self._scale * market.denominator * unit
        fractions: dict[tuple[int, int], dict[int, fmpq]] = defaultdict(dict)
        prices: list[dict[int, fmpq]] = [{} for _ in self.weights]  # of the goods that are split
        for slot in range(len(self.weights)):
            terms = [
                (ranking.places[rank], _as_int_if_whole(factor * unit))
                for rank, factor in charges(self.pricing, self.weights, slot)
            ]
            owed: dict[int, dict[int, Amount]] = defaultdict(lambda: defaultdict(int))
            for i, j, share in self.holdings(slot):
                if share != 1:
                    fractions[i, j][slot] = self.listed[slot][j][i]
                    if j in prices[slot]:
                        continue
                bill = owed[i] if share == 1 else defaultdict(int)
                for places, factor in terms:
                    if (k := places[j]) != RESERVE:
                        bill[bidders[k]] += values[k] * factor * units[j]
                    elif reserves[j]:
                        bill[seller] += reserves[j] * factor * units[j]
                if share != 1:
                    prices[slot][j] = weighted_sum(bill, self._scaled_multipliers)
            paid = [weighted_sum(bill, self._scaled_multipliers) for bill in owed.values()]
            for i, amount in zip(owed, paid):
                by_buyer[i].append(amount)
            by_slot.append((total(paid) + weighted_sum(prices[slot], self.sold[slot])) / scale)
        for (i, j), shares in fractions.items():
            add_up = long_weighted_sum if len(shares) > 1 else weighted_sum
            by_buyer[i].append(add_up({s: prices[s][j] for s in shares}, shares))
        return [total(amounts) / scale for amounts in by_buyer], by_slot

    @cached_property
    def spend(self) -> list[fmpq]:
        """The total that each buyer pays."""
        return self._payments[0]

    @property
    def slot_revenues(self) -> list[fmpq]:
        """The revenue from each slot, summed over all goods."""
        return self._payments[1]

    @cached_property
    def values_won(self) -> list[fmpq]:
        """For each buyer, its total value for the slots that it wins."""
        market, units = self.market, self._units()
        won = [list[fmpq]() for _ in market.buyers]
        for slot, weight in enumerate(self.weights):
            places, listed = self.ranking.places[slot], self.listed[slot]
            alone: dict[int, Amount] = defaultdict(int)
            for i, j, share in self.holdings(slot):
                if j in listed:
                    won[i].append(market.value(i, j) * units[j] * weight * share)
                else:
                    alone[i] += market.values[places[j]] * units[j]
            for i, amount in alone.items():
                won[i].append(weight * amount / market.denominator)
        return list(map(total, won))

    def objective(self, name: str) -> fmpq:
        """Return the value of the objective `name`: "revenue", "paced-welfare" or "welfare"."""
        if name == "revenue":
            return self.revenue
        if name == "welfare":
            return total(self.values_won)
        return (
            total([pace * won for pace, won in zip(self._scaled_multipliers, self.values_won)])
            / self._scale
        )


def _as_int_if_whole(number: fmpq) -> Amount:
    """Return `number` as a Python `int` if it is an integer, because those multiply fastest."""
    return int(number.p) if number.q == 1 else number


def read_shares(item: Any, market: Market, slots: int) -> list[Shares]:
    """Parse the rows [buyer, good, slot, share] in `item`, and return each slot's shares."""
    rows = grammar.rows(item, "allocation", 4)
    grammar.uniform((index for row in rows for index in row[:3]), int, "the allocation's indices")
    shares = grammar.rationals([row[3] for row in rows], "the allocation's shares")
    listed: list[Shares] = [{} for _ in range(slots)]
    for (i, j, slot, _), share in zip(rows, shares):
        if not (0 <= i < len(market.buyers) and 0 <= j < len(market.goods) and 0 <= slot < slots):
            reject(
                "allocation-index",
                f"the allocation names buyer {i}, good {j} and slot {slot}, but one does not exist",
            )
        holders = listed[slot].setdefault(j, {})
        if share.p <= 0 or i in holders:
            who, what = market.buyer(i), f"slot {slot} of {market.good(j)}"
            if i in holders:
                reject("allocation-twice", f"{who} gets {what} twice")
            reject("share", f"{who} gets {share} of {what}, but shares must be positive")
        holders[i] = share
    return listed
