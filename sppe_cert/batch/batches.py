"""What a sweep and a folder of markets share: solve them all, and store them with a summary."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from sppe_cert.api.request import Request
from sppe_cert.batch import runs
from sppe_cert.batch.axes import is_axis
from sppe_cert.batch.folder import prepare, store_summary
from sppe_cert.batch.summary import Result
from sppe_cert.core.limits import MAX_DECIMALS
from sppe_cert.present.export import Columns
from sppe_cert.runtime import watch
from sppe_cert.runtime.executors import executor
from sppe_cert.runtime.files import StrPath
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted


class Outcome(NamedTuple):
    """A result and a file's name for each market, and their summary."""

    results: list[Result]
    files: list[str]
    table: Columns
    folder: Path | None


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
        if self.jobs is not None and not (isinstance(self.jobs, int) and self.jobs > 0):
            raise InputError(f"jobs is {quoted(self.jobs)}; give 1 or more, or None for one a core")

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
        workers = executor(self.jobs, self.scheduler, len(files))
        results = runs.run(build, items, targets, self.request, workers, keep)
        with watch.signals_held():  # or an earlier run's summary might stand beside these files
            table = tabulate(results)
            if folder:
                store_summary(folder, table, self.decimals, is_axis(next(iter(table.data))))
        return Outcome(results, files, table, folder)
