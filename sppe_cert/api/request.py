"""`Request`, which holds and validates the options of a solve."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import assert_never

from flint import fmpq

from sppe_cert.api.results import Certificate, contents
from sppe_cert.certificate.choice import format_in_environment, required_format
from sppe_cert.core import capabilities
from sppe_cert.core.approximation import DEFAULT_TOLERANCE, read_cap, read_tolerance
from sppe_cert.core.capabilities import Feature
from sppe_cert.core.claims import Claim, Optimum
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rationals import ZERO, rational
from sppe_cert.core.rule import SECOND_PRICE, AuctionRule
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.equilibrium import OBJECTIVES
from sppe_cert.solver import claims
from sppe_cert.solver.contracts import Goal
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

METHODS = ("auto", "cells", "paper")
DEFAULT_GAP = "0.0001"


@dataclass(frozen=True)
class Request:
    """The validated options of `solve`. The constructor raises `InputError` for invalid ones.

    If the options can be stored in only one certificate format, `format` is set to that one.
    """

    method: str = "auto"
    all: bool = False
    maximize: str | None = None
    minimize: str | None = None
    time_limit: float | None = None
    format: int | None = None
    bounds: bool = False
    gap: object = None
    auction: str = SECOND_PRICE.name
    slots: object = None
    tolerance: object = None
    cap: object = None
    is_format_default: bool = False
    """Whether `format` is only a default, which gives way if the market has return targets."""

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"the method {quoted(self.method)} is not one of {', '.join(METHODS)}")
        object.__setattr__(self, "format", required_format(self.format, self.rule, self.claim))
        object.__setattr__(self, "slots", self.rule.weights)
        self.refuse_unsupported()
        _gap(self.gap)
        read_tolerance(self.tolerance)
        read_cap(self.cap)
        for name in self.maximize, self.minimize:
            if name is not None and name not in OBJECTIVES:
                raise InputError(
                    f"the objective {quoted(name)} is not one of {', '.join(OBJECTIVES)}"
                )

    @staticmethod
    def for_resamples_of(record: CertificateRecord) -> "Request":
        """Return the request with which to solve resamples of a certificate's market.

        It has the certificate's auction, and its optimum or tolerance, but asks for one
        equilibrium.
        """
        request = Request(auction=record.rule.name, slots=record.rule.weights)
        match record.claim:
            case Claim.EQUILIBRIUM | Claim.ALL | Claim.BOUNDS:
                return request
            case Claim.MAXIMUM:
                return replace(request, maximize=record.objective)
            case Claim.MINIMUM:
                return replace(request, minimize=record.objective)
            case Claim.APPROXIMATE:
                return replace(request, tolerance=record.tolerance, cap=record.cap)
            case _:
                assert_never(record.claim)

    def for_market(self, market: MarketData) -> "Request":
        """Return the request as it applies to a market, or raise `InputError` if it cannot.

        A market with return targets is always solved to a tolerance, so it gets the default one if
        the request has none.
        """
        self.refuse_unsupported(market)
        return self._with_tolerance() if market.has_targets else self

    def _with_tolerance(self) -> "Request":
        """Return the request for an approximate equilibrium, which is always in format 2."""
        tolerance = DEFAULT_TOLERANCE if self.tolerance is None else self.tolerance
        return replace(self, tolerance=tolerance, format=2)

    def refuse_unsupported(self, market: MarketData | None = None) -> None:
        """Raise `InputError` if the options conflict with each other or with the market."""
        asked = self.all, self.bounds, self.maximize is not None, self.minimize is not None
        format_gives_way = self.is_format_default and market is not None and market.has_targets
        applies = {
            Feature.TOLERANCE: self.tolerance is not None,
            Feature.SEVERAL_CLAIMS: sum(map(bool, asked)) > 1,
            Feature.GAP_WITHOUT_BOUNDS: self.gap is not None and not self.bounds,
            Feature.FORMAT_1: self.format == 1 and not format_gives_way,
            Feature.METHOD_CELLS: self.method == "cells",
            Feature.METHOD_PAPER: self.method == "paper",
        }
        features = capabilities.features_of(self.rule, self.claim)
        capabilities.refuse_unsupported(features | set(filter(applies.get, applies)), market)

    def with_default_format(self, otherwise: int | None = None) -> "Request":
        """Return the request, with the environment's format or `otherwise` if it has none.

        Call this before sending a request to workers, which never read their own environment.
        """
        if self.format:
            return self
        return replace(self, format=format_in_environment() or otherwise, is_format_default=True)

    @property
    def caveat(self) -> str | None:
        """A warning about an option that may not do what the user meant, or None."""
        if len(weights := self.rule.weights) == 1 < weights[0] and weights[0].q == 1:
            return (
                f"this is one slot of weight {weights[0]}; for several slots, give a weight for "
                "each, like 1,0.8,0.5"
            )
        if self.method != "cells" or not claims.needs_search(self.rule, self.goal):
            return None
        return (
            "the method cells does not change the search, its result or its proof; it only finds "
            "the first equilibrium, which is reported if the search is stopped early"
        )

    @property
    def objective(self) -> str | None:
        """The quantity to maximise or minimise, such as "revenue"; otherwise None."""
        return self.maximize or self.minimize

    @property
    def claim(self) -> Claim:
        """The claim that the options ask for. Call `for_market` first if there may be targets."""
        if self.objective:
            return Claim.MAXIMUM if self.maximize else Claim.MINIMUM
        if self.all or self.bounds:
            return Claim.ALL if self.all else Claim.BOUNDS
        return Claim.EQUILIBRIUM if self.tolerance is None else Claim.APPROXIMATE

    @property
    def optimum(self) -> Optimum | None:
        """The maximum or minimum that is asked for, if any."""
        return Optimum(self.claim, self.objective) if self.objective else None

    @cached_property
    def rule(self) -> AuctionRule:
        """The auction's pricing rule and slot weights."""
        return AuctionRule.named(self.auction, self.slots)

    @property
    def goal(self) -> Goal:
        """The claim and its parameters, in the form that the solver takes."""
        if self.claim.is_approximate:
            tolerance, cap = read_tolerance(self.tolerance), read_cap(self.cap)
            return Goal(self.claim, tolerance=tolerance, cap=cap)
        return Goal(self.claim, self.objective, _gap(self.gap) if self.bounds else ZERO)

    def is_met_by(self, certificate: Certificate) -> bool:
        """Return whether a certificate makes exactly the claim that this request asks for."""
        record = contents(certificate)
        has_targets = record.market.has_targets
        if has_targets and self.claim.is_about_every_equilibrium:
            return False
        goal = (self._with_tolerance() if has_targets else self).goal
        if (record.rule, record.claim, record.objective) != (self.rule, goal.claim, goal.objective):
            return False
        if record.tolerance != goal.tolerance or (has_targets and record.cap != goal.cap):
            return False
        return not self.bounds or record.is_within(self.goal.gap)


def _gap(number: object) -> fmpq:
    """Read the gap that bounds should reach, or return the default for None."""
    try:
        return rational(DEFAULT_GAP if number is None else number)
    except InputError as error:
        raise InputError(f"the gap is a fraction of the revenue, such as 0.001: {error}") from None
