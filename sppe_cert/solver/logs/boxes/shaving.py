"""Proves that a buyer is paced, by showing that no equilibrium has its multiplier near 1.

This is called shaving, and the thin slice of the box with that multiplier near 1 is a sliver.
Steps stall while a buyer may be unpaced and face low prices. But within the sliver its rivals must
bid high, so one lower and one upper step usually show that it overspends. In the rest of the box,
its whole budget then counts as revenue.

Independent sets of buyers are shaved together. Each round takes one buyer from every set, so that
thousands of sets can share the same two steps. A set drops out when one of its slivers cannot be
proved empty or it has no buyer left to try, so the rounds end.
"""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.boxes.steps import find_step

_CLEARLY_PACED = fmpq(3, 4)
"""A sliver is worth trying if an equilibrium has the buyer's multiplier below this."""
NEARLY_ONE = fmpq(1023, 1024)
"""A sliver holds the multipliers from this value up to 1."""


class Sliver(NamedTuple):
    """A buyer's index in the whole market, and the proof that its multiplier is not near 1."""

    buyer: int
    steps: tuple[list[Any], ...]


def shave(part: Part, equilibrium: Array, sets: list[Array]) -> list[list[Sliver]]:
    """Return, for each independent set of buyers, proofs that some multipliers are not near 1.

    Each proof relies on the upper bounds that the earlier ones in its list have lowered.
    """
    in_doubt = (part.high == ONE) & (equilibrium < _CLEARLY_PACED)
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
    """Tighten the lower and the upper bounds on the multipliers once.

    Returns, for each set of buyers, the proof nodes if its bounds then cross, and otherwise none.
    """
    taken: list[list[list[Any]]] = [[] for _ in sets]
    is_empty = [False] * len(sets)
    for upper in False, True:
        if not (step := find_step(part, upper, expected_gain=0)):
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
    """Return a list of one proof node cut down to these buyers, or none if it moves none."""
    kind, body = node
    ours = {key: [row for row in rows if row[0] in buyers] for key, rows in body.items()}
    return [[kind, ours]] if ours["multipliers"] else []
