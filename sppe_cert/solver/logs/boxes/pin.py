"""The exact ending: showing that a small box holds only one vector of multipliers.

Steps close in on an equilibrium only in the limit, unless its ties all lead to a decided buyer.
But once prices can move less than any tied share is worth, no tie can break, and the blocs' budget
equations are linear. If they have one solution, the equilibrium is the only one in the box.
"""

from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.smoothing.elimination import Equation, solve_sparse

_SURE = 1e-11
"""A part of all relevant prices that covers the rounding of their float sum."""


def pin(part: Part, answer: Answer) -> list[Any] | None:
    """The node that shrinks the box to an equilibrium of the part's book in it, if that holds."""
    bids, auctions = part.book.bids, answer.auctions
    listed = np.append(part.undecided, False)
    if not listed.any() or (part.high[part.undecided] == ONE).any():
        return None
    relevant = (
        np.bincount(bids.goods[part.may_win & listed[bids.buyers]], minlength=bids.shape[1]) > 0
    )
    top = auctions.top[relevant[bids.goods[auctions.top]]]
    if len(top) != (part.may_win & relevant[bids.goods]).sum():
        return None
    shares = {k: x for k, x in _shares(answer).items() if relevant[bids.goods[k]]}
    blocs = _blocs(part, auctions, listed, relevant, shares)
    winners = blocs[bids.buyers[auctions.last_top]]
    if (blocs[bids.buyers[top]] != winners[bids.goods[top]]).any():
        return None

    setters = blocs[bids.buyers[auctions.seconds]]
    rivals = ~part.may_win & (relevant & part.settled & (winners > 0))[bids.goods]
    if (blocs[bids.buyers[rivals]] != setters[bids.goods[rivals]]).any():
        return None
    if not _is_regular(
        auctions, relevant & (winners > 0) & (setters > 0), winners, setters, blocs.max()
    ):
        return None
    return part.node("pin", np.flatnonzero(listed), auctions.multipliers.exact, shares)


def _shares(answer: Answer) -> dict[int, fmpq]:
    """The positive shares of the tied goods, the seller's too, by place in the book."""
    auctions, bids = answer.auctions, answer.auctions.book.bids
    top = auctions.top[auctions.top_counts[bids.goods[auctions.top]] > 1]
    place = dict(zip(zip(bids.buyers[top].tolist(), bids.goods[top].tolist()), top.tolist()))
    shares = {k: ONE for (i, _), k in place.items() if i == auctions.book.seller}
    for i, j, share in zip(answer.buyers.tolist(), answer.goods.tolist(), answer.shares.exact):
        shares[place[i, j]] = share
        if (kept := place.get((auctions.book.seller, j))) is not None:
            shares[kept] -= share
    return {k: share for k, share in shares.items() if share}


def _blocs(
    part: Part, auctions: Auctions, listed: Array, relevant: Array, shares: dict[int, fmpq]
) -> Array:
    """Each bidder's bloc, with 0 for the root."""
    bids, count = part.book.bids, len(listed)
    low, here, high = (
        np.exp(corner.scores(corner.seconds) - part.contest.unit)
        for corner in (part.lowest, auctions, part.highest)
    )
    slack = ((1 + _SURE) * high - low)[relevant].sum()
    places = np.array(list(shares), dtype=np.intp)
    strong = places[
        np.exp(Pooled.of(list(shares.values())).logs) * here[bids.goods[places]] > slack
    ]
    size = count + bids.shape[1]
    tails = np.append(bids.buyers[strong], np.flatnonzero(~listed))
    heads = np.append(count + bids.goods[strong], np.full(count - listed.sum(), count - 1))
    links = sparse.csr_array((np.ones(len(tails)), (tails, heads)), (size, size))
    labels = connected_components(links, directed=False)[1][:count]
    return np.unique(np.where(labels == labels[-1], -1, labels), return_inverse=True)[1]


def _is_regular(
    auctions: Auctions, goods: Array, winners: Array, setters: Array, last: int
) -> bool:
    """Whether the blocs from 1 to `last` have budget equations that leave no scale free."""
    count = int(last) + 1
    pairs, pair_of = np.unique(winners[goods] * count + setters[goods], return_inverse=True)
    equations: list[Equation] = [{} for _ in range(count)]
    for pair, cost in zip(
        pairs.tolist(), auctions.costs(auctions.seconds[goods], pair_of, len(pairs))
    ):
        equations[pair // count][pair % count] = cost
    return solve_sparse(equations, count, lambda _: ONE)[1]
