"""The definition of an equilibrium, conditions (a) to (d), on the user's own goods."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from operator import add, mul
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import expect, reject
from sppe_cert.checker.market import GRID, ONE, ZERO, Market, grid_ceiling

OBJECTIVES = ("revenue", "paced-welfare", "welfare")


@dataclass(frozen=True)
class Equilibrium:
    """One entry of `equilibria`, as stated. `cell` and `witnesses` are still plain JSON."""

    market: Market
    multipliers: list[fmpq]
    distinct_multipliers: list[fmpq]
    prices: list[fmpq]
    winners: list[int]
    goods_won: list[int]
    shares: list[fmpq]
    revenue: fmpq
    cell: Any
    witnesses: Any
    top_bids: list[fmpq]
    payments: list[fmpq]
    delta: fmpq

    def allocation(self) -> Iterator[tuple[int, int, fmpq]]:
        """Each (buyer, good, share)."""
        return zip(self.winners, self.goods_won, self.shares)

    @cached_property
    def sold(self) -> list[fmpq]:
        """The share of each good that goes to buyers."""
        sold = [ZERO] * len(self.prices)
        for j, share in zip(self.goods_won, self.shares):
            sold[j] += share
        return sold

    @cached_property
    def costs(self) -> list[fmpq]:
        """What each entry of the allocation costs its buyer."""
        whole = list(map(mul, self.prices, self.market.supply))
        return list(map(mul, self.shares, map(whole.__getitem__, self.goods_won)))

    @cached_property
    def spend(self) -> list[fmpq]:
        """What each buyer pays in all."""
        spend = [ZERO] * len(self.multipliers)
        for i, cost in zip(self.winners, self.costs):
            spend[i] = spend[i] + cost if spend[i] else cost
        return spend

    def objective(self, name: str) -> fmpq:
        """One of `OBJECTIVES`."""
        if name == "welfare":
            worth = [ZERO] * len(self.prices)
            for i, j, share in self.allocation():
                worth[j] += share * self.market.value(i, j)
        else:
            worth = list(map(mul, self.sold, self.prices if name == "revenue" else self.top_bids))
        return total(list(map(mul, worth, self.market.supply)))


def total(numbers: list[fmpq]) -> fmpq:
    """The sum, taken in pairs, which keeps the denominators short for as long as possible."""
    while len(numbers) > 2:
        numbers = [*map(add, numbers[::2], numbers[1::2]), *numbers[len(numbers) // 2 * 2 :]]
    return sum(numbers, ZERO)


class Auction(NamedTuple):
    """One good's auction, with the reserve as one more bid."""

    top_bid: fmpq
    top_bidders: list[int]
    price: fmpq
    next_bid: fmpq
    """The highest bid below the top. It may be too low if it is below λ − δ."""


def read_equilibrium(item: Any, market: Market) -> Equilibrium:
    """Read an entry; nothing in it is believed yet."""
    keys = ("multipliers", "prices", "allocation", "revenue", "cell", "witnesses", "lp")
    entry = grammar.record(item, "an equilibrium", keys)
    lp = grammar.record(entry["lp"], "lp", ("lambda", "payments", "delta"))
    allocation = grammar.rows(entry["allocation"], "allocation", 3)
    multipliers = grammar.Rationals("multipliers")
    return Equilibrium(
        market=market,
        multipliers=multipliers.read(entry["multipliers"], len(market.buyers)),
        distinct_multipliers=list(multipliers.values()),
        prices=grammar.rationals(entry["prices"], "prices", len(market.goods)),
        winners=grammar.integers([row[0] for row in allocation], "the allocation's buyers"),
        goods_won=grammar.integers([row[1] for row in allocation], "the allocation's goods"),
        shares=grammar.rationals([row[2] for row in allocation], "the allocation's shares"),
        revenue=grammar.rational(entry["revenue"], "revenue"),
        cell=entry["cell"],
        witnesses=entry["witnesses"],
        top_bids=grammar.rationals(lp["lambda"], "lambda", len(market.goods)),
        payments=market.numbers.read(lp["payments"]),
        delta=grammar.rational(lp["delta"], "delta"),
    )


def check_definition(stated: Equilibrium) -> list[Auction]:
    """Run the auctions at the stated multipliers and hold the entry against them."""
    _check_multipliers(stated)
    auctions = _run_auctions(stated)
    _check_allocation(stated, auctions)
    _check_budgets(stated)
    expect("revenue", "the revenue", stated.revenue, stated.objective("revenue"))
    return auctions


def _check_multipliers(stated: Equilibrium) -> None:
    market = stated.market
    for multiplier in stated.distinct_multipliers:
        if not 0 <= multiplier.p <= multiplier.q:
            buyer = market.buyer(stated.multipliers.index(multiplier))
            reject("multiplier", f"{buyer} has multiplier {multiplier}, not in [0, 1]")
    for i, budget in enumerate(market.budgets):
        if budget is not None and not budget:
            what = f"the multiplier of paused {market.buyer(i)}"
            expect("paused", what, stated.multipliers[i], ZERO)


def _run_auctions(stated: Equilibrium) -> list[Auction]:
    """A bid below both the price and λ − δ affects nothing. Short integers show that most are."""
    ceilings = list(map(grid_ceiling, stated.multipliers))
    everyone, auctions = range(len(ceilings)), []
    for j, (price, top_bid) in enumerate(zip(stated.prices, stated.top_bids)):
        cut = GRID * max(0, min(grid_ceiling(price), grid_ceiling(top_bid - stated.delta)) - 1)
        pairs = zip(everyone, ceilings, stated.market.columns[j])
        bidders = [i for i, multiplier, (value, _) in pairs if multiplier * value > cut]
        auction = _auction(stated, j, bidders)
        if auction.price != price:  # it is false, and a bid that was left out may set the true one
            auction = _auction(stated, j, everyone)
        auctions.append(auction)
    return auctions


def _auction(stated: Equilibrium, j: int, bidders: Iterable[int]) -> Auction:
    value, reserve = stated.market.value, stated.market.reserves[j]
    top_bid, next_bid = reserve, ZERO
    top_bidders: list[int] = []
    for i in bidders:
        bid = stated.multipliers[i] * value(i, j)
        if bid == top_bid:
            top_bidders.append(i)
        elif bid > top_bid:
            top_bid, top_bidders, next_bid = bid, [i], top_bid
        elif bid > next_bid:
            next_bid = bid
    sole_winner = len(top_bidders) == 1 and top_bid != reserve
    price = next_bid if sole_winner else top_bid
    return Auction(top_bid, top_bidders if top_bid else [], price, next_bid)


def _check_allocation(stated: Equilibrium, auctions: list[Auction]) -> None:
    market = stated.market
    n, m = len(market.buyers), len(market.goods)
    may_win = [set(auction.top_bidders) for auction in auctions]
    seen = set()
    for i, j, share in stated.allocation():
        if not (0 <= i < n and 0 <= j < m):
            reject("allocation-index", f"the allocation names buyer {i} and good {j}")
        if share.p <= 0:
            reject("share", f"{market.buyer(i)} gets {share} of {market.good(j)}, not above 0")
        if i * m + j in seen:
            reject("allocation-twice", f"{market.buyer(i)} gets {market.good(j)} twice")
        seen.add(i * m + j)
        if i not in may_win[j]:
            reject(
                "a",
                f"condition (a): {market.buyer(i)} wins {market.good(j)} with a bid of "
                f"{stated.multipliers[i] * market.value(i, j)}, "
                f"but needs a positive top bid, and the top bid is {auctions[j].top_bid}",
            )
    for j, (auction, sold) in enumerate(zip(auctions, stated.sold)):
        if sold != ONE and (sold > ONE or auction.top_bid != market.reserves[j]):
            reject("b", f"condition (b): the shares of {market.good(j)} sum to {sold}, not 1")
        if stated.prices[j] != auction.price:
            expect("price", f"the price of {market.good(j)}", stated.prices[j], auction.price)


def _check_budgets(stated: Equilibrium) -> None:
    market = stated.market
    for i, (spend, budget) in enumerate(zip(stated.spend, market.budgets)):
        if budget is not None and spend == budget:
            continue
        if budget is not None and spend and spend > budget:
            reject("c", f"condition (c): {market.buyer(i)} spends {spend} of a budget of {budget}")
        elif stated.multipliers[i] != ONE:
            reject(
                "d",
                f"condition (d): {market.buyer(i)} is paced to {stated.multipliers[i]}, "
                f"but spends {spend} of a budget of {market.document['budgets'][i]}",
            )
