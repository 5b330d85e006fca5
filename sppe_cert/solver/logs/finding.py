"""Finds one equilibrium of an auction log by smoothing, and re-solves submarkets where it fails."""

import numpy as np

from sppe_cert.core.market_data import MarketData
from sppe_cert.runtime.announcements import announce
from sppe_cert.solver import plan
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.solver.contracts import Finder, Found
from sppe_cert.solver.logs.mending import mend
from sppe_cert.solver.logs.smoothing import route as smoothing
from sppe_cert.support.errors import LimitReached
from sppe_cert.support.text import counted, quoted

_LONG_WALK = 2_000
"""From about this many bids, exact pivoting with slots takes minutes or more."""
_NAMED_BUYERS = 3


def find(book: Book, by_pivots: Finder) -> Found:
    """Return an exact equilibrium, found by smoothing if possible.

    `by_pivots` solves the small submarkets in which smoothing fails. Raise `LimitReached` if it
    fails in one that is too large for that.
    """
    if isinstance(first := smoothing.find(book), Answer):
        return Found(first, "smoothing")
    route = "parts"

    def solve(patch: Book, is_whole: bool) -> Answer:
        nonlocal route
        is_log, is_small = plan.current().suits_smoothing(patch), plan.current().suits_pivots(patch)
        found = smoothing.find(patch, persists=True) if is_log else first
        if isinstance(found, Answer):
            return found
        if not is_small:
            raise _no_answer(patch.market, found.cause)
        if is_log and patch.rule.has_slots and len(patch.market.bids) > _LONG_WALK:
            announce(
                f"floating point found no equilibrium for a part of the market with "
                f"{len(patch.market.bids):,} bids, because {found.cause}; exact pivoting always "
                "finds one, but may take hours at this size"
            )
        solved, taken = by_pivots(patch)
        route = taken if is_whole else route
        return solved

    return Found(mend(book, first.multipliers, solve), route)


def _no_answer(patch: MarketData, cause: str) -> LimitReached:
    limited = np.flatnonzero(patch.budgets.map(bool, bool)).tolist()
    names = ", ".join(quoted(patch.buyers[i]) for i in limited[:_NAMED_BUYERS])
    if len(limited) > _NAMED_BUYERS:
        names += ", ..."
    return LimitReached(
        f"no equilibrium was found for {counted(len(limited), 'connected buyer')} ({names}) on "
        f"{counted(len(patch.goods), 'good')}: that part of the market is too large for exact "
        f"pivoting, and {cause}"
    )
