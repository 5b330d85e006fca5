"""Given multipliers alone, is there an allocation that meets conditions (a) to (d)?

A flow problem between buyers and lots of goods, solved by networkx on exact integers, one connected
part at a time. By Hall's theorem, when the answer is no, a set of buyers or of goods shows why.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import networkx as nx
from flint import fmpq, fmpz

from sppe_cert.core.market import Market
from sppe_cert.oracles.lots import SELLER, Lot, exact, run_auctions


@dataclass(frozen=True)
class Obstacle:
    """`needed` is more than `available`.

    - "overspend": the goods cost `needed`; their only possible buyers have `available`.
    - "underspend": the paced buyers must spend `needed`; all they can win costs `available`.
    - "unlimited": a buyer with no budget limit is paced; 1 against its multiplier.
    - "multiplier": a multiplier is above 1, or above 0 for a paused buyer.
    """

    kind: str
    buyers: tuple[int, ...]
    goods: tuple[int, ...]
    needed: Fraction
    available: Fraction


class _Pool(NamedTuple):
    """Buyers that may win the same lots, and the least and most that they spend together."""

    buyers: tuple[int, ...]
    lots: tuple[int, ...]
    least: fmpq
    most: fmpq


class FlowCheck:
    """Truthy if there is an allocation; otherwise `obstacles` says why there is none."""

    def __init__(self, market: Market, multipliers: Sequence[Fraction], margin: Fraction) -> None:
        self._market, self._multipliers = market, multipliers
        self._setters, self._lots = run_auctions(market, multipliers, margin)
        self._parts = _connected(_pools(market, multipliers, self._lots, exact(margin)))
        obstacles = list(_misplaced(market, multipliers))
        if not any(obstacle.kind == "multiplier" for obstacle in obstacles):
            over = [found for part in self._parts for found in _overspent(part, self._lots)]
            under = [found for part in self._parts for found in _underspent(part, self._lots)]
            obstacles += sorted(over, key=lambda found: found.goods)
            obstacles += sorted(under, key=lambda found: found.buyers)
        self.obstacles = tuple(obstacles)

    def __bool__(self) -> bool:
        return not self.obstacles

    @cached_property
    def prices(self) -> tuple[Fraction, ...]:
        """Each good's price per unit."""
        paces = [*self._multipliers, Fraction(1)]
        return tuple(paces[i] * value for i, value in self._setters)

    @cached_property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """(buyer, good, share) for each positive share; nothing if there are obstacles."""
        if self.obstacles:
            return ()
        lots = self._lots
        shares = [
            (lot.winners[0], lot, Fraction(1)) for lot in lots if lot.winners and not lot.cost
        ]
        shares += [share for part in self._parts for share in _shares(self._market, part, lots)]
        return tuple(sorted((i, j, x) for i, lot, x in shares if i != SELLER for j in lot.goods))


def check_multipliers(
    market: Market, multipliers: Sequence[Fraction], tolerance: Fraction = Fraction(0)
) -> FlowCheck:
    """With a tolerance T, a bid of 1 − T times the top may win, and a paced buyer need spend only
    1 − T of its budget. No budget may be exceeded.

    >>> market = Market([[10], [4]], [2, 100])
    >>> check_multipliers(market, [Fraction(2, 5), Fraction(1)]).allocation
    ((0, 0, Fraction(1, 2)), (1, 0, Fraction(1, 2)))
    >>> check_multipliers(market, [Fraction(1), Fraction(1)]).obstacles[0].kind
    'overspend'
    """
    return FlowCheck(market, multipliers, 1 - tolerance)


def _misplaced(market: Market, multipliers: Sequence[Fraction]) -> Iterator[Obstacle]:
    for i, (multiplier, budget) in enumerate(zip(multipliers, market.budgets)):
        highest = Fraction(1 if budget else 0)
        if not 0 <= multiplier <= highest:
            yield Obstacle("multiplier", (i,), (), multiplier, highest)
        elif budget == math.inf and multiplier < 1:
            yield Obstacle("unlimited", (i,), (), highest, multiplier)


def _sum(numbers: Iterable[fmpq]) -> fmpq:
    return sum(numbers, fmpq())


def _fraction(number: fmpq) -> Fraction:
    return Fraction(int(number.p), int(number.q))


def _pools(
    market: Market, multipliers: Sequence[Fraction], lots: list[Lot], margin: fmpq
) -> list[_Pool]:
    lots_of: dict[int, list[int]] = {i: [] for i in [*range(len(multipliers)), SELLER]}
    for k, lot in enumerate(lots):
        for i in lot.winners:
            lots_of[i].append(k)
    pools, alike = [], defaultdict(list)
    for i, own in lots_of.items():
        if i == SELLER or market.budgets[i] == math.inf:
            pools.append(_Pool((i,), tuple(own), fmpq(), _sum(lots[k].cost for k in own)))
        else:
            alike[tuple(own), multipliers[i] < 1].append(i)
    for (shared, paced), members in alike.items():
        budget = _sum(exact(Fraction(market.budgets[i])) for i in members)
        pools.append(_Pool(tuple(members), shared, budget * margin if paced else fmpq(), budget))
    return [pool for pool in pools if pool.most and (pool.lots or pool.least)]


def _connected(pools: list[_Pool]) -> list[list[_Pool]]:
    """The pools, in parts that share no lot."""
    graph = nx.empty_graph(len(pools))
    graph.add_edges_from((p, ("lot", k)) for p, pool in enumerate(pools) for k in pool.lots)
    parts = nx.connected_components(graph)
    return [[pools[p] for p in part if isinstance(p, int)] for part in parts]


def _costs(pools: list[_Pool], lots: list[Lot]) -> dict[int, fmpq]:
    return {k: lots[k].cost for pool in pools for k in pool.lots}


def _network(edges: list[tuple[Hashable, Hashable, fmpq | None]]) -> tuple[Any, fmpz]:
    """A graph whose capacities are integers, and the common denominator that made them so."""
    unit = fmpz(1)
    for *_, capacity in edges:
        unit = unit if capacity is None else unit.lcm(capacity.q)
    graph = nx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    for tail, head, capacity in edges:
        if capacity is None:
            graph.add_edge(tail, head)
        else:
            graph.add_edge(tail, head, capacity=int(capacity.p * (unit // capacity.q)))
    return graph, unit


def _hall_violators(
    needs: dict[int, fmpq], rooms: dict[int, fmpq], links: list[tuple[int, int]]
) -> Iterator[tuple[list[int], list[int], Fraction, Fraction]]:
    """Connected sets of needs that exceed all the room linked to them, with the two sums."""
    needs = {a: need for a, need in needs.items() if need}
    sets = [(list(needs), list(rooms))]  # with one need or one room, no smaller set is tighter
    if len(needs) > 1 and len(rooms) > 1:
        graph, _ = _network(
            [("source", ("need", a), need) for a, need in needs.items()]
            + [(("need", a), ("room", b), None) for a, b in links if a in needs]
            + [(("room", b), "sink", room) for b, room in rooms.items()]
        )
        # From the sink's end, the far side of networkx's cut is the smallest set with the fault.
        _, (_, stuck) = nx.minimum_cut(graph.reverse(), "sink", "source")
        sets = [
            ([k for kind, k in part if kind == "need"], [k for kind, k in part if kind == "room"])
            for part in nx.weakly_connected_components(graph.subgraph(stuck - {"source"}))
        ]
    elif len(needs) == 1:
        sets = [(list(needs), [b for a, b in links if a in needs])]
    for ours, theirs in sets:
        needed, available = _sum(needs[a] for a in ours), _sum(rooms[b] for b in theirs)
        if needed > available:
            yield ours, theirs, _fraction(needed), _fraction(available)


def _merged(lists: Iterable[Sequence[int]]) -> tuple[int, ...]:
    return tuple(sorted(k for members in lists for k in members))


def _overspent(pools: list[_Pool], lots: list[Lot]) -> Iterator[Obstacle]:
    links = [(k, p) for p, pool in enumerate(pools) for k in pool.lots]
    rooms = {p: pool.most for p, pool in enumerate(pools)}
    for ours, theirs, needed, available in _hall_violators(_costs(pools, lots), rooms, links):
        buyers, goods = (
            _merged(pools[p].buyers for p in theirs),
            _merged(lots[k].goods for k in ours),
        )
        yield Obstacle("overspend", buyers, goods, needed, available)


def _underspent(pools: list[_Pool], lots: list[Lot]) -> Iterator[Obstacle]:
    links = [(p, k) for p, pool in enumerate(pools) for k in pool.lots]
    needs = {p: pool.least for p, pool in enumerate(pools)}
    for ours, theirs, needed, available in _hall_violators(needs, _costs(pools, lots), links):
        buyers, goods = (
            _merged(pools[p].buyers for p in ours),
            _merged(lots[k].goods for k in theirs),
        )
        yield Obstacle("underspend", buyers, goods, needed, available)


def _shares(
    market: Market, pools: list[_Pool], lots: list[Lot]
) -> Iterator[tuple[int, Lot, Fraction]]:
    """Compulsory spending comes from the source, and the optional rest through one shared node."""
    costs = _costs(pools, lots)
    graph, unit = _network(
        [("source", "optional", _sum(costs.values()) - _sum(pool.least for pool in pools))]
        + [("source", p, pool.least) for p, pool in enumerate(pools)]
        + [("optional", p, pool.most - pool.least) for p, pool in enumerate(pools)]
        + [(p, ("lot", k), None) for p, pool in enumerate(pools) for k in pool.lots]
        + [(("lot", k), "sink", cost) for k, cost in costs.items()]
    )
    value, flows = nx.maximum_flow(graph, "source", "sink")
    assert value == unit * _sum(costs.values()), "both of Hall's conditions hold, so a flow exists"
    for p, pool in enumerate(pools):
        for (_, k), flow in flows[p].items():
            for i in pool.buyers if flow else ():
                part = exact(Fraction(market.budgets[i])) / pool.most if len(pool.buyers) > 1 else 1
                yield i, lots[k], _fraction(fmpq(flow, unit) * part / costs[k])
