"""The route "smoothing": floats find the ties, rationals solve for them, and a flow confirms.

Nearly always the first guess holds. One that is refused is followed by a narrower width, and then
by a few rounds in which near ties are magnified.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.game.auctions import Auctions
from sppe_cert.solver.game.book import Book
from sppe_cert.solver.game.sharing import Answer, allocate
from sppe_cert.solver.smoothing.contest import Contest, Rows
from sppe_cert.solver.smoothing.finish import multipliers_of, trees_of
from sppe_cert.solver.smoothing.magnifying import STRETCHED, magnified
from sppe_cert.solver.smoothing.path import Path, path_from, path_from_afar
from sppe_cert.solver.smoothing.spend import Spend
from sppe_cert.support.errors import Stalled
from sppe_cert.support.watch import checkpoint

_NARROW = 1e-9
"""Among a million auctions, a false tie this close is still unlikely."""
_NARROWEST = 1e-12
"""Much below this, the ties' slopes would round the prices' slopes away."""
_RESOLVED = 100 * _NARROWEST
"""A gap of this size is told from a tie, even at the end of a long chain of ties."""
MAGNIFICATIONS = 4


def find(book: Book, start: Callable[[Contest], Path] = path_from_afar) -> Answer | None:
    """An equilibrium, or None if the market's numbers are beyond what doubles can guide."""
    try:
        with np.errstate(all="ignore"):
            for multipliers in _guesses(book, start):
                if not all(0 <= number.p <= number.q for number in multipliers.pool):
                    continue
                if answer := allocate(Auctions(book, multipliers)):
                    return answer
    except Stalled:
        pass
    return None


def _guesses(book: Book, start: Callable[[Contest], Path]) -> Iterator[Pooled]:
    contest = Contest.of(book)
    path, rows, guess = start(contest), contest.rows, None
    for width in _NARROW, _NARROWEST:
        if found := _exactly(book, rows, path.narrow_to(width)):
            yield (guess := found)
    log_tiny = np.log(_RESOLVED)
    for _ in range(MAGNIFICATIONS):
        if not (guess and (view := magnified(book, rows, guess, log_tiny))):
            return
        path = path_from(replace(contest, rows=view.rows), view.u, STRETCHED)
        if guess := _exactly(book, view.rows, path.narrow_to(_NARROWEST)):
            yield guess
        log_tiny = np.log(_RESOLVED) - view.log_factor


def _exactly(book: Book, rows: Rows, spend: Spend) -> Pooled | None:
    checkpoint("solving for the exact multipliers")
    trees = trees_of(book, spend.ties, ~spend.point.inside, [ONE] * len(spend.u))
    return multipliers_of(book, rows, trees, spend.u)
