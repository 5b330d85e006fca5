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
from sppe_cert.solver.logs.smoothing.spend import Spend

_MOST_DIGITS = 300
"""The most decimal places of a share. Doubles reach little further."""


class Shares(NamedTuple):
    """Shares of slots, as each bid's index, its slot, and the share as `parts` / `whole`."""

    bids: Array
    slots: Array
    parts: Array
    whole: int
    """The number of parts in a whole slot, which is a power of ten."""


def decimals(logarithms: Array, width: float) -> Pooled:
    """Return decimals with these logarithms, to a relative error of `width` / 100."""
    digits = int(np.ceil(-np.log10(width))) + 2
    exponents = np.floor(logarithms / np.log(10)).astype(int)
    mantissas = np.round(np.exp(logarithms - exponents * np.log(10)) * 10.0**digits).astype(int)
    pairs = zip(mantissas.tolist(), (exponents - digits).tolist())
    numbers = [mantissa * fmpq(10) ** exponent for mantissa, exponent in pairs]
    return Pooled(objects(numbers), np.arange(len(numbers)))


def shares_at(spend: Spend, idle: Array, rule: AuctionRule, accuracy: float) -> Shares:
    """Return the shares of all slots of the goods that have a tie.

    The buyers in the mask `idle` lose any share of up to a half to their largest rivals. The
    seller's shares stand for what stays unsold. There are enough decimal places to give the
    smallest share the relative `accuracy`.
    """
    fold = spend.fold
    tariff = Tariff(rule.first(fold.tariff.slots if isinstance(fold, SlotFold) else 1))
    tariff.is_priced[:] = True  # A tie between slots that cost the same must be divided too.
    fold = SlotFold(
        fold.rows, fold.weights, fold.settled, fold.centre, fold.reach, fold.won, tariff
    )
    places, held = LayeredSpend(fold, spend.point, spend.width).holdings()
    held[:, idle[fold.rows.buyers[places]]] *= held[:, idle[fold.rows.buyers[places]]] > 1 / 2
    goods = np.unique(fold.rows.goods[places], return_inverse=True)[1]
    digits = -np.log10(accuracy * held[held > 0].min(initial=1))
    whole = 10 ** int(np.ceil(min(digits, _MOST_DIGITS)))
    before, found = np.zeros(len(places), dtype=object), []
    for layer, units in enumerate(held):
        totals = np.minimum(np.bincount(goods), layer + 1).astype(object) * whole
        parts = objects([whole if unit == 1 else round(unit * whole) for unit in units.tolist()])
        parts = np.minimum(np.maximum(parts, before), np.array(whole, dtype=object))
        _restore_totals(parts, before, whole, goods, totals)
        found.append(parts - before)
        before = parts
    slots, columns = np.nonzero(found)
    return Shares(fold.rows.places[places[columns]], slots, np.array(found)[slots, columns], whole)


def _restore_totals(parts: Array, least: Array, whole: int, goods: Array, totals: Array) -> None:
    """Adjust the integer shares `parts` in place, so that each good's add up to its total.

    Each stays between `least` and `whole`.

    An error of rounding goes to a large share, which it changes least in proportion. Each round
    settles a good or takes one of its bids to a bound, so the loop ends.
    """
    starts, most = np.flatnonzero(np.diff(goods, prepend=-1)), np.array(whole, dtype=object)
    while len(starts) and np.count_nonzero(lacking := totals - np.add.reduceat(parts, starts)):
        sizes = np.where((lacking > 0)[goods], np.where(parts < most, parts, -1), parts - least)
        largest = np.lexsort((-sizes.astype(float), goods))[starts]
        parts[largest] = np.minimum(np.maximum(parts[largest] + lacking, least[largest]), most)
