"""Solve many markets on an executor, reusing the valid certificates of an earlier run."""

import io
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from sppe_cert.api.checking import VERIFIED, check
from sppe_cert.api.request import Request
from sppe_cert.api.results import (
    Certificate,
    contents,
)
from sppe_cert.api.solutions import Solution
from sppe_cert.api.solving import solving
from sppe_cert.batch.axes import Axis, Setting, market_at, rule_at, varied_buyers
from sppe_cert.batch.folder import store_certificate, stored_certificate
from sppe_cert.batch.summary import Result, row
from sppe_cert.certificate.choice import FormatChoice
from sppe_cert.core.market import Market, data_of, market_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.read.options import Options
from sppe_cert.read.reading import read
from sppe_cert.runtime import supervision, watch
from sppe_cert.runtime.executors import Executor, Inline, Processes
from sppe_cert.runtime.job import Job, Keep
from sppe_cert.runtime.outcomes import Lost
from sppe_cert.solver import claims
from sppe_cert.support.errors import STOPS, InputError, LimitReached, SolverError, TimeUp, cause

INTERRUPTED = "INTERRUPTED"
EXIT_CODES = {
    VERIFIED: 0,
    "BAD-INPUT": 2,
    **dict.fromkeys(("INCOMPLETE", "TIMED-OUT", "FAILED", "LOST", INTERRUPTED), 3),
}
Item = TypeVar("Item")


class Upload(NamedTuple):
    """A file's name and contents, sent to a worker that may have no access to the file."""

    name: str
    data: bytes

    def stream(self) -> io.BytesIO:
        """Return the contents as a binary stream that has the file's name, for error messages."""
        stream = io.BytesIO(self.data)
        stream.name = self.name
        return stream


class Builder(ABC, Generic[Item]):
    """Makes the market of each item of a batch, and says how to solve and summarise it."""

    @abstractmethod
    def __call__(self, item: Item) -> tuple[Market, list[str]]:
        """Return an item's market, and any notes on how it was read."""

    def request_at(self, item: Item, request: Request) -> Request:
        """Return the request for one item, given that of the whole batch."""
        return request

    def row_at(self, item: Item, certificate: Certificate, market: Market) -> dict[str, Any]:
        """Return the figures for one item's row of the summary."""
        return row(certificate, market, ())


@dataclass(frozen=True, eq=False)
class Variations(Builder[Item]):
    """Builds each item's market by changing one market that is already in memory."""

    market: MarketData


@dataclass(frozen=True, eq=False)
class SweepMarkets(Variations[Sequence[Setting]]):
    """Builds the market at a point of a sweep. The empty point () gives the unchanged market."""

    axes: list[Axis]

    def __call__(self, item: Sequence[Setting]) -> tuple[Market, list[str]]:
        return market_of(market_at(self.market, self.axes, item)), []

    def request_at(self, item: Sequence[Setting], request: Request) -> Request:
        """Return the request for a point, with fewer slots if an axis calls for that."""
        return replace(request, slots=rule_at(request.rule, self.axes, item).weights)

    def row_at(
        self, item: Sequence[Setting], certificate: Certificate, market: Market
    ) -> dict[str, Any]:
        """Return a point's figures, with the outcome of each buyer that has its own axis."""
        return row(certificate, market, varied_buyers(self.axes).values())


@dataclass(frozen=True)
class FileMarkets(Builder[Upload | InputError]):
    """Reads a market from an uploaded file, using the same reading options for every file."""

    options: Options
    goods: Upload | None
    budgets: Upload | None

    def __call__(self, item: Upload | InputError) -> tuple[Market, list[str]]:
        if isinstance(item, InputError):
            raise item
        goods, budgets = (side.stream() if side else None for side in (self.goods, self.budgets))
        reading = read(item.stream(), goods, self.options, budgets, is_among_others=True)
        return reading.market, reading.notes


def run(
    build: Builder[Item],
    items: Iterable[Item],
    targets: Sequence[Path | None],
    request: Request,
    executor: Executor,
    keep: bool = False,
) -> tuple[list[Result], BaseException | None]:
    """Solve the market that `build` makes of each item, and return a result for each.

    Each certificate is written to its path in `targets` as soon as it is ready. If `keep` is true,
    the result also holds its bytes. The second value returned is the exception that stopped the
    batch, such as Ctrl-C or the loss of all workers, or None. Each unfinished item's result gives
    that cause.
    """
    is_remote = not isinstance(executor, Inline | Processes)
    results: dict[int, Result] = {}
    sent: dict[int, tuple[Item, bytes | None]] = {}
    not_done = Result("LOST")
    stopped: BaseException | None = None

    def tasks() -> Iterator[tuple[Item, bytes | None]]:
        for number, task in enumerate(zip(items, map(_earlier, targets))):
            sent[number] = task
            yield task

    try:
        shared = build, request, keep or any(targets)
        with closing(executor.run(_solve_one, shared, tasks())) as outcomes:
            for number, result in outcomes:
                task = sent.pop(number)
                if isinstance(result, Lost):
                    result = Result("TIMED-OUT" if result.is_late else "LOST", result.reason)
                elif is_remote and shared[2] and (result.figures or result.verdict == VERIFIED):
                    result = _verified_here(result, build, task, request)
                with watch.signals_held():
                    if result.data and (target := targets[number]):
                        store_certificate(target, result.data)
                    results[number] = result if keep else replace(result, data=None)
                watch.checkpoint(f"solved {len(results):,} of {len(targets):,}")
    except STOPS as stop:
        supervision.ask_for_patience(math.inf)  # so that the summary can still be written
        verdict = INTERRUPTED if isinstance(stop, KeyboardInterrupt) else "LOST"
        not_done, stopped = Result(verdict, cause(stop), is_reached=False), stop
    return [results.get(number, not_done) for number in range(len(targets))], stopped


def _verified_here(
    result: Result, build: Builder[Item], task: tuple[Item, bytes | None], request: Request
) -> Result:
    """Check a remote worker's certificate locally, and return a result with verified figures."""
    (item, earlier), refused = task, "a worker's certificate was refused here"
    with watch.listening(lambda _: None):
        market, _ = build(item)
    request = build.request_at(item, request)
    data = earlier if result.reused else result.data
    if not (certificate := (verdict := check(data or b"", market=market)).certificate):
        return Result("FAILED", f"{refused}: {verdict.message}")
    if result.verdict == VERIFIED and not request.is_met_by(certificate):
        return Result("FAILED", f"{refused}: it does not make the claim that was asked for")
    return replace(
        result,
        figures=build.row_at(item, certificate, market),
        data=None if result.reused else data,
    )


def _earlier(target: Path | None) -> bytes | None:
    try:
        return stored_certificate(target) if target and os.path.isfile(target) else None
    except InputError:
        return None


def _solve_one(
    shared: tuple[Builder[Any], Request, bool], task: tuple[Any, bytes | None]
) -> Result:
    (build, request, stores), (item, earlier) = shared, task
    request = build.request_at(item, request)
    if request.time_limit is not None and isinstance(build, Variations):
        supervision.load(claims.modules_needed(build.market, request.rule, request.goal))
    job = Job(partial(_reuse_or_solve, build, item, earlier, request, stores), _timed_out)
    try:
        with watch.listening(lambda _: None):  # the batch reports its own progress
            return job.serve(request.time_limit)
    except InputError as error:
        return Result("BAD-INPUT", str(error))
    except LimitReached as error:
        return Result("TIMED-OUT", str(error))
    except SolverError as error:
        return Result("FAILED", str(error))


def _timed_out(so_far: Result, stop: BaseException) -> Result:
    if not isinstance(stop, TimeUp):
        raise stop
    return so_far


def _reuse_or_solve(
    build: Builder[Item],
    item: Item,
    earlier: bytes | None,
    request: Request,
    stores: bool,
    keep: Keep[Result],
) -> Result:
    market, notes = build(item)
    row_of = partial(build.row_at, item, market=market)
    request = request.for_market(data_of(market))
    choice = FormatChoice(data_of(market), request.format)
    old = check(earlier, market=market).certificate if earlier else None
    if old and request.is_met_by(old) and choice.allows(old.format, contents(old).claim):
        return Result(VERIFIED, "; ".join(notes), row_of(old), reused=True)

    def result_of(solution: Solution) -> Result:
        new = solution.certificate
        if old and request.bounds and not solution.complete and _has_tighter_bounds(old, new):
            closer = "an earlier run's bounds are tighter than this one's, but too wide"
            return Result("INCOMPLETE", "; ".join([closer, *notes]), row_of(old), reused=True)
        verdict = VERIFIED if solution.complete else "INCOMPLETE"
        note = "; ".join(filter(None, [solution.shortfall, *notes]))
        return Result(verdict, note, row_of(new), bytes(new) if stores else None)

    job = solving(market, request, stores, is_step=True)
    solution = job.attempt(lambda so_far: keep(result_of(job.stopped(so_far, TimeUp()))))
    with watch.overtime():
        return result_of(solution)


def _has_tighter_bounds(kept: Certificate, new: Certificate) -> bool:
    """Return whether the stored certificate proves tighter bounds than the new one would."""
    if not contents(kept).limits:
        return False
    gap = contents(kept).gap
    return not contents(new).limits or (gap is not None and not contents(new).is_within(gap))
