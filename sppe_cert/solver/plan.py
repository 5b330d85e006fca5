"""Every threshold that picks a route to an equilibrium, or a way to prove a claim.

None decides a result: a poor choice costs only time. Work is counted in steps and never by the
clock, so one market always takes the same route. Tests choose a route with `following`.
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
    """The thresholds, in the order in which a solve meets them."""

    # Which solver finds an equilibrium.
    all_are_logs: bool = False
    """Gives every market to the solver for logs, whatever its shape."""
    most_cells: int = MAX_VALUES
    """The largest table of buyers by goods that the paper's solver is given."""
    most_empty_cells: int = 500_000
    """A sparse table with more costs more to fill than SciPy does to load."""
    cells_a_bid: int = 10
    """A table with more cells for each bid is sparse."""
    many_types: int = 400
    """The walk takes a step for each type of goods, and from about here on loses to smoothing."""
    most_buyers_a_good: int = 3
    """With more, first price is nearly the answer, and walks are short."""

    # The routes of the paper's solver.
    least_clusters: int = 700
    """Buyers are merged into at least so many clusters. Fewer would save a round little."""
    float_walks: int = 3
    long_float_walks: int = 3
    exact_walks: int = 8
    """How often each kind of number is tried. After the last, cells are enumerated."""

    # The routes of the solver for logs.
    magnifications: int = 4
    """Rounds in which near ties are magnified, before a guess is given up."""
    small_market: int = 2_000
    """A separate market of so few bids is solved anew if a guess fails in it, and not patched."""
    short_walk: int = 150
    """With slots, so few bids that smoothing has failed on go straight to the exact walk..."""
    longest_walk: int = 10_000
    """...and more than these never do. Its time grows as the square of their number, or faster."""
    most_unguided_ties: int = 2_000
    """Up to here, augmenting paths alone share out ties in less time than SciPy takes to load."""

    # Which proof covers every equilibrium.
    short_search: int = 60_000
    """What regions may do before boxes start, in nodes × types². It is about half a second."""
    boxes_first: bool = False
    """Leaves that search out, even where its first node would settle the market."""
    regions_turn: int = 10_000
    """What regions do between two turns of the boxes, which take about as long."""
    few_types: int = FEW_TYPES
    """Up to here, regions go on beside the boxes."""
    most_types: int = 1_000
    """The most for regions at all, each of which holds a bound on the ratio of every two types."""
    most_undecided: int = 12
    """A box with more undecided buyers is not cut into cells, whose number is exponential."""

    def fits_a_table(self, market: MarketData) -> bool:
        """Whether the paper's solver can hold the market."""
        return math.prod(market.bids.shape) <= self.most_cells

    def is_log(self, market: MarketData) -> bool:
        """Whether the market's shape suits the solver for logs."""
        buyers, goods = market.bids.shape
        cells, bids = buyers * goods, len(market.bids)
        is_sparse = cells > self.cells_a_bid * bids and cells - bids > self.most_empty_cells
        if self.all_are_logs or is_sparse or not self.fits_a_table(market):
            return True
        is_crowded = buyers > self.most_buyers_a_good * goods
        return not is_crowded and has_more_types(market, self.many_types)

    def suits_smoothing(self, patch: Book) -> bool:
        """Whether a part of a market, on which a guess has failed, is worth smoothing by itself."""
        has_slots, market = patch.rule.has_slots, patch.market
        return len(market.bids) > self.short_walk if has_slots else self.is_log(market)

    def suits_pivots(self, patch: Book) -> bool:
        """Whether such a part can be solved exactly."""
        has_slots, market = patch.rule.has_slots, patch.market
        return len(market.bids) <= self.longest_walk if has_slots else self.fits_a_table(market)

    def allows_regions(self, market: MarketData) -> bool:
        """Whether a proof by regions can be started."""
        return self.fits_a_table(market) and not has_more_types(market, self.most_types)


_DEFAULT = Plan()
_current = ContextVar("plan", default=_DEFAULT)


def current() -> Plan:
    """The plan that is in force."""
    return _current.get()


@contextmanager
def following(**changes: Any) -> Iterator[None]:
    """In the block, solve with these thresholds changed.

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
