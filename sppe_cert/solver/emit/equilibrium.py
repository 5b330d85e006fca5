"""From an equilibrium of the game to an entry of `equilibria`, on the user's own goods."""

from itertools import combinations
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, ZERO, is_funded, logarithm
from sppe_cert.solver.game.allocation import Outcome
from sppe_cert.solver.game.reduction import Reduction
from sppe_cert.solver.game.standing import SCREEN
from sppe_cert.solver.game.transport import pour

MAX_GOODS_WITH_AXES, MAX_BUYERS_WITH_AXES = 6, 10_000


def entry(reduction: Reduction, outcome: Outcome) -> dict[str, Any]:
    """The equilibrium with its cell, its witnesses and the solution of its linear system."""
    market = reduction.market
    multipliers = multipliers_of(reduction, outcome)
    auctions = _Auctions(reduction, outcome, multipliers)
    buyers, goods, shares, payments = _allocation(reduction, outcome, auctions)
    unpaced = multipliers.map(ONE.__eq__, bool)
    cell: dict[str, Any] = {
        "top_bidders": auctions.top_bidders,
        "unpaced": np.flatnonzero(unpaced).tolist(),
    }
    if len(market.goods) <= MAX_GOODS_WITH_AXES and len(market.buyers) <= MAX_BUYERS_WITH_AXES:
        cell["axes"] = _axes(market.bids.table(), auctions.top_bids)
    highest_paced = ZERO
    if not unpaced.all():
        logs = np.where(unpaced, -np.inf, multipliers.logs)
        close = ~unpaced & (logs >= logs.max() - SCREEN)
        highest_paced = max(multipliers.pool[np.unique(multipliers.codes[close])])
    return {
        "multipliers": multipliers.texts(),
        "prices": Pooled.of(auctions.prices).texts(),
        "allocation": list(zip(buyers.tolist(), goods.tolist(), shares.texts())),
        "revenue": str(revenue(outcome)),
        "cell": cell,
        "witnesses": auctions.witnesses,
        "lp": {
            "lambda": Pooled.of(auctions.top_bids).texts(),
            "payments": payments.texts(),
            "delta": str(min([ONE - highest_paced, *auctions.slacks])),
        },
    }


def revenue(outcome: Outcome) -> fmpq:
    """All prices, less what the seller pays itself."""
    kept = outcome.amounts[outcome.payers == outcome.standing.game.seller].exact
    return sum(outcome.standing.prices, ZERO) - sum(kept, ZERO)


def multipliers_of(reduction: Reduction, outcome: Outcome) -> Pooled:
    """A buyer outside the game has multiplier 1, or 0 if it is paused."""
    market, inside = reduction.market, outcome.standing.multipliers
    codes = market.budgets.map(is_funded, np.intp)
    real = reduction.buyers < len(market.buyers)
    codes[reduction.buyers[real]] = inside.codes[real] + 2
    return Pooled(np.concatenate([objects([ZERO, ONE]), inside.pool]), codes)


class _Auctions:
    """Each of the user's goods: top bid, price, top bidders, witness, and the least slacks."""

    def __init__(self, reduction: Reduction, outcome: Outcome, multipliers: Pooled) -> None:
        market, standing = reduction.market, outcome.standing
        count, self._seller = len(market.goods), len(market.buyers)
        self.top_bids = np.full(count, ZERO, dtype=object)
        self.prices = self.top_bids.copy()
        self.top_bidders: list[list[int]] = [[]] * count
        self.witnesses: list[int | str] = ["dummy"] * count
        self.slacks: list[fmpq] = []
        for k, good_type in enumerate(reduction.types, 1):
            top = reduction.buyers[standing.minimisers[:, k]].tolist()
            next_bid, row = standing.runners_up[k]
            runner_up = None if row is None else int(reduction.buyers[row])
            bids = standing.top_bids[k], next_bid
            self._record(good_type.goods, good_type.factors, bids, top, runner_up)
        # A good with no supply is auctioned, though no money changes hands.
        if len(unsupplied := np.flatnonzero(~market.supply.map(bool, bool))):
            values = market.bids.table()
            for j in unsupplied.tolist():
                column = multipliers.combine(np.multiply, values[:, j]).exact
                self._record_directly(j, [*column, market.reserves.exact[j]])

    def _record_directly(self, j: int, bids: list[fmpq]) -> None:
        if top_bid := max(bids):
            top = [i for i, bid in enumerate(bids) if bid == top_bid]
            next_bid = max([ZERO, *(bid for bid in bids if bid != top_bid)])
            runner_up = bids.index(next_bid) if next_bid else None
            self._record([j], Pooled.of([ONE]), (top_bid, next_bid), top, runner_up)

    def _record(
        self,
        goods: list[int],
        factors: Pooled,
        bids: tuple[fmpq, fmpq],
        top: list[int],
        runner_up: int | None,
    ) -> None:
        top_bid, next_bid = bids
        witness: int | None = runner_up
        price = next_bid
        if top[-1] == self._seller:
            witness, price, top = self._seller, top_bid, top[:-1]
        elif len(top) > 1:
            witness, price = top[1], top_bid
        name = "dummy" if witness is None else "reserve" if witness == self._seller else witness
        self.top_bids[goods], self.prices[goods] = map(
            factors.map, (top_bid.__mul__, price.__mul__)
        )
        for j in goods:
            self.top_bidders[j], self.witnesses[j] = top, name
        self.slacks.append((top_bid - next_bid) * min(factors.pool))


def _allocation(
    reduction: Reduction, outcome: Outcome, auctions: _Auctions
) -> tuple[Array, Array, Pooled, Pooled]:
    """Buyers, goods, shares and payments. A type's goods are handed out one after another."""
    market, prices = reduction.market, outcome.standing.prices
    payers = reduction.buyers[outcome.payers]
    bought = np.flatnonzero(payers < len(market.buyers))
    payers, types = payers[bought], outcome.goods[bought]
    shares = outcome.amounts[bought].combine(np.divide, Pooled(objects(prices), types))

    extra: list[tuple[int, int, fmpq]] = []
    sizes = np.array([0, *(len(good_type.goods) for good_type in reduction.types)])
    for k in np.flatnonzero(sizes > 1).tolist():
        goods, factors = reduction.types[k - 1].goods, reduction.types[k - 1].factors
        parts = dict(zip(goods, factors.exact * market.supply.exact[goods]))
        holders = zip(payers[types == k].tolist(), shares[types == k].exact)
        for i, j, part in pour(holders, parts.items()):
            extra.append((i, j, ONE if part == parts[j] else part / parts[j]))
    for j, (price, supply) in enumerate(zip(auctions.prices, market.supply.exact)):
        if not (price and supply):  # payments do not say who gets what is free
            extra += [(i, j, ONE) for i in auctions.top_bidders[j][:1]]

    single = sizes[types] == 1
    firsts = np.array([0, *(good_type.goods[0] for good_type in reduction.types)])
    buyers, won, shares = payers[single], firsts[types[single]], shares[single]
    payments = outcome.amounts[bought[single]]
    if extra:
        more_buyers, more_goods, more_shares = zip(*extra)
        buyers, won = np.append(buyers, more_buyers), np.append(won, more_goods)
        more = Pooled.of(more_shares)
        costs = Pooled.of(auctions.prices).combine(np.multiply, market.supply)[list(more_goods)]
        shares, payments = shares.joined(more), payments.joined(more.combine(np.multiply, costs))
    order = np.argsort(buyers * len(market.goods) + won)
    return buyers[order], won[order], shares[order], payments[order]


def _axes(values: Pooled, top_bids: Array) -> list[list[int | None]]:
    """The position of λ on each axis: how many breakpoints lie below it, and how many at it."""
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
