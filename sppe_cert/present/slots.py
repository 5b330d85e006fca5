"""Build tables of each ad slot's revenue and winners. Slots are numbered from 1 in them."""

from collections.abc import Iterable
from functools import partial
from typing import TYPE_CHECKING

from sppe_cert.analysis import enclosures
from sppe_cert.analysis.buyers import NAME, share_columns
from sppe_cert.present import listings
from sppe_cert.present.blocks import Listing, cut_note
from sppe_cert.present.numbers import Style
from sppe_cert.records.equilibrium import EquilibriumRecord

if TYPE_CHECKING:
    from sppe_cert.analysis.comparison import ComparisonRecord

MOST_COLUMNS = 10
SHARES = "A slot's column shows the share of all units in which the buyer wins that slot."


def revenue_listing(entry: EquilibriumRecord, style: Style) -> Listing:
    """Return a table of each slot's weight, its revenue, and the fraction of it that is sold."""
    rows = [
        [
            str(number),
            style.rounded(slot.weight),
            style.rounded(slot.revenue),
            style.percent(slot.revenue / entry.revenue) if entry.revenue else "",
            style.percent(slot.part_sold),
        ]
        for number, slot in enumerate(entry.slots, 1)
    ]
    return Listing([">Slot", ">Weight", ">Revenue", ">% of total", ">Sold"], rows)


def shares_listing(
    entry: EquilibriumRecord, buyers: Iterable[int], style: Style, cut: str = ""
) -> Listing:
    """Return a table of the share of each slot that these buyers win.

    `cut` is a note that says which buyers are shown, if not all of them are.
    """
    shown = [
        listings.Worded(f">{column.title}", partial(_share_text, s))
        for s, column in enumerate(share_columns(entry)[:MOST_COLUMNS])
    ]
    notes = SHARES, cut, cut_note(len(shown), len(entry.slots), "the best slots")
    note = " ".join(filter(None, notes))
    return listings.buyers(entry, buyers, [NAME, *shown], style, note)


def _share_text(s: int, entry: EquilibriumRecord, i: int, style: Style) -> str:
    """Format the percentage of all units in which buyer i wins slot s, avoiding the exact sum."""
    percent = enclosures.percent_won(entry.slots[s], i).to_print(style.decimals)
    return style.percent(percent / 100)


def changes_listing(compared: "ComparisonRecord", style: Style) -> Listing:
    """Return a table of each slot's weight and revenue, before and after a change."""
    rows = []
    for s, (old, new) in enumerate(compared.slot_revenues):
        weights = (
            style.rounded(e.slots[s].weight) if s < len(e.slots) else "" for e in compared.entries
        )
        change = style.signed(new - old), style.in_percent(old, new)
        rows.append([str(s + 1), *weights, style.rounded(old), style.rounded(new), *change])
    headers = [">Slot", ">Weight before", ">After", ">Revenue before", ">After", ">Change"]
    return Listing([*headers, ">In percent"], rows)
