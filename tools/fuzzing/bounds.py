"""The search by boxes against the search by regions, which shares nothing with it but the goal."""

import math
from contextlib import suppress
from typing import NamedTuple

from flint import fmpq

from sppe_cert import Certificate, Market, Ranges, check, solve
from sppe_cert.certificate.writing import text
from sppe_cert.core.claims import Claim
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.solver import claims
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.contracts import Draft, Goal
from sppe_cert.solver.logs.by_boxes import BoxProof
from sppe_cert.support.errors import Stalled

BOUNDS = Goal(Claim.BOUNDS, gap=fmpq(1, 10_000))
ALL = Goal(Claim.ALL)
_GOALS = (
    *(BOUNDS, ALL) * 3,
    *(Goal(claim, "revenue") for claim in (Claim.MAXIMUM, Claim.MINIMUM)),
    Goal(Claim.MAXIMUM, "welfare"),
    Goal(Claim.MINIMUM, "paced-welfare"),
)
_TURNS = 4
"""Nearly every goal is then proved, and the others leave bounds from a split box."""


class Boxed(NamedTuple):
    """Verified certificates: the bounds that were reached, and the goal if it was."""

    bounds: Certificate
    goal: Certificate | None


def by_boxes(market: Market, goal: Goal, turns: int = _TURNS) -> Boxed:
    """At most so many turns of the search, with no help from regions."""
    data, is_proved = data_of(market), False
    boxes = BoxProof(claims.find(Book.of(data, SECOND_PRICE))[0], goal)
    with suppress(Stalled):
        is_proved = any(boxes.advance() for _ in range(turns))

    def verified(draft: Draft) -> Certificate:
        verdict = check(text(data, draft, 2), market=market)
        assert verdict.certificate, verdict.message
        return verdict.certificate

    bounds = verified(boxes.bounds())
    if goal == BOUNDS or not is_proved:
        return Boxed(bounds, bounds if is_proved else None)
    return Boxed(bounds, verified(boxes.draft()))


def suits_doubles(market: Market) -> bool:
    """Whether the numbers are close enough in size for floats to guide a search by boxes."""
    numbers = [*(value for *_, value in market.bids), *market.budgets, *market.reserves]
    return all(x in (0, math.inf) or 1e-40 < x < 1e40 for x in numbers)


def contains(outer: Ranges | None, inner: Ranges | None) -> bool:
    """Whether every range of `inner` is within that of `outer`."""
    assert outer and inner
    pairs = zip([outer.revenue, *outer.multipliers], [inner.revenue, *inner.multipliers])
    return all(low <= least and most <= high for (low, high), (least, most) in pairs)


def bounds_cut_off_nothing(market: Market) -> str | None:
    """The bounds hold the exact ranges, and a goal that boxes prove has the regions' answer."""
    goal = _GOALS[hash(tuple(market.bids)) % len(_GOALS)]
    bounds, proved = by_boxes(market, goal)
    every = solve(market, all=True, format=1)
    assert contains(bounds.ranges, every.ranges)
    if proved and goal == ALL:
        assert proved.ranges == every.ranges and len(proved.families) == len(every.families)
    if proved and goal.objective:
        option = {"maximize" if goal.sign > 0 else "minimize": goal.objective}
        ours, theirs = proved.equilibria[0], solve(market, format=1, **option).equilibria[0]
        name = goal.objective.replace("-", "_")
        assert getattr(ours, name) == getattr(theirs, name)
    return None if proved else "agree on bounds short of the goal"
