"""A comparison as sentences and short tables, for the terminal and the report."""

from collections.abc import Sequence

from flint import fmpq

from sppe_cert.analysis.changes import ABSENT, Changes, Mover, movers
from sppe_cert.api.comparing import Comparison, Span, best_of, change_limits, change_span
from sppe_cert.api.results import contents, revenue_range
from sppe_cert.core.rationals import at_least, at_most, between, rounded
from sppe_cert.present.changes import in_percent, signed
from sppe_cert.present.summaries import Listing, cut_note, percent
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.text import counted

SURPLUS = "A buyer's surplus is what the goods that it wins are worth to it, less what it pays."


def entries(comparison: Comparison) -> tuple[EquilibriumRecord, EquilibriumRecord]:
    """The two equilibria that are compared."""
    return best_of(comparison.before), best_of(comparison.after)


def differences(comparison: Comparison) -> list[str]:
    """A sentence for each way in which the markets differ."""
    found = [f"{words[0].upper()}{words[1:]}." for words in map(str, comparison.differences)]
    return found or ["The markets and the auction are the same."]


def totals(comparison: Comparison) -> dict[str, Span]:
    """Each total, before and after."""
    pair = entries(comparison)
    old, new = ((e.revenue, e.objective("welfare"), e.objective("paced-welfare")) for e in pair)
    return {
        "Revenue": (old[0], new[0]),
        "Buyers' surplus": (old[1] - old[0], new[1] - new[0]),
        "Welfare": (old[1], new[1]),
        "Paced welfare": (old[2], new[2]),
    }


def totals_listing(comparison: Comparison) -> Listing:
    """`totals`, and the number of paced buyers."""
    rows = [
        [name, rounded(old), rounded(new), signed(new - old), in_percent(old, new)]
        for name, (old, new) in totals(comparison).items()
    ]
    before, after = (entry.paced_count for entry in entries(comparison))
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


def in_every_equilibrium(comparison: Comparison) -> str:
    """Whether the change in revenue holds, whichever equilibrium each market is in."""
    found = change_span(revenue_range(comparison.before), revenue_range(comparison.after))
    direction, limits = comparison.direction, change_limits(comparison)
    if direction == "depends":
        return (
            "This does not hold in every equilibrium: between certified ones, revenue can fall by "
            f"{rounded(-found[0])} or rise by {rounded(found[1])}."
        )
    if limits is None:
        lacking = [not contents(side).ranges for side in (comparison.before, comparison.after)]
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


def ranges(comparison: Comparison) -> list[str]:
    """What each market can earn, where that is proved."""
    return [
        f"{when}, every equilibrium has revenue {between(*proved.revenue)}."
        for when, side in (("Before", comparison.before), ("After", comparison.after))
        if (proved := contents(side).ranges)
    ]


def choice(comparison: Comparison) -> str:
    """Which equilibria the figures are of."""
    sides = comparison.before, comparison.after
    if any(len(contents(side).equilibria) > 1 for side in sides):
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


def buyers_listing(comparison: Comparison, most: int) -> Listing:
    """The buyers whose surplus changes the most."""
    pair, found = entries(comparison), both_ends(comparison.buyers, most)
    rows = [
        [
            *_row(mover),
            *_ends(mover, [entry.spend for entry in pair]),
            *_ends(mover, [entry.multipliers for entry in pair]),
        ]
        for mover in found
    ]
    headers = ["Buyer", ">Surplus before", ">After", ">Change", ">Spend before", ">After"]
    return Listing([*headers, ">Multiplier before", ">After"], rows, _cut(comparison.buyers, found))


def goods_listing(comparison: Comparison, most: int) -> Listing:
    """The goods whose revenue changes the most."""
    pair, found = entries(comparison), both_ends(comparison.goods, most)
    rows = [[*_row(mover), *_ends(mover, [entry.prices for entry in pair])] for mover in found]
    headers = ["Good", ">Revenue before", ">After", ">Change", ">Price before", ">After"]
    return Listing(headers, rows, _cut(comparison.goods, found))


def _row(mover: Mover) -> list[str]:
    is_added, is_removed = (k == ABSENT for k in mover.places)
    name = mover.name + " (added)" * is_added + " (removed)" * is_removed
    return [name, rounded(mover.before), rounded(mover.after), signed(mover.after - mover.before)]


def _ends(mover: Mover, columns: list[Sequence[fmpq]]) -> list[str]:
    return ["" if k == ABSENT else rounded(column[k]) for k, column in zip(mover.places, columns)]


def _cut(changes: Changes, found: list[Mover]) -> str:
    changed = changes.gains + changes.losses
    return cut_note(len(found), changed, "those that gain and lose the most")
