"""`solve`: from a market to a certificate that the checker has verified."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from flint import fmpq

from sppe_cert.api.checking import own_record
from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate, Equilibrium, Family, Ranges
from sppe_cert.api.storing import Writer, check_format
from sppe_cert.core.market import Market, MarketData, data_of
from sppe_cert.solver import claims
from sppe_cert.support import watch
from sppe_cert.support.errors import LimitReached


@dataclass(frozen=True)
class Solution:
    """A verified certificate and how it was found. The numbers are its first equilibrium's."""

    certificate: Certificate
    route: str
    """One of "first-price", "walk", "exact-walk", "smoothing", "cells", "paper" and "search"."""
    shortfall: str | None = None
    """Why the claim is only "equilibrium" when more was asked for."""
    interrupted: bool = False
    """Whether Ctrl-C ended the search, in which case a caller's loop should stop too."""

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
    def prices(self) -> Sequence[Fraction]:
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
    format: int | None = None,
) -> Solution:
    """Find one equilibrium, all of them, or the best or worst, and have the result checked.

    `maximize` and `minimize` take "revenue", "paced-welfare" or "welfare". If the time limit
    stops a search that has found equilibria, they are returned and `complete` is false; with
    nothing found, `LimitReached` is raised. `format` is that of the certificate, 1 or 2; by
    default it is 1 wherever that can hold the result.

    >>> solve(Market([[10], [4]], [2, 100])).multipliers
    (Fraction(2, 5), Fraction(1, 1))
    """
    request = Request(method, all, maximize, minimize, time_limit, format)
    if request.caveat:
        warnings.warn(request.caveat, stacklevel=2)
    return answer(market, request)


def answer(market: Market, request: Request, stores: bool = False) -> Solution:
    """`solve`, for the package's own use. `stores` says that the certificate will be stored."""
    data, search = data_of(market), None
    check_format(data, request.format)

    def checked(draft: claims.Draft, interrupted: bool = False) -> Solution:
        certificate = _checked(data, draft, request.format, stores)
        return Solution(certificate, draft.route, draft.shortfall, interrupted)

    try:
        with watch.time_limit(request.time_limit), watch.collector_paused():
            if request.claim == "equilibrium":
                return checked(claims.one_equilibrium(data, request.method))
            search = claims.Search(data, request.method)
            if request.objective:
                sign = 1 if request.maximize else -1
                return checked(search.best_equilibrium(request.objective, sign))
            return checked(search.every_equilibrium())
    except (LimitReached, KeyboardInterrupt) as stop:
        interrupted = isinstance(stop, KeyboardInterrupt)
        reason = "the search was interrupted" if interrupted else str(stop)
        with watch.collector_paused():
            if search and (draft := search.found_so_far(reason)):
                return checked(draft, interrupted)
        raise


def certify(
    market: Market, multipliers: list[fmpq], format: int | None = None, stores: bool = False
) -> Certificate:
    """A certificate for multipliers that are known to be an equilibrium's."""
    data = data_of(market)
    with watch.collector_paused():
        return _checked(data, claims.given_equilibrium(data, multipliers), format, stores)


def _checked(
    market: MarketData, draft: claims.Draft, format: int | None, stores: bool
) -> Certificate:
    """With no format named and nothing to store, format 2 is verified and format 1 put off."""
    writer = Writer(market, draft)
    data = writer.text(format or (writer.usual_format if stores else 2))
    return Certificate(data, own_record(data), None if format or stores else writer)
