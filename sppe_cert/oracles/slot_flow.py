"""Tests whether some allocation of slots makes given multipliers an equilibrium.

One does unless some buyers together must pay more than their budgets, or some paced buyers together
cannot spend theirs. Both amounts are sums over the draws of `slot_bills.py`, and a minimum cut
finds the worst set of buyers. The two tests suffice by the theorem of Frank and Tardos on the
intersection of a generalised polymatroid with a box.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import networkx as nx
from flint import fmpq

from sppe_cert.core.market import Market
from sppe_cert.oracles.hall import network, total
from sppe_cert.oracles.lots import SELLER, exact
from sppe_cert.oracles.obstacles import Check, Obstacle, plain
from sppe_cert.oracles.pricing import Pricing
from sppe_cert.oracles.slot_bills import Bills, Draw

Buyers = frozenset[int]


class SlotCheck(Check):
    """The result of testing whether multipliers are an equilibrium, for auctions with slots."""

    def __init__(
        self,
        market: Market,
        multipliers: Sequence[Fraction],
        tolerance: Fraction,
        overspend: Fraction,
        pricing: Pricing,
        weights: Sequence[Fraction],
    ) -> None:
        super().__init__(market, multipliers, tolerance)
        self._bills = Bills(market, self._multipliers, 1 - tolerance, pricing, weights)
        budgets = {i: exact(Fraction(b)) for i, b in enumerate(market.budgets) if 0 < b < math.inf}
        paced = {i: budget for i, budget in budgets.items() if self._paced[i]}
        self._over, self._under = (
            _BudgetTest(self._bills, budgets, 1),
            _BudgetTest(self._bills, paced, -1),
        )
        if self._is_in_range:
            self._add(
                list(self._over.obstacles("overspend", exact(1 + overspend))),
                list(self._under.obstacles("underspend", exact(1 - tolerance))),
            )

    @cached_property
    def slot_prices(self) -> list[tuple[Fraction, ...]]:
        """For each slot, its price per unit of each good."""
        multipliers = [*self._multipliers, Fraction(1)]
        bids = [[multipliers[i] * value for i, value in ranked] for ranked in self._bills.ranked]
        return [
            tuple(sum((x * ranked[r] for r, x in cost.items()), Fraction(0)) for ranked in bids)
            for cost in self._bills.costs[:-1]
        ]

    @property
    def revenue(self) -> Fraction:
        """The total cost of all slots that some buyer may win, ignoring budgets."""
        prices = self._bills.prices.items()
        return plain(total(x * min(d.places, len(set(d.bidders) - {SELLER})) for d, x in prices))

    def misses(self) -> dict[int, Fraction] | None:
        """Return spend / budget − 1 for each buyer that overspends, or is paced and underspends.

        Ties are shared to make the worst deviations smallest. Return None if a multiplier is out of
        range.
        """
        return self._over.misses() | self._under.misses() if self._is_in_range else None


class _BudgetTest:
    """Finds sets of buyers that must overspend (`sign` 1) or must underspend (`sign` -1).

    The first test compares the least that a set can pay with its budgets, and the second the most.
    In the methods, `after` is a set of buyers that has already had first choice in every tie.
    """

    def __init__(self, bills: Bills, budgets: dict[int, fmpq], sign: int) -> None:
        self._bills, self._budgets, self._sign = bills, budgets, sign
        self._draws: dict[int, list[Draw]] = defaultdict(list)
        for draw in bills.prices:
            if sign < 0 or SELLER not in draw.bidders:
                for i in draw.bidders:
                    self._draws[i].append(draw)

    def _room(self, draw: Draw, after: Buyers) -> int:
        """Return how many of a tie's bidders can get the outcome that helps them meet their
        budgets.

        That outcome is to lose in the test of overspending, and to win in the test of
        underspending.
        """
        room = len(draw.bidders) - draw.places if self._sign > 0 else draw.places
        return max(room - len(after.intersection(draw.bidders)), 0) if after else room

    def _counts(self, buyers: Iterable[int]) -> Counter[Draw]:
        return Counter(draw for i in buyers for draw in self._draws[i])

    def _money(self, buyers: Buyers, after: Buyers) -> tuple[fmpq, fmpq]:
        """Return what `buyers` pay if ties go in their favour, and their total budget."""
        paid = []
        for draw, count in self._counts(buyers).items():
            suited = min(count, self._room(draw, after))
            paid.append(self._bills.prices[draw] * (count - suited if self._sign > 0 else suited))
        return total(paid), total(self._budgets[i] for i in buyers)

    def _linked(self, buyers: Buyers, after: Buyers) -> list[Buyers]:
        """Return `buyers`, split into groups that do not compete with each other in any tie."""
        counts, graph = self._counts(buyers), nx.empty_graph(buyers)
        tight = {draw for draw, count in counts.items() if count > self._room(draw, after) > 0}
        graph.add_edges_from((i, draw) for i in buyers for draw in self._draws[i] if draw in tight)
        return [buyers & part for part in nx.connected_components(graph)]

    def _failing(self, buyers: Buyers, after: Buyers, factor: fmpq) -> Iterator[Buyers]:
        """Yield connected sets of `buyers` whose spend must miss `factor` times their budgets.

        Together they form the smallest set that misses by the greatest amount.
        """
        prices = self._bills.prices
        for part in self._linked(buyers, after):
            edges: list[tuple[object, object, fmpq | None]] = []
            for i in part:
                owed = total(prices[draw] for draw in self._draws[i]) if self._sign > 0 else fmpq()
                if (need := owed - self._sign * factor * self._budgets[i]) > 0:
                    edges += [("source", i, need), *((i, d, prices[d]) for d in self._draws[i])]
            edges += [(d, "sink", prices[d] * self._room(d, after)) for d in self._counts(part)]
            if len(part) == 1:
                paid, budget = self._money(part, after)
                stuck = part if self._sign * (paid - factor * budget) > 0 else frozenset()
            else:
                reverse = network(edges)[0].reverse(copy=False)
                stuck = part & nx.minimum_cut(reverse, "sink", "source")[1][1]
            yield from self._linked(stuck, after)

    def obstacles(self, kind: str, factor: fmpq) -> Iterator[Obstacle]:
        """Yield an `Obstacle` for each set of buyers that must miss `factor` × its budgets."""
        nobody = Buyers()
        for buyers in self._failing(Buyers(self._budgets), nobody, factor):
            paid, budgets = self._money(buyers, nobody)
            counts = self._counts(buyers).items()
            draws = (d for d, count in counts if self._sign < 0 or count > self._room(d, nobody))
            goods = tuple(sorted({j for draw in draws for j in self._bills.goods[draw]}))
            amounts = (paid, budgets) if self._sign > 0 else (budgets * factor, paid)
            yield Obstacle(kind, tuple(sorted(buyers)), goods, *map(plain, amounts))

    def misses(self) -> dict[int, Fraction]:
        """Return spend / budget − 1 for each buyer that fails this test, spread as evenly as
        possible.

        If a subset of a failing set fails even at that set's own ratio of spend to budget, the
        subset is worse than the rest, and gets first choice in ties. Sets only shrink, so the loop
        ends.
        """
        found: dict[int, Fraction] = {}
        pending = [
            (part, Buyers()) for part in self._failing(Buyers(self._budgets), Buyers(), fmpq(1))
        ]
        while pending:
            buyers, after = pending.pop()
            paid, budgets = self._money(buyers, after)
            if worse := Buyers().union(*self._failing(buyers, after, paid / budgets)):
                pending += [(worse, after), (buyers - worse, after | worse)]
            else:
                found |= dict.fromkeys(buyers, plain(paid / budgets - 1))
        return found
