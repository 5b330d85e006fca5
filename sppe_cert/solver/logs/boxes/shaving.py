"""Shaving: showing that a buyer is paced, by refuting the sliver of the box where it is not.

Steps stall while a buyer may be unpaced and face low prices. But in the sliver its rivals must bid
high, so a lower and an upper step usually show that it overspends. The rest of the box then counts
its whole budget as revenue.

Independent sets of buyers are shaved together, one buyer of each in a round, so that thousands of
them share the two steps. The rounds end, as a set drops out when a sliver stands or none is left.
"""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.boxes.steps import find_step

_PLAINLY_PACED = fmpq(3, 4)
"""A sliver is worth trying if an equilibrium has the buyer's multiplier below this."""
NEARLY_ONE = fmpq(1023, 1024)
"""Where a sliver begins."""


class Sliver(NamedTuple):
    """A buyer, by its number in the market, and the steps that show its sliver empty."""

    buyer: int
    steps: tuple[list[Any], ...]


def shave(part: Part, equilibrium: Array, sets: list[Array]) -> list[list[Sliver]]:
    """For each independent set of buyers, its empty slivers, each within what the last one left."""
    in_doubt = (part.high == ONE) & (equilibrium < _PLAINLY_PACED)
    queues = [sorted(buyers[in_doubt[buyers]], key=equilibrium.__getitem__) for buyers in sets]
    slivers: list[list[Sliver]] = [[] for _ in sets]
    high, trying = part.high.copy(), [k for k, queue in enumerate(queues) if queue]
    while trying:
        chosen, low = [queues[k].pop(0) for k in trying], part.low.copy()
        low[chosen] = NEARLY_ONE
        refutations = _refutations(part.within(low, high), [sets[k] for k in trying])
        for k, i, steps in zip(trying, chosen, refutations):
            if steps:
                slivers[k].append(Sliver(part.numbers([i])[0], steps))
                high[i] = NEARLY_ONE
        trying = [k for k, steps in zip(trying, refutations) if steps and queues[k]]
    return slivers


def _refutations(part: Part, sets: list[Array]) -> list[tuple[list[Any], ...]]:
    """For each set, its share of a round of steps if that leaves its box empty, or else none."""
    taken: list[list[list[Any]]] = [[] for _ in sets]
    is_empty = [False] * len(sets)
    for upper in False, True:
        if not (step := find_step(part, upper)):
            continue
        low, high = (part.low, step.corner) if upper else (step.corner, part.high)
        for k, buyers in enumerate(sets):
            if not is_empty[k]:
                taken[k] += _restricted(step.node, set(part.numbers(buyers)))
                is_empty[k] = bool((low[buyers] > high[buyers]).any())
        if not upper:
            part = part.within(np.minimum(low, high), high)
    return [tuple(steps) if empty else () for steps, empty in zip(taken, is_empty)]


def _restricted(node: list[Any], buyers: set[int]) -> list[list[Any]]:
    """A step cut down to some buyers, in a list; an empty one if it moves none of them."""
    kind, body = node
    ours = {key: [row for row in rows if row[0] in buyers] for key, rows in body.items()}
    return [[kind, ours]] if ours["multipliers"] else []
