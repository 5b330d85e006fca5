"""An `Answer` as an entry of `equilibria` in `sppe-cert/2`. No good has a long number."""

from itertools import pairwise
from typing import Any

import numpy as np

from sppe_cert.solver.auction.auctions import NOBODY, Auctions
from sppe_cert.solver.auction.sharing import Answer


def entry(answer: Answer) -> dict[str, Any]:
    """An equilibrium as format 2 stores it, which lists only the shares of tied goods."""
    auctions, seller = answer.auctions, answer.auctions.book.seller
    order = np.lexsort((answer.goods, answer.buyers))
    buyers, goods = answer.buyers[order].tolist(), answer.goods[order].tolist()
    witnesses = auctions.bidders(auctions.witnesses)
    return {
        "multipliers": auctions.multipliers.texts(),
        "allocation": list(zip(buyers, goods, answer.shares[order].texts())),
        "revenue": str(answer.revenue),
        "cell": {"top_bidders": top_bidders(auctions), "unpaced": np.flatnonzero(auctions.unpaced)},
        "witnesses": np.where(witnesses == NOBODY, seller, witnesses),
        "lp": {"delta": str(auctions.least_slack())},
    }


def top_bidders(auctions: Auctions) -> list[int | list[int]]:
    """Each good's, in a list unless there is exactly one."""
    bids = auctions.book.bids
    top = auctions.top[bids.buyers[auctions.top] != auctions.book.seller]
    buyers, goods = bids.buyers[top], bids.goods[top]
    counts = np.bincount(goods, minlength=bids.shape[1])
    alone = np.zeros(len(counts), dtype=buyers.dtype)
    alone[goods] = buyers
    found: list[int | list[int]] = alone.tolist()
    others, several = np.flatnonzero(counts != 1), buyers[counts[goods] != 1].tolist()
    for j, (start, stop) in zip(others.tolist(), pairwise([0, *counts[others].cumsum().tolist()])):
        found[j] = several[start:stop]
    return found
