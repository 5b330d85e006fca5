"""Helpers for all charts: a common style, conversion to floats, and rendering as embedded SVG."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal, localcontext
from typing import Any, NamedTuple

import matplotlib
from flint import fmpq
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from sppe_cert.core.rationals import decimal_context, logarithm
from sppe_cert.support.text import printable

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6a51a3", "#8c6d31")
GREY, INK = "#c5cbd3", "#1c2530"
BINS = 50
_LONGEST_LABEL = 24
_WIDTH = 5.6
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sppe-cert",
    "text.parse_math": False,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#556170",
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 9),
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}


class Chart(NamedTuple):
    """A rendered chart with its title and caption. `source` is the image as a data URI."""

    title: str
    caption: str
    source: str
    is_wide: bool


def chart(
    title: str,
    caption: str,
    draw: Callable[[Axes], object],
    height: float = 3.4,
    is_wide: bool = False,
) -> Chart:
    """Call `draw` on a new pair of Matplotlib axes, and return the result as an SVG image.

    The SVG is embedded as an image, so a name in the data cannot run a script. The user's
    Matplotlib settings are ignored and left unchanged, and no backend is loaded.
    """
    defaults = matplotlib.rcParamsDefault
    settings: Any = {key: defaults[key] for key in defaults if key != "backend"}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # missing glyphs do not matter: the browser has them
        with matplotlib.rc_context(settings | _STYLE):
            figure = Figure(figsize=(_WIDTH * (1 + is_wide), height), layout="constrained")
            draw(axes := figure.add_subplot())
            _separate_thousands(axes)
            picture = io.BytesIO()
            figure.savefig(picture, format="svg", dpi=130, metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    return Chart(title, caption, source, is_wide)


def _separate_thousands(axes: Axes) -> None:
    for axis in axes.xaxis, axes.yaxis:
        reach = max(map(abs, axis.get_view_interval()))
        if type(axis.get_major_formatter()) is ScalarFormatter and 1_000 <= reach < 1e9:
            axis.set_major_formatter(lambda x, _: f"{x:,.10g}")


def height_for(bars: int) -> float:
    """Return the height in inches of a chart with this many horizontal bars."""
    return max(1.9, 1.2 + 0.19 * bars)


def name_rows(axes: Axes, names: Sequence[str], longest: int = _LONGEST_LABEL) -> None:
    """Label the rows of a horizontal bar chart with these names, from the top down."""
    axes.set_yticks(range(len(names)), [label(name, longest) for name in names])
    axes.set_ylim(len(names) - 0.4, -0.6)


def power_axis(axes: Axes, name: str) -> None:
    """Label an x axis that holds base-10 logarithms with the numbers that they stand for.

    This also works for numbers that are too large or small for a float.
    """

    def text(power: float, _: object) -> str:
        with localcontext(decimal_context(3)):
            number = (10 ** Decimal(round(power, 9))).normalize()
        return format(number, ",f" if -4 < power < 7 else "e")

    axes.xaxis.set_major_formatter(text)
    axes.locator_params("x", integer=True, nbins=7)
    axes.set_xlabel(f"{name} (log scale)")


def legend_below(axes: Axes, columns: int = 3) -> None:
    """Put the legend below the chart, where it hides no data, if any series has a label."""
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(loc="outside lower center", ncols=columns)


def label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """Shorten a name to fit on a chart.

    A leading underscore gets a space before it, because Matplotlib's legends skip such labels.
    """
    name = printable(name if len(name) <= longest else name[: longest - 1] + "…")
    return f" {name}" if name.startswith("_") else name


def floats(numbers: Iterable[object]) -> list[float]:
    """Convert numbers to floats for plotting.

    Missing or huge values become NaN, and are not drawn.
    """

    def convert(number: object) -> float:
        if not isinstance(number, fmpq):
            return float(number) if isinstance(number, int) else math.nan
        if number.height_bits() < 600:
            return float(number)
        size = math.exp(log) if (log := logarithm(abs(number))) < 500 else math.nan
        return size if number > 0 else -size

    return list(map(convert, numbers))
