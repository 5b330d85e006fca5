"""The charts of a comparison."""

import math

import numpy as np
from matplotlib.axes import Axes

from sppe_cert.analysis.amounts import DOUBT, GRID
from sppe_cert.analysis.changes import Changes, rough_changes
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.pages.drawing import (
    BINS,
    COLOURS,
    GREY,
    Chart,
    chart,
    floats,
    height_for,
    legend_below,
    name_rows,
    power_axis,
)
from sppe_cert.present import comparisons

_SIDES = "before", "after"
_GAIN, _LOSS = COLOURS[2], COLOURS[5]


def split(compared: ComparisonRecord) -> Chart:
    """Welfare, as the seller's part and the buyers'."""
    totals = compared.totals

    def draw(axes: Axes) -> None:
        revenue, surplus = floats(totals["revenue"]), floats(totals["surplus"])
        axes.barh([0, 1], revenue, 0.6, color=COLOURS[0], label="revenue")
        axes.barh([0, 1], surplus, 0.6, left=revenue, color=COLOURS[1], label="buyers' surplus")
        name_rows(axes, _SIDES)
        legend_below(axes)

    caption = "A whole bar is the welfare, which the seller and the buyers share."
    return chart("Who gets the value", caption, draw, height_for(2))


def revenue_ranges(compared: ComparisonRecord) -> Chart:
    """Each market's proved range as a bar, and on it the revenues that were found."""

    def draw(axes: Axes) -> None:
        bars, dots = [], []
        for row, side in enumerate(compared.sides.values()):
            dots += [(x, row) for x in floats(entry.revenue for entry in side.equilibria)]
            if side.ranges:
                bars.append((row, *floats(side.ranges.revenue)))
        rows, low, high = np.array(bars).T
        axes.barh(rows, high - low, 0.5, left=low, color=GREY, label="proved range")
        axes.plot(*zip(*dots), "o", color=COLOURS[0], label="equilibrium found")
        axes.use_sticky_edges = False
        name_rows(axes, _SIDES)
        legend_below(axes)

    caption = "No equilibrium earns outside its bar, which a dot may hide."
    return chart("Revenue in every equilibrium", caption, draw, height_for(2))


def movers(changes: Changes, amount: str, owners: str, most: int) -> list[Chart]:
    """The largest gains and losses and, if there are many more, the sizes of all."""
    if not (found := comparisons.both_ends(changes, most)):
        return []
    height = height_for(len(found))

    def draw(axes: Axes) -> None:
        steps = [mover.after - mover.before for mover in found]
        colours = [_GAIN if step > 0 else _LOSS for step in steps]
        axes.barh(range(len(found)), floats(steps), 0.7, color=colours)
        axes.axvline(0, color="#556170", linewidth=0.8)
        name_rows(axes, [mover.name for mover in found])

    drawn = [chart(f"Change in {amount}", f"The {owners} that gain and lose most.", draw, height)]
    if changes.gains + changes.losses > 4 * most:
        title, caption = f"All changes in {amount}", f"How many {owners} gain or lose how much."
        drawn.append(chart(title, caption, lambda axes: _sizes(axes, changes, owners), height))
    return drawn


def _sizes(axes: Axes, changes: Changes, owners: str) -> None:
    steps, unit = rough_changes(changes), math.log10(GRID)
    gains, losses = (
        np.array([math.log10(step * sign) - unit for step in steps if step * sign >= DOUBT])
        for sign in (1, -1)
    )
    edges = np.histogram_bin_edges(np.append(gains, losses), BINS)
    for sizes, sign, colour, name in (gains, 1, _GAIN, "gains"), (losses, -1, _LOSS, "losses"):
        if len(sizes):
            counts = np.histogram(sizes, edges)[0] * sign
            axes.stairs(counts, edges, fill=True, color=colour, label=name)
    axes.yaxis.set_major_formatter(lambda count, _: f"{abs(count):,.0f}")
    power_axis(axes, "size of the change")
    axes.locator_params("y", integer=True)
    axes.set_ylabel(owners)
    legend_below(axes)
