"""Splits a market and its equilibria into independent submarkets, called parts (Lemma 17)."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sppe_cert.checker import grammar
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.faults import Unreadable, reject
from sppe_cert.checker.market import Market
from sppe_cert.checker.sums import total


def divide(lists: list[Any], listed: list[Equilibrium]) -> Iterator[list[Equilibrium]]:
    """Yield, for each list of buyers in `lists`, the equilibria restricted to their submarket.

    Reject the certificate unless the lists partition the buyers, and no good has bids from two
    lists.
    """
    market = listed[0].market
    parts = [grammar.integers(buyers, "a part's buyers") for buyers in lists]
    if sorted(i for buyers in parts for i in buyers) != list(range(market.seller)):
        reject("parts-cover", "the parts must list each buyer once")
    places = {
        i: k
        for k, buyers in enumerate(parts)
        for i in buyers
        if market.budgets[i] is None or market.budgets[i]
    }
    goods: list[list[int]] = [[] for _ in parts]
    for j, units in enumerate(market.supply):
        found = {places[i] for i in market.column(j) if i in places} if units else set()
        if len(found) > 1:
            reject("parts-good", f"{market.good(j)} has bids from the parts {sorted(found)}")
        for k in found:
            goods[k].append(j)
    if not all(goods):
        raise Unreadable(f"parts[{goods.index([])}] has no good, so it is not a market")
    for buyers, theirs in zip(parts, goods):
        smaller = _market(market, buyers, theirs)
        yield [_restricted(equilibrium, smaller, buyers, theirs) for equilibrium in listed]


def _market(market: Market, buyers: list[int], goods: list[int]) -> Market:
    numbers = {i: k for k, i in enumerate(buyers)}
    starts, bids = [0], []
    for j in goods:
        bids += sorted((numbers[i], value) for i, value in market.column(j).items() if i in numbers)
        starts.append(len(bids))
    return Market(
        document={},
        buyers=[market.buyers[i] for i in buyers],
        goods=[market.goods[j] for j in goods],
        budgets=[market.budgets[i] for i in buyers],
        targets=[market.targets[i] for i in buyers],
        supply=[market.supply[j] for j in goods],
        reserves=[market.reserves[j] for j in goods],
        starts=starts,
        bidders=[i for i, _ in bids],
        values=[value for _, value in bids],
        denominator=market.denominator,
    )


def _restricted(
    whole: Equilibrium, market: Market, buyers: list[int], goods: list[int]
) -> Equilibrium:
    """Return the equilibrium `whole`, restricted to the submarket of these buyers and goods.

    Only the result's objectives are valid. Its slack, cell and witnesses are still those of
    `whole`.
    """
    numbers = {i: k for k, i in enumerate(buyers)}
    shares = [
        (numbers[i], k, share) for k, j in enumerate(goods) for i, share in whole.by_good.get(j, ())
    ]
    return replace(
        whole,
        market=market,
        multipliers=[whole.multipliers[i] for i in buyers],
        winners=[i for i, _, _ in shares],
        goods_won=[j for _, j, _ in shares],
        shares=[share for _, _, share in shares],
        revenue=total([whole.spend[i] for i in buyers]),
    )
