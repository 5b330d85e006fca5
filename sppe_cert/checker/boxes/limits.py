"""The bounds that a leaf of a box proof gives on the equilibria in its box (Lemma 14)."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.boxes.cell import Cell
from sppe_cert.checker.boxes.part import Part
from sppe_cert.checker.boxes.point import Bid
from sppe_cert.checker.faults import reject
from sppe_cert.checker.market import ONE, ZERO
from sppe_cert.checker.sums import total


class Limits(NamedTuple):
    """Bounds on the multipliers (`low`, `high`) and on the objective (`lowest`, `highest`).

    They hold for the equilibria in one branch of a box proof, which ends at the node with index
    `node`. The objective counts only the goods of that branch.
    """

    node: int
    low: dict[int, fmpq]
    high: dict[int, fmpq]
    lowest: fmpq
    highest: fmpq
    cell: Cell | None = None
    """The linear system, if these bounds come from a cell of a `cells` node; otherwise None."""
    points: Sequence[list[Any]] = ()
    """The equilibria that the certificate lists in `cell`, as unverified [index, payments] rows."""


def leaf_limits(node: int, part: Part, body: Any, objective: str) -> Limits:
    """Return the bounds on the objective that a leaf of a box proof gives for its box.

    `body` lists some buyers for each bound. Each of them contributes its budget, in place of the
    prices of the goods that it may win.
    """
    leaf = grammar.record(body, "a leaf", ("low", "high"))
    paced, capped = (part.read_buyers(leaf[key], "a leaf's buyers") for key in ("low", "high"))
    lowest, highest = (total([*map(part.budget, buyers)]) for buyers in (paced, capped))
    for i in sorted(paced):
        if part.high[i] == ONE:
            reject("leaf-paced", f"{part.name(i)} may be unpaced, and so need not spend its budget")
    paced, capped = ({*buyers, part.market.seller} for buyers in (paced, capped))
    sure = (good for good in part.goods() if paced.isdisjoint(good.contenders))
    possible = (good for good in part.goods() if not capped.issuperset(good.contenders))
    lowest += part.low.worth(good.witness(part.low) for good in sure)
    highest += part.high.worth(good.witness(part.high) for good in possible)
    surplus = ZERO if objective == "revenue" else _surplus(part, objective)
    unit = part.market.denominator
    return Limits(node, part.low, part.high, (lowest + surplus) / unit, (highest + surplus) / unit)


def check_point(part: Part | Limits) -> None:
    """Reject the certificate unless each multiplier's lower and upper bounds are equal."""
    for i, low in part.low.items():
        if low != part.high[i]:
            limits = f"buyer {i} has the bounds {low} and {part.high[i]}"
            reject("leaf-point", f"this claim needs each leaf to be a point, but {limits}")


def _surplus(part: Part, objective: str) -> fmpq:
    """Return welfare or paced welfare minus revenue, for a box that is a single point.

    At fixed multipliers this difference is the same for every equilibrium allocation.
    """
    check_point(part)
    point, won = part.low, []
    costs: dict[int, list[Bid]] = defaultdict(list)
    for good in part.goods():
        if len(good.contenders) == 1 and (i := good.contenders[0]) != part.market.seller:
            won.append((i, good.values[i]))
            costs[i].append(good.rival(i, point))
    paid = {i: point.worth(bids) for i, bids in costs.items()}
    if objective == "paced-welfare":
        return point.worth(won) - total([*paid.values()])
    on_ties = [
        (part.budget(i) - paid.get(i, ZERO)) * (ONE / point[i] - ONE)
        for i in part.own
        if ZERO < point[i] < ONE
    ]
    return total([*(fmpq(value) for _, value in won), *on_ties]) - total([*paid.values()])


def joined(node: int, part: Part, subtrees: list[list[Limits]]) -> list[Limits]:
    """Combine the bounds of independent groups of buyers into bounds for all of them together.

    Return a list of one `Limits`, or an empty list if some group's subtree has no equilibrium.
    """
    if not all(subtrees):
        return []
    low, high = dict(part.low), dict(part.high)
    for leaves in subtrees:
        for i in leaves[0].low:
            low[i] = min(leaf.low[i] for leaf in leaves)
            high[i] = max(leaf.high[i] for leaf in leaves)
    lowest = total([min(leaf.lowest for leaf in leaves) for leaves in subtrees])
    highest = total([max(leaf.highest for leaf in leaves) for leaves in subtrees])
    return [Limits(node, low, high, lowest, highest)]
