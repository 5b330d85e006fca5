"""What a search leaves if it is stopped, built and verified within its time limit.

Building and checking can take longer than the search. So the results are saved in order of worth:
one equilibrium, then the bounds, then ever longer lists of equilibria. Whenever time runs out, the
last one that was verified stands. Under a time limit the first two are also saved ahead of it,
since the search may be killed inside a library call.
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
"""Each list is this many times as long as the last, so that the shorter ones add a third."""
_WORK_PER_SAVE = 10
"""Between two saves ahead, the search runs this many times as long as the first of them took..."""
_MOST_SAVES = 8
"""...and for the time limit divided by this."""
_PATIENCE_FOR_BOUNDS = 3
"""After Ctrl-C, saving may take as long as the search did, or this many times that if bounds were
asked for: on a log, their check can take twice as long as their search."""


class Saver:
    """Gives `keep` ever better results of a search. It is made where the search starts.

    `check` verifies a draft, and `describe` verifies bounds and puts them in words; it is None if
    the bounds are the goal. A result's shortfall does not yet say what stopped the search.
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
        """When even the checking of a result is stopped."""
        self._due = self._seconds / _MOST_SAVES
        self._cost = 0.0
        """How long the last bounds took to save."""
        self._bounds: str | None = None
        """The summary of the last bounds that were verified, unless they are the goal."""
        self._best: Solution | None = None

    def save_ahead(self, prover: "Prover", is_urgent: bool) -> None:
        """Save now and then, and a last time while that can still end within the limit."""
        began = time.monotonic() - self._start
        if self._seconds == math.inf or (began < self._due and not is_urgent):
            return
        with watch.until(self.end):
            self._save_first(prover)
            self._save_bounds(prover)
        watch.checkpoint()
        if cost := self._cost:
            now = time.monotonic() - self._start
            # At worst, a proof's check grows in step with its search. At best it stays the same.
            safe, hopeful = self._seconds * began / (began + cost), self._seconds - cost
            last = safe if safe > now else (now + hopeful) / 2 if hopeful > now else math.inf
            self._due = min(now + max(_WORK_PER_SAVE * cost, self._seconds / _MOST_SAVES), last)

    def save_after(self, stop: BaseException, prover: "Prover") -> None:
        """Save what there is time for, once the search is stopped. A second Ctrl-C ends that."""
        if isinstance(stop, KeyboardInterrupt):
            searched = time.monotonic() - self._start
            factor = 1 if self._describe else _PATIENCE_FOR_BOUNDS
            supervision.ask_for_patience(factor * searched + watch.tolerance(searched))
        with suppress(TimeUp), watch.until(self.end):
            self._save_first(prover)
            if not self._save_bounds(prover) or self._describe:
                self._save_lists(prover)

    def _save_first(self, prover: "Prover") -> None:
        watch.checkpoint()
        if not self._best and (answers := list(islice(prover.met(), 1))):
            self._hold(self._check(prover.listing(answers)))

    def _save_bounds(self, prover: "Prover") -> bool:
        """Say whether there are any. Unless they are the goal, they go in the first's shortfall."""
        watch.checkpoint()
        began = time.monotonic()
        if not (bounds := prover.bounds_so_far()):
            return False
        if not self._describe:
            self._hold(self._check(bounds))
        elif self._best:
            self._bounds = self._describe(bounds)
            listing = prover.listing([])
            self._hold(with_shortfall(replace(self._best, route=listing.route), listing.shortfall))
        self._cost = time.monotonic() - began
        return True

    def _save_lists(self, prover: "Prover") -> None:
        met = prover.met()
        answers = list(islice(met, 1))
        while more := list(islice(met, (_GROWTH - 1) * len(answers))):
            answers = answers + more
            self._hold(self._check(prover.listing(answers)))

    def _hold(self, solution: Solution) -> None:
        if self._bounds and (shortfall := shortfall_of(solution)):
            solution = with_shortfall(solution, shortfall._replace(bounds=self._bounds))
        self._keep(solution)
        self._best = solution
