"""The route "smoothing": floats find the ties, rationals solve for them, and a flow confirms them.

The first guess nearly always holds. Each separate market is confirmed by itself, and keeps the
first multipliers that hold in it. While most bids are in markets that have none, a path that has
converged is followed to a narrower width, and then through a few rounds that magnify near ties.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Pooled, objects
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver import plan
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer, allocate_or_blame
from sppe_cert.solver.logs.smoothing.finish import multipliers_of
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket
from sppe_cert.solver.logs.smoothing.magnifying import NARROWEST, STRETCHED, magnified
from sppe_cert.solver.logs.smoothing.path import QUIET_WIDTH, Path
from sppe_cert.solver.logs.smoothing.start import converged, path_from, path_from_afar
from sppe_cert.support.errors import Stalled

_NARROW = 1e-9
"""The width of the first guess. Even among a million auctions, unequal bids are seldom so close."""

_UNSETTLED = "the Newton steps do not converge there"
_NEAR_TIES = (
    "some bids there are too close for doubles to tell apart, so round them to fewer digits"
)
_UNKNOWN = "the guess that floats gave is wrong there, for a reason that is not known"

Start = Callable[[FloatMarket], Path]


class Refused(NamedTuple):
    """Multipliers that fail in at least one part of the market, and the cause of that."""

    multipliers: Pooled
    cause: str


def find(book: Book, start: Start = path_from_afar, persists: bool = False) -> Answer | Refused:
    """Return an equilibrium, or else the best guess and why it fails.

    Unless it `persists`, a few buyers that do not converge are left for the caller to mend.
    """
    kept = Pooled(objects([ZERO, ONE]), book.market.budgets.map(is_funded, np.intp))
    unsolved, cause = np.ones(book.seller + 1, dtype=bool), None
    try:
        with np.errstate(all="ignore"):
            for guess, path, doubt in _guesses(book, start, persists):
                places = np.flatnonzero(unsolved[:-1])
                kept = kept.overlaid(places, guess[places]) if cause else guess
                if isinstance(found := allocate_or_blame(Auctions(book, kept)), Answer):
                    return found
                unsolved = path.separate.around(np.isin(np.arange(len(unsolved)), found))
                cause = _UNSETTLED if (path.missing & unsolved).any() else doubt
                if path.separate.part_of_bids(unsolved) < 1 / 2:
                    break
    except Stalled as stalled:
        cause = cause or str(stalled)
    return Refused(kept, cause or _UNKNOWN)


def _guesses(book: Book, start: Start, persists: bool) -> Iterator[tuple[Pooled, Path, str]]:
    """Yield ever finer guesses at the multipliers.

    Each comes with the floating-point search that gave it, and the cause to report if it fails.
    """
    floats = FloatMarket.of(book)
    path = converged(floats, start(floats), _NARROW, persists)
    yield _exactly(book, floats, path, _NARROW), path, _UNKNOWN
    if path.missing.any():
        return
    yield (guess := _exactly(book, floats, path, NARROWEST)), path, _UNKNOWN
    log_factor = 0.0
    for _ in range(plan.current().magnifications):
        if not (view := magnified(book, floats.rows, guess, log_factor)):
            return
        stretched = replace(floats, rows=view.rows)
        path = path_from(stretched, view.u, STRETCHED)
        if book.rule.has_slots:  # the stretched gaps come into play only now, in every layer
            path.narrow_to(NARROWEST, STRETCHED * QUIET_WIDTH)
        yield (guess := _exactly(book, stretched, path, NARROWEST)), path, _NEAR_TIES
        log_factor = view.log_factor


def _exactly(book: Book, floats: FloatMarket, path: Path, width: float) -> Pooled:
    """Shrink the smoothing to `width`, and return exact multipliers with the ties found there.

    Where many buyers have not converged, their ties mean nothing. No time is spent on those
    markets, whose multipliers are simply left at 1.
    """
    spend = path.narrow_to(width)
    checkpoint("solving for the exact multipliers")
    lost = path.separate.around(path.missing) & (not path.are_few(path.missing))
    return multipliers_of(book, floats, spend, lost)
