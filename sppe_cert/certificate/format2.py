"""Writes an equilibrium in format 2, which leaves out prices and the shares of sole winners."""

from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from sppe_cert.core.pooled import Array
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.auctions import NOBODY, Auctions
from sppe_cert.solver.auction.sharing import Answer

if TYPE_CHECKING:
    from sppe_cert.solver.logs.approximate import Approximation


def entry(answer: Answer) -> dict[str, Any]:
    """Return an exact equilibrium as format 2 stores it, listing only the shares of tied goods.

    With slots, each share names its slot, and each slot has its own top bidders and witnesses.
    """
    auctions, rule = answer.auctions, answer.auctions.book.rule

    def by_slot(part: Callable[[Auctions, int], Any]) -> Any:
        parts = tuple(part(auctions, slot) for slot in range(len(rule.weights)))
        return parts if rule.has_slots else parts[0]

    return {
        "multipliers": auctions.multipliers.texts(),
        "allocation": _allocation(answer, rule),
        "revenue": str(answer.revenue),
        "cell": {"top_bidders": by_slot(top_bidders), "unpaced": np.flatnonzero(auctions.unpaced)},
        "witnesses": by_slot(_witnesses),
        "lp": {"delta": str(auctions.least_slack())},
    }


def approximate_entry(found: "Approximation", rule: AuctionRule) -> dict[str, Any]:
    """Return an approximate equilibrium as format 2 stores it, with no cell or witnesses."""
    return {
        "multipliers": found.multipliers.texts(),
        "allocation": _allocation(found, rule),
        "revenue": str(found.revenue),
    }


def _allocation(found: "Answer | Approximation", rule: AuctionRule) -> list[tuple[Any, ...]]:
    """Return the sorted rows (buyer, good, share), or with slots (buyer, good, slot, share)."""
    order = np.lexsort((found.slots, found.goods, found.buyers))
    columns = [found.buyers, found.goods, *([found.slots] if rule.has_slots else [])]
    return list(zip(*(column[order].tolist() for column in columns), found.shares[order].texts()))


def _witnesses(auctions: Auctions, slot: int) -> Array:
    """Return, for each good, the bidder whose bid sets a slot's price, or else the seller."""
    witnesses = auctions.bidders(auctions.ranked[auctions.book.rule.witness_rank(slot)])
    return np.where(witnesses == NOBODY, auctions.book.seller, witnesses)


def top_bidders(auctions: Auctions, slot: int = 0) -> list[int | list[int]]:
    """Return each good's top bidders for a slot: an index if there is just one, or else a list."""
    bids, holders = auctions.book.bids, auctions.ranked[slot]
    levels = auctions.levels[: slot + 1]
    top = np.concatenate([x.places[(x.last == holders)[bids.goods[x.places]]] for x in levels])
    top = np.sort(top[bids.buyers[top] != auctions.book.seller], kind="stable")
    buyers, goods = bids.buyers[top], bids.goods[top]
    counts = np.bincount(goods, minlength=bids.shape[1])
    alone = np.zeros(len(counts), dtype=buyers.dtype)
    alone[goods] = buyers
    found: list[int | list[int]] = alone.tolist()
    others, several = np.flatnonzero(counts != 1), buyers[counts[goods] != 1].tolist()
    for j, (start, stop) in zip(others.tolist(), pairwise([0, *counts[others].cumsum().tolist()])):
        found[j] = several[start:stop]
    return found
