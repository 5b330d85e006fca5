"""Checks the equilibrium conditions, and the supporting data, for auctions with several slots."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

from flint import fmpq

from sppe_cert.checker import evidence, format2, grammar
from sppe_cert.checker.auctions import RESERVE, TopBidders
from sppe_cert.checker.equilibrium import Stated, Tie, check_money, check_multipliers, read_stated
from sppe_cert.checker.faults import gap, reject, within
from sppe_cert.checker.market import ONE, ZERO, Amount, Market
from sppe_cert.checker.pricing import Pricing, charges
from sppe_cert.checker.slots.ranking import Ranking
from sppe_cert.checker.sums import common_denominator, total, weighted_sum

Shares = dict[int, dict[int, fmpq]]
"""The shares of one slot that a certificate lists, indexed by good and then by buyer."""


@dataclass(frozen=True)
class SlotEquilibrium(Stated):
    """A stated equilibrium of a market whose auctions have weighted slots.

    Its derived amounts are valid only once conditions (a) and (b) have been checked.
    """

    weights: list[fmpq]
    listed: list[Shares]
    """For each slot, the shares that the certificate lists, by good and then by buyer."""

    @cached_property
    def ranking(self) -> Ranking:
        """The order of the highest bids in every auction, at the stated multipliers."""
        return Ranking(self.market, self.multipliers, len(self.weights))

    @cached_property
    def top_bidders(self) -> list[list[TopBidders]]:
        """For each slot and then each good, the buyers whose bid wins or ties for that slot."""
        return list(map(self.ranking.top_bidders, range(len(self.weights))))

    def holdings(self, slot: int) -> Iterator[tuple[int, int, Amount]]:
        """Yield (buyer, good, share) for each share of `slot` that a buyer holds.

        A buyer that wins the slot without a tie has the share 1, whether or not the certificate
        lists it.
        """
        ties, listed, bidders = self.ranking.ties[slot], self.listed[slot], self.market.bidders
        for j, k in enumerate(self.ranking.places[slot]):
            if j in ties:
                for i, share in listed.get(j, {}).items():
                    yield i, j, 1 if share == ONE else share
            elif k != RESERVE:
                yield bidders[k], j, 1

    @cached_property
    def _payments(self) -> tuple[list[fmpq], list[fmpq]]:
        """The total payments, as a pair of lists: one by buyer and one by slot.

        For speed, the values behind whole slots' prices are first summed by payer and price setter.
        """
        market, ranking, units = self.market, self.ranking, self._units()
        bidders, values, seller = market.bidders, market.values, market.seller
        reserves = [r * market.denominator if r else 0 for r in market.reserves]
        unit = common_denominator(self.weights)
        by_buyer, by_slot = [list[fmpq]() for _ in market.buyers], []
        scale = self._scale * market.denominator * unit
        for slot in range(len(self.weights)):
            terms = [
                (ranking.places[rank], _as_int_if_whole(factor * unit))
                for rank, factor in charges(self.pricing, self.weights, slot)
            ]
            owed: dict[int, dict[int, Amount]] = defaultdict(lambda: defaultdict(int))
            parts: list[tuple[int, fmpq]] = []
            for i, j, share in self.holdings(slot):
                bill = owed[i] if share == 1 else defaultdict(int)
                for places, factor in terms:
                    if (k := places[j]) != RESERVE:
                        bill[bidders[k]] += values[k] * factor * units[j]
                    elif reserves[j]:
                        bill[seller] += reserves[j] * factor * units[j]
                if share != 1:
                    parts.append((i, share * weighted_sum(bill, self._scaled_multipliers)))
            parts += [(i, weighted_sum(bill, self._scaled_multipliers)) for i, bill in owed.items()]
            for i, amount in parts:
                by_buyer[i].append(amount)
            by_slot.append(total([amount for _, amount in parts]) / scale)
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
            places, ties = self.ranking.places[slot], self.ranking.ties[slot]
            alone: dict[int, Amount] = defaultdict(int)
            for i, j, share in self.holdings(slot):
                if j in ties:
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

    def least_slacks(self) -> list[fmpq]:
        """Return some gaps between a winning bid and the next lower bid, including the smallest."""
        return self.ranking.least_slacks()

    def ties(self) -> Iterator[Tie]:
        """Yield a `Tie` for each set of equal bids on a good that compete for one or more slots."""
        levels: dict[tuple[int, int], list[int]] = defaultdict(list)
        for slot, ties in enumerate(self.ranking.ties):
            for j, bidders in ties.items():
                levels[j, bidders[0]].append(slot)
        for (j, _), slots in levels.items():
            held = [
                (i, share * self.weights[slot])
                for slot in slots
                for i, share in self.listed[slot].get(j, {}).items()
            ]
            bidders, weights = self.ranking.ties[slots[0]][j], [self.weights[s] for s in slots]
            yield Tie(j, bidders, weights, held, self.ranking.places[slots[0]][j] == RESERVE)


def _as_int_if_whole(number: fmpq) -> Amount:
    """Return `number` as a Python `int` if it is an integer, because those multiply fastest."""
    return int(number.p) if number.q == 1 else number


def read_entry(item: Any, market: Market, pricing: Pricing, weights: list[fmpq]) -> SlotEquilibrium:
    """Parse one equilibrium of a certificate with slots, check every rule on it, and return it."""
    entry, slots = format2.entry_record(item), len(weights)
    top_bidders = grammar.array(entry["cell"]["top_bidders"], "top_bidders", slots)
    top_bidders = [format2.read_top_bidders(of_slot, market) for of_slot in top_bidders]
    witnesses = grammar.array(entry["witnesses"], "witnesses", slots)
    listed = _read_shares(entry["allocation"], market, slots)
    stated = SlotEquilibrium(**read_stated(entry, market, pricing), weights=weights, listed=listed)

    check_multipliers(stated)
    for slot in range(slots):
        with within(f"slot {slot}"):
            _check_shares(stated, slot)
    _check_one_slot_each(stated)
    check_money(stated)
    evidence.check_slack(stated)
    for slot in range(slots):
        with within(f"slot {slot}"):
            evidence.check_top_bidders(market, top_bidders[slot], stated.top_bidders[slot])
            rank = charges(pricing, weights, slot)[0][0]
            _check_witnesses(stated, witnesses[slot], stated.ranking.places[rank])
    evidence.check_unpaced(stated)
    return stated


def _read_shares(item: Any, market: Market, slots: int) -> list[Shares]:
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


def _check_shares(stated: SlotEquilibrium, slot: int) -> None:
    market, ranking, listed = stated.market, stated.ranking, stated.listed[slot]
    for j in sorted({*listed, *ranking.ties[slot]}):
        holders, place = listed.get(j, {}), ranking.places[slot][j]
        allowed = stated.top_bidders[slot][j]
        for i in sorted(holders.keys() - ([allowed] if isinstance(allowed, int) else allowed)):
            bid, needed = stated.multipliers[i] * market.value(i, j), ranking.bid(j, place)
            reject(
                "a",
                f"condition (a): {market.buyer(i)} has a share of {market.good(j)} with a bid of "
                f"{bid}, but needs the positive bid of this rank, which is {needed}"
                f"{gap(bid, needed)}",
            )
        sold = total(list(holders.values()))
        if sold != ONE and (sold > ONE or place != RESERVE):
            what = f"the shares of {market.good(j)} sum to {sold}"
            reject("b", f"condition (b): {what}, not 1{gap(sold, ONE)}")


def _check_one_slot_each(stated: SlotEquilibrium) -> None:
    """Check that each buyer's shares of one good's slots sum to at most 1.

    Only listed shares need to be summed. By condition (a), a buyer that wins a slot without a tie
    has no share of any other slot.
    """
    held: dict[tuple[int, int], fmpq] = {}
    for listed in stated.listed:
        for j, holders in listed.items():
            for i, share in holders.items():
                held[i, j] = held.get((i, j), ZERO) + share
    for (i, j), shares in held.items():
        if shares > ONE:
            who, what = stated.market.buyer(i), stated.market.good(j)
            reject("two-slots", f"condition (b): {who} has {shares} slots of {what}, more than 1")


def _check_witnesses(stated: SlotEquilibrium, item: Any, places: list[int]) -> None:
    market = stated.market
    for j, witness, k in zip(count(), grammar.array(item, "witnesses", len(places)), places):
        if type(witness) is not int or not 0 <= witness <= market.seller:
            reject(
                "witness-name",
                f"{grammar.brief(witness)} is not a valid witness for {market.good(j)}",
            )
        if witness == (market.seller if k == RESERVE else market.bidders[k]):
            continue
        bid, needed = market.reserves[j], stated.ranking.bid(j, k)
        if witness != market.seller:
            bid = stated.multipliers[witness] * market.value(witness, j)
        if bid != needed:
            who = f"the witness of {market.good(j)}"
            reject("witness", f"{who} bids {bid}, but must bid {needed}{gap(bid, needed)}")
