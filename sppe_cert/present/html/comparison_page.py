"""The page of a comparison."""

from collections.abc import Iterator

from sppe_cert.api.comparing import Comparison
from sppe_cert.api.results import contents
from sppe_cert.core.rationals import rounded
from sppe_cert.present import comparisons, ties
from sppe_cert.present.html import comparison_charts, terms
from sppe_cert.present.html.certificate_page import record, subject
from sppe_cert.present.html.page import Figure, Page, Section
from sppe_cert.present.summaries import percent

_MOST_MOVERS = 8
_LONGEST_CAUSE = 120
"""Past this many characters, the first sentence only names what differs."""
_MEANINGS = {
    "Revenue": terms.REVENUE,
    "Buyers' surplus": terms.TOTAL_SURPLUS,
    "Welfare": terms.WELFARE,
}


def comparison_page(comparison: Comparison, title: str) -> Page:
    """What differs, the totals, and then who gains and who loses."""
    before, after = subject(comparison.before), subject(comparison.after)
    auctions = dict.fromkeys(side.auction for side in (comparison.before, comparison.after))
    has_ranges = bool(comparisons.ranges(comparison))
    sections = [
        Section(
            "What differs between the markets",
            terms=[*map(terms.price, auctions), terms.RESERVE],
            lines=comparisons.differences(comparison),
        ),
        Section(
            "Totals",
            comparisons.choice(comparison),
            [terms.PACED_WELFARE],
            charts=[
                comparison_charts.split(comparison),
                *([comparison_charts.revenue_ranges(comparison)] if has_ranges else []),
            ],
            listings=[comparisons.totals_listing(comparison)],
        ),
        *who_gains(comparison),
    ]
    return Page(
        title,
        before if before == after else f"Before: {before}. After: {after}",
        [
            f"{_cause(comparison)}, revenue {_revenue_text(comparison)}.",
            comparisons.in_every_equilibrium(comparison),
            buyers_text(comparison),
        ],
        list(_proved(comparison)),
        list(_not_proved(comparison)),
        figures(comparison),
        sections,
        [*record(comparison.before, "Before"), *record(comparison.after, "After")],
    )


def _cause(comparison: Comparison) -> str:
    found = comparison.differences
    if not found:
        return "Between two certificates of the same market"
    if len(words := " and ".join(map(str, found))) <= _LONGEST_CAUSE:
        return f"When {words}"
    return f"With the changes to the market ({', '.join(one.what for one in found)})"


def _revenue_text(comparison: Comparison) -> str:
    """How revenue moves, with a warning unless every pair of equilibria gives these numbers."""
    limits = comparison.revenue_change_range
    is_exact = limits is not None and limits[0] == limits[1]
    movement = comparisons.movement(*comparisons.totals(comparison)["Revenue"])
    return movement if is_exact else f"{movement}, in the equilibria found"


def buyers_text(comparison: Comparison) -> str:
    """What the change does to the buyers."""
    movement = comparisons.movement(*comparisons.totals(comparison)["Buyers' surplus"], ends=False)
    tally = comparisons.tally(comparison.buyers, "buyer")
    keep = (
        "What buyers keep" if _are_only(comparison) else "In the equilibria found, what buyers keep"
    )
    return f"{keep} {movement}: o{tally[1:]}."


def _are_only(comparison: Comparison) -> bool:
    return ties.is_only(comparison.before) and ties.is_only(comparison.after)


def figures(comparison: Comparison) -> list[Figure]:
    """The changes in the totals."""
    found = []
    for name, (before, after) in comparisons.totals(comparison).items():
        if name in _MEANINGS:
            step = f"{'up' if after > before else 'down'} {rounded(abs(after - before))}"
            ends = f"From {rounded(before)} to {rounded(after)}"
            if before == after:
                step, ends = "no change", f"It stays at {rounded(after)}"
            elif before:
                ends += f", by {percent(abs(after / before - 1))}"
            found.append(Figure(name, step, f"{ends}. {_MEANINGS[name]}"))
    old, new = (entry.paced_count for entry in comparisons.entries(comparison))
    return [*found, Figure("Paced buyers", f"{old:,} → {new:,}", terms.PACED_BUYERS)]


def who_gains(comparison: Comparison, where: str = "") -> list[Section]:
    """A section on the buyers, and one on the goods."""
    buyers, goods = comparison.buyers, comparison.goods
    return [
        Section(
            f"Buyers that gain and lose{where}",
            f"{comparisons.tally(buyers, 'buyer')}.",
            [comparisons.SURPLUS, terms.MULTIPLIER],
            charts=comparison_charts.movers(buyers, "surplus", "buyers", _MOST_MOVERS),
            listings=[comparisons.buyers_listing(comparison, _MOST_MOVERS)],
        ),
        Section(
            f"Revenue by good{where}",
            f"{comparisons.tally(goods, 'good')}.",
            ["A good gains if it earns the seller more. Its price is per unit."],
            charts=comparison_charts.movers(goods, "revenue", "goods", _MOST_MOVERS),
            listings=[comparisons.goods_listing(comparison, _MOST_MOVERS)],
        ),
    ]


def _proved(comparison: Comparison) -> Iterator[str]:
    yield (
        "An independent checker verified, in exact arithmetic, that both outcomes are equilibria. "
        + terms.EQUILIBRIUM
    )
    yield from comparisons.ranges(comparison)
    for when, side in ("Before", comparison.before), ("After", comparison.after):
        if side.objective:
            yield f"{when} is shown at its {side.claim} {side.objective} over all equilibria."


def _not_proved(comparison: Comparison) -> Iterator[str]:
    if comparison.direction == "unproved":
        yield "That revenue moves the same way in other equilibria."
    yield from open_questions(comparison)
    yield terms.MODEL


def open_questions(comparison: Comparison) -> Iterator[str]:
    """What is not proved of who gains and who loses."""
    if any(len(contents(side).equilibria) > 1 for side in (comparison.before, comparison.after)):
        yield "Which of its equilibria each market would settle in."
    if not _are_only(comparison):
        yield "That each buyer and each good fares the same in other equilibria."
