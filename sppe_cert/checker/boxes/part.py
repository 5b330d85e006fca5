"""A box of multipliers, and the bids that still matter inside it (Lemma 10).

What stays true: at every point of the box, a good's live bids include all those that are highest
or second highest, and its contenders include all its top bidders. A box is never empty. Amounts are
for a good's whole supply, and in the units of `Market.values`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.point import Bid, Point, Values
from sppe_cert.checker.faults import reject
from sppe_cert.checker.market import ONE, ZERO, Market


class Good(NamedTuple):
    """One of the market's goods, or a sum of settled ones under the number of one of them."""

    number: int
    values: Values
    """Those of the live bids, by bidder."""
    contenders: list[int]
    """The bidders that may win. With just one, the good is settled."""

    def rival(self, i: int, point: Point) -> Bid:
        """The highest live bid by anybody but i, who has one; or else a value of 0."""
        others = self.values.copy()
        del others[i]
        if len(others) > 1:
            k = point.highest(others)[0]
            return k, others[k]
        return others.popitem() if others else (i, 0)

    def witness(self, point: Point) -> Bid:
        """The second highest bid at a point in the box."""
        return self.rival(self._leader(point), point)

    def sifted(self, low: Point, high: Point) -> "Good":
        """The good in a smaller box."""
        leader = self._leader(low)
        live = high.reaching(self.values, low, self.rival(leader, low))
        return Good(self.number, live, [*high.reaching(live, low, (leader, live[leader]))])

    def _leader(self, point: Point) -> int:
        return (self.contenders if len(self.contenders) == 1 else point.highest(self.values))[0]


@dataclass(frozen=True)
class Part:
    """Every live bid of an own buyer is here, and every other bidder here has low = high = 1."""

    market: Market
    own: set[int]
    low: Point
    high: Point
    single: list[Good]
    summed: dict[tuple[int, ...], Good]
    """The settled goods with at most one rival, by winner and rival. No box changes them."""

    @staticmethod
    def root(market: Market) -> "Part":
        """The part that holds every equilibrium."""
        budgets = [*market.budgets, None]
        low = {i: ONE if budget is None else ZERO for i, budget in enumerate(budgets)}
        high = {i: ONE if budget is None or budget else ZERO for i, budget in enumerate(budgets)}
        paused = {i for i, limit in high.items() if not limit}
        goods = []
        for j, units in enumerate(market.supply):
            values = {i: value for i, value in market.column(j).items() if i not in paused}
            if market.reserves[j]:
                values[market.seller] = market.reserves[j] * market.denominator
            if units != ONE:
                values = {i: value * units for i, value in values.items()}
            if units and values:
                goods.append(Good(j, values, list(values)))
        unsifted = Part(market, set(range(market.seller)), Point(low), Point(high), goods, {})
        return unsifted.shrunk(low, high)

    def goods(self) -> Iterator[Good]:
        """All of the part's goods."""
        return chain(self.single, self.summed.values())

    def shrunk(self, new_low: dict[int, fmpq], new_high: dict[int, fmpq]) -> "Part":
        """The part with some of its limits replaced by tighter ones."""
        low, high = self.low.moved(new_low), self.high.moved(new_high)
        moved, single, summed = {*new_low, *new_high}, [], dict(self.summed)
        for old in self.single:
            good = old if moved.isdisjoint(old.values) else old.sifted(low, high)
            if len(good.contenders) > 1 or len(good.values) > 2:
                single.append(good)
                continue
            key = (*good.contenders, *sorted(good.values))
            if first := summed.get(key):
                values = {i: value + good.values[i] for i, value in first.values.items()}
                good = Good(first.number, values, first.contenders)
            summed[key] = good
        return replace(self, low=low, high=high, single=single, summed=summed)

    def read_buyers(self, item: Any, what: str) -> set[int]:
        """A list of own buyers, each once."""
        found: set[int] = set()
        for entry in grammar.array(item, what):
            i = grammar.index(entry, "a buyer", self.market.seller)
            if i not in self.own or i in found:
                fault = "twice" if i in found else "though it is not the part's own"
                reject("box-buyer", f"{self.market.buyer(i)} is listed {fault}")
            found.add(i)
        return found

    def budget(self, i: int) -> fmpq:
        """A buyer's budget, which must be finite."""
        if (budget := self.market.budgets[i]) is None:
            reject("box-budget", f"{self.market.buyer(i)} is listed, but has no limit to spend")
        return budget * self.market.denominator

    def name(self, i: int) -> str:
        """A bidder, for a message."""
        return "the seller" if i == self.market.seller else self.market.buyer(i)
