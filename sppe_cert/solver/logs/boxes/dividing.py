"""Dividing a part where steps stall: into independent parts, or else into two halves."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ONE, logarithm
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.boxes.steps import short

NARROWEST = 1e-8
"""A spread that the steps' own margin blurs, so that splitting it could settle nothing."""
_MOST_APART = 128
"""Lists of one `apart`. More independent parts share lists, which are taken apart in turn."""
_OFF_CENTRE = 0.35
"""Where a split goes if a known equilibrium is near the middle, which would be slow to exclude."""


class Division(NamedTuple):
    """A node of the proof, and the parts that it leaves."""

    node: list[Any]
    parts: list[Part]
    is_finest: bool = True
    """Whether no list of an `apart` holds several independent parts with money at stake."""


def stakes_of(part: Part, scale: Part) -> Array:
    """For each bidder, its spread times the money that it can move in `scale`."""
    return np.asarray(np.minimum(part.spreads, 1 / NARROWEST) * scale.money)


def split(part: Part, equilibria: list[Array]) -> Division | None:
    """Halve the multiplier with the most at stake."""
    can_halve = np.isfinite(part.spreads) & (part.spreads > NARROWEST)
    stakes = np.where(can_halve, stakes_of(part, part), 0)
    if not stakes[i := int(stakes.argmax())]:
        return None
    lowest, spread = part.lowest.paces.logs[i], part.spreads[i]
    places = [(logarithm(multipliers[i]) - lowest) / spread for multipliers in equilibria]
    place = max(
        (0.5, _OFF_CENTRE, 1 - _OFF_CENTRE),
        key=lambda place: min([0.5 - _OFF_CENTRE, *(abs(place - other) for other in places)]),
    )
    low, high = part.low.copy(), part.high.copy()
    low[i] = high[i] = short(np.exp(lowest + place * spread))
    halves = [part.within(part.low, high), part.within(low, part.high)]
    return Division(["split", [*part.numbers([i]), str(low[i])]], halves)


def apart(part: Part) -> Division | None:
    """The independent parts, if there are several. A rich, unpaced buyer is in none."""
    rows, count, prices = part.contest.rows, len(part.spreads), part.highest
    most = np.exp(prices.scores(prices.seconds) - part.contest.unit)[rows.goods] * part.may_win
    is_rich = np.bincount(rows.buyers, most, count) < part.contest.budgets * (1 - NARROWEST)
    bound = part.own_bidders & ~(is_rich & np.append(part.low == ONE, True).astype(bool))
    ours, size = bound[rows.buyers], count + len(rows.starts)
    ends = rows.buyers[ours], count + rows.goods[ours]
    links = sparse.csr_array((np.ones(ours.sum()), ends), (size, size))
    labels = connected_components(links, directed=False)[1]
    stakes = np.bincount(labels[:count], stakes_of(part, part), size)
    at_stake = np.argsort(-stakes, kind="stable")[: np.count_nonzero(stakes)]
    lists = np.zeros(size, dtype=np.intp)
    each = 1
    while len(at_stake) > each * _MOST_APART:
        each *= _MOST_APART
    lists[at_stake] = 1 + np.arange(len(at_stake)) // each
    masks = [lists[labels] == k for k in range(lists.max() + 1)]
    if not (masks[0][:count] & bound).any():  # the goods of nobody's list go to the first
        masks = [np.logical_or.reduce(masks[:2]), *masks[2:]]
    if len(masks) < 2:
        return None
    owners = [(mask[:count] & bound)[:-1] for mask in masks]
    parts = [part.among(own, mask[count:]) for own, mask in zip(owners, masks)]
    node = ["apart", [part.numbers(np.flatnonzero(own)) for own in owners]]
    return Division(node, parts, each == 1)
