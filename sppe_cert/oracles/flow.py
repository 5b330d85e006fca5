"""Tests by maximum flow whether some allocation makes given multipliers an equilibrium.

The flow is between buyers and lots, which are sets of goods with the same possible winners. Each
connected component is solved separately. If there is no allocation, the result names a set of
buyers or of goods that shows why.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import networkx as nx
from flint import fmpq

from sppe_cert.core.market import Market
from sppe_cert.oracles.hall import Amounts, Links, even_violations, network, total, violations
from sppe_cert.oracles.lots import SELLER, Lot, exact, run_auctions
from sppe_cert.oracles.obstacles import Check, Obstacle, plain
from sppe_cert.oracles.pricing import ONE_SLOT, Pricing
from sppe_cert.oracles.slot_flow import SlotCheck


class _Pool(NamedTuple):
    """Buyers that may win the same lots of goods, treated as one buyer with their total budget.

    An unlimited budget is represented by the total cost of those lots.
    """

    buyers: tuple[int, ...]
    lots: tuple[int, ...]
    budget: fmpq
    is_paced: bool


class FlowCheck(Check):
    """The result of testing whether multipliers are an equilibrium, for auctions with one slot."""

    def __init__(
        self,
        market: Market,
        multipliers: Sequence[Fraction],
        tolerance: Fraction,
        overspend: Fraction,
        pricing: Pricing,
    ) -> None:
        super().__init__(market, multipliers, tolerance)
        margin = 1 - tolerance
        self._margin, self._stretch = exact(margin), exact(1 + overspend)
        self._setters, self._lots = run_auctions(market, self._multipliers, margin, pricing)
        self._parts = _connected(_pools(market, self._paced, self._lots))
        if self._is_in_range:
            self._add(
                [found for part in self._parts for found in self._overspent(part)],
                [found for part in self._parts for found in self._underspent(part)],
            )

    @property
    def slot_prices(self) -> list[tuple[Fraction, ...]]:
        """The goods' prices in a one-element list, to match the layout for several slots."""
        return [self.prices]

    @cached_property
    def prices(self) -> tuple[Fraction, ...]:
        """Each good's price per unit at the given multipliers."""
        multipliers = [*self._multipliers, Fraction(1)]
        return tuple(multipliers[i] * value for i, value in self._setters)

    @cached_property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """A valid allocation, as (buyer, good, positive share) rows; empty if none exists."""
        if self.obstacles:
            return ()
        shares = [
            (lot.winners[0], lot, Fraction(1)) for lot in self._lots if lot.winners and not lot.cost
        ]
        shares += [share for part in self._parts for share in self._shares(part)]
        return tuple(sorted((i, j, x) for i, lot, x in shares if i != SELLER for j in lot.goods))

    @property
    def revenue(self) -> Fraction:
        """The total cost of all goods that some buyer may win, ignoring budgets."""
        return plain(total(lot.cost for lot in self._lots if set(lot.winners) - {SELLER}))

    def misses(self) -> dict[int, Fraction] | None:
        """Return spend / budget − 1 for each buyer that overspends, or is paced and underspends.

        Tied goods are shared so that the worst deviation is as small as possible, then the next
        worst, and so on. Return None if some multiplier is out of range.
        """
        if not self._is_in_range:
            return None
        found: dict[int, Fraction] = {}
        for pools in self._parts:
            for over in even_violations(*self._goods_against_budgets(pools, fmpq(1))):
                miss = plain(over.needed / over.available - 1)
                found |= dict.fromkeys(_buyers(pools, over.rooms), miss)
            for under in even_violations(*self._budgets_against_goods(pools, fmpq(1))):
                miss = plain(under.available / under.needed - 1)
                found |= dict.fromkeys(_buyers(pools, under.needs), miss)
        return found

    def _costs(self, pools: list[_Pool]) -> Amounts:
        return {k: self._lots[k].cost for pool in pools for k in pool.lots}

    def _goods(self, lots: Iterable[int]) -> tuple[int, ...]:
        return tuple(sorted(j for k in lots for j in self._lots[k].goods))

    def _goods_against_budgets(
        self, pools: list[_Pool], factor: fmpq
    ) -> tuple[Amounts, Amounts, Links]:
        budgets = {p: pool.budget * factor for p, pool in enumerate(pools)}
        return self._costs(pools), budgets, [(k, p) for p in budgets for k in pools[p].lots]

    def _budgets_against_goods(
        self, pools: list[_Pool], factor: fmpq
    ) -> tuple[Amounts, Amounts, Links]:
        budgets = {p: pool.budget * factor for p, pool in enumerate(pools) if pool.is_paced}
        return budgets, self._costs(pools), [(p, k) for p in budgets for k in pools[p].lots]

    def _overspent(self, pools: list[_Pool]) -> Iterator[Obstacle]:
        for found in violations(*self._goods_against_budgets(pools, self._stretch)):
            who, what = _buyers(pools, found.rooms), self._goods(found.needs)
            budgets = found.available / self._stretch
            yield Obstacle("overspend", who, what, plain(found.needed), plain(budgets))

    def _underspent(self, pools: list[_Pool]) -> Iterator[Obstacle]:
        for found in violations(*self._budgets_against_goods(pools, self._margin)):
            who, what = _buyers(pools, found.needs), self._goods(found.rooms)
            needed, available = plain(found.needed), plain(found.available)
            yield Obstacle("underspend", who, what, needed, available)

    def _shares(self, pools: list[_Pool]) -> Iterator[tuple[int, Lot, Fraction]]:
        """Yield (buyer, lot, share) for a valid allocation among `pools`, found by a maximum flow.

        The money that paced buyers must spend flows straight from the source. All other spending
        flows through one shared node, which limits its total.
        """
        costs = self._costs(pools)
        least = [pool.budget * self._margin if pool.is_paced else fmpq() for pool in pools]
        graph, unit = network(
            [("source", "optional", total(costs.values()) - total(least))]
            + [("source", p, amount) for p, amount in enumerate(least)]
            + [("optional", p, x.budget * self._stretch - least[p]) for p, x in enumerate(pools)]
            + [(p, ("lot", k), None) for p, pool in enumerate(pools) for k in pool.lots]
            + [(("lot", k), "sink", cost) for k, cost in costs.items()]
        )
        value, flows = nx.maximum_flow(graph, "source", "sink")
        assert value == unit * total(costs.values()), "both of Hall's conditions hold"
        budgets = self._market.budgets
        for p, pool in enumerate(pools):
            for (_, k), flow in flows[p].items():
                for i in pool.buyers if flow else ():
                    part = exact(Fraction(budgets[i])) / pool.budget if pool.buyers[1:] else 1
                    yield i, self._lots[k], plain(fmpq(flow, unit) * part / costs[k])


def check_multipliers(
    market: Market,
    multipliers: Sequence[Fraction],
    auction: str,
    tolerance: Fraction = Fraction(0),
    overspend: Fraction = Fraction(0),
    slots: Sequence[Fraction] = ONE_SLOT,
) -> FlowCheck | SlotCheck:
    """Test whether some allocation makes these multipliers an equilibrium of the named auction.

    The result is true if one does, and otherwise lists the obstacles. With a tolerance T, a bid of
    1 − T times the top may win, a paced buyer need spend only 1 − T of its budget, and a multiplier
    within T of 1 counts as unpaced. A buyer may spend 1 + `overspend` times its budget. `slots` has
    the weights of the slots.

    >>> market = Market([[10], [4]], [2, 100])
    >>> check_multipliers(market, [Fraction(2, 5), Fraction(1)], "second-price").allocation
    ((0, 0, Fraction(1, 2)), (1, 0, Fraction(1, 2)))
    >>> check_multipliers(market, [Fraction(1), Fraction(1)], "second-price").obstacles[0].kind
    'overspend'
    """
    if tuple(slots) != ONE_SLOT:
        return SlotCheck(market, multipliers, tolerance, overspend, Pricing(auction), slots)
    return FlowCheck(market, multipliers, tolerance, overspend, Pricing(auction))


def _buyers(pools: list[_Pool], chosen: Iterable[int]) -> tuple[int, ...]:
    return tuple(sorted(i for p in chosen for i in pools[p].buyers))


def _pools(market: Market, paced: list[bool], lots: list[Lot]) -> list[_Pool]:
    lots_of: dict[int, list[int]] = {i: [] for i in [*range(len(paced)), SELLER]}
    for k, lot in enumerate(lots):
        for i in lot.winners:
            lots_of[i].append(k)
    pools, alike = [], defaultdict(list)
    for i, own in lots_of.items():
        if i == SELLER or market.budgets[i] == math.inf:
            pools.append(_Pool((i,), tuple(own), total(lots[k].cost for k in own), False))
        elif market.budgets[i]:
            alike[tuple(own), paced[i]].append(i)
    for (shared, is_paced), members in alike.items():
        budget = total(exact(Fraction(market.budgets[i])) for i in members)
        pools.append(_Pool(tuple(members), shared, budget, is_paced))
    return [pool for pool in pools if pool.budget and (pool.lots or pool.is_paced)]


def _connected(pools: list[_Pool]) -> list[list[_Pool]]:
    """Return the pools of buyers, grouped into components that have no lot of goods in common."""
    graph = nx.empty_graph(len(pools))
    graph.add_edges_from((p, ("lot", k)) for p, pool in enumerate(pools) for k in pool.lots)
    parts = nx.connected_components(graph)
    return [[pools[p] for p in part if isinstance(p, int)] for part in parts]
