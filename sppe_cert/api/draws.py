"""Solve markets again on resamples of their auctions, in this process or on workers.

A task solves one market in one draw. Its resample depends only on the seed and the draw's number,
and its random numbers are drawn in this process, so a worker's version of NumPy cannot change them.
A draw counts once all its markets are solved and verified, so stopping early loses only the draws
that were still running.
"""

import math
import numbers
from collections import Counter, defaultdict
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.analysis import percentiles
from sppe_cert.analysis.percentiles import Drawn, Series
from sppe_cert.analysis.resamples import Traffic, resample
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.request import Request
from sppe_cert.api.results import Certificate, contents
from sppe_cert.api.solving import solving
from sppe_cert.core.limits import MAX_DRAWS
from sppe_cert.core.market import data_of, market_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.runtime import supervision, watch
from sppe_cert.runtime.executors import guarded_executor, vet_jobs
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.runtime.outcomes import Lost
from sppe_cert.solver import claims
from sppe_cert.support.errors import STOPS, InputError, LimitReached, cause
from sppe_cert.support.text import counted, quoted


class Subject(NamedTuple):
    """A solved market, the request that solved it, and the buyers to follow in its draws."""

    market: MarketData
    request: Request
    revenue: fmpq
    buyers: Sequence[int]
    traffic: Pooled | None = None
    """A factor on each good's supply that `market` does not yet have. It applies after a draw."""

    @staticmethod
    def of(certificate: Certificate, market: MarketData | None = None) -> "Subject":
        """Return a certificate's subject, following all its buyers.

        Passing the certificate's `market` avoids rebuilding it.
        """
        record = contents(certificate)
        request = Request.for_resamples_of(record)
        market = market or data_of(certificate.market)
        return Subject(market, request, record.best.revenue, range(len(market.buyers)))


@dataclass(frozen=True)
class Draws:
    """A plan for the draws: how many, with which seed, and on which workers."""

    count: int
    seed: int
    jobs: int | None
    scheduler: str | None

    @staticmethod
    def asked(draws: Any, seed: Any, jobs: int | None, scheduler: str | None) -> "Draws | None":
        """Validate a user's arguments. Return None if no draws were asked for."""
        vet_jobs(jobs)
        if draws is None:
            if seed is not None:
                raise InputError("a seed is only for draws; ask for those too, or leave it out")
            return None
        if not (_is_whole(draws) and 1 <= draws <= MAX_DRAWS):
            raise InputError(f"draws is {quoted(draws)}; give a whole number, 1 to {MAX_DRAWS:,}")
        if seed is not None and not (_is_whole(seed) and seed >= 0):
            raise InputError(f"the seed is {quoted(seed)}; give a whole number, 0 or more")
        return Draws(int(draws), int(seed or 0), jobs, scheduler)

    def of_market(self, subject: Subject, deadline: float = math.inf) -> Sampling:
        """Estimate the ranges of one market's figures."""
        return self.estimate([subject], deadline=deadline)[0]

    def of_change(self, before: Certificate, after: Certificate) -> Sampling:
        """Estimate the ranges of the later market, and of its change from the earlier one."""
        return self.estimate([Subject.of(before), Subject.of(after)], baseline=0)[1]

    def estimate(
        self,
        subjects: Sequence[Subject],
        baseline: int | None = None,
        points: int = 0,
        deadline: float = math.inf,
    ) -> list[Sampling]:
        """Estimate each subject's ranges, and its change from the subject at index `baseline`.

        The first `points` subjects are the points of a sweep, and also get a count of the draws in
        which they earn the most. After Ctrl-C, the `deadline` or the loss of all workers, the
        estimates use the draws that were finished.
        """
        done, shortfall, interrupted = self._finished(subjects, deadline)
        series = [
            Series(
                one.revenue,
                percentiles.total_budget(one.market),
                [one.market.buyers[i] for i in one.buyers],
                [draw[k] for draw in done],
            )
            for k, one in enumerate(subjects)
        ]
        ending = partial(replace, shortfall=shortfall, interrupted=interrupted)
        found = [ending(percentiles.of_market(one, self.seed)) for one in series]
        if baseline is not None:
            before = found[baseline]
            changes: list[Any] = [percentiles.of_change(series[baseline], one) for one in series]
            found = [replace(one, before=before, **more) for one, more in zip(found, changes)]
        for k, count in enumerate(percentiles.wins(series[:points])):
            found[k] = replace(found[k], best=count)
        return found

    def _finished(self, subjects: Sequence[Subject], deadline: float) -> "_Finished":
        """Solve the resamples until all are done or the work is stopped, and return the draws."""
        size, count = len(subjects), 0
        solved: dict[int, dict[int, Drawn]] = defaultdict(dict)
        faults: Counter[str] = Counter()
        stopped: BaseException | None = None
        try:
            with watch.until(deadline), closing(self._results(subjects, deadline)) as results:
                for number, result in results:
                    draw, index = divmod(number, size)
                    if isinstance(result, Lost):
                        watch.checkpoint()  # raises if the task was lost to the deadline
                        faults[result.reason] += 1
                    else:
                        solved[draw][index] = result
                        count += len(solved[draw]) == size
                    watch.checkpoint(watch.Headway(f"{count:,} of {self.count:,} draws finished"))
        except (*STOPS, InputError) as stop:
            supervision.ask_for_patience(math.inf)  # to compute ranges from the finished draws
            stopped = stop
        done = [solved[draw] for draw in sorted(solved) if len(solved[draw]) == size]
        causes = [f"{counted(n, 'resample')} failed: {why}" for why, n in faults.most_common(3)]
        causes += [cause(stopped)] if stopped else []
        shortfall = f"{len(done):,} of {counted(self.count, 'draw')} finished: {'; '.join(causes)}"
        is_short = len(done) < self.count
        return _Finished(
            done, shortfall if is_short else None, isinstance(stopped, KeyboardInterrupt)
        )

    def _results(
        self, subjects: Sequence[Subject], deadline: float
    ) -> Generator[tuple[int, Drawn | Lost], None, None]:
        """Start the workers, and yield (task number, result) as each resample is solved."""
        market, request, *_ = subjects[0]
        traffic = Traffic.shared_by(one.market for one in subjects)
        supervision.load(claims.modules_needed(market, request.rule, request.goal))
        supervision.load(["scipy.special"])  # for the ranges, which may come after the deadline
        is_limited = request.time_limit is not None or deadline < math.inf
        workers = guarded_executor(
            self.jobs, self.scheduler, self.count * len(subjects), is_limited
        )
        tasks = (
            (index, traffic.draw(one.market, self.seed, number, index))
            for number, (index, one) in product(range(self.count), enumerate(subjects))
        )
        return workers.run(_solve_one, subjects, tasks)


class _Finished(NamedTuple):
    """The finished draws in order, each keyed by market index, and why any others are missing."""

    draws: list[dict[int, Drawn]]
    shortfall: str | None
    interrupted: bool


def _is_whole(number: object) -> bool:
    return isinstance(number, numbers.Integral) and not isinstance(number, bool)


def _solve_one(subjects: Sequence[Subject], task: tuple[int, Array]) -> Drawn:
    """Solve one resample, for any equilibrium or for the optimum that was asked for."""
    index, drawn = task
    market, request, revenue, buyers, traffic = subjects[index]
    percentiles.require_floats(revenue)
    request = replace(request, method="auto", all=False, bounds=False, gap=None, format=2)

    def work(_keep: Keep[Drawn]) -> Drawn:
        resampled = market_of(resample(market, drawn, traffic))
        solution = solving(resampled, request, is_step=True).attempt()
        if not solution.complete:
            raise LimitReached(solution.shortfall)
        return Drawn.of(contents(solution.certificate).equilibria[0], buyers)

    with watch.listening(lambda _: None), watch.collector_paused():
        return Job(work, lambda so_far, _: so_far).serve(request.time_limit)
