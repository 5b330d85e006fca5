"""Finds the exact equilibrium nearest to given multipliers, among those that can be found in
time.
"""

import contextlib
from dataclasses import replace
from typing import NamedTuple

from flint import fmpq

from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.solving import run, solving
from sppe_cert.core.capabilities import has_proofs
from sppe_cert.core.market import Market
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.runtime import watch
from sppe_cert.solver.simplex import CONSTANT, Constraint, Simplex
from sppe_cert.support.errors import LimitReached

SOLVE_SECONDS, SEARCH_SECONDS = 60.0, 5.0
"""The seconds that an audit may spend on finding one equilibrium, and then all the others.

They only serve to report a distance, which is optional, so both are limited.
"""
_MANY_BIDS = 20_000
"""The number of bids from which an audit stops at the first equilibrium if that one is near.

On such large markets, the search for all equilibria usually uses up its whole time limit.
"""
_MAX_MOVING_BUYERS = 200
_Point = tuple[list[fmpq], fmpq | None]
"""An equilibrium, as the pair (its multipliers, its revenue or None if that is unknown)."""


class Nearest(NamedTuple):
    """An equilibrium, and its distance from given multipliers.

    The distance is the largest absolute difference in any one buyer's multiplier.
    """

    distance: fmpq
    multipliers: list[fmpq]
    revenue: fmpq | None
    """The equilibrium's revenue, or None if it is a weighted mean of listed equilibria."""


def nearest(market: Market, given: list[fmpq], rule: AuctionRule, near: fmpq) -> Nearest:
    """Return the equilibrium found whose multipliers have the least maximum difference from
    `given`.

    On a large market, the search stops at the first equilibrium if its distance is at most `near`.
    Raise `LimitReached` if no equilibrium is found in time.
    """

    def best(points: list[_Point]) -> Nearest:
        found = (Nearest(max(abs(a - b) for a, b in zip(p, given)), p, x) for p, x in points)
        return min(found, key=lambda one: one[:2])

    def solved(request: Request) -> Certificate:
        return run(solving(market, request, is_step=True), market, request).certificate

    watch.checkpoint("looking for the nearest exact equilibrium")
    request = Request(time_limit=SOLVE_SECONDS, format=2, auction=rule.name, slots=rule.weights)
    entry = contents(solved(request)).equilibria[0]
    first = best([(entry.multipliers, entry.revenue)])
    if rule.is_first_price or not has_proofs(rule):
        return first
    if first.distance <= near and len(market.bids) >= _MANY_BIDS:
        return first
    with contextlib.suppress(LimitReached):
        seconds = min(SEARCH_SECONDS, watch.remaining() / 2)
        every = solved(replace(request, all=True, time_limit=seconds))
        return best([(first.multipliers, first.revenue), *_candidates(every, given)])
    return first


def _candidates(certificate: Certificate, given: list[fmpq]) -> list[_Point]:
    """Return the certificate's equilibria, and the point nearest to `given` in each convex set."""
    verified = contents(certificate)
    listed = [entry.multipliers for entry in verified.equilibria]
    pieces = verified.proof.pieces if verified.proof else ()
    blends = (_nearest_blend([listed[e] for e in piece.points], given) for piece in pieces)
    return [
        *((e.multipliers, e.revenue) for e in verified.equilibria),
        *((p, None) for p in blends),
    ]


def _nearest_blend(points: list[list[fmpq]], given: list[fmpq]) -> list[fmpq]:
    """Return the weighted mean of the multiplier vectors `points` that is nearest to `given`.

    The points belong to one convex set of equilibria, on which multipliers are linear, so each
    weighted mean is an equilibrium too. If too many multipliers vary, the first point is returned.
    """
    columns = list(zip(*points))
    moving = [i for i, column in enumerate(columns) if min(column) != max(column)]
    if not 0 < len(moving) <= _MAX_MOVING_BUYERS:
        return points[0]
    gap = len(points)
    rows = [Constraint({CONSTANT: -ONE, **dict.fromkeys(range(gap), ONE)}, equality=True)]
    for i in moving:
        for sign in (1, -1):
            blend = {k: sign * value for k, value in enumerate(columns[i])}
            rows.append(Constraint({gap: ONE, CONSTANT: -sign * given[i], **blend}))
    simplex = Simplex(gap + 1, rows)
    simplex.contradiction()
    simplex.maximise({gap: -ONE})
    weights = simplex.point()
    return [sum((w * value for w, value in zip(weights, column)), ZERO) for column in columns]
