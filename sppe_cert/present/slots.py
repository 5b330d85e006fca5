"""Slots for people, who count them from 1: what each earns, and who holds it."""

from collections.abc import Iterable

from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.core.rationals import rounded
from sppe_cert.present import listings
from sppe_cert.present.blocks import Listing, cut_note
from sppe_cert.present.numbers import in_percent, percent, signed
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.slot import SlotRecord

MOST_COLUMNS = 10
SHARES = "Under a slot is the part of all units in which the buyer holds it."


def revenue_listing(entry: EquilibriumRecord) -> Listing:
    """What each slot earns, and how much of it is sold."""
    rows = [
        [
            str(number),
            rounded(slot.weight),
            rounded(slot.revenue),
            percent(slot.revenue / entry.revenue) if entry.revenue else "",
            percent(slot.part_sold),
        ]
        for number, slot in enumerate(entry.slots, 1)
    ]
    return Listing([">Slot", ">Weight", ">Revenue", ">Of all", ">Sold"], rows)


def shares_listing(entry: EquilibriumRecord, buyers: Iterable[int], cut: str = "") -> Listing:
    """Some buyers' shares of each slot. `cut` says which buyers they are, if not all."""

    def share(slot: SlotRecord) -> listings.Cell:
        return lambda i: percent(slot.buyer_shares[i])

    shown = entry.slots[:MOST_COLUMNS]
    columns = {f">Slot {number}": share(slot) for number, slot in enumerate(shown, 1)}
    notes = SHARES, cut, cut_note(len(shown), len(entry.slots), "the best slots")
    note = " ".join(filter(None, notes))
    return listings.buyers(entry, buyers, ["Buyer", *columns], note, columns)


def changes_listing(compared: ComparisonRecord) -> Listing:
    """What each slot earns before and after."""
    rows = []
    for s, (old, new) in enumerate(compared.slot_revenues):
        weights = (rounded(e.slots[s].weight) if s < len(e.slots) else "" for e in compared.entries)
        change = signed(new - old), in_percent(old, new)
        rows.append([str(s + 1), *weights, rounded(old), rounded(new), *change])
    headers = [">Slot", ">Weight before", ">After", ">Revenue before", ">After", ">Change"]
    return Listing([*headers, ">In percent"], rows)
