"""Runs a function on many items, on the workers of a Dask scheduler.

A worker gets no work until it has shown that it has the same version of this package. It then gets
one item per thread, so no item waits in a worker's queue, and a worker's death counts as a failure
only for the items that it was running. Only functions of the standard library are submitted to
Dask, so a worker that lacks this package does not crash on unpickling them.
"""

import asyncio
import concurrent.futures
import logging
import operator
import pickle
import pkgutil
import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from sppe_cert.runtime import cluster_task, watch
from sppe_cert.runtime.outcomes import Item, Lost, Result, Shared
from sppe_cert.support.errors import InputError, LimitReached, cause
from sppe_cert.support.extras import require

_LOG = logging.getLogger("sppe_cert")
_CONNECT_SECONDS = 10
_ANSWER_SECONDS = 30
"""Seconds to wait for a reply from the Dask scheduler before treating it as lost."""
_WORKER_SECONDS = 120
"""Seconds to wait for a usable Dask worker. A batch queue can be slow to start one."""
_CLOSE_SECONDS = 2
_POLL_SECONDS = 0.5
_TRIES = 3


@dataclass(frozen=True)
class Dask:
    """An executor that runs work on the workers of the Dask scheduler at `address`."""

    address: str

    def run(
        self, function: Callable[[Shared, Item], Result], shared: Shared, items: Iterable[Item]
    ) -> Generator[tuple[int, Result | Lost], None, None]:
        work = partial(cluster_task.work, pickle.dumps(partial(function, shared)))
        tasks = (_Task(number, pickle.dumps(item)) for number, item in enumerate(items))
        with _connected(self.address) as client:
            yield from _Dispatch(client, self.address, pickle.dumps(work), tasks).run()


@contextmanager
def _connected(address: str) -> Iterator[Any]:
    """Yield a Dask client that is connected to `address`, and close it after the block."""
    with watch.undisturbed():
        distributed = require("distributed", "dask", "--scheduler")
    # Silence Dask's tracebacks, because this module reports the same failures in plain words.
    loggers, client = map(logging.getLogger, ("distributed", "distributed.client")), None
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
        yield client
    finally:
        if client:
            with suppress(Exception):  # the scheduler may be gone
                client.close(_CLOSE_SECONDS)
        for logger, level in levels.items():
            logger.setLevel(level)


class _Task(NamedTuple):
    number: int
    item: bytes
    failures: int = 0


class _Call:
    """A function call that has been submitted to one Dask worker.

    Its result is fetched into the future `answer` in the background, because fetching can hang.
    """

    def __init__(self, future: Any) -> None:
        self._future = future

        async def fetch() -> Any:
            return await future

        self.answer = asyncio.run_coroutine_threadsafe(fetch(), future.client.loop.asyncio_loop)

    def drop(self) -> None:
        self.answer.cancel()
        self._future.release()


@dataclass
class _Worker:
    threads: int
    probe: _Call | None
    """The pending call that asks the worker for its sppe-cert version; None once answered."""
    function: Any = None
    """The Dask future of the function to run; None until the worker's version is accepted."""
    fault: str | None = None
    running: dict[_Call, _Task] = field(default_factory=dict)

    def has_room_for(self, task: _Task) -> bool:
        """Return whether this worker can start `task` now.

        A task that has failed before runs alone, so that a second crash affects no other task.
        """
        alone = task.failures or any(other.failures for other in self.running.values())
        return self.function is not None and len(self.running) < (1 if alone else self.threads)


class _Dispatch:
    """Assigns tasks to Dask workers, collects the results, and retries tasks that crash.

    Each task is always in exactly one state: not yet read from the input, waiting, running, or
    finished.
    """

    def __init__(self, client: Any, address: str, function: bytes, tasks: Iterator[_Task]) -> None:
        self._client, self._address, self._tasks = client, address, tasks
        # Submitted as a task, not scattered as data, so Dask can recreate it if its worker dies.
        self._function = client.submit(bytes, function, pure=False)
        self._workers: dict[str, _Worker] = {}
        self._waiting: deque[_Task] = deque()
        self._has_begun = False
        self._next_refresh = 0.0
        self._no_worker_since: float | None = None
        self._warned: set[str] = set()

    def run(self) -> Iterator[tuple[int, Any]]:
        while True:
            done: list[tuple[int, Any]] = []
            try:
                for address in self._workers:
                    done += self._collect(address)
                done += self._refresh_workers()
                self._hand_out()
            except LimitReached:
                yield from done
                raise
            yield from done
            watch.raise_if_stopped()
            workers = self._workers.values()
            if not (self._waiting or any(worker.running for worker in workers)):
                return
            calls = [call.answer for w in workers for call in (w.probe, *w.running) if call]
            if calls:
                concurrent.futures.wait(calls, _POLL_SECONDS, concurrent.futures.FIRST_COMPLETED)
            else:
                time.sleep(_POLL_SECONDS)

    def _lost(self) -> LimitReached:
        return LimitReached(f"the Dask scheduler at {self._address} was lost")

    def _refresh_workers(self) -> Iterator[tuple[int, Any]]:
        """Update the list of workers from the scheduler, and retry the tasks of any that died.

        Yield the number and a `Lost` for each task that has now failed too often to be retried.
        """
        if self._client.status != "running" or self._function.cancelled():
            raise self._lost()
        if time.monotonic() < self._next_refresh:
            return
        self._next_refresh = time.monotonic() + _POLL_SECONDS
        try:
            threads = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except Exception:  # the type of error depends on the state of the connection
            raise self._lost() from None
        for address in threads.keys() - self._workers.keys():
            question = pkgutil.resolve_name, f"{cluster_task.__name__}:STAMP"
            self._workers[address] = _Worker(
                threads[address], _Call(self._submit(address, *question))
            )
        for address in self._workers.keys() - threads.keys():
            gone = self._workers.pop(address)
            if gone.probe:
                gone.probe.drop()
            for call, task in gone.running.items():
                call.drop()
                yield from self._fail(task, "its Dask worker died")
        self._require_usable_worker()

    def _submit(self, address: str, function: Any, *arguments: object) -> Any:
        try:
            with watch.signals_held():
                return self._client.submit(function, *arguments, workers=[address], pure=False)
        except Exception:
            if self._client.status == "running" and not self._function.cancelled():
                raise
            raise self._lost() from None

    def _require_usable_worker(self) -> None:
        """Warn about Dask workers that cannot be used, and raise an error if none can.

        If no task has started and every worker is unusable, the error is raised at once. Otherwise
        it is raised after waiting `_WORKER_SECONDS` for a usable worker.
        """
        faults = {w.fault: address for address, w in self._workers.items() if w.fault}
        unusable = [f"the Dask worker at {address} {fault}" for fault, address in faults.items()]
        if any(not worker.fault for worker in self._workers.values()):
            self._no_worker_since = None
            if self._has_begun:
                for fault, words in zip(faults, unusable):
                    self._warn_once(fault, f"{words}; workers with this problem get no work")
            return
        if unusable and not self._has_begun:
            raise InputError(f"{unusable[0]}; install the same sppe-cert on every worker")
        if self._no_worker_since is None:
            self._no_worker_since = time.monotonic()
            _LOG.warning(
                f"note: the Dask scheduler at {self._address} has no usable worker; "
                f"waiting up to {_WORKER_SECONDS} s for one"
            )
        if time.monotonic() > self._no_worker_since + _WORKER_SECONDS:
            words = f"no usable Dask worker joined {self._address} within {_WORKER_SECONDS} s"
            raise (LimitReached if self._has_begun else InputError)(words)

    def _warn_once(self, topic: str, words: str) -> None:
        if topic not in self._warned:
            self._warned.add(topic)
            _LOG.warning(f"note: {words}")

    def _hand_out(self) -> None:
        while self._waiting or self._queue_next_task():
            task = self._waiting[0]
            free = [(a, w) for a, w in self._workers.items() if w.has_room_for(task)]
            if not free:
                return
            address, worker = min(free, key=lambda pair: len(pair[1].running))
            call = _Call(self._submit(address, operator.call, worker.function, task.item))
            worker.running[call], self._has_begun = self._waiting.popleft(), True

    def _queue_next_task(self) -> bool:
        if task := next(self._tasks, None):
            self._waiting.append(task)
        return task is not None

    def _collect(self, address: str) -> Iterator[tuple[int, Any]]:
        worker = self._workers[address]
        if self._client.status != "running":
            return
        if worker.probe and worker.probe.answer.done():
            worker.fault, worker.probe = _fault(worker.probe.answer), None
            if not worker.fault:
                worker.function = self._submit(address, pickle.loads, self._function)
        for call in [call for call in worker.running if call.answer.done()]:
            task = worker.running.pop(call)
            try:
                result = pickle.loads(call.answer.result())
            except Exception as error:  # whatever the cluster reports for this item
                result = Lost(cause(error), has_died=True)
            call.drop()
            if isinstance(result, Lost) and result.has_died:
                yield from self._fail(task, result.reason)
            else:
                yield task.number, result

    def _fail(self, task: _Task, reason: str) -> Iterator[tuple[int, Lost]]:
        if task.failures + 1 < _TRIES:
            self._waiting.appendleft(task._replace(failures=task.failures + 1))
        else:
            yield task.number, Lost(reason)


def _fault(stamp: "concurrent.futures.Future[Any]") -> str | None:
    """Return why a Dask worker cannot be used, or None if it can.

    `stamp` is the finished call that asked the worker for its version of sppe-cert.
    """
    try:
        theirs = stamp.result()
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "sppe_cert":
            return "does not have sppe-cert"
        if not isinstance(error, AttributeError):
            return f"cannot load sppe-cert ({cause(error)})"
        return f"has an older version of sppe-cert than this client's {cluster_task.STAMP}"
    if theirs == cluster_task.STAMP:
        return None
    return f"has another version of sppe-cert: {theirs}; this client has {cluster_task.STAMP}"
