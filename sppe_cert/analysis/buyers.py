"""Declares every figure that is shown for a buyer, and which outputs show it.

To add one, declare its `Column` and name it in the lists of outputs below. If it is in `OUTCOME` or
`OF_TARGETS`, the classes of `api/lookups.py` also need a field for it.
"""

from collections.abc import Callable, Sequence
from enum import Enum
from functools import partial
from typing import Any, NamedTuple, assert_never

from flint import fmpq

from sppe_cert.analysis.columns import Column, Kind
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.records.equilibrium import EquilibriumRecord, HeldBy
from sppe_cert.records.lazy import Computed

BuyerColumn = Column[EquilibriumRecord]


class Status(Enum):
    """Whether a buyer bids its full values, is paused, or is held by its budget, target or cap."""

    PACED = "paced"
    UNPACED = "unpaced"
    PAUSED = "paused"
    AT_TARGET = "at target"
    AT_CAP = "at cap"

    @staticmethod
    def of(entry: EquilibriumRecord, i: int) -> "Status":
        """Return buyer i's status in an equilibrium."""
        match limit := entry.held_by(i):
            case HeldBy.BUDGET:
                return Status.PACED if entry.multipliers[i] else Status.PAUSED
            case HeldBy.TARGET:
                return Status.AT_TARGET
            case HeldBy.CAP:
                return Status.AT_CAP
            case HeldBy.NOTHING:
                return Status.UNPACED
            case _:
                assert_never(limit)


def _per_buyer(
    figure: Callable[[EquilibriumRecord, int], object],
) -> Callable[[EquilibriumRecord], Sequence[Any]]:
    """Turn a function of (equilibrium, buyer) into a column that is computed on demand."""
    return lambda entry: Computed(partial(figure, entry), len(entry.multipliers))


def _held_back_by(entry: EquilibriumRecord, i: int) -> fmpq | str:
    """Return how far below its values a paced buyer without a target bids, or "" for any other."""
    applies = entry.is_paced(i) and entry.market.targets[i] is None
    return ONE - entry.multipliers[i] if applies else ""


def _achieved_return(entry: EquilibriumRecord, i: int) -> fmpq | str:
    return "" if (ratio := entry.achieved_return(i)) is None else ratio


NAME = BuyerColumn("buyer", "Buyer", Kind.TEXT, lambda e: e.market.buyers)
BUDGET = BuyerColumn("budget", "Budget", Kind.LIMIT, lambda e: e.market.budgets)
MULTIPLIER = BuyerColumn("multiplier", "Multiplier", Kind.NUMBER, lambda e: e.multipliers)
SPEND = BuyerColumn("spend", "Spend", Kind.MONEY, lambda e: e.spend)
SURPLUS = BuyerColumn("surplus", "Surplus", Kind.MONEY, _per_buyer(EquilibriumRecord.surplus))
STATUS = BuyerColumn("status", "Status", Kind.TEXT, _per_buyer(lambda e, i: Status.of(e, i).value))
PACED = BuyerColumn("paced", "Paced", Kind.FLAG, _per_buyer(EquilibriumRecord.is_paced))
HELD_BACK = BuyerColumn("held_back_by", "Held back by", Kind.PERCENT, _per_buyer(_held_back_by))
TARGET = BuyerColumn(
    "target", "Target", Kind.RATIO, _per_buyer(lambda e, i: e.market.targets[i] or "")
)
VALUE_WON = BuyerColumn(
    "value_won", "Value won", Kind.MONEY, _per_buyer(EquilibriumRecord.value_won)
)
ACHIEVED_RETURN = BuyerColumn("achieved_return", "Return", Kind.RATIO, _per_buyer(_achieved_return))
HELD_BY = BuyerColumn("held_by", "Held by", Kind.TEXT, _per_buyer(lambda e, i: e.held_by(i).value))

IN_TERMINAL = NAME, MULTIPLIER, STATUS, SPEND, BUDGET
IN_NOTEBOOK = NAME, MULTIPLIER, SPEND, BUDGET
ON_PAGE = NAME, STATUS, MULTIPLIER, HELD_BACK, SPEND, BUDGET, SURPLUS
IN_TABLES = NAME, MULTIPLIER, SPEND, BUDGET, PACED
"""The columns of buyers.csv and `frames()`. Any bounds on multipliers and shares of slots
follow."""
LAST_IN_FRAMES = (SURPLUS,)
"""The extra columns of `frames()`. They come last, so that the others keep their positions."""
IN_JSON = (SPEND,)
"""The lists that follow the allocation in each equilibrium of `--json`."""
IN_COMPARISON = SPEND, MULTIPLIER
"""The columns beside the surplus in a comparison's list of buyers that gain and lose."""
IN_COMPARISON_TABLES = SURPLUS, SPEND, MULTIPLIER, BUDGET
OUTCOME = BUDGET, MULTIPLIER, SPEND, SURPLUS
"""The figures of one buyer in `buyer(name)`, in a comparison, and in a sweep over its budget."""
OF_TARGETS = TARGET, VALUE_WON, ACHIEVED_RETURN, HELD_BY
"""The columns that outputs add when the market has return targets."""


def for_targets(columns: Sequence[BuyerColumn], has_targets: bool) -> list[BuyerColumn]:
    """Return an output's columns, extended by `OF_TARGETS` if the market has return targets.

    `HELD_BY` then replaces the columns that describe a buyer only by its budget.
    """
    if not has_targets:
        return list(columns)
    return [*(column for column in columns if column not in (STATUS, HELD_BACK)), *OF_TARGETS]


def share_columns(entry: EquilibriumRecord) -> list[BuyerColumn]:
    """Return a column for each slot: the fraction of all units in which a buyer holds it."""

    def column(s: int) -> BuyerColumn:
        return BuyerColumn(
            f"slot_{s + 1}", f"Slot {s + 1}", Kind.PERCENT, lambda e: e.slots[s].buyer_shares
        )

    return list(map(column, range(len(entry.slots))))


_KEPT = *OUTCOME, *OF_TARGETS


class BuyerOutcome(dict[str, Any]):
    """One buyer's figures in one equilibrium, by the keys of `OUTCOME` and `OF_TARGETS`."""

    @staticmethod
    def of(entry: EquilibriumRecord, i: int) -> "BuyerOutcome":
        """Return buyer i's figures in an equilibrium."""
        return BuyerOutcome({column.key: column.values(entry)[i] for column in _KEPT})

    @property
    def budget(self) -> fmpq | None:
        """The buyer's budget, or None if it is unlimited."""
        return self.get(BUDGET.key)

    @property
    def spend(self) -> fmpq:
        """The total that the buyer pays."""
        return fmpq(self[SPEND.key])

    @property
    def surplus(self) -> fmpq:
        """The value that the buyer wins, minus what it pays."""
        return fmpq(self[SURPLUS.key])

    @property
    def target(self) -> fmpq | None:
        """The buyer's return target, or None if it has none."""
        return self[TARGET.key] or None

    @property
    def value_won(self) -> fmpq:
        """The total value to the buyer of what it wins."""
        return fmpq(self[VALUE_WON.key])

    @property
    def payoff(self) -> fmpq:
        """What the buyer maximises: the value won if it has a target, and otherwise its surplus."""
        return self.value_won if self.target else self.surplus


NOT_THERE = BuyerOutcome(
    {column.key: "" if column.kind in (Kind.RATIO, Kind.TEXT) else ZERO for column in _KEPT}
)
"""The outcome that stands in for a buyer that is not in the market. Its amounts are 0."""
RESULTS = tuple(column for column in OUTCOME if column.kind is not Kind.LIMIT)
"""The columns of `OUTCOME` that the equilibrium determines, as opposed to the user's inputs."""


class OwnChange(NamedTuple):
    """One buyer's outcome before and after a change to the market."""

    name: str
    before: BuyerOutcome
    after: BuyerOutcome

    def ends(self, column: BuyerColumn) -> tuple[Any, Any]:
        """Return the buyer's value in this column, as (before, after)."""
        return self.before[column.key], self.after[column.key]

    @property
    def measure(self) -> BuyerColumn:
        """The column by which the buyer's gain is judged.

        It is the value won if the buyer has a return target in either market, and otherwise the
        surplus.
        """
        return VALUE_WON if self.before.target or self.after.target else SURPLUS
