"""What a change does to one buyer, in a sentence and in a table."""

from functools import partial

from flint import fmpq

from sppe_cert.analysis.buyers import OwnChange
from sppe_cert.analysis.sampling import Range
from sppe_cert.core.rationals import span
from sppe_cert.present.blocks import Listing
from sppe_cert.present.estimates import exact
from sppe_cert.present.numbers import Style


def in_words(own: OwnChange, style: Style) -> str:
    """Its spend and its surplus."""
    name, old, new = own
    return (
        f"For {name}, spend {style.movement(old.spend, new.spend)}, and surplus "
        f"{style.movement(old.surplus, new.surplus)}."
    )


def per_unit_of_budget(own: OwnChange, change: fmpq, ends: Range | None, style: Style) -> list[str]:
    """What the seller's `change` in revenue comes to for a unit of budget, with its range."""
    old, new = own.before.budget, own.after.budget
    if old is None or new is None or old == new:
        return []
    text = (
        f"Each further unit of its budget earns the seller {style.rounded(change / (new - old), 3)}"
    )
    if ends:
        low, high = sorted(exact(end) / (new - old) for end in ends)
        estimate = span(low, high, partial(style.brief.rounded, digits=3))
        text += f", and by the draws' estimate {estimate}"
    return [f"{text}."]


def listing(own: OwnChange, style: Style) -> Listing:
    """Its budget, multiplier, spend and surplus."""
    rows = [
        [
            "Budget",
            style.budget_text(own.before.budget),
            style.budget_text(own.after.budget),
            "",
            "",
        ]
    ]
    for figure, old, new in zip(own.before._fields, own.before, own.after):
        if old is not None and new is not None:
            steps = [style.signed(new - old), style.in_percent(old, new)]
            if figure == "budget":
                rows[0][3:] = steps
            else:
                rows.append([figure.capitalize(), style.rounded(old), style.rounded(new), *steps])
    return Listing([own.name.lstrip(">"), ">Before", ">After", ">Change", ">In percent"], rows)
