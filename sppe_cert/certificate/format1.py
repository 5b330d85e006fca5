"""Writes an equilibrium in format 1, which states every price, share and payment."""

import math
from itertools import combinations
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.certificate.format2 import top_bidders
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, SCREEN, logarithm
from sppe_cert.core.scaled import Numbers, Scaled
from sppe_cert.solver.auction.auctions import NOBODY
from sppe_cert.solver.auction.sharing import Answer

MAX_GOODS_WITH_AXES, MAX_BUYERS_WITH_AXES = 6, 10_000
_PUNCTUATION = 60
"""An upper bound on the bytes of indices, quotes and commas that one good or share adds."""


def entry(answer: Answer) -> dict[str, Any]:
    """Return an equilibrium as format 1 stores it, with its cell, witnesses and linear system."""
    auctions, market = answer.auctions, answer.auctions.book.market
    prices, top_bids = auctions.amounts(auctions.witnesses), auctions.amounts(auctions.last_top)
    sole = np.flatnonzero(auctions.sole_wins)
    buyers = np.append(answer.buyers, auctions.bidders(auctions.last_top[sole]))
    goods = np.append(answer.goods, sole)
    order = np.lexsort((goods, buyers))
    buyers, goods = buyers[order], goods[order]
    shares = answer.shares.joined(Pooled.constant(ONE, len(sole)))[order]
    payments = shares.combine(np.multiply, prices.combine(np.multiply, market.supply)[goods])
    cell: dict[str, Any] = {
        "top_bidders": [[top] if isinstance(top, int) else top for top in top_bidders(auctions)],
        "unpaced": np.flatnonzero(auctions.unpaced),
    }
    if len(market.goods) <= MAX_GOODS_WITH_AXES and len(market.buyers) <= MAX_BUYERS_WITH_AXES:
        cell["axes"] = _axes(market.bids.table(), top_bids.exact)
    names = {NOBODY: "dummy", auctions.book.seller: "reserve"}
    return {
        "multipliers": auctions.multipliers.texts(),
        "prices": prices.texts(),
        "allocation": list(zip(buyers.tolist(), goods.tolist(), shares.texts())),
        "revenue": str(answer.revenue),
        "cell": cell,
        "witnesses": [names.get(i, i) for i in auctions.bidders(auctions.witnesses).tolist()],
        "lp": {
            "lambda": top_bids.texts(),
            "payments": payments.texts(),
            "delta": str(auctions.least_slack()),
        },
    }


def size(market: MarketData, answers: list[Answer]) -> int:
    """Return a high estimate of the bytes that a market and its equilibria take in format 1."""
    names = sum(map(len, market.buyers + market.goods))
    found = names + len('"0",') * math.prod(market.bids.shape) + _lengths(market.bids.values).sum()
    for answer in answers:
        auctions, bids = answer.auctions, answer.auctions.book.bids
        paces, sold = _lengths(auctions.paces), np.flatnonzero(auctions.sole_wins)
        witnesses = auctions.witnesses
        # A price, a top bid and a payment are each a multiplier times a value.
        places = np.concatenate(
            [witnesses, auctions.last_top, witnesses[sold], witnesses[answer.goods]]
        )
        places = places[places != NOBODY]
        found += paces[bids.buyers[places]].sum() + _lengths(bids.values[places]).sum()
        found += paces.sum() + 2 * _lengths(answer.shares).sum()
        found += _PUNCTUATION * (len(witnesses) + len(answer.goods))
    return int(found)


def _lengths(numbers: Numbers) -> Array:
    """Return an upper estimate of the number of characters in each number's text."""
    if isinstance(numbers, Scaled):
        longest = len(f"{numbers.numerators.max(initial=0)}/{numbers.denominator}")
        return np.broadcast_to(longest, numbers.numerators.shape)
    return numbers.map(fmpq.height_bits, float) * (2 * math.log10(2)) + 3


def _axes(values: Pooled, top_bids: Array) -> list[list[int | None]]:
    """Return the cell's sign pattern, as a row [j, k, below, equal] for each axis.

    An axis is the top bid λ_j, for which k is None, or the ratio λ_j/λ_k. Each buyer's values put a
    breakpoint on it. The row counts the breakpoints below the equilibrium and those equal to it.
    """
    goods = [j for j, top_bid in enumerate(top_bids) if top_bid]
    axes: list[tuple[int, int | None]] = [*((j, None) for j in goods), *combinations(goods, 2)]
    constant = Pooled(objects([ONE]), np.zeros((len(values.codes), 1), dtype=np.intp))
    table, scales = values.joined(constant, axis=1), objects([*top_bids, ONE])
    scores = np.zeros(table.codes.shape[::-1])
    scores[goods] = values.logs.T[goods] - np.array([[logarithm(scales[j])] for j in goods] or 0.0)
    ours = np.array([j for j, _ in axes], dtype=np.intp)
    theirs = np.array([len(top_bids) if k is None else k for _, k in axes], dtype=np.intp)
    with np.errstate(invalid="ignore"):
        leads = scores[ours] - scores[theirs]
    below = (leads < -SCREEN).sum(axis=1)
    axis, rows = np.nonzero(np.abs(leads) <= SCREEN)
    left = table[rows, ours[axis]].combine(np.divide, Pooled(scales, ours[axis]))
    right = table[rows, theirs[axis]].combine(np.divide, Pooled(scales, theirs[axis]))
    signs = left.combine(np.subtract, right).map(lambda lead: (lead > 0) - (lead < 0), np.intp)
    below += np.bincount(axis[signs < 0], minlength=len(axes))
    equal = np.bincount(axis[signs == 0], minlength=len(axes))
    return [[*pair, *counts] for pair, *counts in zip(axes, below.tolist(), equal.tolist())]
