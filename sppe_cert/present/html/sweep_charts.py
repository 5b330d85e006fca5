"""A sweep's curves, along the axis that has the most values."""

import math

from matplotlib.axes import Axes

from sppe_cert.present.html.drawing import COLOURS, Chart, chart, floats, label, legend_below
from sppe_cert.present.html.folders import MOST_CURVES, CheckedFolder, Row
from sppe_cert.present.summaries import budget_text

_MOST_POINTS = 400
_ENDS = ("min", "at_least"), ("max", "at_most")
"""What a band's lower and upper edges are called, when exact and when only limits."""
Curve = tuple[str, list[Row], str]
"""A name, the rows along the axis, and the figure to draw."""


def charts(found: CheckedFolder) -> list[Chart]:
    """Totals have a curve for each setting of the other axes; the rest are at the middle one."""
    columns = zip(*(row.point for row in found.rows))
    counts = [len(set(map(str, column))) for column in columns]
    along = counts.index(max(counts))
    others = [k for k in range(len(counts)) if k != along]
    series: dict[str, list[Row]] = {}
    for row in found.rows:
        series.setdefault(", ".join(budget_text(row.point[k]) for k in others), []).append(row)
    names = list(series)[:: -(-len(series) // MOST_CURVES)]
    middle = names[len(names) // 2]
    setting = ", ".join(found.axes[k] for k in others)
    each, at = (
        (f" A curve for each {setting}.", f" At {setting} = {middle}.") if others else ("", "")
    )

    def curves(title: str, caption: str, lines: list[Curve]) -> Chart:
        return chart(title, caption, lambda axes: _draw(axes, found.axes[along], along, lines))

    def totals(key: str) -> list[Curve]:
        return [(name, series[name], key) for name in names]

    def parts(key: str, owners: dict[str, int]) -> list[Curve]:
        return [(owner, series[middle], f"{key}:{owner}") for owner in owners]

    banded = ""
    if any("revenue_at_least" in row.figures for row in found.rows):
        banded = " At each point, a band spans the proved limits."
        choice = (
            "At each point, the band spans the proved limits, which no equilibrium passes. In "
            "every chart, a line follows the equilibrium found that earns the most."
        )
    elif any("revenue_min" in row.figures for row in found.rows):
        choice = "The band spans all equilibria; the other charts show the one that earns the most."
    else:
        choice = (
            "One equilibrium a point: a jump may be a change of equilibrium, which --bounds shows."
        )
    return [
        curves("Revenue", choice + each, totals("revenue")),
        curves(
            "Welfare", f"What the goods sold are worth to their winners.{each}", totals("welfare")
        ),
        curves(
            "Prices", f"Per unit, for up to {MOST_CURVES} goods.{at}", parts("price", found.goods)
        ),
        curves("Paced buyers", f"How many have a multiplier below 1.{each}", totals("paced")),
        *(
            curves(title, f"For up to {MOST_CURVES} buyers.{band}{at}", parts(key, found.buyers))
            for title, key, band in (("Multipliers", "multiplier", banded), ("Spend", "spend", ""))
        ),
    ]


def _end(row: Row, key: str, ends: tuple[str, str]) -> object:
    figure, colon, owner = key.partition(":")
    exact, limit = (f"{figure}_{end}{colon}{owner}" for end in ends)
    return row.figures.get(exact, row.figures.get(limit))


def _draw(axes: Axes, axis: str, along: int, lines: list[Curve]) -> None:
    for (name, rows, key), colour in zip(lines, COLOURS):
        x = floats(row.point[along] for row in rows)
        dense = len(rows) > _MOST_POINTS
        axes.plot(
            x,
            floats(row.figures.get(key) for row in rows),
            marker="o" if len(rows) <= 40 else "",
            markersize=3,
            color=colour,
            label=label(name),
            rasterized=dense,
        )
        low, high = (floats(_end(row, key, ends) for row in rows) for ends in _ENDS)
        if key == "paced":
            axes.locator_params("y", integer=True)
        if not all(map(math.isnan, low)):
            axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0, rasterized=dense)
            axes.vlines(x, low, high, colors=colour, alpha=0.35, linewidth=1, rasterized=True)
    axes.set_xlabel(label(axis) if ":" in axis else f"factor on all {axis}")
    legend_below(axes)
