"""Slots for people, who count them from 1: what each earns, and who holds it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from sppe_cert.analysis.buyers import NAME, share_columns
from sppe_cert.present import listings
from sppe_cert.present.blocks import Listing, cut_note
from sppe_cert.present.numbers import Style
from sppe_cert.records.equilibrium import EquilibriumRecord

if TYPE_CHECKING:
    from sppe_cert.analysis.comparison import ComparisonRecord

MOST_COLUMNS = 10
SHARES = "Under a slot is the part of all units in which the buyer holds it."


def revenue_listing(entry: EquilibriumRecord, style: Style) -> Listing:
    """What each slot earns, and how much of it is sold."""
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
    return Listing([">Slot", ">Weight", ">Revenue", ">Of all", ">Sold"], rows)


def shares_listing(
    entry: EquilibriumRecord, buyers: Iterable[int], style: Style, cut: str = ""
) -> Listing:
    """Some buyers' shares of each slot. `cut` says which buyers they are, if not all."""

    shown = share_columns(entry)[:MOST_COLUMNS]
    notes = SHARES, cut, cut_note(len(shown), len(entry.slots), "the best slots")
    note = " ".join(filter(None, notes))
    return listings.buyers(entry, buyers, [NAME, *shown], style, note)


def changes_listing(compared: "ComparisonRecord", style: Style) -> Listing:
    """What each slot earns before and after."""
    rows = []
    for s, (old, new) in enumerate(compared.slot_revenues):
        weights = (
            style.rounded(e.slots[s].weight) if s < len(e.slots) else "" for e in compared.entries
        )
        change = style.signed(new - old), style.in_percent(old, new)
        rows.append([str(s + 1), *weights, style.rounded(old), style.rounded(new), *change])
    headers = [">Slot", ">Weight before", ">After", ">Revenue before", ">After", ">Change"]
    return Listing([*headers, ">In percent"], rows)
