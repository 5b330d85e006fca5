"""`audit`: tests whether given multipliers are an equilibrium, and how far they are from one."""

import math
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

from flint import fmpq

from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.solving import certify, run
from sppe_cert.certificate.choice import FormatChoice
from sppe_cert.core.arguments import exact_list
from sppe_cert.core.labels import in_order
from sppe_cert.core.limits import MAX_MULTIPLIER_DIGITS
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.printable import PrintableFraction
from sppe_cert.core.rationals import ONE, ZERO, fraction, rational, rounded, shown
from sppe_cert.core.rule import SECOND_PRICE, Slots
from sppe_cert.oracles.flow import FlowCheck, check_multipliers
from sppe_cert.oracles.obstacles import Check
from sppe_cert.oracles.slot_flow import SlotCheck
from sppe_cert.present.audits import Miss, Obstacle, near_ties_line
from sppe_cert.present.verdicts import summary
from sppe_cert.runtime import watch
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.support.errors import InputError, LimitReached
from sppe_cert.validate.distance import nearest
from sppe_cert.validate.tolerance import least_tolerance

ROUNDING = Fraction(1, 2**50)
"""The relative overspend that is always forgiven when an audit has a tolerance.

It covers the error of a multiplier that was rounded to a double and printed with 16 digits or more.
"""
_FAR_FACTOR, _NEVER_FAR, _ALWAYS_FAR = 5, Fraction(1, 100), Fraction(1, 5)
"""The thresholds for calling given multipliers far from the nearest exact equilibrium.

A distance is far if it exceeds `_FAR_FACTOR` times the sum of the tolerance and the overspend. That
threshold is kept between `_NEVER_FAR` and `_ALWAYS_FAR`, to match what people call near and far.
"""

_SHORT_BITS = 10_000
"""The size of a multiplier, in bits, up to which each arithmetic operation is quick.

With longer multipliers, a time limit needs a child process that can be killed.
"""


@dataclass(frozen=True)
class Leeway:
    """The tolerance and the overspend that an audit allows an approximate equilibrium."""

    tolerance: Fraction
    overspend: Fraction

    @staticmethod
    def of(tolerance: object, overspend: object) -> "Leeway":
        """Return the `Leeway` for a user's arguments, or raise `InputError` if they are invalid."""
        if tolerance is None and overspend is not None:
            raise InputError("overspend needs a tolerance too; give one, such as 0.01")
        leeway = Leeway(
            _fraction_argument("the tolerance", tolerance),
            _fraction_argument("overspend", overspend),
        )
        if leeway.tolerance >= 1:
            raise InputError("the tolerance must be below 1; it is a fraction, such as 0.01 for 1%")
        return leeway

    @property
    def most_overspend(self) -> Fraction:
        """The fraction by which a buyer may exceed its budget, with an allowance for rounding."""
        return (1 + self.overspend) * (1 + ROUNDING) - 1

    @property
    def near(self) -> Fraction:
        """The largest distance from an exact equilibrium that an audit does not report as far."""
        explained = min(_FAR_FACTOR * (self.tolerance + self.overspend), _ALWAYS_FAR)
        return max(explained, self.tolerance, _NEVER_FAR)


def _fraction_argument(name: str, number: object) -> Fraction:
    try:
        return fraction(rational(0 if number is None else number))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


@dataclass(frozen=True, repr=False)
class Audit:
    """The result of `audit`: whether given multipliers are an equilibrium, and how far off.

    It is true in a boolean context unless the verdict is "fails".

    Attributes
    ----------
    verdict : str
        "exact" for an exact equilibrium, "approximate" for one within the tolerance, or "fails".
    tolerance, overspend : Fraction
        The arguments of `audit` with these names, or 0 if they were not given.
    misses : tuple of Miss
        For each buyer, worst first, how much it overspends or leaves unspent while paced. Each has
        `buyer`, `kind`, `share` (of the budget) and `amount`. Empty if a multiplier is out of
        range.
    obstacles : tuple of Obstacle
        The reasons why no valid allocation exists, even with the tolerance. Each has `kind`,
        `buyers`, `goods`, `needed` and `available`.
    certificate : Certificate or None
        A verified certificate if the verdict is "exact".
    nearest : mapping of str to Fraction, or None
        Each buyer's multiplier in the nearest exact equilibrium that was found. None if none was
        found in time.
    distance : Fraction or None
        The largest difference between a given multiplier and the same buyer's in `nearest`.
    revenue : Fraction or None
        What the auctions earn at the given multipliers, ignoring budgets. For an exact equilibrium
        it is the certificate's revenue. None if a multiplier is out of range.
    nearest_revenue : Fraction or None
        The revenue of the equilibrium `nearest`.
    strict_misses : tuple of Miss
        For an approximate equilibrium, the misses that would exceed the tolerance or the allowed
        overspend if only the highest bids could win, worst first.
    least_tolerance : Fraction, float or None
        The smallest tolerance at which the multipliers pass, rounded up to two significant digits.
        It is `math.inf` if none up to 0.99 passes, and None if time ran out.
    """

    verdict: str
    tolerance: Fraction
    overspend: Fraction
    misses: tuple[Miss, ...]
    obstacles: tuple[Obstacle, ...] = ()
    certificate: Certificate | None = None
    nearest: Mapping[str, Fraction] | None = None
    distance: Fraction | None = None
    revenue: Fraction | None = None
    nearest_revenue: Fraction | None = None
    strict_misses: tuple[Miss, ...] = ()
    least_tolerance: Fraction | float | None = None

    @property
    def far(self) -> bool:
        """Whether the nearest exact equilibrium found is farther than the tolerance would explain.

        The threshold is five times the sum of `tolerance` and `overspend`, but at most 0.2. It is
        never below 0.01 or `tolerance`. This is false if `distance` is None.
        """
        near = Leeway(self.tolerance, self.overspend).near
        return self.distance is not None and self.distance > near

    def __bool__(self) -> bool:
        return self.verdict != "fails"

    def __str__(self) -> str:
        if self.certificate:
            return f"VERIFIED: these multipliers are exact: {summary(contents(self.certificate))}"
        within = f"within a tolerance of {shown(self.tolerance)}"
        if self.overspend:
            within += f" and an overspend of {shown(self.overspend)}"
        if self:
            line = f"APPROXIMATE: an approximate equilibrium {within}, but not an exact one."
            line += f" {near_ties_line(self.strict_misses)}" if self.strict_misses else ""
        elif self.tolerance or self.overspend:
            line = f"FAILS: not an equilibrium, not even {within}."
        else:
            line = "FAILS: not an equilibrium."
        if self.distance and self.far:
            line += (
                f" The nearest exact equilibrium found is far away, at {rounded(self.distance)}."
            )
        return line

    def __repr__(self) -> str:
        facts = [self.verdict]
        if self.misses and (worst := self.misses[0]).share:
            facts.append(f"worst miss {rounded(100 * worst.share)}% by {worst.buyer!r}")
        if self.distance:
            facts.append(f"distance {rounded(self.distance)}{' (far)' if self.far else ''}")
        return f"<Audit: {', '.join(facts)}>"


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
        If time runs out before there is a verdict.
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
    request = Request(time_limit=time_limit, format=format, auction=auction, slots=slots)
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
        obstacles_of(market, lenient),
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


def obstacles_of(market: Market, check: Check) -> tuple[Obstacle, ...]:
    """Return the reasons why `check` found no allocation, with names in place of indices."""
    return tuple(
        Obstacle(
            found.kind,
            tuple(market.buyers[i] for i in found.buyers),
            tuple(market.goods[j] for j in found.goods),
            PrintableFraction(found.needed),
            PrintableFraction(found.available),
        )
        for found in check.obstacles
    )
