"""Every figure that is shown for a buyer, and the outputs that show it.

To add one, declare its `Column` and name it in the lists of outputs below. If it is in `OUTCOME`,
the classes of `api/lookups.py` also need a field for it.
"""

from collections.abc import Callable, Sequence
from enum import Enum
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.analysis.columns import Column, Kind
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.records.equilibrium import EquilibriumRecord, is_paced
from sppe_cert.records.lazy import Computed

BuyerColumn = Column[EquilibriumRecord]


class Status(Enum):
    """How a buyer takes part in an equilibrium."""

    PACED = "paced"
    UNPACED = "unpaced"
    PAUSED = "paused"

    @staticmethod
    def of(entry: EquilibriumRecord, i: int) -> "Status":
        """Return buyer i's status."""
        if is_paced(entry.multipliers[i]):
            return Status.PACED
        return Status.UNPACED if entry.multipliers[i] else Status.PAUSED


def _each(
    figure: Callable[[EquilibriumRecord, int], object],
) -> Callable[[EquilibriumRecord], Sequence[Any]]:
    """Turn one buyer's figure into a column that computes only the entries that are read."""
    return lambda entry: Computed(partial(figure, entry), len(entry.multipliers))


def _held_back_by(entry: EquilibriumRecord, i: int) -> fmpq | str:
    return ONE - entry.multipliers[i] if is_paced(entry.multipliers[i]) else ""


NAME = BuyerColumn("buyer", "Buyer", Kind.TEXT, lambda e: e.market.buyers)
BUDGET = BuyerColumn("budget", "Budget", Kind.LIMIT, lambda e: e.market.budgets)
MULTIPLIER = BuyerColumn("multiplier", "Multiplier", Kind.NUMBER, lambda e: e.multipliers)
SPEND = BuyerColumn("spend", "Spend", Kind.MONEY, lambda e: e.spend)
SURPLUS = BuyerColumn("surplus", "Surplus", Kind.MONEY, _each(EquilibriumRecord.surplus))
STATUS = BuyerColumn("status", "Status", Kind.TEXT, _each(lambda e, i: Status.of(e, i).value))
PACED = BuyerColumn("paced", "Paced", Kind.FLAG, _each(lambda e, i: is_paced(e.multipliers[i])))
HELD_BACK = BuyerColumn("held_back_by", "Held back by", Kind.PERCENT, _each(_held_back_by))

IN_TERMINAL = NAME, MULTIPLIER, STATUS, SPEND, BUDGET
IN_NOTEBOOK = NAME, MULTIPLIER, SPEND, BUDGET
ON_PAGE = NAME, STATUS, MULTIPLIER, HELD_BACK, SPEND, BUDGET, SURPLUS
IN_TABLES = NAME, MULTIPLIER, SPEND, BUDGET, PACED
"""buyers.csv and `frames()`. Any bounds on the multipliers and shares of slots follow."""
LAST_IN_FRAMES = (SURPLUS,)
"""What `frames()` has besides. It comes last, so that the other columns keep their positions."""
IN_JSON = (SPEND,)
"""The lists that follow the allocation in each equilibrium of `--json`."""
IN_COMPARISON = SPEND, MULTIPLIER
"""What stands beside the surplus, in the list of buyers that gain and lose."""
IN_COMPARISON_TABLES = SURPLUS, SPEND, MULTIPLIER, BUDGET
OUTCOME = BUDGET, MULTIPLIER, SPEND, SURPLUS
"""One buyer's own outcome: in `buyer(name)`, in a comparison, and in a sweep over its budget."""


def share_columns(entry: EquilibriumRecord) -> list[BuyerColumn]:
    """Return a column for each slot: the fraction of all units in which a buyer holds it."""

    def column(s: int) -> BuyerColumn:
        return BuyerColumn(
            f"slot_{s + 1}", f"Slot {s + 1}", Kind.PERCENT, lambda e: e.slots[s].buyer_shares
        )

    return list(map(column, range(len(entry.slots))))


class BuyerOutcome(dict[str, Any]):
    """One buyer's figures in one equilibrium, by the keys of the columns in `OUTCOME`."""

    @staticmethod
    def of(entry: EquilibriumRecord, i: int) -> "BuyerOutcome":
        """Return buyer i's outcome."""
        return BuyerOutcome({column.key: column.values(entry)[i] for column in OUTCOME})

    @property
    def budget(self) -> fmpq | None:
        """The budget; None if it is unlimited."""
        return self.get(BUDGET.key)

    @property
    def spend(self) -> fmpq:
        """What the buyer pays."""
        return fmpq(self[SPEND.key])

    @property
    def surplus(self) -> fmpq:
        """The value that the buyer wins, less what it pays."""
        return fmpq(self[SURPLUS.key])


NOT_THERE = BuyerOutcome({column.key: ZERO for column in OUTCOME})
"""The outcome of a buyer in a market that lacks it."""
RESULTS = tuple(column for column in OUTCOME if column.kind is not Kind.LIMIT)
"""The part of an outcome that the equilibrium decides, and the user does not."""


class OwnChange(NamedTuple):
    """A buyer before and after."""

    name: str
    before: BuyerOutcome
    after: BuyerOutcome

    def ends(self, column: BuyerColumn) -> tuple[Any, Any]:
        """Return a figure before and after."""
        return self.before[column.key], self.after[column.key]
