"""Running items on the workers of a Dask scheduler.

A worker gets no work until it has shown that it has the same code, and then one item a thread. So
no item waits behind another, and a worker's death is laid only to those that it was running. Dask
is given functions of the standard library alone, so a machine without the package comes to no harm.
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
"""A scheduler that is silent for this long counts as lost."""
_WORKER_SECONDS = 120
"""How long to wait for a worker, as a batch queue may be slow to start one."""
_CLOSE_SECONDS = 2
_POLL_SECONDS = 0.5
_TRIES = 3


@dataclass(frozen=True)
class Dask:
    """The workers of the scheduler at this address."""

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
    with watch.undisturbed():
        distributed = require("distributed", "dask", "--scheduler")
    # Dask logs tracebacks for what is put in plain words here.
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
    """A call on one worker. `answer` is fetched in the background, since a fetch can hang."""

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
    """The question for its version, until that is answered."""
    function: Any = None
    """The future of the function to call, if it has the right version."""
    fault: str | None = None
    running: dict[_Call, _Task] = field(default_factory=dict)

    def has_room_for(self, task: _Task) -> bool:
        """A task that has failed runs alone, so that it cannot take another with it again."""
        alone = task.failures or any(other.failures for other in self.running.values())
        return self.function is not None and len(self.running) < (1 if alone else self.threads)


class _Dispatch:
    """Every task is in exactly one place: not yet taken, waiting, running, or yielded."""

    def __init__(self, client: Any, address: str, function: bytes, tasks: Iterator[_Task]) -> None:
        self._client, self._address, self._tasks = client, address, tasks
        # A task, not scattered data, so that it can be remade if its worker dies.
        self._function = client.submit(bytes, function, pure=False)
        self._workers: dict[str, _Worker] = {}
        self._waiting: deque[_Task] = deque()
        self._has_begun = False
        self._next_look = 0.0
        self._unstaffed_since: float | None = None
        self._told: set[str] = set()

    def run(self) -> Iterator[tuple[int, Any]]:
        while True:
            done: list[tuple[int, Any]] = []
            try:
                for address in self._workers:
                    done += self._collect(address)
                done += self._look_around()
                self._hand_out()
            except LimitReached:
                yield from done
                raise
            yield from done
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

    def _look_around(self) -> Iterator[tuple[int, Any]]:
        """Find the workers that have come or gone."""
        if self._client.status != "running" or self._function.cancelled():
            raise self._lost()
        if time.monotonic() < self._next_look:
            return
        self._next_look = time.monotonic() + _POLL_SECONDS
        try:
            threads = self._client.nthreads(callback_timeout=_ANSWER_SECONDS)
        except Exception:  # which one depends on what the connection was doing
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
        self._mind_the_staff()

    def _submit(self, address: str, function: Any, *arguments: object) -> Any:
        try:
            with watch.signals_held():
                return self._client.submit(function, *arguments, workers=[address], pure=False)
        except Exception:
            if self._client.status == "running" and not self._function.cancelled():
                raise
            raise self._lost() from None

    def _mind_the_staff(self) -> None:
        """Say which workers cannot be used, and give up if there is no other."""
        faults = {w.fault: address for address, w in self._workers.items() if w.fault}
        unusable = [f"the Dask worker at {address} {fault}" for fault, address in faults.items()]
        if any(not worker.fault for worker in self._workers.values()):
            self._unstaffed_since = None
            if self._has_begun:
                for fault, words in zip(faults, unusable):
                    self._tell(fault, f"{words}; it and any like it get no work")
            return
        if unusable and not self._has_begun:
            raise InputError(f"{unusable[0]}; install the same sppe-cert on every worker")
        if self._unstaffed_since is None:
            self._unstaffed_since = time.monotonic()
            _LOG.warning(
                f"note: the Dask scheduler at {self._address} has no worker to use; "
                f"waiting up to {_WORKER_SECONDS} s for one"
            )
        if time.monotonic() > self._unstaffed_since + _WORKER_SECONDS:
            words = f"no Dask worker came to {self._address} in {_WORKER_SECONDS} s"
            raise (LimitReached if self._has_begun else InputError)(words)

    def _tell(self, topic: str, words: str) -> None:
        if topic not in self._told:
            self._told.add(topic)
            _LOG.warning(f"note: {words}")

    def _hand_out(self) -> None:
        while self._waiting or self._take():
            task = self._waiting[0]
            free = [(a, w) for a, w in self._workers.items() if w.has_room_for(task)]
            if not free:
                return
            address, worker = min(free, key=lambda pair: len(pair[1].running))
            call = _Call(self._submit(address, operator.call, worker.function, task.item))
            worker.running[call], self._has_begun = self._waiting.popleft(), True

    def _take(self) -> bool:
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
    """Why a worker cannot be used, from its answer to the question for its version."""
    try:
        theirs = stamp.result()
    except Exception as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "sppe_cert":
            return "does not have sppe-cert"
        if not isinstance(error, AttributeError):
            return f"cannot load sppe-cert ({cause(error)})"
        theirs = "an older one"
    if theirs == cluster_task.STAMP:
        return None
    return f"has another version of sppe-cert: {theirs}, where this is {cluster_task.STAMP}"
