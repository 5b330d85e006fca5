"""`solve`: from a market to a certificate that the checker has verified."""

import warnings
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from sppe_cert import checker
from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate, Equilibrium, Family, Ranges, contents
from sppe_cert.core.market import Market, MarketData, data_of
from sppe_cert.formats.write.json_text import dump
from sppe_cert.solver import claims
from sppe_cert.solver.game.reduction import reduce
from sppe_cert.support import watch
from sppe_cert.support.errors import LimitReached, SolverError

_INTERRUPTED = "the search was interrupted"


@dataclass(frozen=True)
class Solution:
    """A verified certificate and how it was found. The numbers are its first equilibrium's."""

    certificate: Certificate
    route: str
    """One of "first-price", "walk", "exact-walk", "cells", "paper" and "search"."""
    shortfall: str | None = None
    """Why the claim is only "equilibrium" when more was asked for."""

    @property
    def interrupted(self) -> bool:
        """Whether Ctrl-C ended the search, in which case a caller's loop should stop too."""
        return (self.shortfall or "").startswith(_INTERRUPTED)

    @property
    def complete(self) -> bool:
        """Whether what was asked for is proved."""
        return self.shortfall is None

    @property
    def claim(self) -> str:
        """See `Certificate.claim`."""
        return self.certificate.claim

    @property
    def equilibria(self) -> tuple[Equilibrium, ...]:
        """See `Certificate.equilibria`."""
        return self.certificate.equilibria

    @property
    def families(self) -> tuple[Family, ...]:
        """See `Certificate.families`."""
        return self.certificate.families

    @property
    def ranges(self) -> Ranges | None:
        """See `Certificate.ranges`."""
        return self.certificate.ranges

    @property
    def multipliers(self) -> tuple[Fraction, ...]:
        """See `Equilibrium.multipliers`."""
        return self.equilibria[0].multipliers

    @property
    def prices(self) -> tuple[Fraction, ...]:
        """See `Equilibrium.prices`."""
        return self.equilibria[0].prices

    @property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """See `Equilibrium.allocation`."""
        return self.equilibria[0].allocation

    @property
    def revenue(self) -> Fraction:
        """See `Equilibrium.revenue`."""
        return self.equilibria[0].revenue


def solve(
    market: Market,
    *,
    method: str = "auto",
    all: bool = False,
    maximize: str | None = None,
    minimize: str | None = None,
    time_limit: float | None = None,
) -> Solution:
    """Find one equilibrium, all of them, or the best or worst, and have the result checked.

    `maximize` and `minimize` take "revenue", "paced-welfare" or "welfare". If the time limit
    stops a search that has found equilibria, they are returned and `complete` is false; with
    nothing found, `LimitReached` is raised.

    >>> solve(Market([[10], [4]], [2, 100])).multipliers
    (Fraction(2, 5), Fraction(1, 1))
    """
    request = Request(method, all, maximize, minimize, time_limit)
    if request.caveat:
        warnings.warn(request.caveat, stacklevel=2)
    return answer(market, request)


def answer(market: Market, request: Request) -> Solution:
    """`solve`, for the package's own use."""
    data, search = data_of(market), None
    try:
        with watch.time_limit(request.time_limit), watch.collector_paused():
            reduction = reduce(data)
            if request.claim == "equilibrium":
                return _checked(data, claims.one_equilibrium(reduction, request.method))
            search = claims.Search(reduction, request.method)
            if request.objective:
                sign = 1 if request.maximize else -1
                return _checked(data, search.best_equilibrium(request.objective, sign))
            return _checked(data, search.every_equilibrium())
    except (LimitReached, KeyboardInterrupt) as stop:
        if search and (draft := search.found_so_far(str(stop) or _INTERRUPTED)):
            return _checked(data, draft)
        raise


def certify(market: Market, multipliers: list[fmpq]) -> Certificate:
    """A certificate for multipliers that are known to be an equilibrium's."""
    data = data_of(market)
    with watch.collector_paused():
        certificate = _checked(
            data, claims.given_equilibrium(reduce(data), multipliers)
        ).certificate
    if contents(certificate).equilibria[0].multipliers != multipliers:
        raise SolverError("the certificate has other multipliers than the given ones")
    return certificate


def _checked(market: MarketData, draft: claims.Draft) -> Solution:
    stored = dump({"format": checker.FORMAT, "market": market.document(), **draft.body})
    route, shortfall = draft.route, draft.shortfall
    draft.body.clear()  # frees its memory for the checker's copy
    watch.checkpoint("checking the certificate")
    try:
        verified = checker.verify(stored)
    except (checker.Rejected, checker.Unreadable) as error:
        raise SolverError(f"the checker refused the solver's answer: {error}") from error
    return Solution(Certificate(stored, verified), route, shortfall)
