"""Build the human-readable tables of an equilibrium's buyers and goods.

Numeric columns are declared in `analysis`. Columns that hold sentences or lists are declared here.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Generic, NamedTuple, assert_never

from sppe_cert.analysis.columns import Column, Kind, Owner
from sppe_cert.analysis.goods import OF_THE_MARKET
from sppe_cert.core.rationals import ONE
from sppe_cert.present.blocks import Listing, cut_note
from sppe_cert.present.numbers import Style
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.slot import SlotRecord
from sppe_cert.support.text import counted, listed

_MOST_WINNERS, _MOST_TOP_BIDDERS = 3, 4
_MOST_SLOTS, _FEWEST_GOODS = 10, 3


class Worded(NamedTuple, Generic[Owner]):
    """A column of text: its header, and a function that gives the cell for a buyer or good."""

    header: str
    cell: Callable[[Owner, int, Style], str]
    is_per_slot: bool = True
    """If false, and a good has one row per slot, only the good's first row is filled in."""


def cell_text(kind: Kind, value: Any, style: Style) -> str:
    """Format a value of this kind for a human-readable table."""
    match kind:
        case Kind.TEXT:
            return str(value)
        case Kind.FLAG:
            return "yes" if value else "no"
        case Kind.MONEY | Kind.NUMBER:
            return style.rounded(value)
        case Kind.LIMIT:
            return style.budget_text(value)
        case Kind.RATIO:
            return "" if isinstance(value, str) else style.rounded(value)
        case Kind.PERCENT:
            return "" if isinstance(value, str) else style.percent(value)
        case _:
            assert_never(kind)


def exactly(column: Column[Owner], title: str = "") -> Worded[Owner]:
    """Return a version of a column that shows short numbers exactly, optionally retitled."""
    return Worded(
        f">{title or column.title}", lambda owner, k, style: style.shown(column.values(owner)[k])
    )


def _worded(column: Column[Owner] | Worded[Owner]) -> Worded[Owner]:
    if isinstance(column, Worded):
        return column
    return Worded(
        column.title if column.kind in (Kind.TEXT, Kind.FLAG) else f">{column.title}",
        lambda owner, k, style: cell_text(column.kind, column.values(owner)[k], style),
        column not in OF_THE_MARKET,
    )


def buyers(
    entry: EquilibriumRecord,
    indices: Iterable[int],
    columns: Iterable[Column[EquilibriumRecord] | Worded[EquilibriumRecord]],
    style: Style,
    note: str = "",
) -> Listing:
    """Return a table with a row for each of these buyers."""
    worded = [_worded(column) for column in columns]
    rows = [[column.cell(entry, i, style) for column in worded] for i in indices]
    return Listing([column.header for column in worded], rows, note)


def goods(
    entry: EquilibriumRecord,
    indices: Iterable[int],
    columns: Sequence[Column[SlotRecord] | Worded[SlotRecord]],
    style: Style,
    note: str = "",
) -> Listing:
    """Return a table of these goods. With several slots, a good has one row per slot, up to ten."""
    worded, slots = [_worded(column) for column in columns], entry.slots[:_MOST_SLOTS]
    headers, rows = [column.header for column in worded], []
    for j in indices:
        for s, slot in enumerate(slots):
            name, *cells = (
                x.cell(slot, j, style) if x.is_per_slot or not s else "" for x in worded
            )
            rows.append([name, str(s + 1), *cells] if len(slots) > 1 else [name, *cells])
    if len(slots) > 1:
        headers.insert(1, ">Slot")
    cut = cut_note(len(slots), len(entry.slots), "the best slots")
    return Listing(headers, rows, f"{note} {cut}".strip())


def most_goods(entry: EquilibriumRecord, rows: int) -> int:
    """Return how many goods fit in a table of about `rows` rows, given one row per slot."""
    return max(rows // min(len(entry.slots), _MOST_SLOTS), _FEWEST_GOODS)


def _winners(slot: SlotRecord, j: int, style: Style) -> str:
    """List the winners of good j with their shares, and any share that is unsold."""
    shares = slot.winners(j)
    parts = [
        f"{slot.market.buyers[i]} {style.percent(share)}" for i, share in shares[:_MOST_WINNERS]
    ]
    if len(shares) > _MOST_WINNERS:
        parts = [counted(len(shares), "buyer")]
    if slot.sold[j] != ONE:
        parts.append(f"unsold {style.percent(ONE - slot.sold[j])}")
    return ", ".join(parts)


def _top_bidders(slot: SlotRecord, j: int, _style: Style) -> str:
    names = [slot.market.buyers[i] for i in slot.top_bidders(j)]
    return listed(names, _MOST_TOP_BIDDERS) or "(none)"


def _witness(slot: SlotRecord, j: int, _style: Style) -> str:
    if (witness := slot.witness(j)) is not None:
        return slot.market.buyers[witness]
    return "(the reserve)" if slot.market.reserves[j] else "(nobody: the price is 0)"


WINNERS = Worded("Goes to", _winners)
TOP_BIDDERS = Worded("Top bidders", _top_bidders)
WITNESS = Worded("Witness", _witness)
