"""`audit`: are somebody else's multipliers an equilibrium, and how far from one are they?"""

import contextlib
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.solving import certify, solve
from sppe_cert.api.storing import check_format
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.rationals import ONE, fraction
from sppe_cert.oracles.flow import Obstacle, check_multipliers
from sppe_cert.solver.good_types import has_more_types
from sppe_cert.solver.simplex import CONSTANT, Constraint, Simplex
from sppe_cert.support import watch
from sppe_cert.support.errors import LimitReached

SOLVE_SECONDS, SEARCH_SECONDS = 60.0, 5.0
"""The distance is an extra, so finding one equilibrium for it, then the rest, gets this long."""
_MOST_SEARCHED_TYPES = 1_000
"""Past this, as on a log, a few seconds of searching for all equilibria would be wasted."""
_MAX_MOVING_BUYERS = 200


@dataclass(frozen=True)
class Distance:
    """The largest gap between a given multiplier and its value in the nearest known equilibrium."""

    gap: Fraction
    buyer: int
    exact_multiplier: Fraction


@dataclass(frozen=True)
class Audit:
    """`verdict` is "exact", "approximate" or "fails". Only an exact one has a certificate."""

    verdict: str
    certificate: Certificate | None
    obstacles: tuple[Obstacle, ...]
    distance: Distance | None


def audit(
    market: Market,
    multipliers: list[fmpq],
    tolerance: Fraction,
    format: int | None = None,
    stores: bool = False,
) -> Audit:
    """The obstacles are those that remain at the tolerance. The last two are `certify`'s."""
    check_format(data_of(market), format)
    given = list(map(fraction, multipliers))
    watch.checkpoint("running the flow oracle")
    result = check_multipliers(market, given)
    if result:
        return Audit("exact", certify(market, multipliers, format, stores), (), None)
    if tolerance:
        result = check_multipliers(market, given, tolerance)
    verdict = "approximate" if result else "fails"
    return Audit(verdict, None, result.obstacles, _distance(market, multipliers))


def _distance(market: Market, given: list[fmpq]) -> Distance | None:
    try:
        solution = solve(market, time_limit=SOLVE_SECONDS)
    except LimitReached:
        return None
    candidates = [contents(solution.certificate).equilibria[0].multipliers]
    with contextlib.suppress(LimitReached):
        if not has_more_types(data_of(market), _MOST_SEARCHED_TYPES):
            candidates += _other_candidates(market, given)
    gap, buyer, exact = min(
        max((abs(ours - theirs), i, ours) for i, (ours, theirs) in enumerate(zip(point, given)))
        for point in candidates
    )
    return Distance(fraction(gap), buyer, fraction(exact))


def _other_candidates(market: Market, given: list[fmpq]) -> list[list[fmpq]]:
    seconds = min(SEARCH_SECONDS, watch.remaining() / 2)
    every = solve(market, all=True, time_limit=seconds, format=2)
    if every.interrupted:
        raise KeyboardInterrupt
    verified = contents(every.certificate)
    listed = [entry.multipliers for entry in verified.equilibria]
    pieces = verified.proof.pieces if verified.proof else ()
    return listed + [_nearest_blend([listed[e] for e in piece.points], given) for piece in pieces]


def _nearest_blend(points: list[list[fmpq]], given: list[fmpq]) -> list[fmpq]:
    """Multipliers are linear on a piece, so each weighted mean of its points is an equilibrium."""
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
    return [sum((w * value for w, value in zip(weights, column)), 0 * ONE) for column in columns]
