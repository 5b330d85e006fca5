"""The claims that a box proof can carry (Lemma 16): bounds, all equilibria, an optimum."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from flint import fmpq

from sppe_cert.checker.boxes.limits import Limits, check_point
from sppe_cert.checker.boxes.tree import check_boxes
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.faults import gap, reject, within
from sppe_cert.checker.market import Market
from sppe_cert.checker.ranges import Ranges, check_within


@dataclass(frozen=True)
class BoxProof:
    """What a verified box proof holds."""

    nodes: list[str]
    """The kind of each node of the tree."""
    empty: int
    """How many branches a step found empty."""
    objective: str | None
    points: list[list[int]]
    """For the claim "all": the listed equilibria at each of the leaves' distinct points."""


def check_bounds(item: Any, market: Market, ranges: Ranges) -> BoxProof:
    """Demand that no limit passes the stated ranges."""
    found, empty = check_boxes(market, item, "revenue")
    for limits in found:
        with within(f"boxes[{limits.node}]"):
            multipliers = ((limits.low[i], limits.high[i]) for i in range(market.seller))
            check_within(ranges, market, (limits.lowest, limits.highest), multipliers)
    return BoxProof([kind for kind, _ in item], empty, None, [])


def check_all(item: Any, listed: list[Equilibrium]) -> BoxProof:
    """Demand that each leaf is a point, at which the listed equilibria reach both limits."""
    found, empty = check_boxes(listed[0].market, item, "revenue")
    nodes = [kind for kind, _ in item]
    if "apart" in nodes:
        reject("apart-all", f"boxes[{nodes.index('apart')}]: the claim 'all' allows no apart")
    points = defaultdict(list)
    for number, equilibrium in enumerate(listed):
        points[_key(equilibrium.multipliers)].append(number)
    for limits in found:
        with within(f"boxes[{limits.node}]"):
            check_point(limits)
            key = _key([limits.low[i] for i in range(listed[0].market.seller)])
            _check_reached(limits, [listed[number].revenue for number in points.get(key, ())])
    return BoxProof(nodes, empty, None, list(points.values()))


def _key(multipliers: list[fmpq]) -> tuple[str, ...]:
    """Texts hash far faster than long rationals."""
    return tuple(map(str, multipliers))


def _check_reached(limits: Limits, revenues: list[fmpq]) -> None:
    for limit in limits.lowest, limits.highest:
        if limit not in revenues:
            reject("leaf-listed", f"no listed equilibrium has this point and the revenue {limit}")


def check_optimum(item: Any, market: Market, name: str, sign: int, reached: fmpq) -> BoxProof:
    """Demand that no limit on sign·objective is above sign·`reached`."""
    found, empty = check_boxes(market, item, name)
    for limits in found:
        limit = limits.highest if sign > 0 else limits.lowest
        if sign * limit > sign * reached:
            beyond = f"beyond {reached}{gap(limit, reached)}"
            reject("optimum", f"boxes[{limits.node}]: a box may reach {name} {limit}, {beyond}")
    return BoxProof([kind for kind, _ in item], empty, name, [])
