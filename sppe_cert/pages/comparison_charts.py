"""Draw the charts for a page that compares two markets."""

import math
from collections.abc import Sequence

import numpy as np
from flint import fmpq
from matplotlib.axes import Axes

from sppe_cert.analysis.amounts import DOUBT, GRID
from sppe_cert.analysis.buyers import SPEND, OwnChange
from sppe_cert.analysis.changes import Changes, rough_changes
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.pages import marks
from sppe_cert.pages.drawing import (
    BINS,
    COLOURS,
    INK,
    Chart,
    chart,
    floats,
    height_for,
    label,
    legend_below,
    name_rows,
    power_axis,
)
from sppe_cert.pages.marks import Mark
from sppe_cert.present import comparisons

_GAIN, _LOSS = COLOURS[2], COLOURS[5]


def change_bars(
    title: str, caption: str, names: Sequence[str], steps: Sequence[fmpq]
) -> list[Chart]:
    """Draw a bar for each named gain or loss. If nothing changes, there is no chart."""

    def draw(axes: Axes) -> None:
        colours = [_GAIN if step > 0 else _LOSS for step in steps]
        axes.barh(range(len(steps)), floats(steps), 0.7, color=colours)
        axes.axvline(0, color=INK, linewidth=0.8)
        name_rows(axes, names)

    return [chart(title, caption, draw, height_for(len(steps)))] if any(steps) else []


def totals(compared: ComparisonRecord) -> list[Chart]:
    """Draw the changes in revenue, surplus and welfare.

    If the change in revenue has proved bounds or a sampling range, a second chart shows them.
    """
    keys, (before, after) = ("revenue", "surplus", "welfare"), compared.totals["revenue"]
    steps = [new - old for old, new in map(compared.totals.__getitem__, keys)]
    caption = "Welfare is what the seller and the buyers share."
    found = change_bars(
        "Change in the totals", caption, [comparisons.TOTALS[k] for k in keys], steps
    )
    sampled = compared.sampling.revenue_change if compared.sampling else None
    mark = Mark(after - before, compared.change_limits, sampled)
    if mark.proved or mark.sampled:
        found.append(
            _changes_with_ranges("Uncertainty of the change in revenue", {"revenue": mark}, before)
        )
    return found


def own(change: OwnChange, sampling: Sampling | None) -> Chart:
    """Draw the changes in one buyer's spend and payoff, with any sampling ranges."""
    rows = {
        x.title.lower(): marks.of_own_change(change, x, sampling) for x in (SPEND, change.measure)
    }
    return _changes_with_ranges(f"Change for {label(change.name)}", rows)


def _changes_with_ranges(title: str, rows: dict[str, Mark], base: object = None) -> Chart:
    drawn = list(rows.values())

    def draw(axes: Axes) -> None:
        axes.axvline(0, color=INK, linewidth=0.8)
        found = floats(mark.found for mark in drawn)
        axes.plot(found, range(len(rows)), "o", color=COLOURS[0], zorder=3, label="found")
        marks.draw_ranges(axes, range(len(rows)), drawn, COLOURS[0], upright=False)
        marks.percent_axis(axes, base, upright=False)
        name_rows(axes, list(rows))
        legend_below(axes)

    return chart(title, f"The line is no change.{marks.caption(drawn)}", draw, height_for(3))


def movers(changes: Changes, amount: str, owners: str, most: int) -> list[Chart]:
    """Draw the largest gains and losses, and a histogram of all changes if there are many."""
    if not (found := comparisons.both_ends(changes, most)):
        return []
    names, steps = [x.name for x in found], [x.after - x.before for x in found]
    drawn = change_bars(
        f"Change in {amount}", f"The {owners} that gain and lose most.", names, steps
    )
    height = height_for(len(found))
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
