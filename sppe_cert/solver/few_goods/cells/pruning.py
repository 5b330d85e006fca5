"""Rules out a region of top bids by finding goods whose prices cannot match the buyers' budgets.

These are the tests of Lemma 5 in docs/spec/proofs.md. The set of goods is chosen in floating point,
and the test is then made exactly.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import SCREEN, ZERO
from sppe_cert.solver.few_goods.cells.region import Region
from sppe_cert.solver.few_goods.reduction import Game

_MAX_GOODS_FOR_ALL_SETS = 10
"""The largest number of goods for which every subset is tested.

Up to this size, testing all subsets takes one small matrix product.
"""
_SAMPLED_SETS = 200
"""The approximate number of buyers whose sets of goods are tested when there are many goods.

It keeps the matrix product about as small as when all subsets of a few goods are tested.
"""
_GREATEST_LOG = 600
"""The cap on the logarithm of a budget divided by the highest value.

It is far above any price, and keeps sums of budgets within the range of a double.
"""
_LEAST_EXCESS = 1e-13
"""The smallest relative mismatch between prices and budgets that is then tested exactly.

A smaller one is probably a rounding error.
"""
_TINY = 1e-300
"""A tiny number that is added to a denominator to avoid dividing 0 by 0."""


class Refutation(NamedTuple):
    """A set of goods which shows that a region of top bids has no equilibrium, and the reason.

    `kind` is "unbid" (nobody bids highest on them), "glut" (more must be spent on them than they
    can cost) or "shortfall" (they cost more than their possible winners can pay).
    """

    kind: str
    goods: list[int]


def refute(region: Region) -> Refutation | None:
    """Return goods which show that `region` has no equilibrium, or None if none are found."""
    game, groups = region.game, list(region.groups.values())
    reach = np.zeros((len(groups), game.terms), dtype=bool)
    for row, group in zip(reach, groups):
        row[list(group.terms)] = True
    reach = np.vstack([reach, region.possible])
    if not (bid_on := reach[:, 1:].any(axis=0)).all():
        return Refutation("unbid", [int(bid_on.argmin()) + 1])

    unit = game.logs[:, 1:].max()
    budgets = np.exp(np.minimum(game.budgets.logs - unit, _GREATEST_LOG))
    money = np.append([budgets[group.members].sum() for group in groups], budgets[region.undecided])
    sets = _all_sets(game.terms) if game.terms <= _MAX_GOODS_FOR_ALL_SETS + 1 else _few_sets(reach)
    inside = reach.astype(float) @ sets.T
    for kind, corner_logs in (
        ("glut", region.bounds.logs[:, 0]),
        ("shortfall", -region.bounds.logs[0]),
    ):
        glut = kind == "glut"
        counted = inside == reach.sum(axis=1, keepdims=True) if glut else inside > 0
        bid_logs = game.logs - (game.logs - corner_logs).max(axis=1, keepdims=True)
        price_logs = _second_highest(bid_logs)
        demand, cost = money @ counted, sets[:, 1:] @ np.exp(price_logs[1:] - unit)
        excess = (demand - cost if glut else cost - demand) / (demand + cost + _TINY)
        if excess[best := excess.argmax()] <= _LEAST_EXCESS:
            continue
        goods = np.flatnonzero(sets[best]).tolist()
        corner = region.bounds.highest if glut else region.bounds.lowest
        contenders = (bid_logs >= price_logs - SCREEN) & np.isfinite(bid_logs)
        prices = sum((_price(game, j, corner, contenders[:, j]) for j in goods), ZERO)
        amounts = [*(group.budget for group in groups), *game.budgets.exact[region.undecided]]
        total = sum((amount for amount, count in zip(amounts, counted[:, best]) if count), ZERO)
        if total > prices if glut else total < prices:
            return Refutation(kind, goods)
    return None


@cache
def _all_sets(terms: int) -> Array:
    return (np.arange(2, 2**terms, 2)[:, None] >> np.arange(terms) & 1).astype(float)


def _few_sets(reach: Array) -> Array:
    """Return the sets of goods to test when there are too many subsets, as rows of 0 and 1.

    They are each single good, all goods, and a sample of the rows of `reach`, which mark the goods
    that buyers may win.
    """
    terms = reach.shape[1]
    sets = np.vstack([np.eye(terms)[1:], np.ones(terms), reach[:: 1 + len(reach) // _SAMPLED_SETS]])
    sets[:, 0] = 0
    return sets


def _second_highest(table: Array) -> Array:
    if len(table) < 2:
        return np.full(table.shape[1], -np.inf)
    return np.asarray(np.partition(table, -2, axis=0)[-2])


def _price(game: Game, j: int, corner: list[fmpq], contenders: Array) -> fmpq:
    """Return the exact second-highest bid on good j when the top bids are `corner`.

    Only the buyers marked in `contenders` are considered.
    """
    bids = [ZERO, ZERO]
    for i in np.flatnonzero(contenders).tolist():
        row = game.values.exact[i]
        bids = sorted([*bids, row[j] / max(row / corner)])[1:]
        if bids[0] == corner[j]:
            break
    return bids[0]
