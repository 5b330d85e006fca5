"""Draw a figure together with its uncertainty.

A dot is the value found, a black line spans its proved bounds, and a pale dashed box spans its
sampling range. Ranges are drawn only at the points that were solved, and never between them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba

from sppe_cert.analysis.buyers import BuyerColumn, OwnChange
from sppe_cert.analysis.sampling import Range, Sampling
from sppe_cert.pages.drawing import INK, floats
from sppe_cert.present.estimates import change_range
from sppe_cert.records.certificate import Span

PROVED, SAMPLED = "proved bounds", "sampling range (an estimate)"
MOST_POINTS = 200
"""With more points than this, a curve is rasterised so that the file stays small."""
_MOST_DOTS = 40


class Mark(NamedTuple):
    """A value to plot, with its proved bounds and sampling range. Any of them may be None."""

    found: object = None
    proved: Span | None = None
    sampled: Range | None = None


def of_own_change(change: OwnChange, figure: BuyerColumn, sampling: Sampling | None) -> Mark:
    """Return the change in one of a buyer's figures as a mark, with any sampling range."""
    before, after = change.ends(figure)
    return Mark(after - before, sampled=change_range(sampling, figure.key, change.name))


def draw_ranges(
    axes: Axes, places: Sequence[float], marks: Sequence[Mark], colour: str, upright: bool = True
) -> None:
    """Draw the marks' sampling ranges as boxes and bounds as lines, vertically if `upright`."""
    is_dense, gaps = len(marks) > MOST_POINTS, np.diff(np.unique(places))
    gaps = gaps[np.isfinite(gaps)]
    width = min(0.5 * gaps.min(), gaps.sum() / 14) if upright and len(gaps) else 0.5
    if boxes := [(x, *mark.sampled) for x, mark in zip(places, marks) if mark.sampled]:
        at, low, high = np.array(boxes).T
        (axes.bar if upright else axes.barh)(
            at,
            high - low,
            width,
            low,
            facecolor=to_rgba(colour, 0.18),
            edgecolor=colour,
            linestyle="--",
            linewidth=0.8,
            label=_once(axes, SAMPLED),
            rasterized=is_dense,
        )
    if beams := [(x, *floats(mark.proved)) for x, mark in zip(places, marks) if mark.proved]:
        at, low, high = np.array(beams).T
        lines = axes.vlines if upright else axes.hlines
        lines(at, low, high, INK, linewidth=1.6, label=_once(axes, PROVED), rasterized=is_dense)
        if len(marks) <= _MOST_DOTS:
            caps = np.tile(at, 2), np.append(low, high)
            axes.plot(*caps[:: 1 if upright else -1], "_" if upright else "|", color=INK, ms=11)
    axes.use_sticky_edges = False


def draw_curve(
    axes: Axes, places: Sequence[float], marks: Sequence[Mark], colour: str, name: str
) -> None:
    """Draw the marks as dots joined by a dotted line, with their bounds and sampling ranges."""
    axes.plot(
        places,
        floats(mark.found for mark in marks),
        "o:",
        markersize=5 if len(marks) <= _MOST_DOTS else 1.5,
        linewidth=1,
        color=colour,
        label=name,
        zorder=3,
        rasterized=len(marks) > MOST_POINTS,
    )
    draw_ranges(axes, places, marks, colour)


def caption(marks: Sequence[Mark]) -> str:
    """Return the caption sentences that explain the kinds of range that these marks have."""
    text = ""
    if any(mark.proved for mark in marks):
        text += " No equilibrium lies outside a black line, which its dot may hide."
    if any(mark.sampled for mark in marks):
        text += " A dashed box is an estimate from resamples, not a proof."
    return text


def percent_axis(axes: Axes, base: object, upright: bool = True) -> None:
    """Add a second axis to a chart of changes, which shows them as percentages of `base`."""
    [size] = floats([base])
    if size and math.isfinite(100 / size):
        scales = (lambda x: x * (100 / size), lambda x: x * (size / 100))
        if upright:
            scale = axes.secondary_yaxis("right", functions=scales).yaxis
        else:
            scale = axes.secondary_xaxis("top", functions=scales).xaxis  # type: ignore[assignment]
        scale.set_major_formatter(lambda x, _: f"{x:+,.4g}%" if abs(x) > 1e-13 else "0%")


def _once(axes: Axes, name: str) -> str:
    """Return `name` as a legend label, or hide it with "_" if the legend already has it."""
    return f"_{name}" if name in axes.get_legend_handles_labels()[1] else name
