"""Build the page sections on ad slots: each slot's revenue, its winners, and how these change."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.analysis.enclosures import percent_won
from sppe_cert.analysis.highlights import largest
from sppe_cert.pages.comparison_charts import change_bars
from sppe_cert.pages.drawing import (
    COLOURS,
    GREY,
    chart,
    floats,
    height_for,
    label,
    legend_below,
    name_rows,
)
from sppe_cert.pages.equilibrium_charts import MOST_BARS
from sppe_cert.pages.page import Section
from sppe_cert.present import slots, terms
from sppe_cert.present.blocks import cut_note
from sppe_cert.present.numbers import BRIEF
from sppe_cert.records.equilibrium import EquilibriumRecord


def _name_slots(axes: Axes, count: int) -> None:
    name_rows(axes, [f"slot {number}" for number in range(1, count + 1)])


def revenue(entry: EquilibriumRecord) -> Section:
    """Return the section on each slot's revenue, and on the top spenders' shares of each slot."""
    count, best = len(entry.slots), entry.top.revenue
    buyers = largest(entry.spend, MOST_BARS)
    cut = cut_note(len(buyers), len(entry.spend), "the buyers that spend the most")

    def revenues(axes: Axes) -> None:
        axes.barh(range(count), floats(slot.revenue for slot in entry.slots), 0.7, color=COLOURS[0])
        _name_slots(axes, count)

    def holders(axes: Axes) -> None:
        left = np.zeros(count)
        for i, colour in zip(largest(entry.spend, len(COLOURS)), COLOURS):
            shares = floats(percent_won(slot, i).low / 100 for slot in entry.slots)
            name = label(entry.market.buyers[i])
            axes.barh(range(count), shares, 0.7, left=left, color=colour, label=name)
            left = left + shares
        if len(entry.spend) > len(COLOURS):
            rest = floats(slot.part_sold for slot in entry.slots) - left
            axes.barh(range(count), rest, 0.7, left=left, color=GREY, label="others")
        _name_slots(axes, count)
        axes.set_xlim(0, 1)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        legend_below(axes, 5)

    lead = "No slot earns anything."
    if entry.revenue:
        part = BRIEF.percent(best / entry.revenue)
        lead = f"The best slot earns {BRIEF.rounded(best)}, or {part} of the revenue."
    height, unsold = height_for(count + 3), "Of all units; what is left blank is unsold."
    return Section(
        "Revenue by slot",
        lead,
        [terms.SLOTS],
        charts=[
            chart("What each slot earns", "Over all goods.", revenues, height),
            chart("Who holds each slot", unsold, holders, height),
        ],
        listings=[
            slots.revenue_listing(entry, BRIEF),
            slots.shares_listing(entry, buyers, BRIEF, cut),
        ],
    )


def changes(compared: ComparisonRecord, where: str) -> Section:
    """Return the section on the change in each slot's revenue. `where` is appended to its title."""
    steps = [after - before for before, after in compared.slot_revenues]
    names = [f"slot {number}" for number in range(1, len(steps) + 1)]
    caption = "The slots draw on the same budgets, so one may earn what another loses."
    return Section(
        f"Revenue by slot{where}",
        "" if any(steps) else "No slot's revenue changes.",
        [terms.SLOTS],
        charts=change_bars("Change in each slot's revenue", caption, names, steps),
        listings=[slots.changes_listing(compared, BRIEF)],
    )
