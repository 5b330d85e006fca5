"""Applies a scenario to the baseline's market, once its names are known to be valid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.bids import Bids
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ZERO, rational
from sppe_cert.core.scaled import LIMIT, Numbers, Scaled, as_pooled
from sppe_cert.studies.groups import Grouping
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

Amounts = fmpq | Mapping[str, fmpq]
"""One number for all goods or buyers, or a number for each of some groups or names."""


class Newcomers(NamedTuple):
    """New buyers. Each has the values and the target of the buyer at its place in `like`."""

    names: tuple[str, ...]
    like: Array
    budget: fmpq | None

    @staticmethod
    def of(name: str, like: str, budget: fmpq | None, buyers: Grouping) -> "Newcomers":
        """Return one new buyer, or one for each member if `like` is a group of several.

        The copy of the member "acme|mon" of the group "acme" is called "NAME|mon".
        """

        def copy_of(member: str) -> str:
            parts = member.split("|")
            if like not in parts:
                return f"{name}|{member}"
            parts[parts.index(like)] = name
            return "|".join(parts)

        models = buyers.indices(like)
        names = [name] if len(models) == 1 else [copy_of(buyers.members[i]) for i in models]
        if len(set(names)) < len(names):
            names = [f"{name}|{buyers.members[i]}" for i in models]
        if taken := next(filter(buyers.has, [name, *names]), None):
            raise InputError(f"the market already has {quoted(taken)}; choose another name")
        return Newcomers(tuple(names), models, budget)


@dataclass(frozen=True, eq=False)
class Edits:
    """What a scenario does to the market. A field that is None changes nothing."""

    reserves: Pooled | None = None
    """The new reserve of each good. The next four hold a factor for each good or buyer."""
    traffic: Pooled | None = None
    budgets: Pooled | None = None
    targets: Pooled | None = None
    values: Pooled | None = None
    newcomers: Newcomers | None = None

    def applied_to(self, baseline: MarketData) -> MarketData:
        """Return the scenario's market. New buyers copy the baseline's values and targets."""
        market = replace(
            baseline,
            reserves=self.reserves or baseline.reserves,
            supply=_times(baseline.supply, self.traffic),
            budgets=_times(baseline.budgets, self.budgets),
            targets=_times(baseline.targets, self.targets),
        )
        if not (self.values or self.newcomers):
            return market
        old = baseline.bids
        buyers, goods, values, factors = old.buyers, old.goods, old.values, self.values
        if new := self.newcomers:
            count = len(new.names)
            copies = np.full(old.buyer_count, -1)
            copies[new.like] = old.buyer_count + np.arange(count)
            copied = np.flatnonzero(copies[buyers] >= 0)
            rows = np.append(np.arange(len(old)), copied)
            buyers = np.append(buyers, copies[buyers[copied]])
            goods, values = goods[rows], values[rows]
            factors = factors and factors.joined(Pooled.constant(fmpq(1), count))
            market = replace(
                market,
                buyers=(*market.buyers, *new.names),
                budgets=market.budgets.joined(Pooled.constant(new.budget, count)),
                targets=market.targets.joined(baseline.targets[new.like]),
            )
        if factors:
            values = _values_times(values, factors[buyers])
        shape = len(market.buyers), len(market.goods)
        return replace(market, bids=Bids.of_columns(shape, buyers, goods, values))


def spread_over(amounts: Amounts, grouping: Grouping, others: Pooled) -> Pooled:
    """Return a number for each good or buyer, which is from `others` where none is given.

    A number for a single good or buyer takes precedence over one for its group.
    """
    if isinstance(amounts, fmpq):
        return Pooled.constant(amounts, len(grouping.members))
    for name in sorted(amounts, key=grouping.is_group, reverse=True):
        others = others.overlaid(grouping.indices(name), Pooled.constant(amounts[name], 1))
    return others.compacted()


def _product(number: fmpq | None, factor: fmpq) -> fmpq | None:
    """Multiply a number. A missing target or unlimited budget stays so, unless the factor is 0."""
    if number is None:
        return None if factor else ZERO
    return rational(number * factor)


def _times(numbers: Pooled, factors: Pooled | None) -> Pooled:
    return numbers.combine(np.frompyfunc(_product, 2, 1), factors) if factors else numbers


def _values_times(values: Numbers, factors: Pooled) -> Numbers:
    """Multiply each value by its factor, in machine integers if the products fit in them."""
    if isinstance(values, Scaled) and (whole := Scaled.of(factors)):
        largest = int(values.numerators.max(initial=0)) * int(whole.numerators.max(initial=0))
        if max(largest, denominator := values.denominator * whole.denominator) < LIMIT:
            return Scaled(values.numerators * whole.numerators, denominator)
    return _times(as_pooled(values), factors)
