"""The claims that a box proof can carry (Lemma 16): bounds, all equilibria, an optimum."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.cell import Cell
from sppe_cert.checker.boxes.limits import Limits, check_point
from sppe_cert.checker.boxes.tree import check_boxes
from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.checker.faults import Unreadable, gap, reject, within
from sppe_cert.checker.market import Market
from sppe_cert.checker.ranges import Ranges, check_within, ranges_of


@dataclass(frozen=True)
class BoxProof:
    """What a verified box proof holds."""

    nodes: list[str]
    """The kind of each node of the tree."""
    empty: int
    """How many branches a step found empty."""
    objective: str | None
    points: list[list[int]]
    """For the claim "all": the listed equilibria, grouped by their multipliers."""
    pieces: list[tuple[Cell, list[int]]] = field(default_factory=list)
    """For the claim "all": each piece of a `cells` node, and the listed equilibria on it."""


def check_bounds(item: Any, market: Market, ranges: Ranges) -> BoxProof:
    """Demand that no limit passes the stated ranges."""
    found, empty = check_boxes(market, item, "revenue")
    for limits in found:
        with within(f"boxes[{limits.node}]"):
            multipliers = ((limits.low[i], limits.high[i]) for i in range(market.seller))
            check_within(ranges, market, (limits.lowest, limits.highest), multipliers)
    return BoxProof([kind for kind, _ in item], empty, None, [])


def check_all(item: Any, listed: list[Equilibrium]) -> BoxProof:
    """Demand that listed equilibria reach the limits of each piece, and of each leaf, a point."""
    found, empty = check_boxes(listed[0].market, item, "revenue")
    nodes = [kind for kind, _ in item]
    if "apart" in nodes:
        reject("apart-all", f"boxes[{nodes.index('apart')}]: the claim 'all' allows no apart")
    points = defaultdict(list)
    for number, equilibrium in enumerate(listed):
        points[_key(equilibrium.multipliers)].append(number)
    pieces, placed = [], set()
    for limits in found:
        with within(f"boxes[{limits.node}]"):
            if cell := limits.cell:
                on_it = [k for at in _on_piece(cell, limits, listed) for k in points[_key(at)]]
                _check_extent(limits, ranges_of([listed[number] for number in on_it]))
                pieces.append((cell, on_it))
            else:
                check_point(limits)
                on_it = points.get(
                    _key([limits.low[i] for i in range(listed[0].market.seller)]), []
                )
                _check_reached(limits, [listed[number].revenue for number in on_it])
        placed.update(on_it)
    if unplaced := set(range(len(listed))) - placed:
        reject("unplaced", f"equilibria[{min(unplaced)}] is at no leaf and on no piece")
    return BoxProof(nodes, empty, None, list(points.values()), pieces)


def _on_piece(cell: Cell, limits: Limits, listed: list[Equilibrium]) -> Iterator[list[fmpq]]:
    if not limits.points:
        raise Unreadable("a piece with no point")
    for number, payments in limits.points:
        multipliers = listed[grammar.index(number, "an equilibrium", len(listed))].multipliers
        cell.check_solution(multipliers, payments)
        yield multipliers


def _check_extent(limits: Limits, reached: Ranges) -> None:
    ranges = [("revenue", (limits.lowest, limits.highest), reached.revenue)]
    for i, theirs in enumerate(reached.multipliers):
        ranges.append((f"α_{i}", (limits.low[i], limits.high[i]), theirs))
    for name, (low, high), (least, most) in ranges:
        if low < least or high > most:
            proved, listed = f"{low} to {high}", f"{least} to {most}"
            reject("cell-extent", f"a piece may have {name} from {proved}; its points, {listed}")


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
