"""The tables of an equilibrium's buyers and goods. Each column is defined here, once."""

from collections.abc import Callable, Iterable, Mapping, Sequence

from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.present.blocks import Listing, cut_note
from sppe_cert.present.numbers import Style
from sppe_cert.records.equilibrium import EquilibriumRecord, is_paced
from sppe_cert.records.slot import SlotRecord
from sppe_cert.support.text import counted, listed

Cell = Callable[[int], str]
"""A column's text, for the buyer or the good at a place."""
_MOST_WINNERS, _MOST_TOP_BIDDERS = 3, 4
_MOST_SLOTS, _FEWEST_GOODS = 10, 3
_BY_SLOT = {">Price", ">Top bid", ">Top bid (λ)", "Top bidders", "Witness", "Goes to"}


def buyers(
    entry: EquilibriumRecord,
    places: Iterable[int],
    columns: Sequence[str],
    style: Style,
    note: str = "",
    more: Mapping[str, Cell] | None = None,
) -> Listing:
    """The buyers at some places, with the columns that are named. `more` defines further ones."""
    market, paces = entry.market, entry.multipliers
    known: dict[str, Cell] = {
        "Buyer": market.buyers.__getitem__,
        "Status": lambda i: status(paces[i]),
        ">Multiplier": lambda i: style.rounded(paces[i]),
        ">Held back by": lambda i: style.percent(ONE - paces[i]) if is_paced(paces[i]) else "",
        ">Spend": lambda i: style.rounded(entry.spend[i]),
        ">Budget": lambda i: style.budget_text(market.budgets[i]),
    }
    return _listing({**known, **(more or {})}, places, columns, note)


def goods(
    entry: EquilibriumRecord,
    places: Iterable[int],
    columns: Sequence[str],
    style: Style,
    note: str = "",
    more: Mapping[str, Cell] | None = None,
    price: Callable[[fmpq], str] | None = None,
) -> Listing:
    """As `buyers`, for goods. With several slots, each good has a row for each of the first."""
    price = price or style.rounded
    if len(entry.slots) == 1:
        return _listing(
            {**_of_slot(entry.top, price, style), **(more or {})}, places, columns, note
        )
    slots = [{**_of_slot(slot, price, style), **(more or {})} for slot in entry.slots[:_MOST_SLOTS]]
    rows = []
    for j in places:
        for s, known in enumerate(slots):
            name, *cells = (known[c](j) if c in _BY_SLOT or not s else "" for c in columns)
            rows.append([name, str(s + 1), *cells])
    cut = cut_note(len(slots), len(entry.slots), "the best slots")
    return Listing([columns[0], ">Slot", *columns[1:]], rows, f"{note} {cut}".strip())


def most_goods(entry: EquilibriumRecord, rows: int) -> int:
    """How many goods fill about so many rows of `goods`."""
    return max(rows // min(len(entry.slots), _MOST_SLOTS), _FEWEST_GOODS)


def _of_slot(slot: SlotRecord, price: Callable[[fmpq], str], style: Style) -> dict[str, Cell]:
    market = slot.market
    return {
        "Good": market.goods.__getitem__,
        ">Price": lambda j: price(slot.prices[j]),
        ">Top bid": lambda j: style.rounded(slot.top_bids[j]),
        ">Top bid (λ)": lambda j: style.shown(slot.top_bids[j]),
        ">Reserve": lambda j: style.rounded(market.reserves[j]),
        ">Supply": lambda j: style.rounded(market.supply[j]),
        "Top bidders": lambda j: _top_bidders(slot, j),
        "Witness": lambda j: _witness(slot, j),
        "Goes to": lambda j: _winners(slot, j, style),
    }


def _listing(
    known: Mapping[str, Cell], places: Iterable[int], columns: Sequence[str], note: str
) -> Listing:
    return Listing(columns, [[known[column](k) for column in columns] for k in places], note)


def status(multiplier: fmpq) -> str:
    """What a multiplier says of its buyer."""
    return "paced" if is_paced(multiplier) else "unpaced" if multiplier else "paused"


def _winners(slot: SlotRecord, j: int, style: Style) -> str:
    """Who gets good j."""
    shares = slot.winners(j)
    parts = [
        f"{slot.market.buyers[i]} {style.percent(share)}" for i, share in shares[:_MOST_WINNERS]
    ]
    if len(shares) > _MOST_WINNERS:
        parts = [counted(len(shares), "buyer")]
    if slot.sold[j] != ONE:
        parts.append(f"unsold {style.percent(ONE - slot.sold[j])}")
    return ", ".join(parts)


def _top_bidders(slot: SlotRecord, j: int) -> str:
    names = [slot.market.buyers[i] for i in slot.top_bidders(j)]
    return listed(names, _MOST_TOP_BIDDERS) or "(none)"


def _witness(slot: SlotRecord, j: int) -> str:
    if (witness := slot.witness(j)) is not None:
        return slot.market.buyers[witness]
    return "(the reserve)" if slot.market.reserves[j] else "(nobody: the price is 0)"
