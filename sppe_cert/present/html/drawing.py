"""What all charts share: a style, floats for exact numbers, and SVG that can be embedded."""

import base64
import io
import math
import warnings
from collections.abc import Callable, Iterable
from typing import NamedTuple

import matplotlib
from flint import fmpq
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sppe_cert.core.rationals import logarithm
from sppe_cert.support.text import printable

COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#6a51a3", "#8c6d31")
GREY = "#c5cbd3"
_LONGEST_LABEL = 24


class Chart(NamedTuple):
    """A picture as a data URI, with the words that go with it."""

    title: str
    caption: str
    source: str


def chart(title: str, caption: str, draw: Callable[[Axes], object], height: float = 3.4) -> Chart:
    """Draw on one pair of axes. As an image, the SVG can run nothing, whatever a name holds."""
    style = matplotlib.rc_context(
        {
            "svg.fonttype": "none",
            "svg.hashsalt": "sppe-cert",
            "text.parse_math": False,
            "font.size": 9.5,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "legend.frameon": False,
            "legend.fontsize": 8.5,
        }
    )
    with style, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about missing glyphs, which the browser supplies
        figure = Figure(figsize=(5.6, height), layout="constrained")
        draw(figure.add_subplot())
        picture = io.BytesIO()
        figure.savefig(picture, format="svg", dpi=130, metadata={"Date": None})
    source = "data:image/svg+xml;base64," + base64.b64encode(picture.getvalue()).decode()
    return Chart(title, caption, source)


def legend_below(axes: Axes) -> None:
    """A legend that hides no data."""
    if axes.get_legend_handles_labels()[0]:
        axes.figure.legend(loc="outside lower center", ncols=3)


def label(name: str) -> str:
    """A name that fits on a chart. The space keeps a legend from dropping "_name"."""
    name = printable(name if len(name) <= _LONGEST_LABEL else name[: _LONGEST_LABEL - 1] + "…")
    return f" {name}" if name.startswith("_") else name


def floats(numbers: Iterable[object]) -> list[float]:
    """Numbers to plot. What is missing or beyond floats becomes a gap."""

    def convert(number: object) -> float:
        if not isinstance(number, fmpq):
            return float(number) if isinstance(number, int) else math.nan
        if number.height_bits() < 600:
            return float(number)
        return math.exp(log) if (log := logarithm(number)) < 500 else math.nan

    return list(map(convert, numbers))
