"""Running one function over many items: in this process, in local processes, or on Dask."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol, TypeVar

from sppe_cert.support.errors import InputError
from sppe_cert.support.extras import require

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120


@dataclass(frozen=True)
class Lost:
    """Stands for the result of an item that raised an error or killed its worker."""

    reason: str


class Executor(Protocol):
    """Items and results travel by pickle, so workers need no shared disk."""

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[int, Result | Lost]]:
        """Yield each item's number and `function(shared, item)`, in any order."""


def executor(jobs: int | None, scheduler: str | None, most_useful: int) -> Executor:
    """The executor that the options ask for; by default, a process for each core."""
    if scheduler is not None:
        return Dask(scheduler)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    jobs = jobs or min(cores or 1, most_useful)
    return Processes(jobs) if jobs > 1 else Inline()


def _guarded(
    function: Callable[[Shared, Item], Result], shared: Shared, item: Item
) -> Result | Lost:
    try:
        return function(shared, item)
    except Exception as error:  # one item's failure must not cost the others their results
        return Lost(f"{type(error).__name__}: {error}")


class Inline:
    """One item after another."""

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[int, Result | Lost]]:
        for number, item in enumerate(items):
            yield number, _guarded(function, shared, item)


_worker_share: list[Any] = []


def _start_worker(shared: Any) -> None:
    _worker_share.append(shared)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()


def _work(function: Callable[[Any, Item], Result], item: Item) -> Result | Lost:
    return _guarded(function, _worker_share[0], item)


def _submit(
    pool: ProcessPoolExecutor, function: Callable[[Any, Item], Result], item: Item
) -> Future[Result | Lost]:
    """A broken pool fails the future, not the call, so that the item is not forgotten."""
    try:
        return pool.submit(_work, function, item)
    except BrokenProcessPool as error:
        failed: Future[Result | Lost] = Future()
        failed.set_exception(error)
        return failed


@dataclass(frozen=True)
class Processes:
    """Local worker processes."""

    jobs: int

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[int, Result | Lost]]:
        waiting = enumerate(items)
        while True:
            running: dict[Future[Result | Lost], tuple[int, Item]] = {}
            try:
                with self._pool(self.jobs, shared) as pool:
                    while True:
                        for task in islice(waiting, 2 * self.jobs - len(running)):
                            running[_submit(pool, function, task[1])] = task
                        if not running:
                            return
                        for future in wait(running, return_when=FIRST_COMPLETED).done:
                            yield running[future][0], future.result()
                            del running[future]
            except BrokenProcessPool:
                # Any of them may have killed the worker, so each gets a second try by itself.
                for number, item in running.values():
                    yield number, self._alone(function, shared, item)

    def _alone(
        self, function: Callable[[Shared, Item], Result], shared: Shared, item: Item
    ) -> Result | Lost:
        try:
            with self._pool(1, shared) as pool:
                return pool.submit(_work, function, item).result()
        except BrokenProcessPool:
            return Lost("its worker process died, perhaps for lack of memory")

    @staticmethod
    @contextlib.contextmanager
    def _pool(jobs: int, shared: Any) -> Iterator[ProcessPoolExecutor]:
        others = set(multiprocessing.active_children())
        # Forking spares each worker its imports, but is safe only on Linux and with one thread.
        may_fork = sys.platform == "linux" and threading.active_count() == 1
        context = multiprocessing.get_context("fork" if may_fork else "spawn")
        pool = ProcessPoolExecutor(jobs, context, _start_worker, (shared,))
        try:
            yield pool
        except BaseException:
            for worker in set(multiprocessing.active_children()) - others:
                worker.kill()
            raise
        finally:
            pool.shutdown(cancel_futures=True)


@dataclass(frozen=True)
class _Box:
    """Keeps Dask from looking inside an argument for tasks and keys."""

    content: Any


def _hold(box: _Box) -> _Box:
    return box


def _work_on_dask(
    function: Callable[[Any, Any], Result], shared: _Box, item: _Box
) -> Result | Lost:
    return _guarded(function, shared.content, item.content)


@dataclass(frozen=True)
class Dask:
    """The workers of a Dask scheduler. The scheduler reruns what a lost worker held."""

    address: str

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Iterator[tuple[int, Result | Lost]]:
        distributed = require("distributed", "dask", "--scheduler")
        try:
            client = distributed.Client(self.address, timeout=_CONNECT_SECONDS)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {self.address}: {error}") from None
        with client:
            # A task, not scattered data, so that it can be remade if its workers die.
            share = client.submit(_hold, _Box(shared), pure=False)
            waiting = enumerate(items)
            numbers: dict[Any, int] = {}
            while True:
                try:
                    client.wait_for_workers(1, timeout=_WORKER_SECONDS)
                    room = 4 * sum(client.nthreads().values()) + 1
                except (OSError, RuntimeError) as error:
                    raise InputError(f"no Dask worker at {self.address}: {error}") from None
                for number, item in islice(waiting, max(0, room - len(numbers))):
                    future = client.submit(_work_on_dask, function, share, _Box(item), pure=False)
                    numbers[future] = number
                if not numbers:
                    return
                # A future that is cancelled or failed is reported below, with the others.
                with contextlib.suppress(TimeoutError, CancelledError):
                    distributed.wait(list(numbers), timeout=5, return_when=FIRST_COMPLETED)
                for future in [future for future in numbers if future.done()]:
                    try:
                        result = future.result()
                    except Exception as error:  # whatever the cluster reports for this item
                        result = Lost(f"{type(error).__name__}: {error}")
                    yield numbers.pop(future), result
