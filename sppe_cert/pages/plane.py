"""Draw a two-good market's cells and equilibria in the plane of the two top bids (λ)."""

import numpy as np
from matplotlib.axes import Axes

from sppe_cert.core.pooled import Array
from sppe_cert.core.rationals import is_funded
from sppe_cert.pages.drawing import COLOURS, Chart, chart, floats, label, legend_below
from sppe_cert.records.certificate import CertificateRecord

_MOST_LINES = 30


def plane(verified: CertificateRecord) -> list[Chart]:
    """Return the chart of the equilibria in the plane of the two goods' top bids, in a list.

    The list is empty unless the market has two goods with bids, no slots, and an exact result.
    """
    market = verified.market
    if len(market.goods) != 2 or verified.rule.has_slots or verified.claim.is_approximate:
        return []
    points = np.array([floats(entry.top.top_bids) for entry in verified.equilibria])
    if not (points > 0).all():
        return []
    values = np.zeros((len(market.buyers), 2))
    for j, column in enumerate(map(market.values_on, (0, 1))):
        values[list(column), j] = floats(column.values())
    values = np.vstack([values[list(map(is_funded, market.budgets))], floats(market.reserves)])
    values = np.nan_to_num(values)
    many = len(values) > _MOST_LINES
    low, high = _window(values, points) if many else (np.zeros(2), values.max(axis=0) * 1.08)

    def draw(axes: Axes) -> None:
        for k, line in enumerate([axes.axvline, axes.axhline]):
            for place in _thinned(values[:, k], low[k], high[k]):
                line(place, color="#8b95a1", linewidth=0.6)
        both = values[(values > 0).all(axis=1)]
        for slope in _thinned(
            both[:, 1] / both[:, 0], low[1] / high[0], high[1] / max(low[0], 1e-300)
        ):
            axes.plot([0, high[0]], [0, high[0] * slope], color=COLOURS[4], linewidth=0.6)
        for listed in [piece.points for piece in verified.proof.pieces] if verified.proof else ():
            corners = points[listed] - points[listed].mean(axis=0)
            ring = points[listed][np.argsort(np.arctan2(corners[:, 1], corners[:, 0]))]
            axes.fill(
                *ring.T, facecolor=COLOURS[5] + "55", edgecolor=COLOURS[5], linewidth=2.5, zorder=3
            )
        axes.plot(*points.T, "o", color=COLOURS[5], zorder=4, label="certified equilibrium")
        for number, point in enumerate(points if len(points) > 1 else (), 1):
            axes.annotate(f"#{number}", point, xytext=(5, 5), textcoords="offset points")
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
        axes.set(
            **{f"{a}label": f"top bid on {label(good)}" for a, good in zip("xy", market.goods)}
        )
        legend_below(axes)

    caption = (
        "Grey lines are buyers' values, and rays are where a buyer ties on both goods. The areas, "
        "edges and corners between them are the cells. Heavy lines join the points of a continuum."
    )
    if many:
        caption += " Close-up, with some lines left out."
    return [chart("The λ-plane", caption, draw, 4.8)]


def _window(values: Array, points: Array) -> tuple[Array, Array]:
    """Return two corners of a zoomed view around the equilibria, crossed by about 12 tie lines."""
    both = values[(values > 0).all(axis=1)]
    gaps = np.unique(np.abs(np.log(both[:, 1] / both[:, 0] * points[0, 0] / points[0, 1])))
    margin = np.clip(gaps[:12].max(initial=0) / 2 or 0.2, 1e-6, 0.5)
    return points.min(axis=0) * (1 - margin), points.max(axis=0) * (1 + margin)


def _thinned(places: Array, low: float, high: float) -> Array:
    inside = np.unique(places[(places > low) & (places < high)])
    return inside[:: 1 + len(inside) // (2 * _MOST_LINES)]
