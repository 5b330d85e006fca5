"""Reduces a market to the paper's simpler form, called the game.

The seller becomes a buyer that bids the reserves, and goods with proportional values are merged.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from sppe_cert.core.limits import MAX_VALUES
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.support.errors import LimitReached

_MANY_BUDGETS = 1_000
"""The number of budgets above which they are summed as 64-bit integers where possible.

With fewer, converting them would cost more time than it saves.
"""
_FINGERPRINT_ROUNDING = 1e-11
"""The rounding error allowed per buyer when goods are matched by a floating-point hash.

It is generous, because a false match costs only one exact comparison.
"""


@dataclass(frozen=True, eq=False)
class Game:
    """A market in the paper's form: a table of values, one unit of each good, and finite budgets.

    Every buyer values some good, and every good has a bidder. Column 0 of `values` is the constant
    1, and each further column is the value of one good's whole supply. `logs` has the logarithms of
    the values, and only guides the search. In this example the first two goods are proportional, so
    they are merged:

    >>> from sppe_cert.core.market import Market, data_of
    >>> game = reduce(data_of(Market([[2, 4, 5], [1, 2, 0]], [4, 9]))).game
    >>> game.values.texts(), game.budgets.texts()
    ([['1', '6', '5'], ['1', '3', '0']], ['4', '9'])
    """

    values: Pooled
    logs: Array
    budgets: Pooled
    seller: int | None = None

    @property
    def buyers(self) -> int:
        """The number of buyers, including the seller if it takes part."""
        return len(self.logs)

    @property
    def terms(self) -> int:
        """The number of columns in `values`: one per good, plus the constant column 0."""
        return int(self.logs.shape[1])

    @cached_property
    def useful_budget_logs(self) -> Array:
        """The logarithm of each budget, capped at a level above anything the buyer could spend."""
        ceiling = self.logs[:, 1:].max(axis=1) + np.log(2 * self.terms)
        return np.asarray(np.minimum(self.budgets.logs, ceiling))

    def total_budgets(self, buyers: Array, starts: Array | list[int]) -> Array:
        """Split `buyers` at the indices `starts`, and return the total budget of each slice."""
        if len(buyers) > _MANY_BUDGETS and (whole := self._whole_budgets):
            numerators, denominator = whole
            return np.asarray(
                np.add.reduceat(numerators[buyers], starts).astype(object) / denominator
            )
        return np.add.reduceat(self.budgets.exact[buyers], starts)

    @cached_property
    def _whole_budgets(self) -> tuple[Array, fmpq] | None:
        """The budgets as 64-bit numerators and a denominator; None if their sum may overflow."""
        denominators = [int(budget.q) for budget in self.budgets.pool]
        common = 1
        for denominator in set(denominators):
            if (common := math.lcm(common, denominator)) >> 63:
                return None
        whole = [int(b.p) * (common // q) for b, q in zip(self.budgets.pool, denominators)]
        if max(whole) * self.buyers >> 63:
            return None
        return np.array(whole, dtype=np.int64)[self.budgets.codes], fmpq(common)


@dataclass(frozen=True, eq=False)
class GoodType:
    """Goods with proportional values, merged into one.

    To every buyer, a unit of good `goods[k]` is worth `factors[k]` times the whole merged good.
    """

    goods: list[int]
    factors: Pooled


@dataclass(frozen=True, eq=False)
class Reduction:
    """A market, its simplified form `game` with merged goods, and the mapping between them.

    `buyers` has the market's index of each buyer in `game`, where the seller's index is the number
    of buyers. `types` has the market's goods behind each merged good.
    """

    market: MarketData
    game: Game
    buyers: Array
    types: list[GoodType]


def reduce(market: MarketData, only_equal_goods: bool = False) -> Reduction:
    """Return the market in the paper's form, with the mapping back to the original.

    Buyers and goods that take no part are dropped, the seller is added as a buyer, and goods with
    proportional values are merged. With `only_equal_goods`, only goods with equal values are
    merged, as in the paper.
    """
    if len(market.buyers) * len(market.goods) > MAX_VALUES:
        raise LimitReached(
            "solving by cells needs a table of all buyers by all goods, "
            f"and that is limited to {MAX_VALUES:,} values"
        )
    values, budgets = market.bids.table(), market.budgets
    logs = values.logs
    has_seller = any(market.reserves.exact)
    if has_seller:
        reserves = market.reserves[None, :]
        values, logs = values.joined(reserves), np.vstack([logs, reserves.logs])
        budgets = budgets.joined(Pooled.of([None]))
    funded = budgets.map(is_funded, bool)
    bids = np.isfinite(logs) & funded[:, None] & market.supply.map(bool, bool)
    buyers, goods = np.flatnonzero(bids.any(axis=1)), np.flatnonzero(bids.any(axis=0))
    if len(buyers) * len(goods) < logs.size:
        kept = np.ix_(buyers, goods)
        values, logs, budgets = values[kept], logs[kept], budgets[buyers]

    classes = _proportional_columns(values, logs)
    if only_equal_goods:
        classes = _equal_columns(classes, market.supply[goods])
    types, firsts, scales = [], [], []
    for columns, ratios in classes:
        scale = np.dot(ratios.exact, market.supply.exact[goods[columns]])
        types.append(GoodType(goods[columns].tolist(), Pooled.of(ratios.map(scale.__rtruediv__))))
        firsts.append(columns[0])
        scales.append(scale)
    values, logs = values[:, firsts], logs[:, firsts]
    if any(scale != ONE for scale in scales):
        scaling = Pooled.of(scales)
        values, logs = values.combine(np.multiply, scaling), logs + scaling.logs

    unlimited = np.flatnonzero(budgets.map(lambda budget: budget is None, bool))
    if len(unlimited):
        stand_ins = [2 * sum(row, ZERO) for row in values[unlimited].exact]
        budgets = Pooled.of(budgets.replaced(unlimited, stand_ins).exact)
    constant = Pooled(objects([ONE]), np.zeros((len(buyers), 1), dtype=np.intp))
    sells = len(buyers) > 0 and buyers[-1] == len(market.buyers)
    game = Game(
        values=constant.joined(values, axis=1),
        logs=np.hstack([np.zeros((len(buyers), 1)), logs]),
        budgets=budgets if all(budgets.pool) else Pooled.of(budgets.exact),
        seller=len(buyers) - 1 if sells else None,
    )
    return Reduction(market, game, buyers, types)


def _proportional_columns(values: Pooled, logs: Array) -> list[tuple[Array, Pooled]]:
    """Group the columns of `values` that are proportional to each other.

    Return, for each group, its column indices and the ratio of each of those columns to the first.
    """
    if not logs.size:
        return []
    positive = np.isfinite(logs)
    first_row = positive.argmax(axis=0)
    relative = np.where(positive, logs - logs[first_row, np.arange(len(first_row))], math.e)
    # Proportional columns have the same fingerprint, up to rounding; rationals then decide.
    fingerprints = np.sin(np.arange(1.0, len(logs) + 1) ** 1.5) @ relative
    order = np.argsort(fingerprints, kind="stable")
    breaks = np.flatnonzero(np.diff(fingerprints[order]) > _FINGERPRINT_ROUNDING * len(logs)) + 1
    classes = []
    for start, stop in zip([0, *breaks], [*breaks, len(order)]):
        columns = np.sort(order[start:stop])
        while len(columns) > 1:
            first = columns[0]
            row, ours, reference = first_row[first], values[:, columns], values[:, [first]]
            ratios = ours[row].combine(np.divide, reference[row])
            expected = reference.combine(np.multiply, ratios)
            alike = expected.combine(np.equal, ours).exact.all(axis=0)
            classes.append((columns[alike], ratios[alike]))
            columns = columns[~alike]
        if len(columns):
            classes.append((columns, Pooled.of([ONE])))
    return sorted(classes, key=lambda found: found[0][0])


def _equal_columns(
    classes: list[tuple[Array, Pooled]], supply: Pooled
) -> list[tuple[Array, Pooled]]:
    """Split each group of proportional goods into groups whose whole supplies have equal values."""
    parts = []
    for columns, ratios in classes:
        by_worth: dict[fmpq, list[int]] = {}
        for k, worth in enumerate(ratios.exact * supply.exact[columns]):
            by_worth.setdefault(worth, []).append(k)
        for alike in by_worth.values():
            parts.append((columns[alike], ratios[alike].combine(np.divide, ratios[alike[:1]])))
    return parts
