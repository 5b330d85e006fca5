"""`solve`: from a market to a certificate that the checker has verified."""

from dataclasses import dataclass
from fractions import Fraction

from sppe_cert import checker, watch
from sppe_cert.certificate import Certificate, Equilibrium, Family, Ranges
from sppe_cert.checker.equilibrium import OBJECTIVES
from sppe_cert.errors import InputError, LimitReached, SolverError
from sppe_cert.formats.layout import dump
from sppe_cert.market import Market, MarketData, data_of
from sppe_cert.rationals import quoted
from sppe_cert.solver import claims
from sppe_cert.solver.game import reduce

METHODS = ("auto", "cells")


@dataclass(frozen=True)
class Solution:
    """A verified certificate and how it was found. The numbers are its first equilibrium's."""

    certificate: Certificate
    route: str
    """One of "first-price", "walk", "exact-walk", "cells" and "search"."""
    shortfall: str | None = None
    """Why the claim is only "equilibrium" when more was asked for."""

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
    data, objective = data_of(market), maximize if minimize is None else minimize
    if method not in METHODS:
        raise InputError(f"the method {quoted(method)} is not one of {', '.join(METHODS)}")
    if bool(all) + (maximize is not None) + (minimize is not None) > 1:
        raise InputError("ask for only one of all, maximize and minimize")
    if objective is not None and objective not in OBJECTIVES:
        raise InputError(f"the objective {quoted(objective)} is not one of {', '.join(OBJECTIVES)}")

    search = None
    try:
        with watch.time_limit(time_limit), watch.collector_paused():
            reduction = reduce(data)
            if not (all or objective):
                return _checked(data, claims.one_equilibrium(reduction, method))
            search = claims.Search(reduction, method)
            if objective:
                return _checked(data, search.best_equilibrium(objective, 1 if maximize else -1))
            return _checked(data, search.every_equilibrium())
    except (LimitReached, KeyboardInterrupt) as stop:
        if search and (draft := search.found_so_far(str(stop) or "the search was interrupted")):
            return _checked(data, draft)
        raise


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
