"""The lower and upper bound on revenue within one box.

Prices rise with the multipliers, so the prices at the two corners bound revenue. But a buyer pays
at most its budget, and a paced buyer pays all of it, so for some buyers the budget gives a tighter
bound. Any choice of those buyers gives valid bounds. The best choice is a minimum cut, which is
found in floating point.
"""

from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.sums import total
from sppe_cert.solver.logs.boxes.part import Part

_FLOW_UNITS = 2**29
"""SciPy's flows are 32-bit integers. The open goods' prices are scaled to this sum."""


class Limits(NamedTuple):
    """Bounds on revenue within a box of multipliers, and the proof's leaf that states them."""

    revenue: tuple[fmpq, fmpq]
    node: list[Any]


def limits_of(part: Part) -> Limits:
    """Return the tightest bounds on revenue that one proof node gives for a box of multipliers."""
    bids, budgets = part.book.bids, part.book.bidder_budgets
    buyers, goods = bids.buyers[part.may_win], bids.goods[part.may_win]

    def won_by(chosen: Array) -> Array:
        return np.asarray(np.bincount(goods[chosen[buyers]], minlength=bids.shape[1]) > 0)

    def amount(corner: Auctions, counted: Array, priced: Array) -> fmpq:
        places = corner.seconds[priced]
        return total([*corner.costs(places, np.zeros_like(places), 1), *budgets.exact[counted]])

    is_seller = np.arange(bids.buyer_count) == part.book.seller
    paced = np.append(part.high < ONE, False).astype(bool) & part.own_bidders
    for_sale = ~won_by(is_seller)
    low = _with_money_left(part, part.lowest, paced, for_sale)
    priced = _with_money_left(part, part.highest, ~is_seller, np.ones_like(for_sale))
    priced |= ~is_seller & ~budgets.map(bool, bool)
    high = ~(is_seller | priced)
    revenue = (
        amount(part.lowest, low, for_sale & ~won_by(low)),
        amount(part.highest, high, won_by(priced)),
    )
    lists = {"low": part.numbers(np.flatnonzero(low)), "high": part.numbers(np.flatnonzero(high))}
    return Limits(revenue, ["leaf", lists])


def _with_money_left(part: Part, corner: Auctions, bidders: Array, goods: Array) -> Array:
    """Return which of these bidders cannot spend their budgets on these goods at a corner's prices.

    They are the source's side of a minimum cut in the network from budgets to prices.
    """
    rows, count = part.floats.rows, len(bidders)
    prices = np.exp(corner.scores(corner.seconds) - part.floats.unit) * goods
    ours = part.may_win & bidders[rows.buyers] & goods[rows.goods]
    alone = ours & part.settled[rows.goods]
    rooms = part.floats.budgets - np.bincount(rows.buyers[alone], prices[rows.goods[alone]], count)
    shared = np.flatnonzero(ours & ~alone)
    used, lots = np.unique(rows.goods[shared], return_inverse=True)
    if not (whole := prices[used].sum()):
        return np.asarray(bidders & (rooms > 0))

    source, sink = count + len(used), count + len(used) + 1
    tails = np.concatenate(
        [np.full(count, source), rows.buyers[shared], count + np.arange(len(used))]
    )
    heads = np.concatenate([np.arange(count), count + lots, np.full(len(used), sink)])
    parts = [np.clip(rooms / whole, 0, 2) * bidders, np.full(len(shared), 2), prices[used] / whole]
    capacities = np.round(np.concatenate(parts) * _FLOW_UNITS).astype(np.int32)
    arcs = tails.astype(np.int32), heads.astype(np.int32)  # SciPy before 1.15 needs 32 bits
    network = sparse.csr_array((capacities, arcs), (sink + 1, sink + 1))
    residual = network - maximum_flow(network, source, sink).flow
    reached = breadth_first_order(residual > 0, source, return_predecessors=False)
    return np.isin(np.arange(count), reached)
