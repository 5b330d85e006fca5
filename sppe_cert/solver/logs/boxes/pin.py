"""Proves that a small box contains only one vector of equilibrium multipliers.

Steps approach an equilibrium but never reach it, unless ties link every buyer to one whose
multiplier is already known. In a small enough box, however, prices can change by less than any tied
share is worth, so no tie can break. Buyers joined by such ties form a bloc, whose multipliers move
in proportion, and each bloc's budget equation is linear. If these equations have a single solution,
the known equilibrium is the only one in the box. The proof node that says so is called a pin.
"""

from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ONE
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.sharing import Answer, allocate
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.smoothing.elimination import Equation, solve_sparse

_ROUNDING_ERROR = 1e-11
"""A bound on the relative error of a float sum of prices."""


def pin(part: Part, multipliers: Array) -> list[Any] | None:
    """Return a proof node that no other equilibrium multipliers lie in the box, or None."""
    bids, listed = part.book.bids, np.append(part.undecided, False)
    if not listed.any() or (part.high[part.undecided] == ONE).any():
        return None
    auctions = Auctions(part.book, Pooled.of(multipliers))
    relevant = (
        np.bincount(bids.goods[part.may_win & listed[bids.buyers]], minlength=bids.shape[1]) > 0
    )
    top = auctions.top[relevant[bids.goods[auctions.top]]]
    if len(top) != (part.may_win & relevant[bids.goods]).sum():
        return None
    if not (answer := allocate(auctions)):  # this is slow, so the cheap rules are tested first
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
    """Return the positive shares of the tied goods, the seller's too, by index of the bid."""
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
    """Label the groups of bidders whose ties cannot break anywhere in the box.

    Group 0 contains the bidders whose multipliers are known.
    """
    bids, count = part.book.bids, len(listed)
    low, here, high = (
        np.exp(corner.scores(corner.seconds) - part.floats.unit)
        for corner in (part.lowest, auctions, part.highest)
    )
    slack = ((1 + _ROUNDING_ERROR) * high - low)[relevant].sum()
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
    """Return whether the budget equations of the tied groups 1 to `last` have one solution.

    `winners` and `setters` give the group that wins each good and the one that sets its price.
    """
    count = int(last) + 1
    pairs, pair_of = np.unique(winners[goods] * count + setters[goods], return_inverse=True)
    equations: list[Equation] = [{} for _ in range(count)]
    for pair, cost in zip(
        pairs.tolist(), auctions.costs(auctions.seconds[goods], pair_of, len(pairs))
    ):
        equations[pair // count][pair % count] = cost
    return solve_sparse(equations, count, lambda _: ONE)[1]
