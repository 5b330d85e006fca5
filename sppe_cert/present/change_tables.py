"""Build a comparison's tables for CSV files and DataFrames, covering every buyer and good."""

from collections.abc import Sequence

from flint import fmpq

from sppe_cert.analysis import buyers as buyer_columns
from sppe_cert.analysis import goods as good_columns
from sppe_cert.analysis.changes import ABSENT, Mover, every_mover
from sppe_cert.analysis.columns import Kind
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.core.rationals import ZERO
from sppe_cert.present.export import Columns, Value, with_constant
from sppe_cert.records.certificate import Span

NAMES = "buyers", "goods", "slots"
_WHEN = "before", "after"


def tables(compared: ComparisonRecord) -> dict[str, Columns]:
    """Return the before-and-after tables of buyers, goods and any slots, by table name.

    Where one market lacks a buyer or a good, its amounts of money are 0 and other cells are blank.
    """
    entries = compared.entries
    buyers, goods = every_mover(compared.buyers), every_mover(compared.goods)
    of_buyers: dict[str, Sequence[Value]] = {buyer_columns.NAME.key: [x.name for x in buyers]}
    columns = buyer_columns.for_targets(buyer_columns.IN_COMPARISON_TABLES, compared.has_targets)
    for column in columns:
        sides = [column.values(entry) for entry in entries]
        if column.kind is Kind.MONEY:
            ends = (
                [ZERO if i == ABSENT else x[i] for x, i in zip(sides, b.places)] for b in buyers
            )
            of_buyers |= _amounts(column.key, [(old, new) for old, new in ends])
        else:
            of_buyers |= _figures(column.key, buyers, sides)
    price = good_columns.PRICE
    found: list[dict[str, Sequence[Value]]] = [
        of_buyers,
        {
            good_columns.NAME.key: [mover.name for mover in goods],
            **_amounts("revenue", [(mover.before, mover.after) for mover in goods]),
            **_figures(price.key, goods, [price.values(entry.top) for entry in entries]),
        },
    ]
    if compared.has_slots:
        slots = compared.slot_revenues
        found.append({"slot": range(1, len(slots) + 1), **_amounts("revenue", slots)})
    if compared.is_approximate:
        for when, side in zip(_WHEN, (compared.before, compared.after)):
            found = [with_constant(data, f"claim_{when}", side.claim.value) for data in found]
    texts = ["claim", *(column.key for column in columns if column.kind is Kind.TEXT)]
    not_numbers = {f"{key}_{when}" for key in texts for when in _WHEN}
    return {
        name: Columns(data, tuple(key for key in list(data)[1:] if key not in not_numbers))
        for name, data in zip(NAMES, found)
    }


def _amounts(name: str, ends: list[Span]) -> dict[str, Sequence[Value]]:
    return {
        f"{name}_before": [old for old, _ in ends],
        f"{name}_after": [new for _, new in ends],
        f"{name}_change": [new - old for old, new in ends],
    }


def _figures(
    name: str, movers: list[Mover], sides: Sequence[Sequence[fmpq | None]]
) -> dict[str, Sequence[Value]]:
    return {
        f"{name}_{when}": ["" if x.places[k] == ABSENT else column[x.places[k]] for x in movers]
        for k, (when, column) in enumerate(zip(_WHEN, sides))
    }
