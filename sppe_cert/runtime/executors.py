"""Executors, which run one function on many items: in this process, in children, or on Dask."""

import contextlib
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, Protocol

from sppe_cert.runtime import machine, processes, watch
from sppe_cert.runtime.child import Child, wait
from sppe_cert.runtime.outcomes import Item, Lost, Result, Shared, outcome
from sppe_cert.support.errors import InputError, NoProcess, cause
from sppe_cert.support.text import quoted

Task = tuple[int, Any]
"""A work item, as the pair (its index in the input, the item)."""

_SPARE_DESCRIPTORS = 12
"""The number of file descriptors that a pool of workers leaves unused.

They are needed to start a replacement worker, to import modules and to store a result.
"""


class Executor(Protocol):
    """The interface for running one function on many items.

    Items and results are sent by pickle, so the workers need no shared disk.
    """

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Generator[tuple[int, Result | Lost], None, None]:
        """Yield each item's index and the result of `function(shared, item)`, in any order.

        An item that fails has a `Lost` as its result. Closing the generator stops all work.
        `LimitReached` is raised if no worker is left.
        """


def executor(jobs: int | None, scheduler: str | None, most_useful: int) -> Executor:
    """Return a Dask executor if `scheduler` is given, or else one with `jobs` local workers.

    By default there is one worker per core, up to `most_useful`. With a single worker, the items
    are run in this process.
    """
    if scheduler is not None:
        from sppe_cert.runtime.cluster import Dask

        return Dask(scheduler)
    jobs = jobs or min(machine.cores(), most_useful)
    return Processes(jobs) if jobs > 1 else Inline()


def guarded_executor(
    jobs: int | None, scheduler: str | None, most_useful: int, is_limited: bool
) -> Executor:
    """Return an executor as `executor` does, but one whose work can be killed if necessary.

    If there is a time limit (`is_limited`), or this is the command-line program, then even a single
    worker runs in a child process.
    """
    found = executor(jobs, scheduler, most_useful)
    needs_child = isinstance(found, Inline) and (is_limited or watch.is_own_process())
    return Processes(1) if needs_child else found


def vet_jobs(jobs: object) -> None:
    """Raise `InputError` unless `jobs`, the number of workers, is a positive integer or None."""
    if jobs is not None and not (isinstance(jobs, int) and jobs > 0):
        raise InputError(f"jobs is {quoted(jobs)}; give 1 or more, or None for one job per core")


class Inline:
    """An executor that runs the items one after another in this process.

    It cannot survive a crash of the process, and cannot interrupt a long call into a native
    library.
    """

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Generator[tuple[int, Result | Lost], None, None]:
        for number, item in enumerate(items):
            result: Result | Lost
            try:
                result = function(shared, item)
            except Exception as error:  # one item's failure must not stop the other items
                result = Lost(cause(error))
            yield number, result


@dataclass(frozen=True)
class Processes:
    """An executor that runs the items in at most `jobs` child processes, started as needed.

    An item whose process dies is tried once more at the end, alone.
    """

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
        with _Pool(work, 1) as pool:  # retry one at a time, so that each has all the memory
            for task, result in pool.run(again):
                yield task[0], result


class _Pool(contextlib.AbstractContextManager["_Pool"]):
    """A pool of worker processes. Each runs one task at a time, so a crash loses only that task."""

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
            watch.raise_if_stopped()
            wait(self._tasks)
            done = []
            for worker in list(self._tasks):
                worker.poll()
                if not worker.is_busy:
                    done.append((self._tasks.pop(worker), outcome(worker)))
                    if worker.error:
                        worker.kill()
            try:
                self._hand_out(rest)  # before yielding, so workers run while results are stored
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
