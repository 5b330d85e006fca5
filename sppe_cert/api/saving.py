"""Saves verified partial results of a search, so that a stopped search still returns something.

Writing and checking a certificate can take longer than the search. So results are saved in order of
importance: one equilibrium, then the bounds, then longer and longer lists of equilibria. When time
runs out, the last one that was verified is returned. Under a time limit, the first two are also
saved during the search, because the process may be killed inside a library call.
"""

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING

from sppe_cert.api.solutions import Solution, shortfall_of, with_shortfall
from sppe_cert.runtime import supervision, watch
from sppe_cert.runtime.job import Keep
from sppe_cert.solver.contracts import Draft
from sppe_cert.support.errors import TimeUp

if TYPE_CHECKING:
    from sppe_cert.solver.proving import Prover

_GROWTH = 4
"""Each saved list of equilibria is this many times as long as the one before. So all the shorter
lists together add only a third to the work."""
_WORK_PER_SAVE = 10
"""Between two saves, the search runs at least this many times as long as the earlier save took."""
_MAX_SAVES = 8
"""Between two saves, the search also runs for at least the time limit divided by this."""
_SAVE_TIME_FOR_BOUNDS = 3
"""After Ctrl-C, saving may take as long as the search did, or this many times as long if bounds
were asked for. On a log, checking bounds can take twice as long as finding them."""


class Saver:
    """Verifies the partial results of a search, and passes each better one to `keep`.

    Create it when the search starts. `check` verifies a draft. `describe` verifies bounds and
    returns a summary of them, and is None if bounds are what was asked for. The saved results do
    not yet say what stopped the search.
    """

    def __init__(
        self,
        check: Callable[[Draft], Solution],
        describe: Callable[[Draft], str] | None,
        keep: Keep[Solution],
    ) -> None:
        self._check, self._describe, self._keep = check, describe, keep
        self._start, self._seconds = time.monotonic(), watch.remaining()
        grace = supervision.GRACE * watch.tolerance(self._seconds)
        self.end = self._start + self._seconds + grace
        """The time, by `time.monotonic`, at which even the checking of a result is stopped."""
        self._due = self._seconds / _MAX_SAVES
        self._cost = 0.0
        """How many seconds it took to save the last bounds."""
        self._bounds: str | None = None
        """The summary of the last verified bounds, if bounds are not what was asked for."""
        self._best: Solution | None = None

    def save_ahead(self, prover: "Prover", is_urgent: bool) -> None:
        """Under a time limit, save the results so far if a save is due or `is_urgent`.

        Saves are spaced out, and the last one is timed so that it can finish within the limit.
        """
        began = time.monotonic() - self._start
        if self._seconds == math.inf or (began < self._due and not is_urgent):
            return
        with watch.until(self.end):
            self._save_first(prover)
            self._save_bounds(prover)
        watch.checkpoint()
        if cost := self._cost:
            now = time.monotonic() - self._start
            # The time to check a proof is at worst proportional to the search, and at best fixed.
            safe, hopeful = self._seconds * began / (began + cost), self._seconds - cost
            last = safe if safe > now else (now + hopeful) / 2 if hopeful > now else math.inf
            self._due = min(now + max(_WORK_PER_SAVE * cost, self._seconds / _MAX_SAVES), last)

    def save_after(self, stop: BaseException, prover: "Prover") -> None:
        """Save as much as time allows after the search was stopped. A second Ctrl-C ends this."""
        if isinstance(stop, KeyboardInterrupt):
            searched = time.monotonic() - self._start
            factor = 1 if self._describe else _SAVE_TIME_FOR_BOUNDS
            supervision.ask_for_patience(factor * searched + watch.tolerance(searched))
        with suppress(TimeUp), watch.until(self.end):
            self._save_first(prover)
            if not self._save_bounds(prover) or self._describe:
                self._save_lists(prover)

    def _save_first(self, prover: "Prover") -> None:
        """Save the first equilibrium that was found, unless something is already saved."""
        watch.checkpoint()
        if not self._best and (answers := list(islice(prover.met(), 1))):
            self._save(self._check(prover.listing(answers)))

    def _save_bounds(self, prover: "Prover") -> bool:
        """Save the bounds proved so far, and return whether there are any.

        If bounds were not asked for, they are only mentioned in the saved solution's shortfall.
        """
        watch.checkpoint()
        began = time.monotonic()
        if not (bounds := prover.bounds_so_far()):
            return False
        if not self._describe:
            self._save(self._check(bounds))
        elif self._best:
            self._bounds = self._describe(bounds)
            listing = prover.listing([])
            self._save(with_shortfall(replace(self._best, route=listing.route), listing.shortfall))
        self._cost = time.monotonic() - began
        return True

    def _save_lists(self, prover: "Prover") -> None:
        """Save longer and longer lists of the equilibria found, until all are saved."""
        met = prover.met()
        answers = list(islice(met, 1))
        while more := list(islice(met, (_GROWTH - 1) * len(answers))):
            answers = answers + more
            self._save(self._check(prover.listing(answers)))

    def _save(self, solution: Solution) -> None:
        if self._bounds and (shortfall := shortfall_of(solution)):
            solution = with_shortfall(solution, shortfall._replace(bounds=self._bounds))
        self._keep(solution)
        self._best = solution
