"""`solve`: from a market to a certificate that the checker has verified."""

import math
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING

from flint import fmpq

from sppe_cert.api.checking import own_record, summary, summary_of_claim
from sppe_cert.api.request import Request, format_for
from sppe_cert.api.results import Certificate, Equilibrium, Family, Ranges
from sppe_cert.api.stopping import Saver, SoFar, has_short_steps
from sppe_cert.api.storing import Writer, check_format, owes_format_1
from sppe_cert.api.views import certificate_view
from sppe_cert.core.market import Market, MarketData, data_of, market_of
from sppe_cert.records.certificate import FIRST_PRICE, SECOND_PRICE
from sppe_cert.runtime import supervision, watch
from sppe_cert.runtime.processes import may_fork
from sppe_cert.solver import auto, claims
from sppe_cert.solver.drafts import Draft, Goal
from sppe_cert.support.errors import LimitReached, NoProcess

if TYPE_CHECKING:
    from pandas import DataFrame

    from sppe_cert.solver.proving import Prover

_LEAST_LEFT = 0.5
"""The part of a time limit that is left for the work, however long the imports took."""


@dataclass(frozen=True, repr=False)
class Solution:
    """A verified certificate and how it was found. The numbers are its first equilibrium's."""

    certificate: Certificate
    route: str
    """Such as "walk", "smoothing" or "boxes". docs/algorithms.md lists them."""
    shortfall: str | None = None
    """Why the claim is only "equilibrium", or the bounds are wider, than was asked for."""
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

    @property
    def spend(self) -> tuple[Fraction, ...]:
        """See `Equilibrium.spend`."""
        return self.equilibria[0].spend

    @property
    def welfare(self) -> Fraction:
        """See `Equilibrium.welfare`."""
        return self.equilibria[0].welfare

    @property
    def paced_welfare(self) -> Fraction:
        """See `Equilibrium.paced_welfare`."""
        return self.equilibria[0].paced_welfare

    def frames(self, exact: bool = True) -> dict[str, "DataFrame"]:
        """See `Equilibrium.frames`."""
        return self.equilibria[0].frames(exact)

    def __repr__(self) -> str:
        return f"<Solution{'' if self.complete else ', incomplete'}: {summary(self.certificate)}>"

    def _repr_html_(self) -> str:
        return certificate_view(self.certificate, self.shortfall)


def solve(
    market: Market,
    *,
    method: str = "auto",
    all: bool = False,
    bounds: bool = False,
    gap: object = None,
    maximize: str | None = None,
    minimize: str | None = None,
    time_limit: float | None = None,
    format: int | None = None,
    auction: str = SECOND_PRICE,
) -> Solution:
    """Find one equilibrium, all of them, bounds on all, or the best or worst, and have it checked.

    `bounds` narrows its limits on revenue until each is within `gap` (by default 0.0001) times the
    highest revenue found of a listed equilibrium. `maximize` and `minimize` take "revenue",
    "paced-welfare" or "welfare". If the time limit stops a search that has found equilibria or
    bounds, they are returned and `complete` is false; with nothing found, `LimitReached` is raised.
    `format` is that of the certificate, 1 or 2; by default it is 1 wherever that can hold the
    result. With `auction="first-price"`, a winner pays the top bid.

    >>> solve(Market([[10], [4]], [2, 100])).multipliers
    (Fraction(2, 5), Fraction(1, 1))
    """
    request = Request(method, all, maximize, minimize, time_limit, format, bounds, gap, auction)
    if request.caveat:
        warnings.warn(request.caveat, stacklevel=2)
    # A later `save` has no time limit, so a search that it might need is not put off past this one.
    stores = time_limit is not None and request.claim != "equilibrium"
    data = data_of(market)
    if time_limit is not None and 0 < time_limit < math.inf and not has_short_steps(data):
        job = partial(answer, market_of(data), request, stores, _warn_in_parent, supervision.offer)
        started = time.monotonic()
        _load_for_forks(data, request)
        left = max(time_limit - (time.monotonic() - started), _LEAST_LEFT * time_limit)
        with suppress(NoProcess):
            return supervision.supervised(job, left, _salvage)
    return answer(market, request, stores, _log)


def _load_for_forks(market: MarketData, request: Request) -> None:
    """What a forked child imports dies with it, so a loop of solves would load SciPy every time."""
    if may_fork() and (request.bounds or auto.is_log(market)):
        auto.load_smoothing()


def _log(words: str) -> None:
    import logging

    logging.getLogger("sppe_cert").warning(words)


def _warn_in_parent(words: str) -> None:
    supervision.in_parent(partial(_log, words))


def _salvage(offered: SoFar | Solution, stop: BaseException) -> Solution:
    if isinstance(offered, SoFar):
        return offered.after(stop)
    if not offered.interrupted:  # it ended just as Ctrl-C came
        raise stop
    return offered


def answer(
    market: Market,
    request: Request,
    stores: bool = False,
    note: Callable[[str], None] = watch.checkpoint,
    keep: Callable[[SoFar], None] | None = None,
) -> Solution:
    """`solve` in this process. `stores` says that the certificate will be stored.

    `note` is told before a search starts that may take very long. `keep` is given each result that
    is worth having if this process is killed.
    """
    data, prover, by_regions = data_of(market), None, None
    check_format(data, request.format)

    def checked(draft: Draft) -> Solution:
        certificate = _checked(Writer(data, draft, by_regions), request.format, stores)
        return Solution(certificate, draft.route, draft.shortfall)

    def in_words(bounds: Draft) -> str:
        return summary_of_claim(_checked(Writer(data, bounds), 2, False))

    def search() -> Draft:
        nonlocal prover, by_regions
        goal = Goal(request.claim, request.objective, request.exact_gap)
        if request.auction == FIRST_PRICE:
            return claims.first_price_claim(data, request.method, goal)
        if request.claim == "equilibrium":
            return claims.one_equilibrium(data, request.method)
        prover = _prover_class()(data, goal, request.method, note, saver.save_ahead)
        if owes_format_1(data, request):
            if stores or request.format:
                return prover.by_regions()
            by_regions = partial(_by_regions, data, goal)
        return prover.by_any_means(not (request.format or request.bounds))

    with watch.collector_paused():
        try:
            with watch.time_limit(request.time_limit):
                saver = Saver(checked, None if request.bounds else in_words, keep)
                draft = search()
            with watch.until(saver.end):
                return checked(draft)
        except (LimitReached, KeyboardInterrupt) as stop:
            if not (prover and (solution := saver.after(stop, prover))):
                raise
            return solution


def _prover_class() -> "type[Prover]":
    """A plain solve starts sooner without the searches."""
    with watch.undisturbed():
        from sppe_cert.solver.proving import Prover

    return Prover


def _by_regions(market: MarketData, goal: Goal) -> Draft:
    return _prover_class()(market, goal, "auto", _log).by_regions()


def certify(
    market: Market,
    multipliers: list[fmpq],
    format: int | None = None,
    stores: bool = False,
    auction: str = SECOND_PRICE,
) -> Certificate:
    """A certificate for multipliers that are known to be an equilibrium's."""
    data, format = data_of(market), format_for(auction, format)
    with watch.collector_paused():
        draft = claims.given_equilibrium(data, multipliers, auction == FIRST_PRICE)
        return _checked(Writer(data, draft), format, stores)


def _checked(writer: Writer, format: int | None, stores: bool) -> Certificate:
    """With no format named and nothing to store, format 2 is verified and format 1 put off."""
    data = writer.text(format or (writer.usual_format if stores else 2))
    return Certificate(data, own_record(data), None if format or stores else writer)
