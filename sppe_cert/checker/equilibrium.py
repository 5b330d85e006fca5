"""Checks that stated multipliers and an allocation meet the equilibrium conditions (a) to (d).

The conditions are in docs/model.md. They are checked on the market's own goods, with none merged.
"""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import mul
from typing import Any, NamedTuple

from flint import fmpq, fmpz

from sppe_cert.checker import grammar
from sppe_cert.checker.auctions import RESERVE, Auctions, TopBidders
from sppe_cert.checker.faults import expect, gap, reject
from sppe_cert.checker.market import ONE, ZERO, Amount, Market
from sppe_cert.checker.pricing import Pricing
from sppe_cert.checker.sums import common_denominator, long_weighted_sum, total, weighted_sum

OBJECTIVES = ("revenue", "paced-welfare", "welfare")


class Tie(NamedTuple):
    """Buyers whose equal bids on a good tie for some slots, with each other or with the reserve."""

    good: int
    bidders: list[int]
    weights: list[fmpq]
    """The weights of the slots that the buyers tie for, highest first."""
    held: list[tuple[int, fmpq]]
    """For each listed share of those slots, the pair (buyer, share times the slot's weight)."""
    is_at_reserve: bool


@dataclass(frozen=True)
class Outcome(ABC):
    """The multipliers, allocation and revenue of an exact or approximate equilibrium."""

    market: Market
    pricing: Pricing
    multipliers: list[fmpq]
    distinct_multipliers: list[fmpq]
    revenue: fmpq

    @cached_property
    @abstractmethod
    def spend(self) -> list[fmpq]:
        """The total that each buyer pays."""

    @abstractmethod
    def objective(self, name: str) -> fmpq:
        """Return the value of the objective `name`: "revenue", "paced-welfare" or "welfare"."""

    @cached_property
    def _scale(self) -> fmpz:
        """A common denominator of the multipliers, or 1 if that would be too large.

        Money is multiplied by it while it is summed, because integers add faster than fractions.
        """
        return common_denominator(self.distinct_multipliers)

    @cached_property
    def _scaled_multipliers(self) -> list[fmpq]:
        """The buyers' multipliers, followed by the seller's 1, each multiplied by `_scale`."""
        paces = [*self.multipliers, ONE]
        return paces if self._scale == 1 else [pace * self._scale for pace in paces]

    def _units(self) -> list[Any]:
        """Return each good's supply, as Python integers if all are 1, as those multiply fastest."""
        supply = self.market.supply
        return [1] * len(supply) if supply.count(ONE) == len(supply) else supply


@dataclass(frozen=True)
class Stated(Outcome):
    """An exact equilibrium as a certificate states it, together with its supporting data."""

    delta: fmpq
    cell: Any
    witnesses: Any

    @abstractmethod
    def least_slacks(self) -> list[fmpq]:
        """Return some gaps between a winning bid and the next lower bid, including the smallest."""

    @abstractmethod
    def ties(self) -> Iterator[Tie]:
        """Yield each set of equal bids that tie for a slot."""


@dataclass(frozen=True)
class Equilibrium(Stated):
    """A stated equilibrium of a market whose auctions each have one slot.

    Its derived amounts are valid only once conditions (a) and (b) have been checked. A good's only
    top bidder gets all of it, whether or not that is listed, so only shares of tied goods are
    summed.
    """

    winners: list[int]
    goods_won: list[int]
    shares: list[fmpq]
    distinct_shares: list[fmpq]

    def allocation(self) -> Iterator[tuple[int, int, fmpq]]:
        """Return an iterator over the (buyer, good, share) rows that the certificate lists."""
        return zip(self.winners, self.goods_won, self.shares)

    @cached_property
    def auctions(self) -> Auctions:
        """The outcome of every auction at the stated multipliers."""
        return Auctions(self.market, self.multipliers, self.pricing)

    @cached_property
    def top_bidders(self) -> list[TopBidders]:
        """For each good, the buyers whose bid on it is highest."""
        return self.auctions.top_bidders()

    @cached_property
    def by_good(self) -> dict[int, list[tuple[int, fmpq]]]:
        """The listed (buyer, share) pairs, by good. Goods with no listed share are left out."""
        found = defaultdict(list)
        for i, j, share in self.allocation():
            found[j].append((i, share))
        return found

    @cached_property
    def sold(self) -> dict[int, fmpq]:
        """The sum of the listed shares, by good. Goods with no listed share are left out."""
        shares = defaultdict(list)
        for j, share in zip(self.goods_won, self.shares):
            shares[j].append(share)
        return {j: total(parts) for j, parts in shares.items()}

    @cached_property
    def costs(self) -> list[fmpq]:
        """For each row of the listed allocation, what its buyer pays for that share."""
        return self._costs(fmpz(1))

    def _costs(self, unit: fmpz) -> list[fmpq]:
        """Return what the buyer pays for each listed share, multiplied by `unit`."""
        whole = {j: self.auctions.price(j) * (self.market.supply[j] * unit) for j in self.sold}
        return list(map(mul, self.shares, map(whole.__getitem__, self.goods_won)))

    def least_slacks(self) -> list[fmpq]:
        """Return some gaps between a top bid and the next lower bid, including the smallest."""
        return self.auctions.least_slacks()

    def ties(self) -> Iterator[Tie]:
        """Yield a `Tie` for each good on which buyers tie at the top, or tie with the reserve."""
        for j, bidders in self.auctions.ties.items():
            yield Tie(j, bidders, [ONE], self.by_good.get(j, []), self.auctions.tops[j] == RESERVE)

    @cached_property
    def spend(self) -> list[fmpq]:
        """The total that each buyer pays.

        For speed, the values that set prices are first summed for each pair of winner and price
        setter, so that each long multiplier is used once per pair.
        """
        market, paid = self.market, dict(self._tied_spend)
        bidders, values, units = market.bidders, market.values, self._units()
        owed: dict[int, dict[int, Amount]] = defaultdict(lambda: defaultdict(int))
        for j, top, setter in self.auctions.sole_wins():
            if setter != RESERVE:
                owed[bidders[top]][bidders[setter]] += values[setter] * units[j]
            elif reserve := market.reserves[j]:
                owed[bidders[top]][market.seller] += reserve * (market.denominator * units[j])
        for i, amounts in owed.items():
            paid[i] = (
                paid.get(i, ZERO)
                + weighted_sum(amounts, self._scaled_multipliers) / market.denominator
            )
        if self._scale != 1:
            paid = {i: amount / self._scale for i, amount in paid.items()}
        return [paid.get(i, ZERO) for i in range(market.seller)]

    @cached_property
    def _tied_spend(self) -> dict[int, fmpq]:
        """What each buyer pays for goods on which it ties at the top, multiplied by `_scale`."""
        ties, found = self.auctions.ties, dict[int, fmpq]()
        costs = self.costs if self._scale == 1 else self._costs(self._scale)
        for i, j, cost in zip(self.winners, self.goods_won, costs):
            if j in ties:
                found[i] = found[i] + cost if i in found else cost
        return found

    def objective(self, name: str) -> fmpq:
        """Return the value of the objective `name`: "revenue", "paced-welfare" or "welfare"."""
        if name == "revenue":
            return self.revenue
        if name == "welfare":
            alone = total(list(map(fmpq, self._won.values()))) / self.market.denominator
            value_per_payment = {i: ONE / self.multipliers[i] for i in self._tied_spend}
            return alone + long_weighted_sum(self._tied_spend, value_per_payment) / self._scale
        alone = weighted_sum(self._won, self._scaled_multipliers) / self.market.denominator
        return (alone + total(list(self._tied_spend.values()))) / self._scale

    @cached_property
    def _won(self) -> dict[int, Amount]:
        """Each buyer's total value for the goods it wins alone, times the market's denominator."""
        bidders, values, units = self.market.bidders, self.market.values, self._units()
        won: dict[int, Amount] = defaultdict(int)
        for j, top, _ in self.auctions.sole_wins():
            won[bidders[top]] += values[top] * units[j]
        return won


def read_outcome(entry: dict[str, Any], market: Market, pricing: Pricing) -> dict[str, Any]:
    """Parse one of a certificate's equilibria into the fields of `Outcome`, unverified."""
    multipliers = grammar.Rationals("multipliers")
    return {
        "market": market,
        "pricing": pricing,
        "multipliers": multipliers.read(entry["multipliers"], len(market.buyers)),
        "distinct_multipliers": list(multipliers.values()),
        "revenue": grammar.rational(entry["revenue"], "revenue"),
    }


def read_stated(entry: dict[str, Any], market: Market, pricing: Pricing) -> dict[str, Any]:
    """Parse one of a certificate's equilibria into the fields of `Stated`, without verifying it."""
    return {
        **read_outcome(entry, market, pricing),
        "delta": grammar.rational(entry["lp"]["delta"], "delta"),
        "cell": entry["cell"],
        "witnesses": entry["witnesses"],
    }


def read_equilibrium(entry: dict[str, Any], market: Market, pricing: Pricing) -> Equilibrium:
    """Parse the fields of a one-slot equilibrium that both formats share, without verifying it."""
    allocation = grammar.rows(entry["allocation"], "allocation", 3)
    shares = grammar.Rationals("the allocation's shares")
    return Equilibrium(
        **read_stated(entry, market, pricing),
        winners=grammar.integers([row[0] for row in allocation], "the allocation's buyers"),
        goods_won=grammar.integers([row[1] for row in allocation], "the allocation's goods"),
        shares=shares.read([row[2] for row in allocation]),
        distinct_shares=list(shares.values()),
    )


def check_definition(stated: Equilibrium, prices: list[fmpq] | None = None) -> None:
    """Reject the certificate unless `stated` meets the equilibrium conditions (a) to (d).

    If `prices` is given, as in format 1, they are checked too, and every share must be listed.
    """
    check_multipliers(stated)
    _check_shares(stated)
    market, auctions = stated.market, stated.auctions
    for j in range(len(prices)) if prices else sorted({*stated.sold, *auctions.ties}):
        sold = stated.sold.get(j, ZERO)
        if sold != ONE and (sold > ONE or auctions.tops[j] != RESERVE):
            what = f"the shares of {market.good(j)} sum to {sold}"
            reject("b", f"condition (b): {what}, not 1{gap(sold, ONE)}")
        if prices and prices[j] != auctions.price(j):
            expect("price", f"the price of {market.good(j)}", prices[j], auctions.price(j))
    check_money(stated)


def check_money(stated: Stated) -> None:
    """Check the budget conditions (c) and (d), and that the stated revenue is the total spend.

    Condition (c) is that no buyer exceeds its budget, and (d) that a paced buyer spends all of it.
    """
    _check_budgets(stated)
    check_revenue(stated)


def check_revenue(stated: Outcome) -> None:
    """Check that the stated revenue is the total of what the buyers pay."""
    revenue = total([paid for paid in stated.spend if paid is not ZERO])
    expect("revenue", "the revenue", stated.revenue, revenue)


def check_multipliers(stated: Stated) -> None:
    """Check that each multiplier is between 0 and 1, and is 0 for a buyer whose budget is 0."""
    market = stated.market
    for multiplier in stated.distinct_multipliers:
        if not 0 <= multiplier.p <= multiplier.q:
            buyer = market.buyer(stated.multipliers.index(multiplier))
            reject("multiplier", f"{buyer} has multiplier {multiplier}, not in [0, 1]")
    check_paused(stated)


def check_paused(stated: Outcome) -> None:
    """Check that each buyer whose budget is 0 has the multiplier 0."""
    market = stated.market
    for i, budget in enumerate(market.budgets):
        if budget is not None and not budget:
            what = f"the multiplier of paused {market.buyer(i)}"
            expect("paused", what, stated.multipliers[i], ZERO)


def _check_shares(stated: Equilibrium) -> None:
    market, top_bidders = stated.market, stated.top_bidders
    n, m = len(market.buyers), len(market.goods)
    tied = {j: set(buyers) for j, buyers in stated.auctions.ties.items()}
    seen, positive = set(), all(share.p > 0 for share in stated.distinct_shares)
    for i, j, share in stated.allocation():
        if not (0 <= i < n and 0 <= j < m):
            reject(
                "allocation-index",
                f"the allocation names buyer {i} and good {j}, but one does not exist",
            )
        if not positive and share.p <= 0:
            reject(
                "share",
                f"{market.buyer(i)} gets {share} of {market.good(j)}, but shares must be positive",
            )
        if i * m + j in seen:
            reject("allocation-twice", f"{market.buyer(i)} gets {market.good(j)} twice")
        seen.add(i * m + j)
        if i != top_bidders[j] and i not in tied.get(j, ()):
            bid, top = stated.multipliers[i] * market.value(i, j), stated.auctions.top_bid(j)
            reject(
                "a",
                f"condition (a): {market.buyer(i)} wins {market.good(j)} with a bid of {bid}, "
                f"but needs a positive top bid, and the top bid is {top}{gap(bid, top)}",
            )


def _check_budgets(stated: Stated) -> None:
    market = stated.market
    for i, (spend, budget) in enumerate(zip(stated.spend, market.budgets)):
        if budget is not None and spend == budget:
            continue
        overspends = budget is not None and spend and spend > budget
        if overspends or stated.multipliers[i] != ONE:
            limit = "inf" if budget is None else f"{budget}{gap(spend, budget)}"
            who, spends = market.buyer(i), f"spends {spend} of a budget of {limit}"
            if overspends:
                reject("c", f"condition (c): {who} {spends}")
            reject("d", f"condition (d): {who} is paced to {stated.multipliers[i]}, but {spends}")
