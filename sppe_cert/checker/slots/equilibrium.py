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
from sppe_cert.checker.market import ONE, ZERO, Market
from sppe_cert.checker.pricing import Pricing, charges
from sppe_cert.checker.slots.outcome import SlotOutcome, read_shares


@dataclass(frozen=True)
class SlotEquilibrium(SlotOutcome, Stated):
    """A stated equilibrium of a market whose auctions have weighted slots.

    Its derived amounts are valid only once conditions (a) and (b) have been checked.
    """

    @cached_property
    def top_bidders(self) -> list[list[TopBidders]]:
        """For each slot and then each good, the buyers whose bid wins or ties for that slot."""
        return list(map(self.ranking.top_bidders, range(len(self.weights))))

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


def read_entry(item: Any, market: Market, pricing: Pricing, weights: list[fmpq]) -> SlotEquilibrium:
    """Parse one equilibrium of a certificate with slots, check every rule on it, and return it."""
    entry, slots = format2.entry_record(item), len(weights)
    top_bidders = grammar.array(entry["cell"]["top_bidders"], "top_bidders", slots)
    top_bidders = [format2.read_top_bidders(of_slot, market) for of_slot in top_bidders]
    witnesses = grammar.array(entry["witnesses"], "witnesses", slots)
    listed = read_shares(entry["allocation"], market, slots)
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
        sold = stated.sold[slot].get(j, ZERO)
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
