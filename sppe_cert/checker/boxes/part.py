"""A box of multipliers, together with the bids that can still matter inside it (Lemma 10).

At every point of the box, a good's **live** bids include all that are highest or second highest,
and its **contenders** include all its top bidders. A good with one contender is **settled**. A box
is never empty. Amounts are for a good's whole supply, times the market's denominator.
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
    """A good within a box of multipliers: the bids on it that still matter, and who may win it.

    It may also be a sum of goods with the same certain winner. `number` is then the index of one of
    them.
    """

    number: int
    values: Values
    """The value of each bidder whose bid may be the highest or second highest within the box."""
    contenders: list[int]
    """The bidders that may win the good at some point of the box."""

    def rival(self, i: int, point: Point) -> Bid:
        """Return the (bidder, value) of the highest bid at `point` by anybody other than bidder i.

        Bidder i must be in `values`. If nobody else is, the result is (i, 0).
        """
        others = self.values.copy()
        del others[i]
        if len(others) > 1:
            k = point.highest(others)[0]
            return k, others[k]
        return others.popitem() if others else (i, 0)

    def witness(self, point: Point) -> Bid:
        """Return the (bidder, value) of the second-highest bid at `point`, which sets the price."""
        return self.rival(self._leader(point), point)

    def pruned(self, low: Point, high: Point) -> "Good":
        """Return this good without the bids that cannot matter in the box from `low` to `high`."""
        leader = self._leader(low)
        live = high.reaching(self.values, low, self.rival(leader, low))
        return Good(self.number, live, [*high.reaching(live, low, (leader, live[leader]))])

    def _leader(self, point: Point) -> int:
        return (self.contenders if len(self.contenders) == 1 else point.highest(self.values))[0]


@dataclass(frozen=True)
class Part:
    """The state of one branch of a box proof: bounds on the multipliers, and the goods involved.

    `own` is the set of buyers that the branch covers. Every bid of theirs that can matter is on one
    of these goods, and any other bidder on these goods has its multiplier fixed at 1.
    """

    market: Market
    own: set[int]
    low: Point
    high: Point
    single: list[Good]
    summed: dict[tuple[int, ...], Good]
    """The goods with a certain winner and at most one rival, summed by winner and rival.

    Shrinking the box cannot change them, so they are never examined again.
    """

    @staticmethod
    def root(market: Market) -> "Part":
        """Return the starting state of a box proof, whose box contains every equilibrium."""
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
        unpruned = Part(market, set(range(market.seller)), Point(low), Point(high), goods, {})
        return unpruned.shrunk(low, high)

    def goods(self) -> Iterator[Good]:
        """Return an iterator over all goods of this branch, both the single and the summed ones."""
        return chain(self.single, self.summed.values())

    def shrunk(self, new_low: dict[int, fmpq], new_high: dict[int, fmpq]) -> "Part":
        """Return a copy in which the multiplier bounds in `new_low` and `new_high` replace the old.

        Bids that can no longer matter in the smaller box are dropped.
        """
        low, high = self.low.moved(new_low), self.high.moved(new_high)
        moved, single, summed = {*new_low, *new_high}, [], dict(self.summed)
        for old in self.single:
            good = old if moved.isdisjoint(old.values) else old.pruned(low, high)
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
        """Parse a list of buyer indices, and return it as a set.

        Reject the certificate if a buyer is repeated or is not covered by this branch of the proof.
        """
        found: set[int] = set()
        for entry in grammar.array(item, what):
            i = grammar.index(entry, "a buyer", self.market.seller)
            if i not in self.own or i in found:
                fault = "twice" if i in found else "but does not belong to this part"
                reject("box-buyer", f"{self.market.buyer(i)} is listed {fault}")
            found.add(i)
        return found

    def budget(self, i: int) -> fmpq:
        """Return buyer i's budget times the market's denominator, rejecting an unlimited budget."""
        if (budget := self.market.budgets[i]) is None:
            reject("box-budget", f"{self.market.buyer(i)} is listed, but has an unlimited budget")
        return budget * self.market.denominator

    def name(self, i: int) -> str:
        """Return the words that name bidder i in a message: "the seller", or the buyer's name."""
        return "the seller" if i == self.market.seller else self.market.buyer(i)
