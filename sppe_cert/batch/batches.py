"""Solve a batch of markets, from a sweep or a folder, and store the certificates and a summary."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.request import Request
from sppe_cert.batch import runs
from sppe_cert.batch.axes import is_axis
from sppe_cert.batch.folder import prepare, store_summary, stored_certificate
from sppe_cert.batch.summary import Result
from sppe_cert.core.limits import MAX_DECIMALS
from sppe_cert.present.export import Columns
from sppe_cert.runtime import watch
from sppe_cert.runtime.executors import guarded_executor, vet_jobs
from sppe_cert.runtime.files import StrPath, exclusive_folder
from sppe_cert.support.errors import InputError, Reason, Stop
from sppe_cert.support.text import quoted


class Outcome(NamedTuple):
    """The results of a batch: each market's result and file name, and the summary table."""

    results: list[Result]
    files: list[str]
    table: Columns
    folder: Path | None
    samplings: Sequence[Sampling | None] = ()
    """If the markets were resampled, each one's sampling ranges, or None if it was not solved."""
    stop: Stop | None = None
    """What stopped the batch, if anything did. It may have come just after the last result."""

    @property
    def is_interrupted(self) -> bool:
        """Whether Ctrl-C or a request to terminate ended the batch or its draws."""
        in_draws = any(one and one.interrupted for one in self.samplings)
        reasons = Reason.INTERRUPTED, Reason.TERMINATED
        return in_draws or bool(self.stop and self.stop.reason in reasons)


@dataclass(frozen=True)
class Batch:
    """How to solve many markets, and where to store them. `inputs` must not be overwritten."""

    request: Request
    output: StrPath | None
    decimals: int | None
    jobs: int | None
    scheduler: str | None
    inputs: Sequence[StrPath | None] = ()

    def __post_init__(self) -> None:
        if self.decimals is not None and not (
            type(self.decimals) is int and 0 <= self.decimals <= MAX_DECIMALS
        ):
            raise InputError(
                f"decimals is {quoted(self.decimals)}; give an int, 0 to {MAX_DECIMALS}"
            )
        vet_jobs(self.jobs)

    def exclusive(self) -> AbstractContextManager[None]:
        """Return a context manager that keeps other runs out of the output folder, if any."""
        return exclusive_folder(self.output) if self.output else nullcontext()

    def solve(
        self,
        build: runs.Builder[Any],
        items: Iterable[Any],
        files: list[str],
        tabulate: Callable[[list[Result]], Columns],
        keep: bool = False,
    ) -> Outcome:
        """Solve the market that `build` makes of each item, and summarise the results.

        `files` names each certificate. If `keep` is true, the results also hold the certificates.
        """
        folder = prepare(self.output, files, self.inputs) if self.output else None
        targets = [folder / file if folder else None for file in files]
        is_limited = self.request.time_limit is not None
        workers = guarded_executor(self.jobs, self.scheduler, len(files), is_limited)
        results, stopped = runs.run(build, items, targets, self.request, workers, keep)
        outcome = self.summarised(results, files, folder, tabulate)
        return outcome._replace(stop=Stop.of(stopped) if stopped else None)

    def summarised(
        self,
        results: list[Result],
        files: list[str],
        folder: Path | None,
        tabulate: Callable[[list[Result]], Columns],
    ) -> Outcome:
        """Build the summary table of these results, and write it if there is an output folder."""
        # Delay Ctrl-C, which would leave an earlier run's summary beside the new certificates.
        with watch.signals_held():
            table = tabulate(results)
            if folder:
                store_summary(folder, table, self.decimals, is_axis(next(iter(table.data))))
        return Outcome(results, files, table, folder)


def with_certificates(outcome: Outcome) -> Outcome:
    """Load the reused certificates into the results, before another run can replace the files."""
    if not (folder := outcome.folder):
        return outcome
    results = [
        replace(result, data=stored_certificate(folder / file)) if result.reused else result
        for result, file in zip(outcome.results, outcome.files)
    ]
    return outcome._replace(results=results)
