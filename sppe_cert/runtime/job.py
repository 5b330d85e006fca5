"""Work that has something to show if it is stopped: a solve, an audit, a crosscheck, a point.

A job hands each result that is worth having to `keep`, ever better ones as it goes, and returns the
final one. It can be stopped by an exception (a time limit, Ctrl-C, lack of memory), or be killed
inside a long library call. Either way the outcome is `stopped(the last result kept, the cause)`.
With nothing kept, the cause is raised.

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
    """Some work, and what becomes of its last result if it is stopped.

    `stopped` and the results travel to a supervising process by pickle, and for `run` so does
    `work`. `stopped` must be quick, as time is up. It may raise the cause instead.
    """

    work: Callable[[Keep[Result]], Result]
    stopped: Callable[[Result, BaseException], Result]

    def attempt(self, also: Keep[Result] | None = None, seconds: float | None = None) -> Result:
        """Work in this process, as a step of other work, which is `also` given what is kept."""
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
        """Work as the whole task of this process, which its supervisor kills if it overstays.

        This is for a command and for a batch's worker, which are children already.
        """
        with supervision.hard_limit(seconds):
            return self.attempt(self._offer, seconds)

    def run(self, seconds: float | None, may_overstay: bool, modules: Sequence[str]) -> Result:
        """Work for a Python program: in a child that can be killed, if a limit calls for that.

        `may_overstay` says that one library call might take long. A child loads the work's own
        module, and the `modules` that it will import, before its time starts.
        """
        if may_overstay and seconds is not None and 0 < seconds < math.inf:
            modules = [getattr(self.work, "func", self.work).__module__, *modules]
            with suppress(NoProcess):
                return supervision.supervised(partial(self.work, self._offer), seconds, modules)
        return self.attempt(seconds=seconds)

    def _offer(self, so_far: Result) -> None:
        supervision.offer(partial(self.stopped, so_far))
