"""`audit`: are somebody else's multipliers an equilibrium, and how far from one are they?"""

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
"""Covers a multiplier that was rounded to a double, and then printed with 16 digits or more."""
_FAR_FACTOR, _NEVER_FAR, _ALWAYS_FAR = 5, Fraction(1, 100), Fraction(1, 5)
"""A distance is far at this many times the leeway, within what people would call near and far."""

_SHORT_BITS = 10_000
"""No one step of arithmetic on multipliers of this length takes noticeable time."""


@dataclass(frozen=True)
class Leeway:
    """How far from exact an approximate equilibrium may be."""

    tolerance: Fraction
    overspend: Fraction

    @staticmethod
    def of(tolerance: object, overspend: object) -> "Leeway":
        """From the arguments as a user gives them."""
        if tolerance is None and overspend is not None:
            raise InputError("overspend needs a tolerance too; give one, such as 0.01")
        leeway = Leeway(_part("the tolerance", tolerance), _part("overspend", overspend))
        if leeway.tolerance >= 1:
            raise InputError("the tolerance must be below 1; it is a part, such as 0.01")
        return leeway

    @property
    def most_overspend(self) -> Fraction:
        """`overspend`, with room for a double's rounding."""
        return (1 + self.overspend) * (1 + ROUNDING) - 1

    @property
    def near(self) -> Fraction:
        """The greatest distance that the leeway itself would explain."""
        explained = min(_FAR_FACTOR * (self.tolerance + self.overspend), _ALWAYS_FAR)
        return max(explained, self.tolerance, _NEVER_FAR)


def _part(name: str, number: object) -> Fraction:
    try:
        return fraction(rational(0 if number is None else number))
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


@dataclass(frozen=True, repr=False)
class Audit:
    """Falsy if the multipliers fail, even at the tolerance. Only exact ones are certified."""

    verdict: str
    """One of "exact", "approximate" and "fails"."""
    tolerance: Fraction
    overspend: Fraction
    misses: tuple[Miss, ...]
    """Each buyer's, the worst first. Empty if some multiplier is out of range."""
    obstacles: tuple[Obstacle, ...] = ()
    """Those that remain at the tolerance."""
    certificate: Certificate | None = None
    nearest: Mapping[str, Fraction] | None = None
    """The multipliers of the nearest exact equilibrium that was found in time."""
    distance: Fraction | None = None
    """The largest difference in one multiplier from `nearest`."""
    revenue: Fraction | None = None
    """What the auctions earn at these multipliers, whatever the budgets; or the certificate's."""
    nearest_revenue: Fraction | None = None
    """What the equilibrium `nearest` earns."""
    strict_misses: tuple[Miss, ...] = ()
    """For an approximate one: the misses past the leeway if only top bids win, the worst first."""
    least_tolerance: Fraction | float | None = None
    """The least that passes, rounded up to two digits; `math.inf` if none does. None is unknown."""

    @property
    def far(self) -> bool:
        """Whether the distance is well beyond what the tolerance would explain."""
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
            line += f" The nearest exact one found is far away, at {rounded(self.distance)}."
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
    """Judge multipliers: a sequence in the market's order, a mapping by name or a pandas Series.

    With a `tolerance` T, a bid of 1 − T times the top may win, a paced buyer need spend only 1 − T
    of its budget, and a multiplier within T of 1 is not paced. A budget may then be passed by a
    double's rounding, or by the part `overspend`. It warns if such an approximate equilibrium is
    far from the nearest exact one found. `format` is that of an exact one's certificate. `auction`
    and `slots` are as for `solve`.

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
    """The job of `audit`. `stores` says that an exact one's certificate will be stored."""
    return Job(partial(_judge, market, multipliers, leeway, request, stores), _without_distance)


def _without_distance(so_far: Audit, stop: BaseException) -> Audit:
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
    """For multipliers that are not exact, from the checks without the leeway and with it."""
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
    """The flow oracle's obstacles, with names for its numbers."""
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
