"""Describe what a change to the market does to one buyer, in a sentence and in a table."""

from functools import partial

from flint import fmpq

from sppe_cert.analysis.buyers import OUTCOME, VALUE_WON, OwnChange, for_targets
from sppe_cert.analysis.sampling import Range
from sppe_cert.core.rationals import span
from sppe_cert.present.blocks import Listing
from sppe_cert.present.estimates import exact
from sppe_cert.present.listings import cell_text
from sppe_cert.present.numbers import Style


def in_words(own: OwnChange, style: Style) -> str:
    """Return a sentence on how one buyer's spend changes, and its surplus or its value won."""
    name, old, new = own
    return (
        f"For {name}, spend {style.movement(old.spend, new.spend)}, "
        f"and {own.measure.title.lower()} {style.movement(*own.ends(own.measure))}."
    )


def per_unit_of_budget(own: OwnChange, change: fmpq, ends: Range | None, style: Style) -> list[str]:
    """Return a sentence on the seller's extra revenue per extra unit of one buyer's budget.

    `change` is the change in revenue and `ends` its sampling range. The list is empty if the budget
    is unchanged, or is unlimited in either market.
    """
    old, new = own.before.budget, own.after.budget
    if old is None or new is None or old == new:
        return []
    text = (
        f"Each further unit of its budget earns the seller {style.rounded(change / (new - old), 3)}"
    )
    if ends:
        low, high = sorted(exact(end) / (new - old) for end in ends)
        estimate = span(low, high, partial(style.brief.rounded, digits=3))
        text += f", with an estimated range of {estimate}"
    return [f"{text}."]


def listing(own: OwnChange, style: Style) -> Listing:
    """Return the table of a buyer's outcome before and after."""
    rows = []
    for column in for_targets(OUTCOME, own.measure is VALUE_WON):
        old, new = own.ends(column)
        ends, steps = (cell_text(column.kind, x, style) for x in (old, new)), ["", ""]
        if isinstance(old, fmpq) and isinstance(new, fmpq):
            steps = [style.signed(new - old), style.in_percent(old, new)]
        rows.append([column.title, *ends, *steps])
    return Listing([own.name.lstrip(">"), ">Before", ">After", ">Change", ">In percent"], rows)
