"""Rounding a smoothed market with very narrow ties to the exact numbers of an approximate answer.

Multipliers become decimals that are finer than the width, so bids that are not tied keep their
order. Shares become whole multiples of one small unit, in such a way that every slot is still sold
exactly once and no bid holds more than one slot.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.logs.smoothing.layers import LayeredSpend, SlotFold, Tariff
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.spend import Spend

WHOLE_SLOT = 10**15
"""A share is a whole number of these parts of a slot. Doubles resolve no smaller part."""


class Shares(NamedTuple):
    """Shares of slots: the index of each bid in the book, its slot, and its number of parts."""

    bids: Array
    slots: Array
    parts: Array


def decimals(logarithms: Array, width: float) -> Pooled:
    """Return decimals with these logarithms, accurate to a hundredth of the width."""
    digits = int(np.ceil(-np.log10(width))) + 2
    exponents = np.floor(logarithms / np.log(10)).astype(int)
    mantissas = np.round(np.exp(logarithms - exponents * np.log(10)) * 10.0**digits).astype(int)
    pairs = zip(mantissas.tolist(), (exponents - digits).tolist())
    numbers = [mantissa * fmpq(10) ** exponent for mantissa, exponent in pairs]
    return Pooled(objects(numbers), np.arange(len(numbers)))


def shares_at(spend: Spend, point: Position, rule: AuctionRule) -> Shares:
    """Return the shares of all slots of the goods that have a tie, at a point next to `spend`'s.

    The seller's shares are among them, and stand for what stays unsold.
    """
    fold = spend.fold
    tariff = Tariff(rule.first(fold.tariff.slots if isinstance(fold, SlotFold) else 1))
    tariff.is_priced[:] = True  # A tie between slots that cost the same must be divided too.
    fold = SlotFold(
        fold.rows, fold.weights, fold.settled, fold.centre, fold.reach, fold.won, tariff
    )
    places, held = LayeredSpend(fold, point, spend.width).holdings()
    goods = np.unique(fold.rows.goods[places], return_inverse=True)[1]
    before, found = np.zeros(len(places), dtype=np.int64), []
    for layer, units in enumerate(held):
        totals = np.minimum(np.bincount(goods), layer + 1) * WHOLE_SLOT
        parts = np.round(units * WHOLE_SLOT).astype(np.int64).clip(before, WHOLE_SLOT)
        _restore_totals(parts, before, goods, totals)
        found.append(parts - before)
        before = parts
    slots, columns = np.nonzero(found)
    return Shares(fold.rows.places[places[columns]], slots, np.array(found)[slots, columns])


def _restore_totals(parts: Array, least: Array, goods: Array, totals: Array) -> None:
    """Change `parts` in place, between `least` and a whole slot, so that they add up by good.

    An error of rounding goes to a large share, which it changes least in proportion. Each round
    settles a good or takes one of its bids to a bound, so the loop ends.
    """
    starts = np.flatnonzero(np.diff(goods, prepend=-1))
    while len(starts) and (lacking := totals - np.add.reduceat(parts, starts)).any():
        sizes = np.where(lacking[goods] > 0, np.where(parts < WHOLE_SLOT, parts, -1), parts - least)
        largest = np.lexsort((-sizes, goods))[starts]
        parts[largest] = (parts[largest] + lacking).clip(least[largest], WHOLE_SLOT)
