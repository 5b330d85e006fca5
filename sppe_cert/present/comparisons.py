"""A comparison as sentences and short tables, for the shell, notebooks and pages."""

from collections.abc import Iterator, Sequence

from flint import fmpq

from sppe_cert.analysis.changes import ABSENT, Changes, Mover, movers
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.core.rationals import at_least, at_most, between, rounded
from sppe_cert.present import slots, terms
from sppe_cert.present.blocks import Block, Listing, as_html, cut_note
from sppe_cert.present.numbers import in_percent, percent, rounding, signed
from sppe_cert.support.text import counted, sentence

TOTALS = {
    "revenue": "Revenue",
    "surplus": "Buyers' surplus",
    "welfare": "Welfare",
    "paced_welfare": "Paced welfare",
}


def overview(
    compared: ComparisonRecord, found: Sequence[object], top: int, decimals: int | None
) -> Iterator[Block]:
    """The differences that were `found`, the totals, the `top` movers, and the conclusion."""
    yield from ["", *differences(found)]
    yield totals_listing(compared)
    if compared.has_slots:
        yield slots.changes_listing(compared)
    for changes, role, listing, meaning in (
        (compared.buyers, "buyer", buyers_listing, f" {terms.SURPLUS}"),
        (compared.goods, "good", goods_listing, ""),
    ):
        yield from ["", f"{tally(changes, role)}.{meaning}"]
        if changes.gains or changes.losses:
            yield listing(compared, top)
    yield from ["", f"{choice(compared)} {rounding(decimals)}."]
    yield f"Revenue {movement(*compared.totals['revenue'])}."
    yield in_every_equilibrium(compared)


def notebook_view(compared: ComparisonRecord, found: Sequence[object]) -> str:
    """The main totals, and the differences that were `found`."""
    rows = [
        [TOTALS[key], *map(rounded, (old, new, new - old))]
        for key, (old, new) in compared.totals.items()
        if key != "paced_welfare"
    ]
    lines = [
        *(f"Difference: {difference}." for difference in found),
        f"The direction of revenue over all equilibria: {compared.direction}.",
    ]
    return as_html("Comparison", Listing(["Total", "Before", "After", "Change"], rows), lines)


def differences(found: Sequence[object]) -> list[str]:
    """A sentence for each way in which the markets differ."""
    return [sentence(str(one)) for one in found] or ["The markets and the auction are the same."]


def totals_listing(compared: ComparisonRecord) -> Listing:
    """The totals, and the number of paced buyers."""
    rows = [
        [TOTALS[key], rounded(old), rounded(new), signed(new - old), in_percent(old, new)]
        for key, (old, new) in compared.totals.items()
    ]
    before, after = (entry.paced_count for entry in compared.entries)
    step = f"{after - before:+,}" if after != before else "0"
    rows.append(["Paced buyers", f"{before:,}", f"{after:,}", step, ""])
    return Listing(["Total", ">Before", ">After", ">Change", ">In percent"], rows)


def movement(before: fmpq, after: fmpq, ends: bool = True) -> str:
    """Such as "rises by 2 (50%), from 4 to 6"."""
    if before == after:
        return f"stays at {rounded(after)}"
    size = abs(after - before)
    part = f" ({percent(size / before)})" if before else ""
    verb = "rises" if after > before else "falls"
    text = f"{verb} by {rounded(size)}{part}"
    return f"{text}, from {rounded(before)} to {rounded(after)}" if ends else text


def in_every_equilibrium(compared: ComparisonRecord) -> str:
    """Whether the change in revenue holds, whichever equilibrium each market is in."""
    found, direction, limits = compared.changes_found, compared.direction, compared.change_limits
    if direction == "depends":
        return (
            "This does not hold in every equilibrium: between certified ones, revenue can fall by "
            f"{rounded(-found[0])} or rise by {rounded(found[1])}."
        )
    if not all(side.rule.has_proofs for side in compared.sides.values()):
        return f"That this holds in every equilibrium is not proved: {terms.NO_PROOFS}."
    if limits is None:
        lacking = [not side.ranges for side in compared.sides.values()]
        which = f"the {'first' if lacking[0] else 'second'} market"
        return (
            "That this holds in every equilibrium is not proved: to find out, solve "
            f"{'both markets' if all(lacking) else which} with --bounds or --all."
        )
    low, high = limits
    if direction == "unproved":
        return (
            "That this holds in every equilibrium is not proved: the limits allow a fall of up to "
            f"{at_most(-low)} and a rise of up to {at_most(high)}. A smaller --gap may settle it."
        )
    if direction == "same":
        return "This holds in every equilibrium."
    verb, least, most = ("rise", low, high) if low >= 0 else ("fall", -high, -low)
    if not least:
        other = "falls" if verb == "rise" else "rises"
        return (
            f"Whatever the equilibria, revenue never {other}, though it may stay the same; the "
            f"{verb} is at most {at_most(most)}."
        )
    if least == most:
        return f"The same {verb} holds in every equilibrium."
    return (
        f"The {verb} holds in every equilibrium: it is at least {at_least(least)}, and at most "
        f"{at_most(most)}."
    )


def ranges(compared: ComparisonRecord) -> list[str]:
    """What each market can earn, where that is proved."""
    return [
        f"{when}, every equilibrium has revenue {between(*proved.revenue)}."
        for when, side in compared.sides.items()
        if (proved := side.ranges)
    ]


def choice(compared: ComparisonRecord) -> str:
    """Which equilibria the figures are of."""
    if compared.lists_several:
        return "The figures are of each certificate's listed equilibrium that earns the most."
    return "The figures are of the equilibrium that each certificate lists."


def tally(changes: Changes, role: str) -> str:
    """Such as "Of 5 buyers, 1 gains, 3 lose and 1 is unchanged"."""
    same = len(changes) - changes.gains - changes.losses
    gain = counted(changes.gains, "gains", "gain") if changes.gains else "none gains"
    lose = counted(changes.losses, "loses", "lose") if changes.losses else "none loses"
    rest = f", {lose} and {counted(same, 'is', 'are')} unchanged" if same else f" and {lose}"
    return f"Of {counted(len(changes), role)}, {gain}{rest}"


def both_ends(changes: Changes, most: int) -> list[Mover]:
    """Up to `most` gainers and as many losers, from the largest gain to the largest loss."""
    return [*movers(changes, 1, most), *reversed(movers(changes, -1, most))]


def buyers_listing(compared: ComparisonRecord, most: int) -> Listing:
    """The buyers whose surplus changes the most."""
    pair, found = compared.entries, both_ends(compared.buyers, most)
    rows = [
        [
            *_row(mover),
            *_ends(mover, [entry.spend for entry in pair]),
            *_ends(mover, [entry.multipliers for entry in pair]),
        ]
        for mover in found
    ]
    headers = ["Buyer", ">Surplus before", ">After", ">Change", ">Spend before", ">After"]
    return Listing([*headers, ">Multiplier before", ">After"], rows, _cut(compared.buyers, found))


def goods_listing(compared: ComparisonRecord, most: int) -> Listing:
    """The goods whose revenue changes the most."""
    pair, found = compared.entries, both_ends(compared.goods, most)
    rows = [[*_row(mover), *_ends(mover, [e.top.prices for e in pair])] for mover in found]
    price = ">Best slot's price before" if compared.has_slots else ">Price before"
    headers = ["Good", ">Revenue before", ">After", ">Change", price, ">After"]
    return Listing(headers, rows, _cut(compared.goods, found))


def _row(mover: Mover) -> list[str]:
    is_added, is_removed = (k == ABSENT for k in mover.places)
    name = mover.name + " (added)" * is_added + " (removed)" * is_removed
    return [name, rounded(mover.before), rounded(mover.after), signed(mover.after - mover.before)]


def _ends(mover: Mover, columns: list[Sequence[fmpq]]) -> list[str]:
    return ["" if k == ABSENT else rounded(column[k]) for k, column in zip(mover.places, columns)]


def _cut(changes: Changes, found: list[Mover]) -> str:
    changed = changes.gains + changes.losses
    return cut_note(len(found), changed, "those that gain and lose the most")
