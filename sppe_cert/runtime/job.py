"""Jobs: computations, such as a solve or an audit, that give a partial result if they are stopped.

A job passes each improved partial result to the callback `keep`, and returns its final result. It
can be stopped by an exception (a time limit, Ctrl-C or lack of memory), or be killed during a long
call into a native library. In both cases its result is `stopped(last partial result, exception)`.
If there is no partial result yet, the exception is raised.

>>> from sppe_cert.support.errors import TimeUp
>>> def count(keep):
...     for number in range(1, 4):
...         keep(number)
...     raise TimeUp
>>> Job(count, lambda so_far, stop: f"at least {so_far}, as {stop}").attempt()
'at least 3, as the time limit was reached'
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from sppe_cert.runtime import supervision, watch
from sppe_cert.support.errors import STOPS, NoProcess

Result = TypeVar("Result")
Keep = Callable[[Result], None]


@dataclass(frozen=True)
class Job(Generic[Result]):
    """A computation, and a function that turns its last partial result into a final one.

    `work(keep)` computes the result, and passes partial results to `keep`. If it is stopped,
    `stopped(partial result, exception)` returns the result to use, or raises the exception. It must
    be fast, because time has already run out. `stopped` and all results must be picklable, and so
    must `work` if `run` is used.
    """

    work: Callable[[Keep[Result]], Result]
    stopped: Callable[[Result, BaseException], Result]

    def attempt(self, also: Keep[Result] | None = None, seconds: float | None = None) -> Result:
        """Run the job in this process for at most `seconds`, and return its result.

        Each partial result is also passed to the callback `also`, if that is given.
        """
        kept: list[Result] = []

        def keep(so_far: Result) -> None:
            kept[:] = [so_far]
            if also:
                also(so_far)

        try:
            with watch.time_limit(seconds):
                return self.work(keep)
        except STOPS as stop:
            if not kept:
                raise
            return self.stopped(kept[0], stop)

    def serve(self, seconds: float | None) -> Result:
        """Run the job in this process, and have the parent kill it if it overruns `seconds`.

        Return the job's result. This is for commands and batch workers, which already run in a
        supervised child process.
        """
        with supervision.hard_limit(seconds):
            return self.attempt(self._offer, seconds)

    def run(self, seconds: float | None, may_overstay: bool, modules: Sequence[str]) -> Result:
        """Run the job for a library call, with a time limit of `seconds`, and return its result.

        `may_overstay` says that a single call into a native library might take long. In that case,
        if there is a time limit, the job runs in a child process that can be killed. The child
        imports `modules` and the job's own module before the clock starts.
        """
        if may_overstay and seconds is not None and 0 < seconds < math.inf:
            modules = [getattr(self.work, "func", self.work).__module__, *modules]
            with suppress(NoProcess):
                return supervision.supervised(partial(self.work, self._offer), seconds, modules)
        return self.attempt(seconds=seconds)

    def _offer(self, so_far: Result) -> None:
        supervision.offer(partial(self.stopped, so_far))
