"""Given multipliers alone, is there an allocation that meets conditions (a) to (d)?

A flow problem between buyers and goods, solved by networkx on exact integers. By Hall's theorem,
when the answer is no, a set of buyers or a set of goods shows why.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import networkx as nx

from sppe_cert.core.market import Market

_SELLER = -1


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


@dataclass(frozen=True)
class FlowCheck:
    """Truthy if there is an allocation; otherwise `obstacles` says why there is none."""

    prices: tuple[Fraction, ...]
    allocation: tuple[tuple[int, int, Fraction], ...]
    obstacles: tuple[Obstacle, ...]

    def __bool__(self) -> bool:
        return not self.obstacles


class _Pool(NamedTuple):
    """Buyers that may win the same goods, and the least and most that they spend together."""

    buyers: tuple[int, ...]
    goods: tuple[int, ...]
    least: Fraction
    most: Fraction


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
    prices, winners = _auctions(market, multipliers, 1 - tolerance)
    costs = [price * units for price, units in zip(prices, market.supply)]
    pools = _pools(market, multipliers, winners, 1 - tolerance, sum(costs, Fraction(0)))
    obstacles = list(_misplaced(market, multipliers))
    if not any(obstacle.kind == "multiplier" for obstacle in obstacles):
        obstacles += [*_overspent(pools, costs), *_underspent(pools, costs)]
    if obstacles:
        return FlowCheck(prices, (), tuple(obstacles))
    free = [(w[0], j, Fraction(1)) for j, w in enumerate(winners) if w and not costs[j]]
    shares = [*free, *_shares(market, pools, costs)]
    return FlowCheck(prices, tuple(sorted(share for share in shares if share[0] != _SELLER)), ())


def _auctions(
    market: Market, multipliers: Sequence[Fraction], margin: Fraction
) -> tuple[tuple[Fraction, ...], list[list[int]]]:
    prices, winners = [], []
    for reserve, values in zip(market.reserves, zip(*market.values)):
        bids = {i: a * value for i, (a, value) in enumerate(zip(multipliers, values)) if value}
        bids[_SELLER] = reserve
        top, second = heapq.nlargest(2, [*bids.values(), reserve])
        prices.append(second)
        enough = top * margin
        winners.append([i for i, bid in bids.items() if bid and bid >= enough])
    return tuple(prices), winners


def _misplaced(market: Market, multipliers: Sequence[Fraction]) -> Iterator[Obstacle]:
    for i, (multiplier, budget) in enumerate(zip(multipliers, market.budgets)):
        highest = Fraction(1 if budget else 0)
        if not 0 <= multiplier <= highest:
            yield Obstacle("multiplier", (i,), (), multiplier, highest)
        elif budget == math.inf and multiplier < 1:
            yield Obstacle("unlimited", (i,), (), highest, multiplier)


def _pools(
    market: Market,
    multipliers: Sequence[Fraction],
    winners: list[list[int]],
    margin: Fraction,
    everything: Fraction,
) -> list[_Pool]:
    goods_of: dict[int, list[int]] = {i: [] for i in [*range(len(multipliers)), _SELLER]}
    for j, buyers in enumerate(winners):
        for i in buyers:
            goods_of[i].append(j)
    pools, alike = [], defaultdict(list)
    for i, goods in goods_of.items():
        if i == _SELLER or market.budgets[i] == math.inf:
            pools.append(_Pool((i,), tuple(goods), Fraction(0), everything))
        else:
            alike[tuple(goods), multipliers[i] < 1].append(i)
    for (shared, paced), members in alike.items():
        budget = sum((Fraction(market.budgets[i]) for i in members), Fraction(0))
        pools.append(_Pool(tuple(members), shared, budget * margin * paced, budget))
    return [pool for pool in pools if pool.most and (pool.goods or pool.least)]


def _network(edges: list[tuple[Hashable, Hashable, Fraction | None]]) -> tuple[Any, int]:
    """A graph whose capacities are integers, and the common denominator that made them so."""
    unit = math.lcm(*{capacity.denominator for *_, capacity in edges if capacity is not None})
    graph = nx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    for tail, head, capacity in edges:
        graph.add_edge(
            tail, head, **({} if capacity is None else {"capacity": int(capacity * unit)})
        )
    return graph, unit


def _hall_violators(
    needs: list[Fraction], rooms: list[Fraction], links: list[tuple[int, int]]
) -> Iterator[tuple[list[int], list[int], Fraction, Fraction]]:
    """Connected sets of needs that exceed all the room linked to them, with the two sums."""
    graph, _ = _network(
        [("source", ("need", a), need) for a, need in enumerate(needs) if need]
        + [(("need", a), ("room", b), None) for a, b in links if needs[a]]
        + [(("room", b), "sink", room) for b, room in enumerate(rooms)]
    )
    # From the sink's end, the far side of networkx's cut is the smallest set that shows the fault.
    _, (_, stuck) = nx.minimum_cut(graph.reverse(), "sink", "source")
    for part in nx.weakly_connected_components(graph.subgraph(stuck - {"source"})):
        ours, theirs = (sorted(k for kind, k in part if kind == side) for side in ("need", "room"))
        needed = sum((needs[a] for a in ours), Fraction(0))
        available = sum((rooms[b] for b in theirs), Fraction(0))
        if needed > available:
            yield ours, theirs, needed, available


def _members(pools: list[_Pool], numbers: list[int]) -> tuple[int, ...]:
    return tuple(sorted(i for k in numbers for i in pools[k].buyers))


def _overspent(pools: list[_Pool], costs: list[Fraction]) -> list[Obstacle]:
    links = [(j, k) for k, pool in enumerate(pools) for j in pool.goods]
    found = _hall_violators(costs, [pool.most for pool in pools], links)
    return [
        Obstacle("overspend", _members(pools, numbers), tuple(goods), needed, available)
        for goods, numbers, needed, available in sorted(found)
    ]


def _underspent(pools: list[_Pool], costs: list[Fraction]) -> list[Obstacle]:
    links = [(k, j) for k, pool in enumerate(pools) for j in pool.goods]
    found = _hall_violators([pool.least for pool in pools], costs, links)
    return [
        Obstacle("underspend", _members(pools, numbers), tuple(goods), needed, available)
        for numbers, goods, needed, available in sorted(found)
    ]


def _shares(
    market: Market, pools: list[_Pool], costs: list[Fraction]
) -> Iterator[tuple[int, int, Fraction]]:
    """Compulsory spending comes from the source, and the optional rest through one shared node."""
    optional = sum(costs, Fraction(0)) - sum(pool.least for pool in pools)
    graph, unit = _network(
        [("source", "optional", optional)]
        + [("source", k, pool.least) for k, pool in enumerate(pools)]
        + [("optional", k, pool.most - pool.least) for k, pool in enumerate(pools)]
        + [(k, ("good", j), None) for k, pool in enumerate(pools) for j in pool.goods]
        + [(("good", j), "sink", cost) for j, cost in enumerate(costs)]
    )
    value, flows = nx.maximum_flow(graph, "source", "sink")
    assert value == unit * sum(costs), "both of Hall's conditions hold, so a flow exists"
    for k, pool in enumerate(pools):
        for (_, j), flow in flows[k].items():
            for i in pool.buyers if flow else ():
                part = Fraction(market.budgets[i]) / pool.most if len(pool.buyers) > 1 else 1
                yield i, j, Fraction(flow, unit) * part / costs[j]
