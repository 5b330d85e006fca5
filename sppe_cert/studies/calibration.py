"""Compares what a log says was paid with what the model's baseline pays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ZERO
from sppe_cert.studies.groups import Breakdown, Grouping

TOTAL_MARGIN = fmpq(1, 10)
"""The model is far from the log if total revenue misses by more than this share of the logged."""
PARTS_MARGIN = fmpq(1, 4)
"""It is also far if the misses of all groups of goods, or all buyers, add up to more than this."""


class Fit(NamedTuple):
    """One amount, as the log has it and as the model has it."""

    name: str
    logged: fmpq
    modelled: fmpq

    @property
    def miss(self) -> fmpq:
        """The modelled amount less the logged one."""
        return self.modelled - self.logged


class Logged(NamedTuple):
    """What the log says was paid: by each buyer, and for each group of goods."""

    by_buyer: Sequence[fmpq]
    by_good_group: Mapping[str, fmpq]

    @property
    def total(self) -> fmpq:
        """The revenue in the log."""
        return sum(self.by_buyer, ZERO)


class Overspend(NamedTuple):
    """The buyers that pay more in the log than their budgets: their number, and their totals."""

    buyers: int
    paid: fmpq
    budgets: fmpq


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fit of the baseline to the log: in all, by group and by buyer."""

    total: Fit
    good_groups: list[Fit]
    buyer_groups: list[Fit]
    buyers: list[Fit]
    overspend: Overspend

    @staticmethod
    def of(
        logged: Logged, model: Breakdown, buyers: Grouping, budgets: Sequence[fmpq | None]
    ) -> "Calibration":
        """Put the logged amounts beside those of the baseline's equilibrium."""
        over = [
            (paid, budget)
            for paid, budget in zip(logged.by_buyer, budgets)
            if budget is not None and paid > budget * (1 + TOTAL_MARGIN)
        ]
        return Calibration(
            Fit("", logged.total, sum(model.buyers_spend, ZERO)),
            list(_fits(logged.by_good_group, model.revenue)),
            list(_fits(buyers.totals(logged.by_buyer), model.spend)),
            list(map(Fit, buyers.members, logged.by_buyer, model.buyers_spend)),
            Overspend(len(over), sum((x for x, _ in over), ZERO), sum((x for _, x in over), ZERO)),
        )

    @cached_property
    def goods_missed(self) -> fmpq:
        """The sum of the misses of all groups of goods, whatever their signs."""
        return sum((abs(fit.miss) for fit in self.good_groups), ZERO)

    @cached_property
    def buyers_missed(self) -> fmpq:
        """The sum of the misses of all buyers, whatever their signs."""
        return sum((abs(fit.miss) for fit in self.buyers), ZERO)

    @property
    def is_total_close(self) -> bool:
        """Whether total revenue is within its margin."""
        return abs(self.total.miss) <= TOTAL_MARGIN * self.total.logged

    @property
    def is_close(self) -> bool:
        """Whether the total, the groups of goods and the buyers are all within their margins."""
        missed = max(self.goods_missed, self.buyers_missed)
        return self.is_total_close and missed <= PARTS_MARGIN * self.total.logged


def _fits(logged: Mapping[str, fmpq], modelled: Mapping[str, fmpq]) -> Iterator[Fit]:
    return (Fit(name, amount, modelled[name]) for name, amount in logged.items())
