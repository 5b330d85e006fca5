"""What `solve` is asked for."""

from dataclasses import dataclass, replace
from functools import cached_property

from flint import fmpq

from sppe_cert.api.results import Certificate, contents
from sppe_cert.certificate.choice import format_in_environment, required_format
from sppe_cert.core.rationals import ZERO, rational
from sppe_cert.core.rule import SECOND_PRICE, AuctionRule
from sppe_cert.present.terms import NO_PROOFS
from sppe_cert.records.equilibrium import OBJECTIVES
from sppe_cert.solver import claims
from sppe_cert.solver.contracts import Goal
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

METHODS = ("auto", "cells", "paper")
DEFAULT_GAP = "0.0001"


@dataclass(frozen=True)
class Request:
    """The keyword arguments of `solve`. `format` becomes the one that they require, if any."""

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

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(f"the method {quoted(self.method)} is not one of {', '.join(METHODS)}")
        object.__setattr__(self, "format", required_format(self.format, self.rule, self.claim))
        object.__setattr__(self, "slots", self.rule.weights)
        if self.rule.has_slots and self.method != "auto":
            raise InputError(f"the method {self.method} is for one slot; leave the method out")
        if self.claim != "equilibrium" and not self.rule.has_proofs:
            raise InputError(
                f"{NO_PROOFS}; leave out all, bounds, maximize and minimize, or use first price"
            )
        if self.method == "paper" and self.rule != SECOND_PRICE:
            raise InputError("the method paper is for second price; leave the method out")
        optima = (self.maximize is not None) + (self.minimize is not None)
        if bool(self.all) + bool(self.bounds) + optima > 1:
            raise InputError("ask for only one of all, bounds, maximize and minimize")
        if self.gap is not None and not self.bounds:
            raise InputError("a gap is only for bounds; ask for those too, or leave it out")
        _gap(self.gap)
        for name in self.maximize, self.minimize:
            if name is not None and name not in OBJECTIVES:
                raise InputError(f"the objective {quoted(name)} is none of {', '.join(OBJECTIVES)}")
        if self.method == "paper" and self.claim != "equilibrium":
            raise InputError(
                "the method paper finds one equilibrium and proves nothing about the others; "
                "leave the method out to ask for all, bounds, maximize or minimize"
            )

    def with_default_format(self, otherwise: int | None = None) -> "Request":
        """If no format is required yet, the environment's is. Workers never read their own."""
        return replace(self, format=self.format or format_in_environment() or otherwise)

    @property
    def caveat(self) -> str | None:
        """What the user should know about a part of the request that may not do as meant."""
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
        """What is to be maximised or minimised."""
        return self.maximize or self.minimize

    @property
    def claim(self) -> str:
        """The claim that answers the request."""
        if self.objective:
            return "maximum" if self.maximize else "minimum"
        return "all" if self.all else "bounds" if self.bounds else "equilibrium"

    @cached_property
    def rule(self) -> AuctionRule:
        """The rule of the auction."""
        return AuctionRule.named(self.auction, self.slots)

    @property
    def goal(self) -> Goal:
        """The claim, as the solver takes it."""
        return Goal(self.claim, self.objective, _gap(self.gap) if self.bounds else ZERO)

    def is_met_by(self, certificate: Certificate) -> bool:
        """Whether the certificate makes just the claim that is asked for."""
        made = contents(certificate).rule, certificate.claim, certificate.objective
        if made != (self.rule, self.claim, self.objective):
            return False
        return not self.bounds or contents(certificate).is_within(self.goal.gap)


def _gap(number: object) -> fmpq:
    try:
        return rational(DEFAULT_GAP if number is None else number)
    except InputError as error:
        raise InputError(f"the gap is a part of the revenue, such as 0.001: {error}") from None
