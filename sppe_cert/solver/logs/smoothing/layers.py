"""Smoothed auctions with any slots, which are sold as layers.

Layer k, counted from 0, sells k + 1 units. A unit costs what slot k costs more than slot k + 1. The
bid of rank r takes a unit of each layer from r on, and so pays for slot r. Spend is first counted
in that way, and then corrected in the **contested** layers, whose last winning bid leads by less
than a width. At first price a unit costs its buyer's own bid times the drop in weight. That is the
same amount in a tie, and it leaves nothing to compete for between slots of equal weight.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from sppe_cert.core.pooled import Array
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket, Rows
from sppe_cert.solver.logs.smoothing.folding import Fold, weights_at
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.spend import Gaps, Matrix, Spend

_WEAK = 0.03
"""A tie is weak if its layer costs less than this fraction of the good's dearest layer, and of what
each of its buyers spends. It moves too little money to hold those buyers together as a bloc."""
_EPSILON = 3e-16
"""The relative rounding error of a score. A tie this shallow still counts as contested."""
_LEAST_PRICE = 1e-9
"""The least price of a layer, as a fraction of the bids. Under GSP a layer can be free."""


class Tariff:
    """An auction's prices in floats, with best weight 1. Slots cost `costs @ ranked bids`."""

    def __init__(self, rule: AuctionRule) -> None:
        self.slots, self.is_first_price = len(rule.weights), rule.is_first_price
        self.weights = np.array([float(weight / rule.weights[0]) for weight in rule.weights])
        self.costs = np.zeros((self.slots, self.slots + 1))
        for slot, rank, factor in rule.charges:
            self.costs[slot, rank] = float(factor / rule.weights[0])
        steps = -np.diff(self.costs, axis=0, append=0)
        self.ranks = np.argsort(steps == 0, axis=1, kind="stable")[:, :2]
        self.factors = np.take_along_axis(steps, self.ranks, axis=1)
        """A unit of layer k costs `factors[k]` times the bids of the ranks `ranks[k]`."""
        if self.is_first_price:  # and then times the buyer's own bid
            self.ranks, self.factors = self.ranks[:, :1], steps.sum(axis=1, keepdims=True)
        self.is_priced = np.count_nonzero(self.factors, axis=1) > 0
        self.is_priced[-1] = True

    def value_won(self, buyers: Array, values: Array, count: int) -> Array:
        """Return the value that each buyer wins, from tables of bidders and values by rank."""
        return np.bincount(
            buyers[:-1].ravel(), (self.weights[:, None] * values[:-1]).ravel(), count
        )

    def unit_prices(self, bids: Array) -> Array:
        """Return what each slot of each good costs more than the next, from bids by rank."""
        setters = bids[:-1, None] if self.is_first_price else bids[self.ranks]
        prices = (self.factors[:, :, None] * setters).sum(axis=1)
        return np.asarray(np.maximum(prices, _LEAST_PRICE * bids[:-1]))


class _Order:
    """Bids sorted by good and falling score. One extra bid of 0 fills every empty rank."""

    def __init__(self, rows: Rows, scores: Array, slots: int) -> None:
        keys = _keys(rows.goods, scores)
        self.indices = np.argsort(keys, kind="stable")  # quick on rows that are nearly in order
        self.keys = keys[self.indices]
        ranked = rows.starts + np.arange(slots + 1)[:, None]
        self.ranked = np.where(ranked < np.append(rows.starts[1:], len(rows)), ranked, len(rows))
        """The position in this order of the bid at each rank of each good."""

    def sorted(self, column: Array, missing: float) -> Array:
        """Return a column of the bids in this order, with `missing` for the extra bid."""
        return np.append(column[self.indices], missing)


def _keys(goods: Array, scores: Array) -> Array:
    """Return complex numbers that sort by good first, and then by falling score."""
    keys = np.empty(np.broadcast_shapes(goods.shape, scores.shape), dtype=complex)
    keys.real, keys.imag = goods, -scores
    return keys


@dataclass(frozen=True, eq=False)
class SlotFold(Fold):
    """A market with slots, in which auctions whose ranking cannot change are replaced by totals.

    The totals say what each buyer pays in them, per unit of each rival's multiplier.
    """

    tariff: Tariff

    @staticmethod
    def of(floats: FloatMarket, u: Array) -> "SlotFold":
        """Return the whole market with no auction summed, weighted for log multipliers `u`.

        In choosing the bids' weights, a slot is taken to cost at most the bid's value.
        """
        rows = floats.rows
        whole = Fold.whole(rows, floats.budgets, u, weights_at(rows, floats.budgets, u, rows.logs))
        buyers = np.bincount(rows.goods[rows.buyers != len(u) - 1])  # no more slots are ever sold
        return SlotFold(**vars(whole), tariff=Tariff(floats.rule.first(buyers.max(initial=1))))

    def narrowed(self, u: Array, reach: Array, width: float) -> "SlotFold":
        """Return a smaller market that is valid within `reach` of the log multipliers `u`.

        Bids that cannot matter there are dropped, and auctions with a sure outcome are summed.
        """
        rows, tariff = self.rows, self.tariff
        order = _Order(rows, scores := u[rows.buyers] + rows.logs, tariff.slots)
        scores, buyers = order.sorted(scores, -np.inf), order.sorted(rows.buyers, 0)
        reaches = reach[buyers]
        full = scores - reaches - width / order.sorted(self.weights, 1)
        floors = full[order.ranked[:-1]].min(axis=0)
        if not tariff.is_first_price:
            floors = np.minimum(floors, (scores - reaches)[order.ranked[-1]])
        highest = np.add(scores, reaches, out=scores)
        kept = np.flatnonzero(highest[:-1] >= floors[rows.goods])
        upper, lower = kept[:-1], kept[1:]
        may_meet = (highest[lower] >= full[upper]) & (buyers[lower] != buyers[upper])
        may_meet &= rows.goods[lower] == rows.goods[upper]
        is_open = np.bincount(rows.goods[lower[may_meet]], minlength=len(floors)) > 0

        done, settled = order.ranked[:, ~is_open], self.settled
        values = np.exp(order.sorted(rows.logs, -np.inf)[done])
        for payers, setters, amounts in _charges(tariff, buyers[done], values):
            settled = settled + sparse.csr_array((amounts, (payers, setters)), settled.shape)
        kept = order.indices[kept[is_open[rows.goods[kept]]]]
        won = self.won + tariff.value_won(buyers[done], values, len(u))
        return SlotFold(rows[kept], self.weights[kept], settled, u, reach, won, tariff)


def _charges(tariff: Tariff, buyers: Array, bids: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Yield each slot's payers, price setters and amounts, from tables by rank and good."""
    for slot, factors in enumerate(tariff.costs):
        ranks = np.flatnonzero(factors)
        amounts = factors[ranks, None] * bids[ranks]
        parts, goods = np.nonzero(amounts)
        yield buyers[slot, goods], buyers[ranks[parts], goods], amounts[parts, goods]


class _Contested(NamedTuple):
    """The bids that nearly tie for a place among the best k + 1 slots ("layer" k).

    There is one entry for each bid and layer.
    """

    layers: Array
    places: Array
    """The bid's position in the order of scores."""
    shares: Array
    gained: Array
    """The share, less the unit that the bid would have by its rank alone."""


class LayeredSpend(Spend):
    """The buyers' spend in auctions with slots, when nearly equal bids share their slots.

    For each k, the places among the best k + 1 slots are sold separately, as "layer" k.
    """

    def __init__(self, fold: SlotFold, point: Position, width: float) -> None:
        super().__init__(fold, point, width)
        rows, tariff, count = fold.rows, fold.tariff, len(point.u)
        bases, offsets = point.base[rows.buyers] + rows.logs, point.offset[rows.buyers]
        self._tariff, self._order = tariff, (order := _Order(rows, bases + offsets, tariff.slots))
        self._scores = scores = np.append(-order.keys.imag, -np.inf)
        self._buyers, ranked = order.sorted(rows.buyers, 0), order.ranked
        self._bids = np.exp(scores)
        self._full = scores - width / order.sorted(fold.weights, 1) - _EPSILON * (1 + abs(scores))
        """The waterline at which each bid has a whole unit, lowered by its rounding error."""
        self._waterlines = np.minimum.accumulate(self._full[ranked[:-1]])
        """The waterline of each layer of each good."""

        is_contested = (scores[ranked[1:]] > self._waterlines) & tariff.is_priced[:, None]
        goods, ks = np.nonzero(is_contested.T)
        marks = ranked[ks + 1, goods]
        layers, places, units = self._contenders(goods, ks, scores[marks])
        ours, theirs = order.indices[places], order.indices[marks][layers]
        leads = (bases[ours] - bases[theirs]) + (offsets[ours] - offsets[theirs])
        shares, is_free, waterlines = _fill(layers, leads, fold.weights[ours], units, width)
        self._waterlines[ks, goods] = scores[marks] + waterlines

        setters = places[:, None]
        if not tariff.is_first_price:
            setters = ranked[tariff.ranks[ks], goods[:, None]][layers]
        parts = tariff.factors[ks[layers]] * self._bids[setters]
        margins, gained = parts.sum(axis=1), shares - (places < marks[layers])
        payers = self._buyers[places]
        self._contested, self._is_free = _Contested(ks[layers], places, shares, gained), is_free
        self._corrections = payers, self._buyers[setters], gained[:, None] * parts
        costs = tariff.costs @ self._bids[ranked]
        self.by_buyer = fold.spend(point.u) + np.bincount(payers, gained * margins, count)
        self.by_buyer += np.bincount(self._buyers[ranked[:-1]].ravel(), costs.ravel(), count)
        self._unit_prices = tariff.unit_prices(self._bids[ranked])
        prices = self._unit_prices[ks, goods]
        scales = self._unit_prices.max(axis=0)[goods]
        np.minimum.at(scales, layers[is_free], self.by_buyer[payers[is_free]])
        self._is_strong = prices >= _WEAK * scales
        self._share(
            ours[is_free], layers[is_free], shares[is_free], margins[is_free].clip(0), prices
        )

    @cached_property
    def _values(self) -> Array:
        """The bids' values, in the order of their scores."""
        return np.asarray(np.exp(self._order.sorted(self.fold.rows.logs, -np.inf)))

    @cached_property
    def _unit_values(self) -> Array:
        """What each nearly tied bid gains in value by holding slot k in place of slot k + 1."""
        drops = -np.diff(self._tariff.weights, append=0)
        return np.asarray(drops[self._contested.layers] * self._values[self._contested.places])

    def _open_value(self) -> Array:
        ranked, contested, count = self._order.ranked, self._contested, len(self.u)
        won = self._tariff.value_won(self._buyers[ranked], self._values[ranked], count)
        gains = contested.gained * self._unit_values
        return np.asarray(won + np.bincount(self._buyers[contested.places], gains, count))

    def _marginal_values(self) -> Array:
        return np.asarray(self._unit_values[self._is_free])

    def holdings(self) -> tuple[Array, Array]:
        """Return the bids on goods with a near tie, and their shares of the slots.

        The bids are indices of `fold.rows`, by good and from the highest down. Row k of the shares
        has each bid's total share of the best k + 1 slots.
        """
        rows, contested = self.fold.rows, self._contested
        is_tied = np.bincount(rows.goods[contested.places], minlength=len(rows.starts)) > 0
        places = np.flatnonzero(is_tied[rows.goods])
        ranks = places - rows.starts[rows.goods[places]]
        held = (ranks <= np.arange(self._tariff.slots)[:, None]).astype(float)
        held[contested.layers, np.searchsorted(places, contested.places)] = contested.shares
        return self._order.indices[places], held

    def _contenders(self, goods: Array, ks: Array, nexts: Array) -> tuple[Array, Array, Array]:
        """Find the bids that nearly tie for a place among the best `ks` + 1 slots of `goods`.

        `nexts` has the logarithm of the best bid that is left out of those slots. Returns each
        found bid's index in `goods`, its position in the sorted bids, and the places left in each
        tie.
        """
        starts, slots = self.fold.rows.starts, self._tariff.slots
        lines = _keys(np.arange(len(starts))[:, None], self._waterlines.T).ravel()
        sure = np.searchsorted(lines, _keys(goods, nexts), side="right") - goods * slots
        stops = np.searchsorted(self._order.keys, _keys(goods, self._waterlines[ks, goods]))
        sizes = stops - (starts[goods] + sure)
        layers = np.repeat(np.arange(len(goods)), sizes)
        return layers, np.arange(len(layers)) + (stops - np.cumsum(sizes))[layers], ks + 1.0 - sure

    @property
    def bonds(self) -> Matrix:
        """The slopes of spend through only those ties that move a significant amount of money."""
        if (strong := self._is_strong).all():
            return self.tie_slopes
        return self._laplacian(self._margins * strong[self._layers], self._prices * strong)

    def _elastic(self) -> tuple[Array, Array, Array]:
        ranked, (payers, setters, amounts) = self._order.ranked, self._corrections
        parts = list(_charges(self._tariff, self._buyers[ranked], self._bids[ranked]))
        parts.append((np.repeat(payers, setters.shape[1]), setters.ravel(), amounts.ravel()))
        payers, setters, amounts = map(np.concatenate, zip(*parts))
        return payers, setters, amounts

    @cached_property
    def gaps(self) -> Gaps:
        """The distances by which bids can rise or fall before they enter a new tie.

        A tie between slots that cost the same does not count.
        """
        rows, ranked, slots = self.fold.rows, self._order.ranked, self._tariff.slots
        priced, count = np.flatnonzero(self._tariff.is_priced), ranked.shape[1]
        waterlines = _keys(np.arange(count)[:, None], self._waterlines[priced].T).ravel()
        above = np.searchsorted(waterlines, self._order.keys, side="right")
        above -= rows.goods * len(priced) + 1
        lower = np.flatnonzero(above >= 0)
        lines = priced[above[lower]] * count + rows.goods[lower]

        depths = self._waterlines.ravel()[lines] - self._scores[lower]

        next_priced = priced[np.searchsorted(priced, np.arange(slots + 1).clip(0, slots - 1))]
        held, outsiders, heights = self._falls(next_priced)
        lower, lines = np.append(lower, outsiders), np.append(lines, held)
        depths = np.append(depths, heights)
        prices, leaders = self._unit_prices[next_priced[:-1]].ravel(), self._buyers[ranked[:-1]]
        weights = self.fold.weights[self._order.indices[lower]]
        return Gaps(self._buyers[lower], lines, depths, weights, leaders.ravel(), prices)

    def _falls(self, next_priced: Array) -> tuple[Array, Array, Array]:
        """Return how far the holders of slots can fall before another bid gains on them.

        The result has each holder's index by slot and good, the bid that would gain, and the
        distance. Cases that `gaps` already has as a rise of the lower bid are left out.
        """
        ranked, slots = self._order.ranked, self._tariff.slots
        levels = np.minimum(self._scores[ranked[1:]], self._waterlines)
        is_new = ~self._tariff.is_priced[:, None] | (levels < self._scores[ranked[1:]])
        ranks, goods = np.nonzero(is_new & (ranked[:-1] < len(self.fold.rows)))
        full, layers = self._full[ranked[ranks, goods]], next_priced[ranks]
        while (is_sharing := (full < levels[layers, goods]) & (layers < slots - 1)).any():
            layers[is_sharing] = next_priced[layers[is_sharing] + 1]
        outsiders = ranked[layers + 1, goods]
        kept = outsiders < len(self.fold.rows)
        lines, heights = ranks * ranked.shape[1] + goods, full - levels[layers, goods]
        return lines[kept], outsiders[kept], heights[kept]

    def waterline_moves(self, step: Array) -> Array:
        """Return how far the bid needed for each slot moves with a step in log multipliers.

        It moves as far as the bid of the slot's holder.
        """
        return np.asarray(step[self.gaps.leaders])


def _fill(
    layers: Array, leads: Array, weights: Array, units: Array, width: float
) -> tuple[Array, Array, Array]:
    """Share out each tie's `units` among its bids. `layers` says which tie a bid is in.

    A bid gets weight × (lead − level) / width, kept between 0 and 1. Returns the shares, a mask of
    those strictly between 0 and 1, and each tie's level.

    Each round ignores the bounds 0 and 1. The bound that is exceeded by more in total also binds in
    the answer (Bitran and Hax), so the round fixes those shares, until none is out of bounds.
    """
    count, active = len(units), np.arange(len(layers))
    shares, is_free, waterlines = (
        np.zeros(len(layers)),
        np.zeros(len(layers), bool),
        np.zeros(count),
    )
    while len(active):
        own, lead, weight = layers[active], leads[active], weights[active]
        lines = (np.bincount(own, weight * lead, count) - units * width)[own]
        lines /= np.bincount(own, weight, count)[own]
        found = weight * (lead - lines) / width
        shares[active], waterlines[own] = (bounded := found.clip(0, 1)), lines
        is_short = (np.bincount(own, bounded - found, count) < 0)[own]
        fixed = np.where(is_short, found > 1, found <= 0)
        fixes = np.bincount(own, fixed, count)
        goes_on = ((fixes > 0) & (fixes < np.bincount(own, minlength=count)))[own]
        is_free[active[~goes_on]] = True
        units = units - np.bincount(own, fixed & is_short, count)
        active = active[goes_on & ~fixed]
    return shares, is_free, waterlines
