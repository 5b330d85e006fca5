"""What a sweep and a folder of markets share: solve them all, and store them with a summary."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sppe_cert.analysis.sampling import Sampling
from sppe_cert.api.request import Request
from sppe_cert.batch import runs
from sppe_cert.batch.axes import is_axis
from sppe_cert.batch.folder import prepare, store_summary
from sppe_cert.batch.summary import Result
from sppe_cert.core.limits import MAX_DECIMALS
from sppe_cert.present.export import Columns
from sppe_cert.runtime import watch
from sppe_cert.runtime.executors import guarded_executor, vet_jobs
from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted


class Outcome(NamedTuple):
    """A result and a file's name for each market, and their summary."""

    results: list[Result]
    files: list[str]
    table: Columns
    folder: Path | None
    samplings: Sequence[Sampling | None] = ()
    """With draws, that of each market that was solved."""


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

    def solve(
        self,
        build: runs.Builder[Any],
        items: Iterable[Any],
        files: list[str],
        tabulate: Callable[[list[Result]], Columns],
        keep: bool = False,
    ) -> Outcome:
        """Solve the market that `build` makes of each item. `keep` is as for `runs.run`."""
        folder = prepare(self.output, files, self.inputs) if self.output else None
        targets = [folder / file if folder else None for file in files]
        is_limited = self.request.time_limit is not None
        workers = guarded_executor(self.jobs, self.scheduler, len(files), is_limited)
        results = runs.run(build, items, targets, self.request, workers, keep)
        return self.summarised(results, files, folder, tabulate)

    def summarised(
        self,
        results: list[Result],
        files: list[str],
        folder: Path | None,
        tabulate: Callable[[list[Result]], Columns],
    ) -> Outcome:
        """Make the results' summary, and store it if there is a folder."""
        with watch.signals_held():  # or an earlier run's summary might stand beside these files
            table = tabulate(results)
            if folder:
                store_summary(folder, table, self.decimals, is_axis(next(iter(table.data))))
        return Outcome(results, files, table, folder)
