"""An approximate equilibrium, by smoothing and rounding, with no exact finish.

The buyers aim to stay inside their budgets and targets by half the tolerance. The ties are narrowed
until they are far narrower than the tolerance, and the result is rounded. Floats then test it, with
a quarter of the tolerance to spare, and only the checker decides whether it holds.

The state is the smoothed market. Buyers that fail the test are solved again from another start, in
a limited number of attempts. After that, a market without targets is solved exactly, since an exact
equilibrium is also an approximate one.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver import claims
from sppe_cert.solver.auction.auctions import NOBODY, Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sums import total
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket
from sppe_cert.solver.logs.smoothing.layers import Tariff
from sppe_cert.solver.logs.smoothing.magnifying import NARROWEST
from sppe_cert.solver.logs.smoothing.path import WIDEST
from sppe_cert.solver.logs.smoothing.rounding import decimals, shares_at
from sppe_cert.solver.logs.smoothing.spend import Spend
from sppe_cert.solver.logs.smoothing.start import converged, path_from, path_from_afar
from sppe_cert.support.errors import LimitReached, Stalled
from sppe_cert.support.text import counted, quoted

_WIDTH_PER_TOLERANCE = 3e-3
"""The last width, as a fraction of the tolerance."""
_LEAST_WEIGHT = 0.01
"""The least weight of a bid in every second new start. It keeps all ties within the tolerance."""
_WITHDRAWAL = 10
"""An idle buyer's bid is lowered by so many widths, which takes it out of its ties."""
_ATTEMPTS = 12
"""How often the buyers that fail are solved again."""


@dataclass(frozen=True, eq=False)
class Approximation:
    """An approximate equilibrium, with the rows of the allocation that its certificate lists.

    Buyer `buyers[k]` gets the share `shares[k]` of slot `slots[k]` of good `goods[k]`. A slot with
    no row goes to the one buyer whose bid has its rank.
    """

    auctions: Auctions
    buyers: Array
    goods: Array
    slots: Array
    shares: Pooled
    route: str = "rounding"

    @property
    def multipliers(self) -> Pooled:
        """Each buyer's multiplier."""
        return self.auctions.multipliers

    @cached_property
    def unlisted(self) -> tuple[Array, Array, Array]:
        """The buyers, goods and slots of the slots that are sold and have no row."""
        buyers, goods, slots = self.auctions.sole_holders
        is_listed = np.zeros(self.auctions.ranked.shape, dtype=bool)
        is_listed[self.slots, self.goods] = True
        kept = ~is_listed[slots, goods]
        return buyers[kept], goods[kept], slots[kept]

    @cached_property
    def revenue(self) -> fmpq:
        """The exact sum of all payments."""
        auctions, (_, goods, slots) = self.auctions, self.unlisted
        [whole] = auctions.slot_costs(goods, slots, np.zeros_like(goods), 1)
        costs = auctions.each_slot_cost(self.goods, self.slots, auctions.paces)
        return total([whole, *self.shares.exact * costs])


def find(book: Book, tolerance: fmpq, cap: fmpq) -> Approximation:
    """Return an equilibrium to within the tolerance, in which no bid exceeds cap × value ÷ target.

    Raises `LimitReached` if the market has targets and no such equilibrium was found.
    """
    try:
        with np.errstate(all="ignore"):
            return _Search(book, tolerance, cap).run()
    except Stalled as stalled:
        if book.market.has_targets:
            raise LimitReached(f"no approximate equilibrium was found: {stalled}") from None
    answer, route = claims.find(book)
    rows = answer.buyers, answer.goods, answer.slots, answer.shares
    return Approximation(answer.auctions, *rows, route)


class _Search:
    """The search for an approximate equilibrium of one market."""

    def __init__(self, book: Book, tolerance: fmpq, cap: fmpq) -> None:
        self._book, self._tolerance, market = book, float(tolerance), book.market
        self._has_target = market.targets.map(bool, bool)
        self._highest = Pooled(
            objects([cap / t if t else ONE for t in market.targets.pool]), market.targets.codes
        )
        self._floats = FloatMarket.approximating(book, self._highest, cap, 1 - tolerance / 2)

    def run(self) -> Approximation:
        """Return the first rounded solution that is within the tolerance, or raise `Stalled`."""
        floats, width = self._floats, max(_WIDTH_PER_TOLERANCE * self._tolerance, 20 * NARROWEST)
        path = converged(floats, path_from_afar(floats), width, persists=False)
        for attempt in range(_ATTEMPTS):  # in turn: narrower ties, a local restart, a full restart
            checkpoint("rounding the multipliers and the shares")
            found = self._rounded(path.spend)
            if not (failing := self._failing(found)).any():
                return found
            if attempt % 3 == 0 and not path.missing[failing].any():
                path.narrow_to(width := max(width / 30, NARROWEST))
            elif attempt % 3 < 2:
                path.solve_again(failing | path.missing, attempt)
            elif attempt < 6 or path.are_few(failing):
                least_weight = 0 if attempt % 2 else _LEAST_WEIGHT
                self._floats = floats = floats.with_small_allowances(failing)
                path = path_from(floats, path.spend.u, WIDEST / attempt, least_weight)
                path.narrow_to(width)
            else:
                break
        names = self._book.market.buyers
        raise Stalled(
            f"the Newton steps do not converge for {counted(int(failing.sum()), 'buyer')}, such as "
            f"{quoted(names[int(np.argmax(failing))])}; a larger tolerance may help"
        )

    def _rounded(self, spend: Spend) -> Approximation:
        book, floats, point, width = self._book, self._floats, spend.point, spend.width
        is_idle = np.zeros(len(point.u), dtype=bool)
        if targets := floats.targets:
            # Such a buyer would break its target by the share that it has, and meets it with none.
            is_idle = targets.are_idle(spend.value_won, width) & (spend.value_won > 0)
            is_idle &= spend.by_buyer < floats.budgets / 2
        point = point.moved(np.where(is_idle, -_WITHDRAWAL * width, 0), width)
        rounded = decimals((floats.ceilings + point.u)[:-1], width)
        at_highest = (point.room_above[:-1] == 0) & (floats.ceilings[:-1] == self._highest.logs)
        multipliers = rounded.combine(np.minimum, self._highest)
        multipliers = multipliers.overlaid(at_highest, self._highest[at_highest])
        multipliers = multipliers.replaced(~book.market.budgets.map(is_funded, bool), [ZERO])
        auctions = Auctions(book, multipliers.compacted())

        bids, slots, parts, whole = shares_at(spend, is_idle, book.rule, floats.accuracy)
        shares = objects([fmpq(part, whole) for part in parts.tolist()])
        buyers, goods = book.bids.buyers[bids], book.bids.goods[bids]
        by_default = np.full(auctions.ranked.shape, NOBODY)
        holders, held_goods, held_slots = auctions.sole_holders
        by_default[held_slots, held_goods] = holders
        is_default = (parts == np.array(whole, dtype=object)) & (by_default[slots, goods] == buyers)
        listed, extra = ~is_default & (buyers != book.seller), _ties_without_supply(auctions)
        buyers, goods, slots = np.hstack([np.array([buyers, goods, slots])[:, listed], extra])
        shares = np.append(shares[listed], objects([ONE] * extra.shape[1]))
        return Approximation(auctions, buyers, goods, slots, Pooled.of(shares))

    def _failing(self, found: Approximation) -> Array:
        """Return the mask of the bidders that come close to breaking a condition, in floats."""
        book, auctions, spare = self._book, found.auctions, self._tolerance / 4
        market, bids, count = book.market, book.bids, book.seller
        columns = found.buyers, found.goods, found.slots
        buyers, goods, slots = map(np.concatenate, zip(columns, found.unlisted))
        shares = np.append(found.shares.logs, np.zeros(len(buyers) - len(found.buyers)))
        keys = bids.goods.astype(np.int64) * bids.buyer_count + bids.buyers
        listed = np.searchsorted(keys, found.goods * bids.buyer_count + found.buyers)
        won = np.append(listed, auctions.ranked[slots, goods][len(listed) :])

        # Money is counted in the unit of the market in floats, in which no amount overflows.
        weights = Pooled.of(book.rule.weights).logs
        amounts = shares + market.supply.logs[goods] + weights[0] - self._floats.unit
        ranked = np.array([auctions.scores(rank) for rank in auctions.ranked])
        costs = Tariff(book.rule).costs
        paid = sum(costs[slots, r] * np.exp(ranked[r, goods] + amounts) for r in range(len(ranked)))
        targets = Pooled(
            objects([t or ONE for t in market.targets.pool]), market.targets.codes
        ).logs
        allowed = np.exp(bids.logs[won] - targets[buyers] + amounts + weights[slots] - weights[0])
        spend, allowed = (np.bincount(buyers, each, count) for each in (paid, allowed))
        limits = self._floats.budgets[:-1] / (1 - 2 * spare)

        by_target = self._has_target & (spend >= allowed * (1 - 3 * spare))
        by_target &= found.multipliers.logs + targets >= -3 * spare
        is_held = (
            by_target | (spend >= limits * (1 - 3 * spare)) | ~found.multipliers.map(bool, bool)
        )
        is_held |= found.multipliers.combine(np.equal, self._highest).exact.astype(bool)
        failing = ~is_held | (spend > limits * (1 - spare))
        failing |= self._has_target & (spend > allowed * (1 - spare))
        failing[found.buyers[_misplaced(found, listed, ranked, 3 * spare)]] = True
        return np.append(failing, False)


def _misplaced(found: Approximation, bids: Array, ranked: Array, distance: float) -> Array:
    """Return the mask of the allocation's rows whose slot is not sold as its top bid demands.

    `bids` holds each row's bid, and `ranked` the logarithms of the bids by rank and good. A winner
    must be within `distance` of the top bid, and so must the reserve if any of the slot is unsold.
    """
    auctions, tops = found.auctions, ranked[found.slots, found.goods]
    slots = np.unique(found.goods * len(ranked) + found.slots, return_inverse=True)[1]
    sold = np.full(len(slots), ZERO)
    np.add.at(sold, slots, found.shares.exact)
    is_short = np.array([share != ONE for share in sold[slots]], dtype=bool)
    is_short &= tops - auctions.book.market.reserves.logs[found.goods] > distance
    return np.asarray(is_short | (np.abs(auctions.scores(bids) - tops) > distance))


def _ties_without_supply(auctions: Auctions) -> Array:
    """Return the buyers, goods and slots that settle the ties on goods that have no supply.

    Smoothing leaves such goods out, but their slots must be sold all the same.
    """
    book, ties, rows = auctions.book, auctions.ties, []
    for k in np.flatnonzero(~book.market.supply.map(bool, bool)[ties.goods]).tolist():
        slots = range(ties.slots[k], len(book.rule.weights))
        winners = (buyer for buyer in ties.bidders[k] if buyer != book.seller)
        rows += [(buyer, ties.goods[k], slot) for buyer, slot in zip(winners, slots)]
    return np.array(rows, dtype=np.int64).reshape(-1, 3).T
