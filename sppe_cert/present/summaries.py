"""Summarise a certificate: the equilibria that it lists, and what it proves about all others.

Lower bounds are rounded down and upper bounds up. The text never says that a bound is attained.
"""

import heapq
import math
from collections.abc import Iterator
from typing import assert_never

from sppe_cert.analysis import buyers, enclosures, goods, totals
from sppe_cert.analysis.conclusion import Conclusion, Multipliers
from sppe_cert.analysis.highlights import best_selling, largest, most_varied, widest
from sppe_cert.analysis.ties import open_shares, tied_goods
from sppe_cert.core.claims import Claim
from sppe_cert.core.rationals import span
from sppe_cert.present import approximations, listings, slots
from sppe_cert.present.blocks import NOTEBOOK_ROWS, Block, Listing, as_html, cut_note
from sppe_cert.present.conclusions import listed_outcomes
from sppe_cert.present.constraints import constraints
from sppe_cert.present.listings import Worded
from sppe_cert.present.numbers import Style
from sppe_cert.present.verdicts import gap_text, summary
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.text import counted, listed

MOST_ROWS = 20
_MOST_PIECES, _MOST_TIED_GOODS = 3, 5
_LEGENDS = {
    "regions": "top(g) is the top bid for all of g; a multiplier is min(1, top(g) / value).",
    "boxes": "pay(b, g) is what b pays for g and for the other goods with the same top bidders.",
}
"""For each kind of proof, the sentence that explains the notation in its constraints."""


def result(record: CertificateRecord, style: Style, in_full: bool = False) -> Iterator[Block]:
    """Yield a certificate's equilibria as tables, then what it proves about all equilibria."""
    if len(record.equilibria) == 1:
        yield from equilibrium(record.equilibria[0], style)
    else:
        yield from side_by_side(record, MOST_ROWS, style)
    match record.claim:
        case Claim.ALL:
            yield from ["", *families(record, math.inf if in_full else _MOST_PIECES, style)]
        case Claim.BOUNDS:
            yield limits_listing(record, MOST_ROWS, style)
            yield from ["", *limits_lines(record, style)]
        case Claim.APPROXIMATE:
            yield approximations.guarantee(record)
        case Claim.EQUILIBRIUM | Claim.MAXIMUM | Claim.MINIMUM:
            pass
        case _:
            assert_never(record.claim)
    if in_full or record.claim.is_about_every_equilibrium:
        yield from ties_lines(record)


def equilibrium(entry: EquilibriumRecord, style: Style) -> Iterator[Block]:
    """Yield the tables of an equilibrium's buyers, goods and any slots, and a line of totals."""
    market, most = entry.market, listings.most_goods(entry, MOST_ROWS)
    shown_buyers = largest(entry.spend, MOST_ROWS)
    cut = cut_note(MOST_ROWS, len(market.buyers), "the buyers that spend the most")
    columns = [
        listings.exactly(x) if x is buyers.MULTIPLIER and not entry.is_approximate else x
        for x in buyers.for_targets(buyers.IN_TERMINAL, market.has_targets)
    ]
    yield listings.buyers(entry, shown_buyers, columns, style, cut)
    yield listings.goods(
        entry,
        best_selling(entry, most),
        [goods.NAME, goods.PRICE, goods.TOP_BID, goods.SUPPLY, listings.WINNERS],
        style,
        cut_note(most, len(market.goods), "the goods that earn the most"),
    )
    if entry.has_slots:
        yield slots.shares_listing(entry, shown_buyers, style, cut)
        yield slots.revenue_listing(entry, style)
    paced = f"{entry.paced_count:,} of {counted(len(entry.spend), 'buyer')} paced"
    others = ", ".join(
        f"{total.title.lower()} {style.enclosed(total.enclosure(entry))}"
        for total in totals.shown(totals.BESIDE_REVENUE, market.has_targets)
    )
    held = approximations.holders(entry) if market.has_targets else paced
    yield from ["", f"Revenue {style.shown(entry.revenue)}, {others}; {held}."]
    yield from approximations.cap_warning(entry)


def notebook_view(record: CertificateRecord, style: Style, shortfall: str | None = None) -> str:
    """Return a certificate's verdict and top spenders as HTML for a notebook.

    `shortfall` is the reason why less was proved than the user asked for, if it was.
    """
    entry, count = record.equilibria[0], len(record.equilibria)
    picked = list(range(len(entry.spend)))
    if is_cut := len(picked) > NOTEBOOK_ROWS:
        picked = heapq.nlargest(NOTEBOOK_ROWS, picked, entry.spend.__getitem__)
    more: list[Worded[EquilibriumRecord]] = []
    if ranges := record.ranges:
        header = "Multiplier in every equilibrium"
        more.append(Worded(header, lambda _, i, style: style.between(*ranges.multipliers[i])))
    welfare = style.enclosed(enclosures.objective(entry, "welfare"))
    noun = listed_outcomes([record.claim])
    which = (
        f"this {noun.word}" if count == 1 else f"this, the first of {count:,} listed {noun.many}"
    )
    by_slot = (style.rounded(slot.revenue) for slot in entry.slots)
    lines = [
        f"In {which}, revenue is {style.rounded(entry.revenue)} and welfare is {welfare}, with "
        f"{counted(entry.paced_count, 'buyer')} paced.",
        *(_target_lines(entry, style) if entry.market.has_targets else []),
        f"By slot, revenue is {', '.join(by_slot)}." if entry.has_slots else "",
        f"Shown: the {len(picked)} buyers that spend the most." if is_cut else "",
        f"Less is proved than was asked for: {shortfall}." if shortfall else "",
    ]
    columns = buyers.for_targets(buyers.IN_NOTEBOOK, entry.market.has_targets)
    listing = listings.buyers(entry, picked, [*columns, *more], style)
    return as_html(f"VERIFIED: {summary(record, style)}", listing, lines)


def _target_lines(entry: EquilibriumRecord, style: Style) -> list[str]:
    liquid = f"Liquid welfare is {style.rounded(entry.liquid_welfare)}"
    return [f"{liquid}; {approximations.holders(entry)}.", *approximations.cap_warning(entry)]


def side_by_side(record: CertificateRecord, most: int, style: Style) -> list[Listing]:
    """Return a table with a row for each listed equilibrium.

    If the certificate lists all equilibria, a second table gives the range of each multiplier.
    """
    entries = record.equilibria
    names = entries[0].market.buyers
    named = most_varied(entries, 5 if len(names) <= 5 else 3)
    points = [
        [
            str(number),
            style.shown(entry.revenue),
            style.enclosed(enclosures.objective(entry, "welfare")),
            f"{entry.paced_count:,}",
            *(style.rounded(entry.multipliers[i]) for i in named),
        ]
        for number, entry in enumerate(entries[:most], 1)
    ]
    headers = [">#", ">Revenue", ">Welfare", ">Paced", *(f">{names[i]}" for i in named)]
    cut = cut_note(len(points), len(entries), "the first")
    found = [Listing(headers, points, f"Under a buyer's name is its multiplier. {cut}".strip())]
    if record.claim.lists_every_equilibrium:
        ranges = [
            [
                names[i],
                *(
                    style.shown(end(entry.multipliers[i] for entry in entries))
                    for end in (min, max)
                ),
            ]
            for i in most_varied(entries, most)
        ]
        cut = cut_note(len(ranges), len(names), "the buyers whose multipliers vary the most")
        found.append(Listing(["Buyer", ">Lowest multiplier", ">Highest multiplier"], ranges, cut))
    return found


def families(record: CertificateRecord, most_pieces: float, style: Style) -> list[str]:
    """Return lines that say whether the multipliers are unique, or else describe each family.

    A family is a connected set of equilibria. The list is empty unless the claim is "all".
    """
    if not record.claim.lists_every_equilibrium or not record.proof:
        return []
    conclusion = Conclusion.of(record)
    if conclusion.multipliers is Multipliers.UNIQUE:
        revenue = span(*conclusion.proved_revenue, style.shown)
        return [f"The multipliers are unique: every equilibrium has these. Revenue {revenue}."]
    found = record.families
    lines = [f"The multipliers are not unique: {counted(len(found), 'family', 'families')}."]
    for k, family in enumerate(found, 1):
        points = ", ".join(f"#{e + 1}" for e in family.points)
        revenues = [record.equilibria[e].revenue for e in family.points]
        earned = span(min(revenues), max(revenues), style.shown)
        kind = "a continuum through" if family.is_continuum else "the isolated point"
        lines.append(f"Family {k}: {kind} {points}, revenue {earned}")
        pieces = constraints(record, family.pieces) if family.is_continuum else ()
        if len(pieces) > most_pieces:
            lines.append(f"  in {len(pieces)} convex parts, whose constraints `explain` lists")
            continue
        for number, statements in enumerate(pieces):
            lines += ["  or where" if number else "  where", *(f"    {s}" for s in statements)]
    if any(family.is_continuum for family in found):
        lines.append(_LEGENDS[record.proof.kind])
    return lines


def limits_listing(record: CertificateRecord, most: int, style: Style) -> Listing:
    """Return a table of the proved bounds on buyers' multipliers, beside the multipliers found."""
    assert record.limits
    names, rows = record.market.buyers, []
    for i in widest(record.limits, most):
        low, high = record.limits.multipliers[i]
        found = [entry.multipliers[i] for entry in record.equilibria]
        rows.append(
            [
                names[i],
                style.at_least(low),
                style.at_most(high),
                span(min(found), max(found), style.rounded),
            ]
        )
    cut = cut_note(len(rows), len(names), "the buyers whose bounds are widest")
    return Listing(
        ["Buyer", ">Multiplier at least", ">At most", ">Found"],
        rows,
        f"The bounds hold in every equilibrium, even as rounded. {cut}".strip(),
    )


def limits_lines(record: CertificateRecord, style: Style) -> list[str]:
    """Return two sentences on what proved bounds show, about the multipliers and about revenue."""
    limits = record.limits
    assert limits
    fixed, count = sum(low == high for low, high in limits.multipliers), len(limits.multipliers)
    known = Conclusion.of(record).multipliers
    if known is Multipliers.UNIQUE:
        multipliers = "The bounds meet for every buyer, so the multipliers are unique."
    else:
        rest = "differ" if known is Multipliers.DIFFERENT else "may or may not differ"
        multipliers = (
            f"The bounds meet for {fixed:,} of {counted(count, 'buyer')}; "
            f"the multipliers {rest} between equilibria."
        )
    return [
        multipliers,
        f"Every equilibrium has revenue {style.between(*limits.revenue)}; those found earn "
        f"{span(*record.revenue_range, style.rounded)}, which leaves a gap of "
        f"{gap_text(record, style)}.",
    ]


def ties_lines(record: CertificateRecord) -> list[str]:
    """Return lines on whether tied goods could be allocated differently at the same multipliers.

    They describe the first listed equilibrium that has such ties.
    """
    for number, entry in enumerate(record.equilibria, 1):
        if entry.has_slots:
            if tied := tied_goods(entry):
                count = counted(len(tied), "good")
                return [f"Bids tie for slots of {count}; other shares of those are not ruled out."]
        elif found := open_shares(entry):
            which = f"#{number}'s" if len(record.equilibria) > 1 else "the same"
            count = counted(len(found), "tied good")
            lines = [
                f"The allocation is not unique: at {which} multipliers and prices, {count} can "
                "be shared differently.",
                *(f"  {_other_way(entry, j, found[j])}" for j in list(found)[:_MOST_TIED_GOODS]),
            ]
            more = len(found) - _MOST_TIED_GOODS
            return [*lines, f"  and {more:,} more"] if more > 0 else lines
    return ["The allocation is unique too."] if record.ranges and record.has_one_point else []


def _other_way(entry: EquilibriumRecord, j: int, tied: list[int]) -> str:
    names, good, winners = entry.market.buyers, entry.market.goods[j], dict(entry.top.winners(j))
    if losers := [names[i] for i in tied if i not in winners]:
        return f"{listed(losers)} could win some or all of {good}"
    if len(tied) > 1:
        return f"{listed([names[i] for i in tied])} could split {good} differently"
    return f"{names[tied[0]]} ties with the reserve, and could take another share of {good}"
