"""Describe a comparison of two markets in sentences and short tables."""

from collections.abc import Iterator, Sequence

from sppe_cert.analysis import totals
from sppe_cert.analysis.buyers import HELD_BY, IN_COMPARISON, OwnChange
from sppe_cert.analysis.changes import ABSENT, Changes, Mover, movers
from sppe_cert.analysis.columns import Column, Owner
from sppe_cert.analysis.comparison import ComparisonRecord, buyers_with_targets
from sppe_cert.analysis.conclusion import Conclusion, Direction, Others, Revenue
from sppe_cert.analysis.goods import PRICE
from sppe_cert.analysis.ties import reserve_tie
from sppe_cert.core.capabilities import NO_PROOFS
from sppe_cert.present import approximations, estimates, own_outcomes, reasons, slots, terms
from sppe_cert.present.blocks import NOTEBOOK_ROWS, Block, Listing, blocks_as_html, cut_note
from sppe_cert.present.conclusions import listed_outcomes
from sppe_cert.present.listings import cell_text
from sppe_cert.present.numbers import Style
from sppe_cert.support.text import capitalised, counted, sentence

TOTALS = {total.key: total.title for total in totals.IN_COMPARISON}


def overview(
    compared: ComparisonRecord,
    found: Sequence[object],
    own: OwnChange | None,
    top: int,
    style: Style,
) -> Iterator[Block]:
    """Yield the lines and tables that the command `compare` prints.

    `found` lists the differences between the markets, `own` is the outcome of a buyer to show
    first, and `top` is the number of biggest gainers, and of biggest losers, to list.
    """
    yield from ["", *differences(found)]
    if own:
        yield from own_lines(compared, found, own, style)
        yield own_outcomes.listing(own, style)
    yield totals_listing(compared, style)
    if compared.has_slots:
        yield slots.changes_listing(compared, style)
    for changes, role, listing, meaning in (
        (compared.buyers, "buyer", buyers_listing, f" {terms.payoff(compared.has_targets)}"),
        (compared.goods, "good", goods_listing, ""),
    ):
        yield from ["", sentence(tally(changes, role)) + meaning]
        if changes.gains or changes.losses:
            yield listing(compared, top, style)
    yield from ["", f"{choice(compared)} {style.note}."]
    yield f"Revenue {style.movement(*compared.totals['revenue'])}."
    yield from [in_every_equilibrium(compared, style), *caveats(compared, style)]
    if compared.sampling:
        yield from ["", estimates.heading(compared.sampling), *estimate(compared, own, style)]


def notebook_view(compared: ComparisonRecord, found: Sequence[object], style: Style) -> str:
    """Return a comparison as HTML for a notebook. `found` lists how the markets differ."""
    own = compared.rebudgeted
    blocks: list[Block] = [
        *differences(found),
        *([own_outcomes.listing(own, style)] if own else []),
    ]
    blocks += [totals_listing(compared, style), sentence(tally(compared.buyers, "buyer"))]
    if compared.has_targets:
        blocks.append(terms.PAYOFF)
    if compared.buyers.gains or compared.buyers.losses:
        blocks.append(buyers_listing(compared, NOTEBOOK_ROWS // 2, style))
    blocks += [in_every_equilibrium(compared, style), *caveats(compared, style)]
    if compared.sampling:
        blocks += [estimates.heading(compared.sampling), *estimate(compared, own, style)]
    blocks.append(terms.ROUNDED)
    title = "Comparison of approximate equilibria" if compared.is_approximate else "Comparison"
    return blocks_as_html(blocks, f"{title}: revenue {style.movement(*compared.totals['revenue'])}")


def own_lines(
    compared: ComparisonRecord, found: Sequence[object], own: OwnChange, style: Style
) -> list[str]:
    """Return sentences on how one buyer's outcome changes.

    If its budget is the only difference in `found`, add what the seller earns per unit of budget.
    """
    lines, (before, after) = [own_outcomes.in_words(own, style)], compared.totals["revenue"]
    if len(found) == 1 and own == compared.rebudgeted:
        ends = compared.sampling.revenue_change if compared.sampling else None
        lines += own_outcomes.per_unit_of_budget(own, after - before, ends, style)
    return lines


def caveats(compared: ComparisonRecord, style: Style) -> list[str]:
    """Return the warnings that a reader should see before acting on the change in revenue."""
    found = [] if compared.holds else _ties(compared, style)
    if rule := reasons.shaded(compared.before.rule, compared.after.rule):
        found.append(reasons.shading(rule))
    for when, side in compared.sides.items():
        found += approximations.cap_warning(side.best, when)
    return found


def _ties(compared: ComparisonRecord, style: Style) -> list[str]:
    """Return a warning for each market in which bids equal to a reserve leave revenue uncertain."""
    return [
        reasons.reserve_tie(tie, when, style)
        for when, side in compared.sides.items()
        if Conclusion.of(side).revenue is not Revenue.FIXED and (tie := reserve_tie(side.best))
    ]


def estimate(compared: ComparisonRecord, own: OwnChange | None, style: Style) -> list[str]:
    """Return sentences on how the change varies across resamples, or none without resamples."""
    if not (sampling := compared.sampling):
        return []
    found = estimates.own_change(sampling, own, style) if own else []
    return [estimates.change(sampling, *compared.totals["revenue"], style), *found]


def differences(found: Sequence[object]) -> list[str]:
    """Return a sentence for each way in which the markets differ."""
    return [sentence(str(one)) for one in found] or ["The markets and the auction are the same."]


def totals_listing(compared: ComparisonRecord, style: Style) -> Listing:
    """Return a table of revenue, welfare and the other totals, before and after the change."""
    rows = [
        [
            TOTALS[key],
            style.rounded(old),
            style.rounded(new),
            style.signed(new - old),
            style.in_percent(old, new),
        ]
        for key, (old, new) in compared.totals.items()
    ]
    before, after = (entry.paced_count for entry in compared.entries)
    step = f"{after - before:+,}" if after != before else "0"
    rows.append(["Paced buyers", f"{before:,}", f"{after:,}", step, ""])
    return Listing(["Total", ">Before", ">After", ">Change", ">In percent"], rows)


def in_every_equilibrium(compared: ComparisonRecord, style: Style) -> str:
    """Return a sentence on whether revenue moves the same way in all equilibria of both markets."""
    found, direction, limits = compared.changes_found, compared.direction, compared.change_limits
    if compared.is_approximate:
        return (
            "Nothing is proved about the change between exact equilibria. "
            f"{approximations.NOT_NEAR} A very small gain or loss may be due to the tolerance."
        )
    if direction is Direction.DEPENDS:
        return (
            "This does not hold in every equilibrium: between certified ones, revenue can fall by "
            f"{style.rounded(-found[0])} or rise by {style.rounded(found[1])}."
        )
    if compared.others is Others.UNPROVABLE:
        return f"That this holds in every equilibrium is not proved: {NO_PROOFS}."
    if limits is None:
        lacking = [not side.ranges for side in compared.sides.values()]
        which = f"the {'first' if lacking[0] else 'second'} market"
        return (
            "That this holds in every equilibrium is not proved: to find out, solve "
            f"{'both markets' if all(lacking) else which} with --bounds or --all."
        )
    low, high = limits
    if direction is Direction.UNPROVED:
        advice = "" if _ties(compared, style) else " A smaller --gap may settle it."
        return (
            "That this holds in every equilibrium is not proved: the bounds allow a fall of up to "
            f"{style.at_most(-low)} and a rise of up to {style.at_most(high)}.{advice}"
        )
    if direction is Direction.SAME:
        return "This holds in every equilibrium."
    verb, least, most = ("rise", low, high) if low >= 0 else ("fall", -high, -low)
    if not least:
        other = "falls" if verb == "rise" else "rises"
        return (
            f"Whatever the equilibria, revenue never {other}, though it may stay the same; the "
            f"{verb} is at most {style.at_most(most)}."
        )
    if least == most:
        return f"The same {verb} holds in every equilibrium."
    return (
        f"The {verb} holds in every equilibrium: it is at least {style.at_least(least)}, "
        f"and at most {style.at_most(most)}."
    )


def choice(compared: ComparisonRecord) -> str:
    """Return a sentence that says which equilibrium of each market the figures come from."""
    word = listed_outcomes(side.claim for side in compared.sides.values()).word
    if compared.lists_several:
        return f"The figures come from each certificate's listed {word} that earns the most."
    return f"The figures come from the {word} that each certificate lists."


def tally(changes: Changes, role: str) -> str:
    """Count the gainers and losers in words, such as "of 4 buyers, 1 gains and 3 lose"."""
    same = len(changes) - changes.gains - changes.losses
    gain = counted(changes.gains, "gains", "gain") if changes.gains else "none gains"
    lose = counted(changes.losses, "loses", "lose") if changes.losses else "none loses"
    rest = f", {lose} and {counted(same, 'is', 'are')} unchanged" if same else f" and {lose}"
    return f"of {counted(len(changes), role)}, {gain}{rest}"


def payoff_name(compared: ComparisonRecord) -> str:
    """Name the figure by which buyers' gains are judged: surplus, value won, or a mix of both."""
    by_value = buyers_with_targets(compared.before.market, compared.after.market)
    if len(by_value) == len(compared.buyers):
        return "value won"
    return "value won or surplus" if by_value else "surplus"


def both_ends(changes: Changes, most: int) -> list[Mover]:
    """Return up to `most` gainers and `most` losers, from the largest gain to the largest loss."""
    return [*movers(changes, 1, most), *reversed(movers(changes, -1, most))]


def buyers_listing(compared: ComparisonRecord, most: int, style: Style) -> Listing:
    """Return a table of the buyers that gain and lose the most."""
    found = both_ends(compared.buyers, most)
    headers, rows = (
        ["Buyer", f">{capitalised(payoff_name(compared))} before", ">After", ">Change"],
        [_row(x, style) for x in found],
    )
    for column in (*IN_COMPARISON, HELD_BY) if compared.has_targets else IN_COMPARISON:
        headers += [f">{column.title} before", ">After"]
        for row, mover in zip(rows, found):
            row.extend(_ends(mover, column, compared.entries, style))
    return Listing(headers, rows, _cut(compared.buyers, found))


def goods_listing(compared: ComparisonRecord, most: int, style: Style) -> Listing:
    """Return a table of the goods whose revenue changes the most."""
    tops, found = [entry.top for entry in compared.entries], both_ends(compared.goods, most)
    rows = [[*_row(mover, style), *_ends(mover, PRICE, tops, style)] for mover in found]
    price = ">Best slot's price before" if compared.has_slots else ">Price before"
    headers = ["Good", ">Revenue before", ">After", ">Change", price, ">After"]
    return Listing(headers, rows, _cut(compared.goods, found))


def _row(mover: Mover, style: Style) -> list[str]:
    is_added, is_removed = (k == ABSENT for k in mover.places)
    name = mover.name + (" (added)" if is_added else " (removed)" if is_removed else "")
    return [
        name,
        style.rounded(mover.before),
        style.rounded(mover.after),
        style.signed(mover.after - mover.before),
    ]


def _ends(mover: Mover, column: Column[Owner], sides: Sequence[Owner], style: Style) -> list[str]:
    """Return a column's cells before and after for a buyer or good, blank where it is absent."""
    return [
        "" if k == ABSENT else cell_text(column.kind, column.values(side)[k], style)
        for k, side in zip(mover.places, sides)
    ]


def _cut(changes: Changes, found: list[Mover]) -> str:
    changed = changes.gains + changes.losses
    return cut_note(len(found), changed, "those that gain and lose the most")
