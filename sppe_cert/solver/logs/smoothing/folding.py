"""Folding: summing up the auctions whose outcome small moves of the multipliers cannot change.

The state is a stack of folds. Each is made from the one below it, and is valid while u stays within
a smaller distance, its **reach**. The lowest is the whole market and is valid everywhere, so there
is always a valid one. Within its reach, and at its width or any narrower one, a fold gives exactly
the same spend as the whole market.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.float_market import Rows

_REACH_IN_WIDTHS = 2.5
"""The least reach, in widths. While μ shrinks to 0, a multiplier still moves by a few times μ."""
_JUMP_IN_SPACINGS, _JUMP_IN_WIDTHS = 20, 30
"""Two bounds on the extra reach of a buyer with few bids, which jumps from one tie to the next."""
_MEMORY = 0.9
"""A buyer's recent moves add to its reach, and are multiplied by this factor at each step."""
_LEAST_NARROWING = 2.5
"""A new fold must divide the reach by this factor, since making it costs about two evaluations."""
_WIDEST_USEFUL_REACH = 0.5
"""The largest reach worth a fold. Bids on one good are seldom further apart than this."""
_FEWEST_ROWS = 2_000
"""The fewest bids worth folding. With fewer, an evaluation's time is mostly overhead."""
_AFFORDABLE_AT_FULL_DEPTH = 2
"""One width above the waterline, a small buyer gets this multiple of the share it can afford."""


class Sale(NamedTuple):
    """The indices and amounts of each good's two highest bids, and the bids that get a share."""

    first: Array
    second: Array
    top_bids: Array
    second_bids: Array
    sharers: Array
    shares: Array


class Charges(NamedTuple):
    """Each good's price, and for each share what it costs and how that changes."""

    prices: Array
    payments: Array
    margins: Array
    """What a little more of the good would cost, for each unit of share."""
    setters: Array
    """The bid in proportion to which the payment's `elastic` part moves."""
    elastic: Array


def weights_at(rows: Rows, budgets: Array, u: Array, ceilings: Array | None = None) -> Array:
    """Return how fast each bid's share of a tied good grows as the bid rises.

    The weight is below 1 if the buyer can afford only a small part of the good. A good is assumed
    to cost its top bid at the log multipliers `u`, but at most exp(ceiling) if `ceilings` are
    given.
    """
    tops = np.maximum.reduceat(u[rows.buyers] + rows.logs, rows.starts)
    costs = (
        np.exp(tops)[rows.goods]
        if ceilings is None
        else np.exp(np.minimum(tops[rows.goods], ceilings))
    )
    return np.asarray(np.minimum(_AFFORDABLE_AT_FULL_DEPTH * (budgets[rows.buyers] / costs), 1))


@dataclass(frozen=True, eq=False)
class Fold:
    """A one-slot second-price market in which the auctions with a sure outcome are summed.

    It is valid while each log multiplier is within `reach` of `centre`. `rows` has the bids of the
    other auctions. `settled[winner, price setter]` sums the price setter's values, so the summed
    auctions cost `settled @ multipliers`.
    """

    rows: Rows
    weights: Array
    """How fast each bid's share grows with its score; see `spend.py`."""
    settled: sparse.csr_array
    centre: Array
    reach: Array
    won: Array
    """The value that each buyer wins in the settled auctions. Only return targets need it."""

    @classmethod
    def whole(cls, rows: Rows, budgets: Array, u: Array, weights: Array | None = None) -> "Fold":
        """Return the whole market, with no auction summed, so that it is valid everywhere.

        By default the bids' weights suit the log multipliers `u`.
        """
        nothing, everywhere = sparse.csr_array((len(u), len(u))), np.full(len(u), np.inf)
        weights = weights_at(rows, budgets, u) if weights is None else weights
        return cls(rows, weights, nothing, u, everywhere, np.zeros(len(u)))

    def spend(self, u: Array) -> Array:
        """Return what each buyer pays for the summed auctions, at the log multipliers `u`."""
        return np.asarray(self.settled @ np.exp(u))

    def charges(self, sale: Sale) -> Charges:
        """Return what the shares of a sale cost when each good's price is its second bid."""
        goods = self.rows.goods[sale.sharers]
        margins = sale.second_bids[goods]
        payments = sale.shares * margins
        return Charges(sale.second_bids, payments, margins, sale.second[goods], payments)

    def restricted(self, bids: Array, buyers: Array) -> Self:
        """Return the market of only these bids, with its buyers numbered in the given order.

        No auction may have been summed yet.
        """
        rows = self.rows[bids]
        numbers = np.empty(len(self.centre), dtype=np.intp)
        numbers[buyers] = np.arange(len(buyers))
        return replace(
            self,
            rows=replace(rows, buyers=numbers[rows.buyers]),
            weights=self.weights[bids],
            settled=sparse.csr_array((len(buyers), len(buyers))),
            centre=self.centre[buyers],
            reach=self.reach[buyers],
            won=self.won[buyers],
        )

    def covers(self, u: Array) -> bool:
        """Return whether the summed auctions keep their outcomes at the log multipliers `u`."""
        return bool((np.abs(u - self.centre) <= self.reach).all())

    def narrowed(self, u: Array, reach: Array, width: float) -> "Fold":
        """Return a smaller market that is valid within `reach` of the log multipliers `u`.

        Bids that cannot matter there are dropped, and auctions with a sure outcome are summed.
        """
        rows = self.rows
        lowest = (u - reach)[rows.buyers] + rows.logs
        highest = (u + reach)[rows.buyers] + rows.logs
        first, second = rows.two_highest(lowest)
        lowest_waterlines = lowest[first] - width / self.weights[first]
        kept = highest >= np.minimum(lowest[second], lowest_waterlines)[rows.goods]
        done = (np.bincount(rows.goods[kept]) == 2) & (highest[second] < lowest_waterlines)
        winners, witnesses = first[done], second[done]
        pairs = rows.buyers[winners], rows.buyers[witnesses]
        more = sparse.csr_array((np.exp(rows.logs[witnesses]), pairs), self.settled.shape)
        kept = np.flatnonzero(kept & ~done[rows.goods])
        won = self.won + np.bincount(pairs[0], np.exp(rows.logs[winners]), len(u))
        return Fold(rows[kept], self.weights[kept], self.settled + more, u, reach, won)


class FirstPriceFold(Fold):
    """A first-price market in which the auctions with a sure winner are summed.

    A winner sets its own price, so the matrix of sums by winner and price setter is diagonal.
    """

    def charges(self, sale: Sale) -> Charges:
        """Return what the shares of a sale cost when each good's price is its top bid."""
        goods = self.rows.goods[sale.sharers]
        payments = sale.shares * (margins := sale.top_bids[goods])
        return Charges(sale.top_bids, payments, margins, sale.first[goods], payments)

    def narrowed(self, u: Array, reach: Array, width: float) -> "FirstPriceFold":
        """Return a smaller market that is valid within `reach` of the log multipliers `u`.

        Bids that cannot win there are dropped, and those that are sure to win are summed.
        """
        rows = self.rows
        lowest = (u - reach)[rows.buyers] + rows.logs
        first = rows.highest(lowest)
        lowest_waterlines = lowest[first] - width / self.weights[first]
        kept = (u + reach)[rows.buyers] + rows.logs >= lowest_waterlines[rows.goods]
        done = np.bincount(rows.goods[kept]) == 1
        values = np.bincount(rows.buyers[first[done]], np.exp(rows.logs[first[done]]), len(u))
        settled = self.settled + sparse.diags_array(values, format="csr", dtype=float)
        kept = np.flatnonzero(kept & ~done[rows.goods])
        return FirstPriceFold(rows[kept], self.weights[kept], settled, u, reach, self.won + values)


class Folds:
    """A stack of ever smaller summaries of one market, each valid for fewer multipliers."""

    def __init__(self, whole: Fold) -> None:
        self._stack = [whole]
        self._recent = np.zeros(len(whole.centre))
        self.counts = np.bincount(whole.rows.buyers, minlength=len(whole.centre))
        self.spacings = 1 / (1 + self.counts)
        """About how far each buyer's u moves between two of its ties."""

    def at(self, u: Array) -> Fold:
        """Return the smallest summary of the market that is valid at the log multipliers `u`.

        Smaller ones are discarded.
        """
        while not self._stack[-1].covers(u):
            self._stack.pop()
        return self._stack[-1]

    def narrow(self, u: Array, width: float, moves: Array) -> None:
        """Add a smaller summary of the market around the log multipliers `u`, if it saves time.

        `moves` is the step that led to `u`. A longer step makes the summary cover a wider range.
        """
        self._recent = np.maximum(_MEMORY * self._recent, np.abs(moves))
        fold = self.at(u)
        if len(fold.rows) < _FEWEST_ROWS:
            return
        jumps = _JUMP_IN_WIDTHS * width + 2 * self._recent
        jumps = np.minimum(jumps, _JUMP_IN_SPACINGS * self.spacings)
        wanted = _REACH_IN_WIDTHS * width + jumps + 2 * np.abs(moves)
        reach = np.minimum(wanted, fold.reach - np.abs(u - fold.centre))
        bidding = self.counts > 0
        old, new = (
            np.average(r[bidding], weights=self.counts[bidding]) for r in (fold.reach, reach)
        )
        if new < min(old / _LEAST_NARROWING, _WIDEST_USEFUL_REACH):
            self._stack.append(fold.narrowed(u, reach, width))
