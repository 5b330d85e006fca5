"""A sweep's curves, along the axis that has the most values."""

import math
from collections.abc import Callable

from matplotlib.axes import Axes

from sppe_cert.analysis.ranking import revenue_limits
from sppe_cert.batch.axes import SLOTS
from sppe_cert.batch.summary import slot_column
from sppe_cert.pages.drawing import COLOURS, Chart, chart, floats, label, legend_below
from sppe_cert.pages.folders import MOST_CURVES, CheckedFolder, Row
from sppe_cert.present import terms
from sppe_cert.present.numbers import budget_text

_MOST_POINTS = 200
"""A longer curve is drawn in pixels, whose size does not grow with it."""
_ENDS = ("min", "at_least"), ("max", "at_most")
"""What a band's lower and upper edges are called, when exact and when only limits."""
_INK = "#1c2530"
Curve = tuple[str, list[Row], str]
"""A name, the rows along the axis, and the figure to draw."""


def charts(found: CheckedFolder, optimum: str) -> list[Chart]:
    """Revenue first. Totals have a curve for each setting of the other axes; the rest, the best's.

    `optimum` says which equilibrium is shown, if the points are optima.
    """
    assert found.best
    best = found.best[0]
    counts = [len(set(map(str, column))) for column in zip(*(row.point for row in found.rows))]
    along = counts.index(max(counts))
    others = [k for k in range(len(counts)) if k != along]

    def setting(row: Row) -> str:
        return ", ".join(budget_text(row.point[k]) for k in others)

    series: dict[str, list[Row]] = {setting(row): [] for row in found.rows}
    finite = [row for row in found.rows if row.point[along] is not None]
    for row in sorted(finite, key=lambda row: row.point[along] or 0):
        series[setting(row)].append(row)
    names = list(series)[:: -(-len(series) // MOST_CURVES)]
    if setting(best) not in names:
        names[-1] = setting(best)
    labels = ", ".join(found.axes[k].label for k in others)
    which = "each value" if len(names) == len(series) else "some values"
    each = f" A curve for {which} of {labels}." if others else ""
    at = f" At {labels} = {setting(best)}." if others else ""
    axis = found.axes[along]
    name = f"factor on all {axis.label}" if axis.is_factor else label(axis.label)

    def drawing(lines: list[Curve], key: str = "") -> Callable[[Axes], None]:
        def draw(axes: Axes) -> None:
            for line, colour in zip(lines, COLOURS):
                _draw(axes, along, line, colour)
            _mark(axes, found, along, key)
            axes.set_xlabel(name)
            if axis.label == SLOTS:
                axes.locator_params("x", integer=True)
            legend_below(axes, 6 if key == "revenue" else 4)

        return draw

    def totals(key: str) -> Callable[[Axes], None]:
        return drawing([(name, series[name], key) for name in names], key)

    def parts(key: str, owners: dict[str, int]) -> Callable[[Axes], None]:
        return drawing([(owner, series[setting(best)], f"{key}:{owner}") for owner in owners])

    banded = any(revenue_limits(row.figures) for row in found.rows)
    if banded:
        choice = (
            "At each point, no equilibrium earns outside the band, which the line may hide. In "
            "every chart, a line follows one equilibrium found at each point."
        )
    else:
        choice = "One equilibrium a point: a jump may be a change of equilibrium."
    choice = (optimum or choice) + each
    if len(finite) < len(found.rows):
        choice += " An unlimited budget is in the table only."
    few = f"For up to {MOST_CURVES}"
    slots = max((len(rule.weights) for rule in found.rules if rule.has_slots), default=0)
    best_slot = ", of the best slot" if slots else ""
    by_slot = [(f"slot {s + 1}", series[setting(best)], slot_column(s)) for s in range(slots)]
    band = " At each point, a band spans all equilibria." * banded
    return [
        chart("Revenue", choice, totals("revenue"), 3.6, is_wide=True),
        chart("Welfare", terms.WELFARE + each, totals("welfare")),
        chart("Paced buyers", f"How many their budgets hold back.{each}", totals("paced")),
        chart("Multipliers", f"{few} buyers.{band}{at}", parts("multiplier", found.buyers)),
        chart("Spend", f"{few} buyers.{at}", parts("spend", found.buyers)),
        chart("Prices", f"Per unit{best_slot}. {few} goods.{at}", parts("price", found.goods)),
        *([chart("Revenue by slot", f"{few} slots.{at}", drawing(by_slot))] if slots else []),
    ]


def _end(row: Row, key: str, ends: tuple[str, str]) -> object:
    figure, colon, owner = key.partition(":")
    exact, limit = (f"{figure}_{end}{colon}{owner}" for end in ends)
    return row.figures.get(exact, row.figures.get(limit))


def _draw(axes: Axes, along: int, line: Curve, colour: str) -> None:
    name, rows, key = line
    x, dense = floats(row.point[along] for row in rows), len(rows) > _MOST_POINTS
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
    if not all(map(math.isnan, low)):
        axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0, rasterized=dense)
        axes.vlines(x, low, high, colors=colour, alpha=0.35, linewidth=1, rasterized=True)


def _mark(axes: Axes, found: CheckedFolder, along: int, key: str) -> None:
    """On the chart of a total: the baseline, and the best point."""
    assert found.best
    if not key:
        return
    if key == "paced":
        axes.locator_params("y", integer=True)
    if found.baseline:
        row = found.baseline[0]
        [level] = floats([row.figures[key]])
        axes.axhline(level, color=_INK, linestyle="--", linewidth=0.9, label="baseline")
        if key == "revenue" and (limits := revenue_limits(row.figures)):
            low, high = floats(limits)
            axes.axhspan(low, high, color=_INK, alpha=0.08, linewidth=0)
    if axes.collections:
        axes.fill_between([], [], color=COLOURS[0], alpha=0.2, linewidth=0, label="proved range")
    x, y = floats([found.best[0].point[along], found.best[0].figures[key]])
    axes.plot(x, y, "*", markersize=13, color=_INK, label="best point")
