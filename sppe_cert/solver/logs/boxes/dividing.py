"""Divides a part in which steps have stalled, into independent parts or into two halves."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ONE, logarithm
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.boxes.steps import short_rational

NARROWEST = 1e-8
"""A smaller spread is not split, because it is close to the error of the steps' margin."""
_MOST_APART = 128
"""The most children of one `apart` node. Further parts are grouped, and separated later."""
_OFF_CENTRE = 0.35
"""Where to split if a known equilibrium is near the middle. A half whose edge is close to an
equilibrium takes many steps to prove empty."""


class Division(NamedTuple):
    """A node of the proof that divides a box of multipliers, and the resulting subproblems."""

    node: list[Any]
    parts: list[Part]
    is_finest: bool = True
    """False if an `apart` node had to group several undecided independent parts in one child."""


def weighted_spreads(part: Part, scale: Part) -> Array:
    """Return each multiplier's log(high / low) in `part`, times its buyer's money in `scale`.

    The money is the most that the buyer can spend there. The sum measures the size of a box.
    """
    return np.asarray(np.minimum(part.spreads, 1 / NARROWEST) * scale.money)


def split(part: Part, equilibria: list[Array]) -> Division | None:
    """Halve the multiplier range that is widest, weighted by money; None if all are too narrow.

    The cut keeps away from the known `equilibria`.
    """
    can_halve = np.isfinite(part.spreads) & (part.spreads > NARROWEST)
    stakes = np.where(can_halve, weighted_spreads(part, part), 0)
    if not stakes[i := int(stakes.argmax())]:
        return None
    lowest, spread = part.lowest.paces.logs[i], part.spreads[i]
    known = [(logarithm(multipliers[i]) - lowest) / spread for multipliers in equilibria]
    position = max(
        (0.5, _OFF_CENTRE, 1 - _OFF_CENTRE),
        key=lambda at: min([0.5 - _OFF_CENTRE, *(abs(at - other) for other in known)]),
    )
    low, high = part.low.copy(), part.high.copy()
    low[i] = high[i] = short_rational(np.exp(lowest + position * spread))
    halves = [part.within(part.low, high), part.within(low, part.high)]
    return Division(["split", [*part.numbers([i]), str(low[i])]], halves)


def apart(part: Part) -> Division | None:
    """Divide the buyers into sets that do not compete within the box, or return None.

    An unpaced buyer that can afford every good it may win connects nobody, and is in no part.
    """
    rows, count, prices = part.floats.rows, len(part.spreads), part.highest
    most = np.exp(prices.scores(prices.seconds) - part.floats.unit)[rows.goods] * part.may_win
    is_rich = np.bincount(rows.buyers, most, count) < part.floats.budgets * (1 - NARROWEST)
    bound = part.own_bidders & ~(is_rich & np.append(part.low == ONE, True).astype(bool))
    ours, size = bound[rows.buyers], count + len(rows.starts)
    ends = rows.buyers[ours], count + rows.goods[ours]
    links = sparse.csr_array((np.ones(ours.sum()), ends), (size, size))
    labels = connected_components(links, directed=False)[1]
    stakes = np.bincount(labels[:count], weighted_spreads(part, part), size)
    at_stake = np.argsort(-stakes, kind="stable")[: np.count_nonzero(stakes)]
    lists = np.zeros(size, dtype=np.intp)
    each = 1
    while len(at_stake) > each * _MOST_APART:
        each *= _MOST_APART
    lists[at_stake] = 1 + np.arange(len(at_stake)) // each
    masks = [lists[labels] == k for k in range(lists.max() + 1)]
    if not (masks[0][:count] & bound).any():  # goods in no list belong to the first list
        masks = [np.logical_or.reduce(masks[:2]), *masks[2:]]
    if len(masks) < 2:
        return None
    owners = [(mask[:count] & bound)[:-1] for mask in masks]
    parts = [part.among(own, mask[count:]) for own, mask in zip(owners, masks)]
    node = ["apart", [part.numbers(np.flatnonzero(own)) for own in owners]]
    return Division(node, parts, each == 1)
