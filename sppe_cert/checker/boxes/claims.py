"""Checks that a box proof supports its claim: bounds, all equilibria, or an optimum (Lemma 16)."""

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
    """A verified proof that bounds all equilibria by shrinking and splitting multiplier ranges."""

    nodes: list[str]
    """The kind of each node of the proof's tree, such as "split", in preorder."""
    empty: int
    """The number of branches of the proof in which a step showed that there is no equilibrium."""
    objective: str | None
    points: list[list[int]]
    """For the claim "all", the indices of the listed equilibria, grouped by equal multipliers."""
    pieces: list[tuple[Cell, list[int]]] = field(default_factory=list)
    """For the claim "all", each cell that has equilibria and the indices of those listed in it."""


def check_bounds(item: Any, market: Market, ranges: Ranges) -> BoxProof:
    """Check that the box proof `item` confines every equilibrium to `ranges`, and return it."""
    found, empty = check_boxes(market, item, "revenue")
    for limits in found:
        with within(f"boxes[{limits.node}]"):
            multipliers = ((limits.low[i], limits.high[i]) for i in range(market.seller))
            check_within(ranges, market, (limits.lowest, limits.highest), multipliers)
    return BoxProof([kind for kind, _ in item], empty, None, [])


def check_all(item: Any, listed: list[Equilibrium]) -> BoxProof:
    """Check that the box proof `item` accounts for all equilibria, and return it.

    Each leaf must be a single vector of multipliers or a convex set of equilibria, and its bounds
    must be attained by equilibria in `listed`.
    """
    found, empty = check_boxes(listed[0].market, item, "revenue")
    nodes = [kind for kind, _ in item]
    if "apart" in nodes:
        reject(
            "apart-all", f"boxes[{nodes.index('apart')}]: the claim 'all' allows no 'apart' node"
        )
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
        raise Unreadable("a piece lists no point")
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
            reject(
                "cell-extent",
                f"a piece may have {name} from {proved}, but its listed points cover only {listed}",
            )


def _key(multipliers: list[fmpq]) -> tuple[str, ...]:
    """Return the multipliers as strings, which hash much faster than rationals with many digits."""
    return tuple(map(str, multipliers))


def _check_reached(limits: Limits, revenues: list[fmpq]) -> None:
    for limit in limits.lowest, limits.highest:
        if limit not in revenues:
            reject(
                "leaf-listed",
                f"no listed equilibrium has this leaf's multipliers and the revenue {limit}",
            )


def check_optimum(item: Any, market: Market, name: str, sign: int, reached: fmpq) -> BoxProof:
    """Check that the box proof `item` shows that no equilibrium beats `reached`, and return it.

    `name` is the objective, and `sign` is 1 for a maximum and -1 for a minimum.
    """
    found, empty = check_boxes(market, item, name)
    for limits in found:
        limit = limits.highest if sign > 0 else limits.lowest
        if sign * limit > sign * reached:
            claimed = f"but the claimed optimum is {reached}{gap(limit, reached)}"
            reject("optimum", f"boxes[{limits.node}]: a box may have {name} {limit}, {claimed}")
    return BoxProof([kind for kind, _ in item], empty, name, [])
