"""The definition of an equilibrium, conditions (a) to (d), on the user's own goods."""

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
    """Buyers whose equal bids on a good compete for some slots, with each other or the reserve."""

    good: int
    bidders: list[int]
    weights: list[fmpq]
    """Of those slots, from the best down."""
    held: list[tuple[int, fmpq]]
    """For each listed share, its buyer and the share times its slot's weight."""
    is_at_reserve: bool


@dataclass(frozen=True)
class Stated(ABC):
    """One entry of `equilibria`, as stated, with or without slots."""

    market: Market
    pricing: Pricing
    multipliers: list[fmpq]
    distinct_multipliers: list[fmpq]
    revenue: fmpq
    delta: fmpq
    cell: Any
    witnesses: Any

    @cached_property
    @abstractmethod
    def spend(self) -> list[fmpq]:
        """What each buyer pays."""

    @abstractmethod
    def objective(self, name: str) -> fmpq:
        """One of `OBJECTIVES`."""

    @abstractmethod
    def least_slacks(self) -> list[fmpq]:
        """Some gaps between a winning bid and the next lower one, the least among them."""

    @abstractmethod
    def ties(self) -> Iterator[Tie]:
        """Every tie."""

    @cached_property
    def _scale(self) -> fmpz:
        """Money is summed times this, which as a rule makes the multipliers whole."""
        return common_denominator(self.distinct_multipliers)

    @cached_property
    def _paces(self) -> list[fmpq]:
        """The multipliers and the seller's, times `_scale`."""
        paces = [*self.multipliers, ONE]
        return paces if self._scale == 1 else [pace * self._scale for pace in paces]

    def _units(self) -> list[Any]:
        """The supplies; as integers in the usual case, because those multiply fastest."""
        supply = self.market.supply
        return [1] * len(supply) if supply.count(ONE) == len(supply) else supply


@dataclass(frozen=True)
class Equilibrium(Stated):
    """An entry with one slot. What it derives holds once rules a and b do.

    A sole winner has all of its good, listed or not, so only the shares of tied goods are summed.
    """

    winners: list[int]
    goods_won: list[int]
    shares: list[fmpq]
    distinct_shares: list[fmpq]

    def allocation(self) -> Iterator[tuple[int, int, fmpq]]:
        """Each listed (buyer, good, share)."""
        return zip(self.winners, self.goods_won, self.shares)

    @cached_property
    def auctions(self) -> Auctions:
        """The auctions, run at the stated multipliers."""
        return Auctions(self.market, self.multipliers, self.pricing)

    @cached_property
    def top_bidders(self) -> list[TopBidders]:
        """Each good's."""
        return self.auctions.top_bidders()

    @cached_property
    def by_good(self) -> dict[int, list[tuple[int, fmpq]]]:
        """The listed (buyer, share) pairs of each good that has any."""
        found = defaultdict(list)
        for i, j, share in self.allocation():
            found[j].append((i, share))
        return found

    @cached_property
    def sold(self) -> dict[int, fmpq]:
        """The sum of the listed shares of each good that has any."""
        shares = defaultdict(list)
        for j, share in zip(self.goods_won, self.shares):
            shares[j].append(share)
        return {j: total(parts) for j, parts in shares.items()}

    @cached_property
    def costs(self) -> list[fmpq]:
        """What each listed share costs its buyer."""
        return self._costs(fmpz(1))

    def _costs(self, unit: fmpz) -> list[fmpq]:
        """`costs`, times `unit`."""
        whole = {j: self.auctions.price(j) * (self.market.supply[j] * unit) for j in self.sold}
        return list(map(mul, self.shares, map(whole.__getitem__, self.goods_won)))

    def least_slacks(self) -> list[fmpq]:
        """See `Auctions.least_slacks`."""
        return self.auctions.least_slacks()

    def ties(self) -> Iterator[Tie]:
        """Each good that has top bidders, but no sole winner."""
        for j, bidders in self.auctions.ties.items():
            yield Tie(j, bidders, [ONE], self.by_good.get(j, []), self.auctions.tops[j] == RESERVE)

    @cached_property
    def spend(self) -> list[fmpq]:
        """What each buyer pays. Values are first summed by winner and witness, in short numbers."""
        market, paid = self.market, dict(self._tied_spend)
        bidders, values, units = market.bidders, market.values, self._units()
        owed: dict[int, dict[int, Amount]] = defaultdict(lambda: defaultdict(int))
        for j, top, setter in self.auctions.sole_wins():
            if setter != RESERVE:
                owed[bidders[top]][bidders[setter]] += values[setter] * units[j]
            elif reserve := market.reserves[j]:
                owed[bidders[top]][market.seller] += reserve * (market.denominator * units[j])
        for i, amounts in owed.items():
            paid[i] = paid.get(i, ZERO) + weighted_sum(amounts, self._paces) / market.denominator
        if self._scale != 1:
            paid = {i: amount / self._scale for i, amount in paid.items()}
        return [paid.get(i, ZERO) for i in range(market.seller)]

    @cached_property
    def _tied_spend(self) -> dict[int, fmpq]:
        """What each buyer pays for tied goods, whose price is its own bid, times `_scale`."""
        ties, found = self.auctions.ties, dict[int, fmpq]()
        costs = self.costs if self._scale == 1 else self._costs(self._scale)
        for i, j, cost in zip(self.winners, self.goods_won, costs):
            if j in ties:
                found[i] = found[i] + cost if i in found else cost
        return found

    def objective(self, name: str) -> fmpq:
        """One of `OBJECTIVES`."""
        if name == "revenue":
            return self.revenue
        if name == "welfare":
            alone = total(list(map(fmpq, self._won.values()))) / self.market.denominator
            worth = {i: ONE / self.multipliers[i] for i in self._tied_spend}  # of what i pays
            return alone + long_weighted_sum(self._tied_spend, worth) / self._scale
        alone = weighted_sum(self._won, self._paces) / self.market.denominator
        return (alone + total(list(self._tied_spend.values()))) / self._scale

    @cached_property
    def _won(self) -> dict[int, Amount]:
        """Each buyer's entries of `Market.values` for all that it wins alone, summed."""
        bidders, values, units = self.market.bidders, self.market.values, self._units()
        won: dict[int, Amount] = defaultdict(int)
        for j, top, _ in self.auctions.sole_wins():
            won[bidders[top]] += values[top] * units[j]
        return won


def read_stated(entry: dict[str, Any], market: Market, pricing: Pricing) -> dict[str, Any]:
    """The fields of `Stated`; nothing in them is believed yet."""
    multipliers = grammar.Rationals("multipliers")
    return {
        "market": market,
        "pricing": pricing,
        "multipliers": multipliers.read(entry["multipliers"], len(market.buyers)),
        "distinct_multipliers": list(multipliers.values()),
        "revenue": grammar.rational(entry["revenue"], "revenue"),
        "delta": grammar.rational(entry["lp"]["delta"], "delta"),
        "cell": entry["cell"],
        "witnesses": entry["witnesses"],
    }


def read_equilibrium(entry: dict[str, Any], market: Market, pricing: Pricing) -> Equilibrium:
    """Read what both formats state alike of one slot; nothing in it is believed yet."""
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
    """Hold an entry against its auctions. One that states `prices` must list every share."""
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
    """Conditions (c) and (d), and the revenue."""
    _check_budgets(stated)
    revenue = total([paid for paid in stated.spend if paid is not ZERO])
    expect("revenue", "the revenue", stated.revenue, revenue)


def check_multipliers(stated: Stated) -> None:
    """Each is from 0 to 1, and a paused buyer's is 0."""
    market = stated.market
    for multiplier in stated.distinct_multipliers:
        if not 0 <= multiplier.p <= multiplier.q:
            buyer = market.buyer(stated.multipliers.index(multiplier))
            reject("multiplier", f"{buyer} has multiplier {multiplier}, not in [0, 1]")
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
            reject("allocation-index", f"the allocation names buyer {i} and good {j}")
        if not positive and share.p <= 0:
            reject("share", f"{market.buyer(i)} gets {share} of {market.good(j)}, not above 0")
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
