"""A verified certificate as short tables and lines of text, for the terminal and the report."""

from typing import NamedTuple

from flint import fmpq

from sppe_cert.api.checking import GAP_DIGITS
from sppe_cert.api.results import Certificate, contents, lists_one_point, revenue_range
from sppe_cert.core.rationals import DIGITS, ONE, rounded, shown, span
from sppe_cert.present.highlights import best_selling, largest, most_varied
from sppe_cert.present.tables import OUTWARD
from sppe_cert.records.equilibrium import EquilibriumRecord, is_paced
from sppe_cert.support.text import counted

MAIN_FIGURES = {
    "revenue": "Revenue",
    "revenue_min": "Lowest",
    "revenue_max": "Highest",
    "revenue_at_least": "At least",
    "revenue_at_most": "At most",
    "gap": "Gap",
    "welfare": "Welfare",
    "paced": "Paced",
}
"""The columns of a batch's summary that people are shown, and their titles on a page."""
_MOST_WINNERS = 3

_LEGENDS = {
    "regions": "top(g) is the top bid for all of g; a multiplier is min(1, top(g) / value).",
    "boxes": "pay(b, g) is what b pays for g and for the other goods with the same top bidders.",
}
"""For the constraints of a continuum, by the kind of its proof."""


class Listing(NamedTuple):
    """A table of text. A header that starts with ">" marks a column of numbers."""

    headers: list[str]
    rows: list[list[str]]
    note: str = ""


def cut_note(count: int, total: int, what: str) -> str:
    """Says that a table was cut short, if it was."""
    return f"Shown: {count} of {total:,}, {what}." if count < total else ""


def figure_text(key: str, value: object) -> str:
    """A cell of a batch's summary, in the column `key`."""
    if not isinstance(value, fmpq):
        return "inf" if value is None else str(value)
    if key in OUTWARD:
        return OUTWARD[key](value, GAP_DIGITS if key == "gap" else DIGITS)
    return rounded(value)


def percent(share: fmpq) -> str:
    """A part of a whole."""
    return f"{rounded(share * 100, 3)}%"


def budget_text(budget: fmpq | None) -> str:
    """A budget, which may be unlimited."""
    return "unlimited" if budget is None else rounded(budget)


def status(multiplier: fmpq) -> str:
    """What a multiplier says of its buyer."""
    return "paced" if is_paced(multiplier) else "unpaced" if multiplier else "paused"


def equilibrium(entry: EquilibriumRecord, most: int) -> list[Listing]:
    """The buyers and the goods."""
    market = entry.market
    buyers = [
        [
            market.buyers[i],
            shown(entry.multipliers[i]),
            status(entry.multipliers[i]),
            rounded(entry.spend[i]),
            budget_text(market.budgets[i]),
        ]
        for i in largest(entry.spend, most)
    ]
    goods = [
        [
            market.goods[j],
            *map(rounded, (entry.prices[j], entry.top_bids[j], market.supply[j])),
            winners_text(entry, j),
        ]
        for j in best_selling(entry, most)
    ]
    return [
        Listing(
            ["Buyer", ">Multiplier", "Status", ">Spend", ">Budget"],
            buyers,
            cut_note(len(buyers), len(market.buyers), "the buyers that spend the most"),
        ),
        Listing(
            ["Good", ">Price", ">Top bid", ">Supply", "Goes to"],
            goods,
            cut_note(len(goods), len(market.goods), "the goods that earn the most"),
        ),
    ]


def winners_text(entry: EquilibriumRecord, j: int) -> str:
    """Who gets good j."""
    shares = entry.winners(j)
    parts = [f"{entry.market.buyers[i]} {percent(share)}" for i, share in shares[:_MOST_WINNERS]]
    if len(shares) > _MOST_WINNERS:
        parts = [counted(len(shares), "buyer")]
    if entry.sold[j] != ONE:
        parts.append(f"unsold {percent(ONE - entry.sold[j])}")
    return ", ".join(parts)


def side_by_side(certificate: Certificate, most: int) -> list[Listing]:
    """The listed equilibria and, with the claim "all", each multiplier's range."""
    entries = contents(certificate).equilibria
    names = entries[0].market.buyers
    named = most_varied(entries, 5 if len(names) <= 5 else 3)
    points = [
        [
            str(number),
            shown(entry.revenue),
            rounded(entry.objective("welfare")),
            f"{entry.paced_count:,}",
            *(rounded(entry.multipliers[i]) for i in named),
        ]
        for number, entry in enumerate(entries[:most], 1)
    ]
    headers = [">#", ">Revenue", ">Welfare", ">Paced", *(f">{names[i]}" for i in named)]
    cut = cut_note(len(points), len(entries), "the first")
    listings = [Listing(headers, points, f"Under a buyer's name is its multiplier. {cut}".strip())]
    if certificate.claim == "all":
        ranges = [
            [
                names[i],
                *(shown(end(entry.multipliers[i] for entry in entries)) for end in (min, max)),
            ]
            for i in most_varied(entries, most)
        ]
        cut = cut_note(len(ranges), len(names), "the buyers whose multipliers vary the most")
        listings.append(
            Listing(["Buyer", ">Lowest multiplier", ">Highest multiplier"], ranges, cut)
        )
    return listings


def family_members(certificate: Certificate) -> list[list[int]]:
    """The places in `equilibria` of each family's points."""
    place = {id(listed): k for k, listed in enumerate(certificate.equilibria)}
    return [[place[id(point)] for point in family.equilibria] for family in certificate.families]


def families(certificate: Certificate, most_pieces: float) -> list[str]:
    """With the claim "all": whether the multipliers are unique and, if not, each family."""
    if certificate.claim != "all":
        return []
    if lists_one_point(certificate):
        revenue = span(*revenue_range(certificate))
        return [f"The multipliers are unique: every equilibrium has these. Revenue {revenue}."]
    found = certificate.families
    lines = [f"The multipliers are not unique: {counted(len(found), 'family', 'families')}."]
    for k, (family, members) in enumerate(zip(found, family_members(certificate)), 1):
        points = ", ".join(f"#{member + 1}" for member in members)
        kind = "a continuum through" if family.is_continuum else "the isolated point"
        lines.append(f"Family {k}: {kind} {points}, revenue {span(*family.ranges.revenue)}")
        pieces = family.constraints if family.is_continuum else ()
        if len(pieces) > most_pieces:
            lines.append(f"  in {len(pieces)} convex parts, whose constraints explain lists")
            continue
        for number, constraints in enumerate(pieces):
            lines += ["  or where" if number else "  where", *(f"    {c}" for c in constraints)]
    if any(family.is_continuum for family in found):
        proof = contents(certificate).proof
        lines.append(_LEGENDS[proof.kind if proof else "regions"])
    return lines
