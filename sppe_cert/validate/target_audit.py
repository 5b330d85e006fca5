"""Audits multipliers on a market with return targets, using the allocation oracle.

No exact equilibrium of such a market is at hand, so the result has no certificate and no distance.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from sppe_cert.core.market import Market
from sppe_cert.core.printable import PrintableFraction
from sppe_cert.core.rationals import fraction
from sppe_cert.core.rule import AuctionRule
from sppe_cert.oracles.allocation import AllocationCheck, Terms
from sppe_cert.oracles.pricing import Pricing
from sppe_cert.present.audits import Miss
from sppe_cert.runtime import watch
from sppe_cert.runtime.job import Keep
from sppe_cert.support.errors import LimitReached, TimeUp
from sppe_cert.validate.audit_result import Audit, Leeway, obstacles_of
from sppe_cert.validate.searching import guesses
from sppe_cert.validate.tolerance import least_tolerance

SECONDS = 120.0
"""The time that the search for an allocation gets, if the user gives no time limit."""
EXACT_SECONDS = 20.0
"""The time for finding out whether multipliers that pass at a tolerance are also exact."""
_NO_LIMIT = ("unlimited", "underbid")
_MISS_KINDS = {"budget": "overspend", "target": "target", "underspend": "underspend"}


def terms_of(rule: AuctionRule, cap: Fraction, tolerance: Fraction = Fraction(0)) -> Terms:
    """Return the terms under which the oracle tests just what a certificate's rules demand."""
    return Terms(Pricing(rule.name), list(map(fraction, rule.weights)), cap, tolerance)


def decided(market: Market, given: Sequence[Fraction], terms: Terms) -> AllocationCheck:
    """Run the allocation oracle to its verdict. The multipliers pass if it has no obstacles."""
    watch.checkpoint("running the allocation oracle")
    check = AllocationCheck(market, given, terms)
    check.decide(guesses)
    return check


def judge(
    market: Market, given: list[Fraction], leeway: Leeway, exact: Terms, keep: Keep[Audit]
) -> Audit:
    """Return the audit of the multipliers `given`. `exact` has the auction and the cap."""

    def relaxed(tolerance: Fraction) -> Terms:
        overspend = leeway.most_overspend
        return exact._replace(tolerance=tolerance, nearness=tolerance, overspend=overspend)

    def passes(tolerance: Fraction) -> bool:
        return not decided(market, given, relaxed(tolerance)).obstacles

    is_lenient = bool(leeway.tolerance or leeway.overspend)
    terms = relaxed(leeway.tolerance) if is_lenient else exact
    try:
        with watch.time_limit(SECONDS if math.isinf(watch.remaining()) else None):
            check = decided(market, given, terms)
    except TimeUp:
        raise TimeUp(
            "it is not known whether these multipliers pass: the time limit was reached during the "
            "search for a way to share the tied goods. A longer time limit may settle it"
        ) from None
    result = Audit(
        "fails" if check.obstacles else "approximate" if is_lenient else "exact",
        leeway.tolerance,
        leeway.overspend,
        _misses(market, check),
        obstacles_of(market, check.obstacles),
        revenue=fraction(check.sales.revenue) if check.is_in_range else None,
        cap=exact.cap,
    )
    if result.verdict == "approximate":
        keep(replace(result, may_be_exact=True))
        result = _sharpened(result, market, given, exact, terms)
    if result.verdict == "exact":
        return replace(result, least_tolerance=PrintableFraction(0))
    keep(result)
    return replace(result, least_tolerance=least_tolerance(passes, leeway.tolerance, bool(result)))


def _sharpened(
    result: Audit, market: Market, given: list[Fraction], exact: Terms, terms: Terms
) -> Audit:
    """Add to an approximate verdict whether it is also exact, and whether it needs near ties."""
    try:
        with watch.time_limit(EXACT_SECONDS):
            if not decided(market, given, exact).obstacles:
                return replace(result, verdict="exact")
    except LimitReached:
        result = replace(result, may_be_exact=True)
    top_bids_only = AllocationCheck(market, given, terms._replace(has_near_ties=False))
    misses = (miss for miss in _misses(market, top_bids_only) if miss.share)
    return replace(result, strict_misses=tuple(misses))


def _misses(market: Market, check: AllocationCheck) -> tuple[Miss, ...]:
    """Return each buyer's miss if all its ties go its way, worst first."""
    unlimited = {found.buyers[0] for found in check.obstacles if found.kind in _NO_LIMIT}

    def miss(i: int, buyer: str) -> Miss:
        if i in unlimited:
            return Miss(buyer, "unlimited", PrintableFraction(1), math.inf)
        if not (found := check.shortfalls.get(i)):
            return Miss(buyer, "none", PrintableFraction(0), PrintableFraction(0))
        amount = PrintableFraction(abs(found.spend - found.limit))
        return Miss(buyer, _MISS_KINDS[found.kind], PrintableFraction(amount / found.limit), amount)

    misses = map(miss, range(len(market.buyers)), market.buyers) if check.is_in_range else ()
    return tuple(sorted(misses, key=lambda found: (found.share, found.amount), reverse=True))
