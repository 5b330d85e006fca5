"""The thresholds that choose how an equilibrium is found, and how a claim is proved.

No threshold affects whether a result is correct: a poor choice only costs time. Work is measured in
steps and never by the clock, so a given market always takes the same route. Tests force a route
with `following`.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Any

from sppe_cert.core.limits import MAX_VALUES
from sppe_cert.core.market_data import MarketData
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.good_types import FEW_TYPES, has_more_types


@dataclass(frozen=True)
class Plan:
    """The thresholds, in the order in which a solve uses them."""

    # Which solver finds an equilibrium.
    all_are_logs: bool = False
    """If true, every market goes to the solver for logs, whatever its shape."""
    most_cells: int = MAX_VALUES
    """The paper's solver accepts a table of buyers by goods with at most this many cells."""
    most_empty_cells: int = 500_000
    """Filling a sparse table with more empty cells than this takes longer than loading SciPy."""
    cells_a_bid: int = 10
    """A table counts as sparse if it has more than this many cells per bid."""
    many_types: int = 400
    """With more types of goods, smoothing is faster than the walk, which takes a step per type."""
    most_buyers_a_good: int = 3
    """With more buyers per good than this, the first-price equilibrium is close to the answer, so
    the walk is short."""

    # The routes of the paper's solver.
    least_clusters: int = 700
    """Buyers are merged into at least this many clusters, because fewer would save little time."""
    float_walks: int = 3
    long_float_walks: int = 3
    exact_walks: int = 8
    """How many walks are tried in each kind of arithmetic. If all fail, cells are enumerated."""

    # The routes of the solver for logs.
    magnifications: int = 4
    """How many times near ties are magnified before a floating-point guess is abandoned."""
    small_market: int = 2_000
    """If a guess fails in an independent submarket with at most this many bids, all of that
    submarket is solved again, instead of only the buyers near the failure."""
    short_walk: int = 150
    """With slots, a failed submarket of at most this many bids goes straight to the exact walk."""
    longest_walk: int = 10_000
    """With slots, the exact walk accepts at most this many bids. Its time is at least quadratic."""
    most_unguided_ties: int = 2_000
    """Up to this many tied bids, augmenting paths allocate them faster than SciPy can be loaded."""

    # Which proof covers every equilibrium.
    short_search: int = 60_000
    """The work allowed to regions before boxes start, in nodes × types²: about half a second."""
    boxes_first: bool = False
    """If true, that short search is skipped, even where its first node would settle the market."""
    regions_turn: int = 10_000
    """The work of one turn of the regions. It takes about as long as one turn of the boxes."""
    few_types: int = FEW_TYPES
    """With at most this many types of goods, the regions take turns with the boxes."""
    most_types: int = 1_000
    """Regions are never used with more types than this: each stores a bound per pair of types."""
    most_undecided: int = 12
    """A box is cut into cells only if at most this many multipliers are undecided in it, because
    the number of cells grows exponentially with them."""

    def fits_a_table(self, market: MarketData) -> bool:
        """Return whether the market is small enough for the dense table of the paper's solver."""
        return math.prod(market.bids.shape) <= self.most_cells

    def is_log(self, market: MarketData) -> bool:
        """Return whether the market should go to the solver for logs, judging by its shape."""
        buyers, goods = market.bids.shape
        cells, bids = buyers * goods, len(market.bids)
        is_sparse = cells > self.cells_a_bid * bids and cells - bids > self.most_empty_cells
        if self.all_are_logs or is_sparse or not self.fits_a_table(market):
            return True
        is_crowded = buyers > self.most_buyers_a_good * goods
        return not is_crowded and has_more_types(market, self.many_types)

    def suits_smoothing(self, patch: Book) -> bool:
        """Return whether to try smoothing on a submarket in which a guess has failed."""
        has_slots, market = patch.rule.has_slots, patch.market
        return len(market.bids) > self.short_walk if has_slots else self.is_log(market)

    def suits_pivots(self, patch: Book) -> bool:
        """Return whether a submarket is small enough to be solved by exact pivoting."""
        has_slots, market = patch.rule.has_slots, patch.market
        return len(market.bids) <= self.longest_walk if has_slots else self.fits_a_table(market)

    def allows_regions(self, market: MarketData) -> bool:
        """Return whether the market is small enough for a search of regions."""
        return self.fits_a_table(market) and not has_more_types(market, self.most_types)


_DEFAULT = Plan()
_current = ContextVar("plan", default=_DEFAULT)


def current() -> Plan:
    """Return the thresholds that are in force."""
    return _current.get()


@contextmanager
def following(**changes: Any) -> Iterator[None]:
    """Change some thresholds for the duration of a `with` block.

    >>> from sppe_cert import Market, solve
    >>> with following(all_are_logs=True):
    ...     solve(Market([[10], [4]], [2, 100])).route
    'smoothing'
    """
    token = _current.set(replace(current(), **changes))
    try:
        yield
    finally:
        _current.reset(token)
