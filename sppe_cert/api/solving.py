"""The job that solves a market and has the answer verified. Every command uses it."""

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
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.contracts import Draft, Goal
from sppe_cert.support.errors import LimitReached

Note = Callable[[str], None]

_MAX_STEP_SIZE = 10_000_000
"""If (buyers × goods)² × bits per number is at most this, no single library call takes more than a
few hundredths of a second. A call handles about one number per value, and none of those numbers is
much longer than the whole market."""
_MIN_BITS = 10


def solving(
    market: Market,
    request: Request,
    stores: bool = False,
    note: Note = watch.checkpoint,
    is_step: bool = False,
) -> Job[Solution]:
    """Return the job that solves a market as requested. Whoever runs it sets the time limit.

    `stores` says that the certificate will be stored, so its final format is written at once.
    `note` is called with messages for the user, such as a warning before a long search. `is_step`
    says that this solve is part of larger work, so Ctrl-C is raised and no partial result is saved.
    """
    request = request.for_market(data_of(market))
    choice = FormatChoice(data_of(market), request.format)
    return Job(
        partial(_work, choice, request, stores, note, is_step), partial(_partial_solution, is_step)
    )


def run(job: Job[Result], market: Market, request: Request, is_long: bool = False) -> Result:
    """Run a job on this market for a library call, under the request's time limit.

    The job runs in a child process if one step could overrun the limit. `is_long` forces that, for
    a job that works on other numbers than the market's own.
    """
    if request.time_limit is None:
        return job.attempt()
    data = data_of(market)
    modules = claims.modules_needed(data, request.rule, request.goal)
    return job.run(request.time_limit, is_long or not _has_short_steps(data), modules)


def _has_short_steps(market: MarketData) -> bool:
    """Return whether the market is so small that no single library call can take long."""
    cells = len(market.buyers) * len(market.goods)
    if cells**2 * _MIN_BITS > _MAX_STEP_SIZE:
        return False
    pools = (as_pooled(market.bids.values), *market.columns().values())
    bits = max((x.height_bits() for pooled in pools for x in pooled.pool if x), default=0)
    return bool(cells**2 * bits <= _MAX_STEP_SIZE)


def _work(
    choice: FormatChoice,
    request: Request,
    stores: bool,
    note: Note,
    is_step: bool,
    keep: Keep[Solution],
) -> Solution:
    """Solve the market and verify the result. Pass partial results of a search to `keep`."""
    market, goal = choice.market, request.goal
    if request.cap is not None and not market.has_targets:
        note("the cap changes nothing, because no buyer has a return target")

    def checked(draft: Draft) -> Solution:
        solution = Solution(_certificate(choice, draft, stores), draft.route)
        return with_shortfall(solution, draft.shortfall)

    def describe(bounds: Draft) -> str:
        return summary_of_claim(contents(_certificate(FormatChoice(market, 2), bounds, False)))

    saver = Saver(checked, None if request.bounds else describe, keep)
    with watch.collector_paused():
        if goal.claim.is_approximate:
            return _approximate_solution(market, request.rule, goal, saver.end)
        if not claims.needs_search(request.rule, goal):
            # The solver's notes propose a tolerance, which would rule out any stronger claim.
            with announcing(None if goal.claim.is_about_every_equilibrium else note):
                draft = claims.without_search(market, request.rule, goal, request.method)
            with watch.until(saver.end):
                return checked(draft)
        with watch.undisturbed():  # imported late, so a plain solve starts sooner
            from sppe_cert.solver.proving import Prover

        prover = Prover(market, goal, request.method, note, saver.save_ahead)
        try:
            if (stores or choice.required) and choice.needs_regions:
                draft = prover.by_regions()
            else:
                draft = prover.by_any_means(prefer_regions=not choice.required)
            with watch.until(saver.end):
                return checked(draft)
        except (LimitReached, KeyboardInterrupt) as stop:
            if not (is_step and isinstance(stop, KeyboardInterrupt)):
                saver.save_after(stop, prover)
            raise


def _approximate_solution(
    market: MarketData, rule: AuctionRule, goal: Goal, deadline: float
) -> Solution:
    """Find an approximate equilibrium and verify it. Writing and checking may run to `deadline`."""
    assert goal.tolerance and goal.cap
    with watch.undisturbed():  # imported late, because it loads SciPy
        from sppe_cert.solver.logs import approximate

    found = approximate.find(Book.of(market, rule), goal.tolerance, goal.cap)
    with watch.until(deadline):
        data = approximate_text(market, rule, goal, found)
        return Solution(Certificate(data, own_record(data)), found.route)


def _partial_solution(is_step: bool, so_far: Solution, stop: BaseException) -> Solution:
    """Return the partial solution of a stopped search, marked with the reason for stopping."""
    interrupted = isinstance(stop, KeyboardInterrupt)
    if is_step and interrupted:
        raise stop
    if shortfall := shortfall_of(so_far):
        so_far = with_shortfall(so_far, shortfall.stopped_by(stop))
    return replace(so_far, interrupted=interrupted)


def certify(
    choice: FormatChoice, rule: AuctionRule, multipliers: list[fmpq], stores: bool
) -> Certificate:
    """Return a verified certificate for multipliers that are known to form an exact equilibrium."""
    with watch.collector_paused():
        draft = claims.given_equilibrium(choice.market, rule, multipliers)
        return _certificate(choice, draft, stores)


def _certificate(choice: FormatChoice, draft: Draft, stores: bool) -> Certificate:
    """Write and verify a draft's certificate.

    If no format is required and nothing will be stored, only format 2 is written for now.
    """
    deferred = None if stores or choice.required else Deferred(choice, draft)
    data = text(choice.market, draft, 2 if deferred else choice.for_draft(draft))
    return Certificate(data, own_record(data), deferred)
