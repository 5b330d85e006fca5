"""One buyer's own outcome, which is what an advertiser asks about."""

from typing import NamedTuple

from flint import fmpq

from sppe_cert.analysis.amounts import Amounts
from sppe_cert.core.rationals import ZERO
from sppe_cert.records.equilibrium import EquilibriumRecord


class Standing(NamedTuple):
    """A buyer in one equilibrium. A budget of None is unlimited."""

    budget: fmpq | None
    multiplier: fmpq
    spend: fmpq
    surplus: fmpq

    @staticmethod
    def of(entry: EquilibriumRecord, surpluses: Amounts, i: int) -> "Standing":
        """Buyer i's."""
        budget = entry.market.budgets[i]
        return Standing(budget, entry.multipliers[i], entry.spend[i], surpluses.exact[i])


NOT_THERE = Standing(ZERO, ZERO, ZERO, ZERO)
"""That of a buyer which a market lacks."""


class OwnChange(NamedTuple):
    """A buyer before and after."""

    name: str
    before: Standing
    after: Standing
