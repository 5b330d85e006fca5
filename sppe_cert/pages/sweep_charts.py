"""Draw a sweep's curves along the axis with the most values, showing totals as changes."""

from collections.abc import Callable, Sequence
from functools import partial

from matplotlib.axes import Axes

from sppe_cert.analysis.buyers import SPEND, BuyerColumn
from sppe_cert.analysis.ranking import SAMPLING, Figures, change_limits, own_change, revenue_limits
from sppe_cert.batch.axes import SLOTS
from sppe_cert.batch.summary import slot_column
from sppe_cert.pages import marks
from sppe_cert.pages.drawing import COLOURS, INK, Chart, chart, floats, label, legend_below
from sppe_cert.pages.folders import MOST_CURVES, CheckedFolder, Row
from sppe_cert.pages.marks import Mark
from sppe_cert.present import terms
from sppe_cert.present.conclusions import listed_outcomes
from sppe_cert.present.numbers import BRIEF

Reader = Callable[[Figures], Mark]
"""A function that extracts the value to plot from one solved market's figures."""
Curve = tuple[str, list[Row], Reader]


class SweepCharts:
    """Draws the charts of a sweep, along the axis that has the most values.

    A chart of a total has one curve for each setting of the other axes. Charts of single buyers,
    goods and slots fix the other axes at the best point's values.
    """

    def __init__(self, found: CheckedFolder) -> None:
        assert found.best
        self._found, self._best = found, found.best[0]
        self._baseline: Figures = found.baseline[0].figures if found.baseline else {}
        counts = [len(set(map(str, column))) for column in zip(*(row.point for row in found.rows))]
        self._along = along = counts.index(max(counts))
        others = [k for k in range(len(counts)) if k != along]

        def setting(row: Row) -> str:
            return ", ".join(BRIEF.budget_text(row.point[k]) for k in others)

        series: dict[str, list[Row]] = {setting(row): [] for row in found.rows}
        finite = [row for row in found.rows if row.point[along] is not None]
        for row in sorted(finite, key=lambda row: row.point[along] or 0):
            series[setting(row)].append(row)
        names = list(series)[:: -(-len(series) // MOST_CURVES)]
        if setting(self._best) not in names:
            names[-1] = setting(self._best)
        self._series, self._at_best = (
            {name: series[name] for name in names},
            series[setting(self._best)],
        )
        labels = ", ".join(found.axes[k].label for k in others)
        which = "each value" if len(names) == len(series) else "some values"
        self._each = f" A curve for {which} of {labels}." if others else ""
        self._at = f" At {labels} = {setting(self._best)}." if others else ""
        has_unlimited = len(finite) < len(found.rows)
        self._hidden = " An unlimited budget is in the table only." if has_unlimited else ""

    def revenue(self, optimum: str) -> list[Chart]:
        """Draw revenue at each point and, with resamples, how often each point is the best.

        If the points are maxima or minima, `optimum` is the caption that says so.
        """
        word = listed_outcomes(row.claim for row in self._found.rows if row.claim).word
        dots = optimum or f"A dot is one {word} found, and nothing is known between the dots."
        title = "Change in the seller's revenue" if self._baseline else "Revenue"
        found = [self._total(title, dots + self._hidden, "revenue", self._revenue, is_wide=True)]
        if any(SAMPLING in row.figures for row in self._found.rows):
            caption = f"In how many draws no other point earns more. An estimate.{self._each}"
            wins = [(name, rows, _wins) for name, rows in self._series.items()]
            found.append(
                self._chart("How often each point is the best", caption, wins, "draws", 2.2, True)
            )
        return found

    def own(self, buyer: str, payoff: BuyerColumn) -> list[Chart]:
        """Draw the changes in a buyer's spend and in `payoff`, its surplus or its value won."""
        return [
            self._chart(
                f"Change in {label(buyer)}'s {figure.title.lower()}",
                f"From the baseline.{self._at}{self._hidden}",
                [("", self._at_best, partial(self._own_change, buyer, figure))],
                "change",
            )
            for figure in (payoff, SPEND)
        ]

    def others(self) -> list[Chart]:
        """Draw welfare, the number of paced buyers, and the largest buyers, goods and slots."""
        found, few = self._found, f"For up to {MOST_CURVES}"
        slots = max((len(rule.weights) for rule in found.rules if rule.has_slots), default=0)
        best_slot = ", of the best slot" if slots else ""
        welfare = "Change in welfare" if self._baseline else "Welfare"

        def parts(title: str, caption: str, keys: dict[str, str]) -> Chart:
            curves = [(name, self._at_best, partial(_plain, key)) for name, key in keys.items()]
            return self._chart(title, caption + self._at, curves)

        paced = [(name, rows, partial(_plain, "paced")) for name, rows in self._series.items()]
        by_slot = {f"slot {s + 1}": slot_column(s) for s in range(slots)}
        return [
            self._total(welfare, terms.WELFARE, "welfare", self._welfare),
            self._chart(
                "Paced buyers", f"How many their budgets hold back.{self._each}", paced, "buyers"
            ),
            parts("Multipliers", f"{few} buyers.", {x: f"multiplier:{x}" for x in found.buyers}),
            parts("Spend", f"{few} buyers.", {x: f"spend:{x}" for x in found.buyers}),
            parts(
                "Prices",
                f"Per unit{best_slot}. {few} goods.",
                {x: f"price:{x}" for x in found.goods},
            ),
            *([parts("Revenue by slot", f"{few} slots.", by_slot)] if slots else []),
        ]

    def _revenue(self, row: Figures) -> Mark:
        baseline, sampling = self._baseline, row.get(SAMPLING)
        if not baseline:
            return Mark(row["revenue"], revenue_limits(row), sampling and sampling.revenue)
        change = row["revenue"] - baseline["revenue"]
        return Mark(change, change_limits(row, baseline), sampling and sampling.revenue_change)

    def _welfare(self, row: Figures) -> Mark:
        return Mark(row["welfare"] - self._baseline.get("welfare", 0))

    def _own_change(self, buyer: str, figure: BuyerColumn, row: Figures) -> Mark:
        change = own_change(row, self._baseline, buyer)
        return marks.of_own_change(change, figure, row.get(SAMPLING))

    def _total(
        self, title: str, caption: str, key: str, read: Reader, is_wide: bool = False
    ) -> Chart:
        def decorate(axes: Axes) -> None:
            x, y = floats([self._best.point[self._along], read(self._best.figures).found])
            axes.plot(x, y, "o", ms=13, mfc="none", mew=1.5, color=COLOURS[2], label="best point")
            marks.percent_axis(axes, self._baseline.get(key, 0))

        curves = [(name, rows, read) for name, rows in self._series.items()]
        unit = "change" if self._baseline else ""
        return self._chart(title, caption + self._each, curves, unit, 3.4, is_wide, decorate)

    def _chart(
        self,
        title: str,
        caption: str,
        curves: Sequence[Curve],
        unit: str = "",
        height: float = 3.4,
        is_wide: bool = False,
        decorate: Callable[[Axes], None] = lambda _: None,
    ) -> Chart:
        """Draw curves against the sweep's main axis.

        `unit` is "change" to add a line at 0, a noun such as "buyers" for counts, or "" for
        neither.
        """
        axis = self._found.axes[self._along]
        drawn = [
            [read(r.figures) if r.figures else Mark() for r in rows] for _, rows, read in curves
        ]

        def draw(axes: Axes) -> None:
            for (name, rows, _), own, colour in zip(curves, drawn, COLOURS):
                places = floats(row.point[self._along] for row in rows)
                marks.draw_curve(axes, places, own, colour, label(name))
            if unit == "change":
                axes.axhline(0, color=INK, linewidth=0.8, label="baseline")
            elif unit:
                axes.locator_params("y", integer=True)
                axes.set(ylabel=unit, ylim=(-axes.get_ylim()[1] / 20, None))
            decorate(axes)
            axes.set_xlabel(f"factor on all {axis.label}" if axis.is_factor else label(axis.label))
            if axis.label == SLOTS:
                axes.locator_params("x", integer=True)
            legend_below(axes, 6 if is_wide else 3)

        caption += marks.caption([mark for own in drawn for mark in own])
        return chart(title, caption, draw, height, is_wide)


def _plain(key: str, row: Figures) -> Mark:
    return Mark(row.get(key), row.get(f"limits of {key}"))


def _wins(row: Figures) -> Mark:
    return Mark(row[SAMPLING].best if SAMPLING in row else None)
