"""What a change does to one buyer, in a sentence and in a table."""

from functools import partial

from flint import fmpq

from sppe_cert.analysis.buyers import OwnChange
from sppe_cert.analysis.sampling import Range
from sppe_cert.core.rationals import at_a_glance, rounded, span
from sppe_cert.present.blocks import Listing
from sppe_cert.present.estimates import exact
from sppe_cert.present.numbers import budget_text, in_percent, movement, signed


def in_words(own: OwnChange) -> str:
    """Its spend and its surplus."""
    name, old, new = own
    return (
        f"For {name}, spend {movement(old.spend, new.spend)}, and surplus "
        f"{movement(old.surplus, new.surplus)}."
    )


def per_unit_of_budget(own: OwnChange, change: fmpq, ends: Range | None) -> list[str]:
    """What the seller's `change` in revenue comes to for a unit of budget, with its range."""
    old, new = own.before.budget, own.after.budget
    if old is None or new is None or old == new:
        return []
    text = f"Each further unit of its budget earns the seller {rounded(change / (new - old), 3)}"
    if ends:
        low, high = sorted(exact(end) / (new - old) for end in ends)
        with at_a_glance():
            text += f", and by the draws' estimate {span(low, high, partial(rounded, digits=3))}"
    return [f"{text}."]


def listing(own: OwnChange) -> Listing:
    """Its budget, multiplier, spend and surplus."""
    rows = [["Budget", budget_text(own.before.budget), budget_text(own.after.budget), "", ""]]
    for figure, old, new in zip(own.before._fields, own.before, own.after):
        if old is not None and new is not None:
            steps = [signed(new - old), in_percent(old, new)]
            if figure == "budget":
                rows[0][3:] = steps
            else:
                rows.append([figure.capitalize(), rounded(old), rounded(new), *steps])
    return Listing([own.name.lstrip(">"), ">Before", ">After", ">Change", ">In percent"], rows)
