"""Running one function over many items: in this process, in local processes, or on Dask."""

import contextlib
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, Protocol

from sppe_cert.runtime import machine, processes, supervision, watch
from sppe_cert.runtime.outcomes import Item, Lost, Result, Shared, outcome
from sppe_cert.runtime.supervision import Child
from sppe_cert.support.errors import InputError, NoProcess, cause
from sppe_cert.support.text import quoted

Task = tuple[int, Any]
"""An item, after its number."""

_SPARE_DESCRIPTORS = 12
"""For starting one more worker, for imports, and for storing a result."""


class Executor(Protocol):
    """Runs a function on many items. They travel by pickle, so workers need no shared disk."""

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Generator[tuple[int, Result | Lost], None, None]:
        """Yield each item's number and `function(shared, item)`, in any order.

        Closing the generator stops all work. `LimitReached` says that no worker is left.
        """


def executor(jobs: int | None, scheduler: str | None, most_useful: int) -> Executor:
    """The executor that the options ask for; by default, a process for each core."""
    if scheduler is not None:
        from sppe_cert.runtime.cluster import Dask

        return Dask(scheduler)
    jobs = jobs or min(machine.cores(), most_useful)
    return Processes(jobs) if jobs > 1 else Inline()


def guarded_executor(
    jobs: int | None, scheduler: str | None, most_useful: int, is_limited: bool
) -> Executor:
    """`executor`, but under a time limit or in the program, even one job can be killed."""
    found = executor(jobs, scheduler, most_useful)
    is_exposed = isinstance(found, Inline) and (is_limited or watch.is_own_process())
    return Processes(1) if is_exposed else found


def vet_jobs(jobs: object) -> None:
    """Refuse what is no number of jobs."""
    if jobs is not None and not (isinstance(jobs, int) and jobs > 0):
        raise InputError(f"jobs is {quoted(jobs)}; give 1 or more, or None for one a core")


class Inline:
    """One item after another, with no guard against an abort or a long library call."""

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Generator[tuple[int, Result | Lost], None, None]:
        for number, item in enumerate(items):
            result: Result | Lost
            try:
                result = function(shared, item)
            except Exception as error:  # one item's failure must not cost the others their results
                result = Lost(cause(error))
            yield number, result


@dataclass(frozen=True)
class Processes:
    """At most `jobs` supervised children, each started when there is an item for it."""

    jobs: int

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Generator[tuple[int, Result | Lost], None, None]:
        work, again = partial(function, shared), []
        room = (machine.free_descriptors() - _SPARE_DESCRIPTORS) // processes.DESCRIPTORS
        with _Pool(work, max(1, min(self.jobs, room))) as pool:
            for task, result in pool.run(enumerate(items)):
                if isinstance(result, Lost) and result.has_died:
                    again.append(task)
                else:
                    yield task[0], result
        with _Pool(work, 1) as pool:  # in a second try, each has all the memory to itself
            for task, result in pool.run(again):
                yield task[0], result


class _Pool(contextlib.AbstractContextManager["_Pool"]):
    """Worker processes. Each holds one task, so a death costs no other."""

    def __init__(self, work: Callable[[Any], Any], size: int) -> None:
        self._work, self._size = work, size
        self._workers: list[Child] = []
        self._tasks: dict[Child, Task] = {}
        self._waiting: list[Task] = []

    def __exit__(self, *_: object) -> None:
        with watch.signals_held():
            for worker in self._workers:
                worker.kill()

    def run(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Any]]:
        rest = iter(tasks)
        self._hand_out(rest)
        while self._tasks:
            supervision.wait(self._tasks)
            done = []
            for worker in list(self._tasks):
                worker.poll()
                if not worker.is_busy:
                    done.append((self._tasks.pop(worker), outcome(worker)))
                    if worker.error:
                        worker.kill()
            try:
                self._hand_out(rest)  # first, so that no worker waits while results are stored
            except NoProcess:
                yield from done
                raise
            yield from done

    def _hand_out(self, rest: Iterator[Task]) -> None:
        self._workers = [worker for worker in self._workers if worker.is_alive]
        self._waiting += islice(rest, max(0, self._size - len(self._tasks) - len(self._waiting)))
        while len(self._workers) < min(self._size, len(self._tasks) + len(self._waiting)):
            try:
                with watch.signals_held():
                    self._workers.append(Child(self._work))
            except NoProcess:
                if not self._workers:
                    raise
                self._size = len(self._workers)
        for worker in self._workers:
            if self._waiting and worker not in self._tasks:
                self._tasks[worker] = task = self._waiting.pop(0)
                worker.give(task[1])
