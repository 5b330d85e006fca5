"""Build the report page that compares two markets."""

from collections.abc import Sequence

from flint import fmpq

from sppe_cert.analysis import totals
from sppe_cert.analysis.buyers import VALUE_WON, OwnChange
from sppe_cert.analysis.changes import matching_of
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.api.comparing import Comparison, compared
from sppe_cert.pages import comparison_charts, slot_sections
from sppe_cert.pages.certificate_page import assumptions, for_auditors, subject
from sppe_cert.pages.page import Figure, Page, Section
from sppe_cert.present import (
    approximations,
    comparisons,
    conclusions,
    estimates,
    own_outcomes,
    recommendations,
    terms,
)
from sppe_cert.present.differences import Difference, differences
from sppe_cert.present.numbers import BRIEF
from sppe_cert.support.text import sentence

_MOST_MOVERS = 8
_LONGEST_CAUSE = 120
"""If describing the differences takes more characters than this, only their kinds are named."""


def comparison_page(comparison: Comparison, title: str) -> Page:
    """Build a comparison's page: the totals, who gains, and how the markets differ.

    If exactly one buyer's budget changes, that buyer's outcome comes first.
    """
    record = compared(comparison)
    names = matching_of(record.buyers), matching_of(record.goods)
    found = list(differences(record.before, record.after, *names, BRIEF))  # rounded for a page
    before, after, own = subject(record.before), subject(record.after), record.rebudgeted
    auctions = dict.fromkeys(terms.price(side.rule) for side in record.sides.values())
    sections = [
        *([_own_section(record, found, own)] if own else []),
        Section(
            "Totals",
            comparisons.choice(record),
            [terms.PACED_WELFARE],
            charts=comparison_charts.totals(record),
            listings=[comparisons.totals_listing(record, BRIEF)],
        ),
        *who_gains(record),
        Section(
            "What differs between the markets",
            terms=[*auctions, terms.RESERVE],
            lines=comparisons.differences(found),
        ),
    ]
    return Page(
        title,
        before if before == after else f"Before: {before}. After: {after}",
        recommendations.of_comparison(record, [difference.what for difference in found], BRIEF),
        [
            *([own_outcomes.in_words(own, BRIEF)] if own else []),
            f"{_cause(found)}, revenue {_revenue_text(record)}.",
            comparisons.in_every_equilibrium(record, BRIEF),
            *comparisons.caveats(record, BRIEF),
            buyers_text(record),
        ],
        list(conclusions.proved_of_comparison(record, BRIEF)),
        [
            *conclusions.not_proved_of_comparison(record),
            *assumptions(record.after, record.sampling),
        ],
        [*own_figures(own), *figures(record)[:2]] if own else figures(record),
        sections,
        [*for_auditors(comparison.before, "Before"), *for_auditors(comparison.after, "After")],
        estimates.on_a_page(record.sampling, comparisons.estimate(record, own, BRIEF)),
    )


def _own_section(record: ComparisonRecord, found: list[Difference], own: OwnChange) -> Section:
    return Section(
        f"The outcome for {own.name}",
        " ".join(comparisons.own_lines(record, found, own, BRIEF)),
        [terms.payoff(record.has_targets), terms.multiplier(record.has_targets)],
        charts=[comparison_charts.own(own, record.sampling)],
        listings=[own_outcomes.listing(own, BRIEF)],
    )


def _cause(found: Sequence[Difference]) -> str:
    if not found:
        return "Between two certificates of the same market"
    if len(words := " and ".join(map(str, found))) <= _LONGEST_CAUSE:
        return f"When {words}"
    return f"With the changes to the market ({', '.join(one.what for one in found)})"


def _revenue_text(record: ComparisonRecord) -> str:
    """Describe the change in revenue, with a qualifier unless it is the same in all equilibria."""
    limits = record.change_limits
    is_exact = limits is not None and limits[0] == limits[1]
    words = BRIEF.movement(*record.totals["revenue"])
    return words if is_exact else f"{words}, in {approximations.found(record.is_approximate)}"


def buyers_text(record: ComparisonRecord) -> str:
    """Return a sentence on the change in buyers' total surplus, and how many gain and lose."""
    words = BRIEF.movement(*record.totals["surplus"], ends=False)
    tally = comparisons.tally(record.buyers, "buyer")
    where = f"In {approximations.found(record.is_approximate)}"
    if record.has_targets:
        return f"{where}, judged by {comparisons.payoff_name(record)}: {tally}."
    keep = "What buyers keep" if record.has_no_choice else f"{where}, what buyers keep"
    return f"{keep} {words}: {tally}."


def figures(record: ComparisonRecord) -> list[Figure]:
    """Return the headline figures for the changes in revenue, surplus, welfare and paced buyers."""
    found = [
        _figure(total.title, *record.totals[total.key], terms.TOTALS[total])
        for total in totals.shown(totals.ON_PAGE, record.has_targets)
    ]
    if record.has_targets:
        return found
    old, new = (entry.paced_count for entry in record.entries)
    return [
        *found,
        Figure("Paced buyers", f"{old:,} → {new:,}", terms.PACED_BUYERS),
    ]


def own_figures(own: OwnChange) -> list[Figure]:
    """Return the headline figures for the changes in one buyer's spend and payoff."""
    name, old, new = own
    meaning = (
        "What its wins are worth to it."
        if own.measure is VALUE_WON
        else "The value won, less its spend."
    )
    return [
        _figure(f"{name}'s spend", old.spend, new.spend, "What it pays."),
        _figure(f"{name}'s {own.measure.title.lower()}", *own.ends(own.measure), meaning),
    ]


def _figure(name: str, before: fmpq, after: fmpq, meaning: str) -> Figure:
    step = f"{'up' if after > before else 'down'} {BRIEF.rounded(abs(after - before))}"
    ends = f"From {BRIEF.rounded(before)} to {BRIEF.rounded(after)}"
    if before == after:
        step, ends = "no change", f"It stays at {BRIEF.rounded(after)}"
    elif before:
        ends += f", by {BRIEF.percent(abs(after / before - 1))}"
    return Figure(name, step, f"{ends}. {meaning}")


def who_gains(record: ComparisonRecord, where: str = "") -> list[Section]:
    """Return the page sections on gains and losses by slot, by buyer and by good.

    `where` is appended to each title, such as " at the best point".
    """
    buyers, goods = record.buyers, record.goods
    return [
        *([slot_sections.changes(record, where)] if record.has_slots else []),
        Section(
            f"Buyers that gain and lose{where}",
            sentence(comparisons.tally(buyers, "buyer")),
            [terms.payoff(record.has_targets), terms.multiplier(record.has_targets)],
            charts=comparison_charts.movers(
                buyers, comparisons.payoff_name(record), "buyers", _MOST_MOVERS
            ),
            listings=[comparisons.buyers_listing(record, _MOST_MOVERS, BRIEF)],
        ),
        Section(
            f"Revenue by good{where}",
            sentence(comparisons.tally(goods, "good")),
            ["A good gains if it earns the seller more. Its price is per unit."],
            charts=comparison_charts.movers(goods, "revenue", "goods", _MOST_MOVERS),
            listings=[comparisons.goods_listing(record, _MOST_MOVERS, BRIEF)],
        ),
    ]
