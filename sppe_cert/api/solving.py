"""The job of solving a market and having the answer verified, which every command shares."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from flint import fmpq

from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.saving import Saver
from sppe_cert.api.solutions import Solution, shortfall_of, with_shortfall
from sppe_cert.certificate.choice import FormatChoice
from sppe_cert.certificate.verifying import own_record
from sppe_cert.certificate.writing import Deferred, approximate_text, text
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.rule import AuctionRule
from sppe_cert.core.scaled import as_pooled
from sppe_cert.present.verdicts import summary_of_claim
from sppe_cert.runtime import watch
from sppe_cert.runtime.announcements import announcing
from sppe_cert.runtime.job import Job, Keep, Result
from sppe_cert.solver import claims
from sppe_cert.solver.contracts import Draft
from sppe_cert.support.errors import LimitReached

Note = Callable[[str], None]

_SHORT_STEP = 10_000_000
"""Cells² × bits. A call works on about a number a cell, and none is much longer than the whole
market, so up to here a call takes some hundredths of a second."""
_LEAST_BITS = 10


def solving(
    market: Market,
    request: Request,
    stores: bool = False,
    note: Note = watch.checkpoint,
    is_step: bool = False,
) -> Job[Solution]:
    """The job of meeting a request. Its runner sets the time limit.

    `stores` says that the certificate will be stored. `note` is told before a search starts that
    may take very long. If it `is_step` of larger work, Ctrl-C saves nothing, and is raised.
    """
    request = request.for_market(data_of(market))
    choice = FormatChoice(data_of(market), request.format)
    return Job(partial(_work, choice, request, stores, note, is_step), partial(_stopped, is_step))


def run(job: Job[Result], market: Market, request: Request, is_long: bool = False) -> Result:
    """Run a job that solves this market, for a Python program, under the request's time limit.

    `is_long` says that it has other numbers than the market's, on which one step may take long.
    """
    if request.time_limit is None:
        return job.attempt()
    data = data_of(market)
    modules = claims.modules_needed(data, request.rule, request.goal)
    return job.run(request.time_limit, is_long or not _has_short_steps(data), modules)


def _has_short_steps(market: MarketData) -> bool:
    """Whether the market is too small for any one library call to take long."""
    cells = len(market.buyers) * len(market.goods)
    if cells**2 * _LEAST_BITS > _SHORT_STEP:
        return False
    pools = (as_pooled(market.bids.values), *market.columns().values())
    bits = max((x.height_bits() for pooled in pools for x in pooled.pool if x), default=0)
    return bool(cells**2 * bits <= _SHORT_STEP)


def _work(
    choice: FormatChoice,
    request: Request,
    stores: bool,
    note: Note,
    is_step: bool,
    keep: Keep[Solution],
) -> Solution:
    market, goal = choice.market, request.goal
    if request.cap is not None and not market.has_targets:
        note("the cap changes nothing, because no buyer has a return target")

    def checked(draft: Draft) -> Solution:
        solution = Solution(_certificate(choice, draft, stores), draft.route)
        return with_shortfall(solution, draft.shortfall)

    def in_words(bounds: Draft) -> str:
        return summary_of_claim(contents(_certificate(FormatChoice(market, 2), bounds, False)))

    saver = Saver(checked, None if request.bounds else in_words, keep)
    with watch.collector_paused():
        if goal.claim.is_approximate:
            found = claims.approximately(market, request.rule, goal)
            with watch.until(saver.end):
                data = approximate_text(market, request.rule, goal, found)
                return Solution(Certificate(data, own_record(data)), found.route)
        if not claims.needs_search(request.rule, goal):
            # The solver's notes propose a tolerance, which would rule out any stronger claim.
            with announcing(None if goal.claim.is_about_every_equilibrium else note):
                draft = claims.without_search(market, request.rule, goal, request.method)
            with watch.until(saver.end):
                return checked(draft)
        with watch.undisturbed():  # a plain solve starts sooner without the searches
            from sppe_cert.solver.proving import Prover

        prover = Prover(market, goal, request.method, note, saver.save_ahead)
        try:
            if (stores or choice.required) and choice.owes_regions:
                draft = prover.by_regions()
            else:
                draft = prover.by_any_means(prefer_regions=not choice.required)
            with watch.until(saver.end):
                return checked(draft)
        except (LimitReached, KeyboardInterrupt) as stop:
            if not (is_step and isinstance(stop, KeyboardInterrupt)):
                saver.save_after(stop, prover)
            raise


def _stopped(is_step: bool, so_far: Solution, stop: BaseException) -> Solution:
    interrupted = isinstance(stop, KeyboardInterrupt)
    if is_step and interrupted:
        raise stop
    if shortfall := shortfall_of(so_far):
        so_far = with_shortfall(so_far, shortfall.stopped_by(stop))
    return replace(so_far, interrupted=interrupted)


def certify(
    choice: FormatChoice, rule: AuctionRule, multipliers: list[fmpq], stores: bool
) -> Certificate:
    """A certificate for multipliers that are known to be an equilibrium's."""
    with watch.collector_paused():
        draft = claims.given_equilibrium(choice.market, rule, multipliers)
        return _certificate(choice, draft, stores)


def _certificate(choice: FormatChoice, draft: Draft, stores: bool) -> Certificate:
    """Write and verify a draft. With no format required and nothing to store, put off format 1."""
    deferred = None if stores or choice.required else Deferred(choice, draft)
    data = text(choice.market, draft, 2 if deferred else choice.for_draft(draft))
    return Certificate(data, own_record(data), deferred)
