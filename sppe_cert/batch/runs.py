"""Solving many markets: a certificate for each, one summary, and a rerun that resumes."""

import io
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from flint import fmpq

from sppe_cert.api.checking import VERIFIED, check
from sppe_cert.api.request import Request
from sppe_cert.api.results import (
    Certificate,
    contents,
    gap_of,
    is_within,
    lists_one_point,
    revenue_range,
)
from sppe_cert.api.solving import answer
from sppe_cert.api.storing import owes_format_1, suits_format_1
from sppe_cert.batch.axes import Axis, market_at
from sppe_cert.batch.executors import Executor, Lost
from sppe_cert.core.market import Market, MarketData, data_of, market_of
from sppe_cert.formats.read.options import Options
from sppe_cert.formats.read.reading import read
from sppe_cert.formats.write.tables import Columns, Value, csv_bytes
from sppe_cert.solver.good_types import has_more_types
from sppe_cert.support.errors import InputError, LimitReached, SolverError
from sppe_cert.support.files import write_atomically
from sppe_cert.support.watch import checkpoint, listening

SUMMARY = "summary.csv"
EXIT_CODES = {VERIFIED: 0, "FAILED": 1, "BAD-INPUT": 2, "INCOMPLETE": 3, "TIMED-OUT": 3, "LOST": 3}
Item = TypeVar("Item")
_MOST_PRICED_GOODS = 1_000
"""Past this, a summary has no column for each good's price..."""
_MOST_PRICED_TYPES = 10_000
"""...except beside format 1, whose readers expect them, unless the market is plainly a log."""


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
    """Builds the market at a point of a sweep."""

    market: MarketData
    axes: list[Axis]

    def __call__(self, point: Sequence[fmpq]) -> tuple[Market, list[str]]:
        return market_of(market_at(self.market, self.axes, point)), []


@dataclass(frozen=True)
class FileMarkets:
    """Builds the market in a file."""

    options: Options
    goods: Upload | None

    def __call__(self, file: Upload | InputError) -> tuple[Market, list[str]]:
        if isinstance(file, InputError):
            raise file
        reading = read(file.stream(), self.goods.stream() if self.goods else None, self.options)
        return reading.market, reading.notes


Builder = Callable[[Item], tuple[Market, list[str]]]


def run(
    build: Builder[Item],
    items: Iterable[Item],
    targets: Sequence[Path | None],
    request: Request,
    executor: Executor,
) -> list[Result]:
    """Store each item's certificate at its target as soon as it is there."""
    results: dict[int, Result] = {}
    tasks = zip(items, map(_earlier, targets))
    for number, result in executor.run(_solve_one, (build, request, any(targets)), tasks):
        if isinstance(result, Lost):
            result = Result("LOST", result.reason)
        if result.data and (target := targets[number]):
            write_atomically(target, result.data)
        results[number] = replace(result, data=None)
        checkpoint(f"solved {len(results):,} of {len(targets):,}")
    return [results[number] for number in range(len(targets))]


def _earlier(target: Path | None) -> bytes | None:
    try:
        return target.read_bytes() if target and target.is_file() else None
    except OSError:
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
                return Result(VERIFIED, "; ".join(notes), _row(kept, market), reused=True)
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
        return Result("INCOMPLETE", note, _row(kept, market), reused=True)
    certificate, note = solution.certificate, "; ".join(filter(None, [solution.shortfall, *notes]))
    verdict = VERIFIED if solution.complete else "INCOMPLETE"
    return Result(verdict, note, _row(certificate, market), bytes(certificate) if stores else None)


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


def _row(certificate: Certificate, market: Market) -> dict[str, Value]:
    count = len(market.goods)
    has_prices = count <= _MOST_PRICED_GOODS or (
        certificate.format == 1 and not has_more_types(data_of(market), _MOST_PRICED_TYPES)
    )
    return figures(certificate, range(count) if has_prices else ())


def figures(certificate: Certificate, goods: Iterable[int]) -> dict[str, Value]:
    """A summary row's numbers: the first listed equilibrium's, and what all of them can earn."""
    verified = contents(certificate)
    first = verified.equilibria[0]
    found: dict[str, Value] = {"revenue": first.revenue}
    if certificate.claim == "all":
        found["revenue_min"], found["revenue_max"] = revenue_range(certificate)
        found["unique"] = lists_one_point(certificate)
    if verified.limits:
        found["revenue_at_least"], found["revenue_at_most"] = verified.limits.revenue
        found["gap"] = gap_of(certificate)
    found["welfare"] = first.objective("welfare")
    found["paced_welfare"] = first.objective("paced-welfare")
    found["paced"] = first.paced_count
    return found | {f"price:{verified.market.goods[j]}": first.prices[j] for j in goods}


def summary(
    labels: dict[str, Sequence[Value]], results: list[Result], targets: Sequence[Path | None]
) -> Columns:
    """A row a market, after the columns that say which market it is."""
    data = {**labels, "verdict": [result.verdict for result in results]}
    keys = ["revenue", *(key for result in results for key in result.figures)]
    for key in dict.fromkeys(keys):
        data[key] = [result.figures.get(key, "") for result in results]
    data["certificate"] = [t.name if t and r.figures else "" for r, t in zip(results, targets)]
    data["note"] = [result.note for result in results]
    exact = (key for key, column in data.items() if any(isinstance(x, fmpq) for x in column))
    return Columns(data, tuple(exact))


def store_summary(folder: Path, table: Columns) -> None:
    """Write the folder's summary.csv."""
    write_atomically(folder / SUMMARY, csv_bytes(table))
