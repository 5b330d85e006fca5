"""Solving many markets: a certificate for each, one summary, and a rerun that resumes."""

import io
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from sppe_cert.api.checking import VERIFIED, check
from sppe_cert.api.request import Request
from sppe_cert.api.results import (
    Certificate,
    gap_of,
    is_within,
)
from sppe_cert.api.solving import answer
from sppe_cert.api.storing import owes_format_1, suits_format_1
from sppe_cert.batch.axes import Axis, Setting, market_at
from sppe_cert.batch.executors import Executor, Lost
from sppe_cert.batch.folder import store_certificate, stored_certificate
from sppe_cert.batch.summary import row
from sppe_cert.core.market import Market, MarketData, data_of, market_of
from sppe_cert.formats.read.options import Options
from sppe_cert.formats.read.reading import read
from sppe_cert.formats.write.tables import Value
from sppe_cert.support.errors import InputError, LimitReached, SolverError
from sppe_cert.support.watch import checkpoint, listening

EXIT_CODES = {VERIFIED: 0, "FAILED": 1, "BAD-INPUT": 2, "INCOMPLETE": 3, "TIMED-OUT": 3, "LOST": 3}
Item = TypeVar("Item")


@dataclass(frozen=True)
class Result:
    """One market's row of the summary. `data` is a new certificate, if there is one to store."""

    verdict: str
    note: str = ""
    figures: dict[str, Value] = field(default_factory=dict)
    data: bytes | None = None
    reused: bool = False


class Upload(NamedTuple):
    """A file's name and bytes, for a worker that may not see the disk."""

    name: str
    data: bytes

    def stream(self) -> io.BytesIO:
        """An open file that error messages call by this name."""
        stream = io.BytesIO(self.data)
        stream.name = self.name
        return stream


@dataclass(frozen=True)
class SweepMarkets:
    """Builds the market at a point of a sweep. The point () is the baseline."""

    market: MarketData
    axes: list[Axis]

    def __call__(self, point: Sequence[Setting]) -> tuple[Market, list[str]]:
        return market_of(market_at(self.market, self.axes, point)), []


@dataclass(frozen=True)
class FileMarkets:
    """Builds the market in a file."""

    options: Options
    goods: Upload | None
    budgets: Upload | None

    def __call__(self, file: Upload | InputError) -> tuple[Market, list[str]]:
        if isinstance(file, InputError):
            raise file
        goods, budgets = (side.stream() if side else None for side in (self.goods, self.budgets))
        reading = read(file.stream(), goods, self.options, budgets)
        return reading.market, reading.notes


Builder = Callable[[Item], tuple[Market, list[str]]]


def run(
    build: Builder[Item],
    items: Iterable[Item],
    targets: Sequence[Path | None],
    request: Request,
    executor: Executor,
    keep: bool = False,
) -> list[Result]:
    """Store each item's certificate at its target as soon as it is there, or `keep` its `data`."""
    results: dict[int, Result] = {}
    tasks = zip(items, map(_earlier, targets))
    for number, result in executor.run(_solve_one, (build, request, keep or any(targets)), tasks):
        if isinstance(result, Lost):
            result = Result("LOST", result.reason)
        if result.data and (target := targets[number]):
            store_certificate(target, result.data)
        results[number] = result if keep else replace(result, data=None)
        checkpoint(f"solved {len(results):,} of {len(targets):,}")
    return [results[number] for number in range(len(targets))]


def _earlier(target: Path | None) -> bytes | None:
    try:
        return stored_certificate(target) if target and os.path.isfile(target) else None
    except InputError:
        return None


def _solve_one(
    shared: tuple[Builder[Any], Request, bool], task: tuple[Any, bytes | None]
) -> Result:
    (build, request, stores), (item, earlier) = shared, task
    try:
        with listening(lambda _: None):  # the batch reports its own progress
            market, notes = build(item)
            kept = check(earlier, market=market).certificate if earlier else None
            if kept and request.is_met_by(kept) and _has_format(kept, market, request):
                return Result(VERIFIED, "; ".join(notes), row(kept, market), reused=True)
            solution = answer(market, request, stores)
    except InputError as error:
        return Result("BAD-INPUT", str(error))
    except LimitReached as error:
        return Result("TIMED-OUT", str(error))
    except SolverError as error:
        return Result("FAILED", str(error))
    if solution.interrupted:
        raise KeyboardInterrupt
    if kept and request.bounds and not solution.complete and _is_closer(kept, solution.certificate):
        note = "; ".join(
            ["an earlier run's bounds are closer than this one's, but too wide", *notes]
        )
        return Result("INCOMPLETE", note, row(kept, market), reused=True)
    certificate, note = solution.certificate, "; ".join(filter(None, [solution.shortfall, *notes]))
    verdict = VERIFIED if solution.complete else "INCOMPLETE"
    return Result(verdict, note, row(certificate, market), bytes(certificate) if stores else None)


def _is_closer(kept: Certificate, new: Certificate) -> bool:
    """Whether to store the new certificate would lose bounds that were proved before."""
    if kept.claim != "bounds":
        return False
    gap = gap_of(kept)
    return new.claim != "bounds" or (gap is not None and not is_within(new, gap))


def _has_format(certificate: Certificate, market: Market, request: Request) -> bool:
    if request.format or certificate.format == 1:
        return certificate.format == (request.format or 1)
    if request.claim == "equilibrium":
        return not suits_format_1(data_of(market))
    return not owes_format_1(data_of(market), request)
