"""The result of an audit, and the leeway that its user allows."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction

from sppe_cert.api.results import Certificate, contents
from sppe_cert.core.market import Market
from sppe_cert.core.printable import PrintableFraction
from sppe_cert.core.rationals import fraction, rational, rounded, shown
from sppe_cert.oracles import obstacles as oracle
from sppe_cert.present.audits import Miss, Obstacle, near_ties_line
from sppe_cert.present.verdicts import summary
from sppe_cert.support.errors import InputError

ROUNDING = Fraction(1, 2**50)
"""The relative overspend that is always forgiven when an audit has a tolerance.

It covers the error of a multiplier that was rounded to a double and printed with 16 digits or more.
"""
_FAR_FACTOR, _NEVER_FAR, _ALWAYS_FAR = 5, Fraction(1, 100), Fraction(1, 5)
"""The thresholds for calling given multipliers far from the nearest exact equilibrium.

A distance is far if it exceeds `_FAR_FACTOR` times the sum of the tolerance and the overspend. That
threshold is kept between `_NEVER_FAR` and `_ALWAYS_FAR`, to match what people call near and far.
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
        range. With targets, a miss is what remains if all of that buyer's ties go its way, and
        only a miss beyond the tolerance is given.
    obstacles : tuple of Obstacle
        The reasons why no valid allocation exists, even with the tolerance. Each has `kind`,
        `buyers`, `goods`, `needed` and `available`.
    certificate : Certificate or None
        A verified certificate if the verdict is "exact" and the market has no targets.
    nearest : mapping of str to Fraction, or None
        Each buyer's multiplier in the nearest exact equilibrium that was found. None if none was
        found in time, or if the market has targets.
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
    cap : Fraction or None
        The cap on the multipliers of buyers with targets. None if the market has no targets.
    may_be_exact : bool
        Whether the verdict is "approximate" only because the exact test did not finish in time.
        This can happen only with targets.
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
    cap: Fraction | None = None
    may_be_exact: bool = False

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
        capped = "" if self.cap is None else f" at the cap {shown(self.cap)}"
        if self.verdict == "exact":
            return f"EXACT: the allocation oracle finds these multipliers an equilibrium{capped}."
        within = f"within a tolerance of {shown(self.tolerance)}"
        if self.overspend:
            within += f" and an overspend of {shown(self.overspend)}"
        if self:
            line = f"APPROXIMATE: an approximate equilibrium{capped} {within}"
            if self.may_be_exact:
                line += ". Whether it is an exact one is not known, because time ran out."
            else:
                line += ", but not an exact one."
            if self.strict_misses:
                line += f" {near_ties_line(self.strict_misses, self.cap is not None)}"
        elif self.tolerance or self.overspend:
            line = f"FAILS: not an equilibrium{capped}, not even {within}."
        else:
            line = f"FAILS: not an equilibrium{capped}."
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


def obstacles_of(market: Market, obstacles: Iterable[oracle.Obstacle]) -> tuple[Obstacle, ...]:
    """Return an oracle's reasons why there is no allocation, with names in place of indices."""
    return tuple(
        Obstacle(
            found.kind,
            tuple(market.buyers[i] for i in found.buyers),
            tuple(market.goods[j] for j in found.goods),
            PrintableFraction(found.needed),
            PrintableFraction(found.available),
        )
        for found in obstacles
    )
