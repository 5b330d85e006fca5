"""`audit`: tests whether given multipliers are an equilibrium, and how far they are from one."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from flint import fmpq

from sppe_cert.api.request import Request
from sppe_cert.api.results import contents
from sppe_cert.api.solving import certify, run
from sppe_cert.certificate.choice import FormatChoice
from sppe_cert.core.approximation import read_cap
from sppe_cert.core.arguments import exact_list
from sppe_cert.core.labels import in_order
from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.printable import PrintableFraction
from sppe_cert.core.rationals import ONE, ZERO, fraction, rational
from sppe_cert.core.rule import SECOND_PRICE, Slots
from sppe_cert.oracles.flow import FlowCheck, check_multipliers
from sppe_cert.oracles.obstacles import Check
from sppe_cert.oracles.slot_flow import SlotCheck
from sppe_cert.present.audits import Miss
from sppe_cert.runtime import watch
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.support.errors import LimitReached
from sppe_cert.validate import target_audit
from sppe_cert.validate.audit_result import Audit, Leeway, obstacles_of
from sppe_cert.validate.distance import nearest
from sppe_cert.validate.tolerance import least_tolerance

_SHORT_BITS = 10_000
"""The size of a multiplier, in bits, up to which each arithmetic operation is quick.

With longer multipliers, a time limit needs a child process that can be killed.
"""


def audit(
    market: Market,
    multipliers: Iterable[object] | Mapping[Any, object],
    *,
    tolerance: object = None,
    overspend: object = None,
    auction: str = SECOND_PRICE.name,
    slots: Slots = None,
    time_limit: float | None = None,
    format: int | None = None,
    cap: object = None,
) -> Audit:
    """Test whether given multipliers are a pacing equilibrium, exactly or within a tolerance.

    Parameters
    ----------
    market : Market
        The market to test the multipliers on.
    multipliers : sequence, mapping or pandas.Series
        One multiplier per buyer, in the market's order or keyed by the buyer's name.
    tolerance : number or str, optional
        A fraction T below 1. A bid of at least 1 − T times the highest may then win, a paced buyer
        need spend only 1 − T of its budget, and a multiplier within T of 1 counts as unpaced. By
        default only an exact equilibrium passes.
    overspend : number or str, optional
        The fraction by which a buyer may exceed its budget. It needs `tolerance`. By default, a
        tolerance allows overspending only by floating-point rounding.
    auction : str, default "second-price"
        The auction rule, as in `solve`.
    slots : sequence of numbers or str, optional
        The weights of each auction's slots, as in `solve`. By default there is one slot.
    time_limit : float, optional
        The most seconds to take. If time runs out after the verdict is known, the result has None
        for the figures that were not yet computed.
    format : {1, 2}, optional
        The format of the certificate that exact multipliers get, as in `solve`.
    cap : number or str, default 10
        A buyer with the return target t may have a multiplier up to cap / t, as in `solve`. For
        such a buyer, `tolerance` and `overspend` apply to its target as they do to its budget.

    Returns
    -------
    Audit
        The verdict, each buyer's deviation from its budget, and the distance to the nearest exact
        equilibrium that was found.

    Raises
    ------
    InputError
        If an argument is invalid, or the multipliers do not match the market's buyers.
    LimitReached
        If time runs out before there is a verdict. With targets and no `time_limit`, the search for
        an allocation gets two minutes.
    SolverError
        If the checker rejects a result of the solver, which is a bug.

    Warns
    -----
    UserWarning
        If the multipliers pass at the tolerance but are far from every exact equilibrium found.

    Examples
    --------
    >>> audit(Market([[10], [4]], [2, 100]), [0.399, 1], tolerance=0.01)
    <Audit: approximate, distance 0.001>
    """
    data = data_of(market)
    given = exact_list(
        in_order("multipliers", multipliers, data.buyers, "buyers"),
        lambda i: f"the multiplier of {data.buyers[i]}",
        partial(rational, digits=MAX_MULTIPLIER_DIGITS),
    )
    exact, leeway = list(given.exact), Leeway.of(tolerance, overspend)
    request = Request(time_limit=time_limit, format=format, auction=auction, slots=slots, cap=cap)
    request = request.with_default_format()
    is_long = max(a.height_bits() for a in exact) > _SHORT_BITS
    result = run(auditing(market, exact, leeway, request), market, request, is_long)
    if result and result.far:
        warnings.warn(str(result), stacklevel=2)
    return result


def auditing(
    market: Market, multipliers: list[fmpq], leeway: Leeway, request: Request, stores: bool = False
) -> Job[Audit]:
    """Return the `Job` that audits the multipliers.

    `stores` says whether the caller will save the certificate that exact multipliers get.
    """
    if (data := data_of(market)).has_targets:
        request.refuse_unsupported(data)
        terms = target_audit.terms_of(request.rule, fraction(read_cap(request.cap)))
        given = list(map(fraction, multipliers))
        return Job(partial(target_audit.judge, market, given, leeway, terms), _without_distance)
    return Job(partial(_judge, market, multipliers, leeway, request, stores), _without_distance)


def _without_distance(so_far: Audit, stop: BaseException) -> Audit:
    """Return the partial audit if a limit stopped the work; raise any other kind of `stop`."""
    if not isinstance(stop, LimitReached):
        raise stop
    return so_far


def _judge(
    market: Market,
    multipliers: list[fmpq],
    leeway: Leeway,
    request: Request,
    stores: bool,
    keep: Keep[Audit],
) -> Audit:
    choice = FormatChoice(data_of(market), request.format)
    given = list(map(fraction, multipliers))
    tolerance, overspend = leeway.tolerance, leeway.overspend
    slots = list(map(fraction, request.rule.weights))
    flow_check = partial(check_multipliers, market, given, request.rule.name, slots=slots)
    watch.checkpoint("running the flow oracle")
    if strict := flow_check():
        certificate = certify(choice, request.rule, multipliers, stores)
        revenue = fraction(contents(certificate).equilibria[0].revenue)
        return Audit(
            "exact",
            tolerance,
            overspend,
            _misses(market, strict, {}),
            certificate=certificate,
            nearest=dict(zip(market.buyers, given)),
            distance=fraction(ZERO),
            revenue=revenue,
            nearest_revenue=revenue,
            least_tolerance=fraction(ZERO),
        )
    lenient = partial(flow_check, overspend=leeway.most_overspend)
    result = _verdict(
        market, given, leeway, strict, lenient(tolerance) if tolerance or overspend else strict
    )
    keep(result)
    found = nearest(market, multipliers, request.rule, rational(leeway.near, MAX_MULTIPLIER_DIGITS))
    earned = found.revenue
    if earned is None:
        blend = certify(FormatChoice(choice.market, 2), request.rule, found.multipliers, False)
        earned = contents(blend).equilibria[0].revenue
    exact = dict(zip(market.buyers, map(fraction, found.multipliers)))
    result = replace(result, nearest=exact, distance=fraction(found.distance))
    keep(result := replace(result, nearest_revenue=fraction(earned)))
    return replace(result, least_tolerance=least_tolerance(lenient, tolerance, bool(result)))


def _verdict(
    market: Market,
    given: list[Fraction],
    leeway: Leeway,
    strict: FlowCheck | SlotCheck,
    lenient: FlowCheck | SlotCheck,
) -> Audit:
    """Return the `Audit` of multipliers that are not an exact equilibrium, without the distance.

    `strict` is the result of the exact check, and `lenient` that of the check with the tolerance.
    """
    watch.checkpoint("finding each buyer's miss")
    shares, tolerance = lenient.misses(), leeway.tolerance
    result = Audit(
        "approximate" if lenient else "fails",
        tolerance,
        leeway.overspend,
        () if shares is None else _misses(market, lenient, shares),
        obstacles_of(market, lenient.obstacles),
        revenue=None if shares is None else PrintableFraction(strict.revenue),
    )
    if not lenient:
        return result
    past = {
        i: share
        for i, share in (strict.misses() or {}).items()
        if share > leeway.most_overspend or (-share > tolerance and given[i] < 1 - tolerance)
    }
    misses = (miss for miss in _misses(market, lenient, past) if miss.share)
    return replace(result, strict_misses=tuple(misses))


def _misses(market: Market, check: Check, shares: dict[int, Fraction]) -> tuple[Miss, ...]:
    unlimited = {found.buyers[0] for found in check.obstacles if found.kind == "unlimited"}

    def miss(i: int, buyer: str) -> Miss:
        if i in unlimited:
            return Miss(buyer, "unlimited", fraction(ONE), math.inf)
        if not (share := shares.get(i)):
            return Miss(buyer, "none", fraction(ZERO), fraction(ZERO))
        kind = "overspend" if share > 0 else "underspend"
        size = abs(PrintableFraction(share))
        return Miss(buyer, kind, size, size * market.budgets[i])

    misses = map(miss, range(len(market.buyers)), market.buyers)
    return tuple(sorted(misses, key=lambda found: (found.share, found.amount), reverse=True))
