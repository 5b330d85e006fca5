"""Draw the charts of one equilibrium, and of several equilibria side by side."""

from collections.abc import Sequence

import numpy as np
from flint import fmpq
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from sppe_cert.analysis.buyers import Status
from sppe_cert.analysis.highlights import most_varied, widest
from sppe_cert.core.pooled import Array
from sppe_cert.pages.drawing import (
    BINS,
    COLOURS,
    GREY,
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
from sppe_cert.records.certificate import RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.support.text import counted

MOST_BARS = 20
_COLOURS = {
    Status.PACED: COLOURS[1],
    Status.AT_TARGET: COLOURS[2],
    Status.AT_CAP: COLOURS[3],
    Status.UNPACED: COLOURS[0],
}


def of_buyers(entry: EquilibriumRecord) -> list[Chart]:
    """Draw the buyers' multipliers and spend: bars for up to 20 buyers, or else distributions."""
    few, has_targets = len(entry.multipliers) <= MOST_BARS, entry.market.has_targets
    how = "its whole budget, to the tolerance" if entry.is_approximate else "exactly its budget"
    height = height_for(len(entry.multipliers) + 1) if few else 3.2
    return [
        chart(
            "Multipliers",
            f"Each buyer bids this {'multiple' if has_targets else 'fraction'} of its values.",
            lambda axes: (_multiplier_bars if few else _multiplier_histogram)(axes, entry),
            height,
        ),
        chart(
            "Spend against budget",
            f"A paced buyer spends {how}. Unlimited budgets are not drawn.",
            lambda axes: (_spend_bars if few else _spend_cloud)(axes, entry),
            height,
        ),
    ]


def of_goods(entry: EquilibriumRecord, goods: list[int], earned: list[fmpq]) -> list[Chart]:
    """Draw the revenue and prices of the top-earning `goods`, whose revenues are `earned`.

    If these are all the goods, also draw their winners. Otherwise add distributions over all goods.
    """
    height, is_all = height_for(len(goods) + 1), len(goods) == len(entry.market.goods)
    best = " This is for the best slot." if entry.has_slots else ""

    def revenues(axes: Axes) -> None:
        axes.barh(range(len(goods)), floats(earned), 0.7, color=COLOURS[0], label="revenue")
        name_rows(axes, [entry.market.goods[j] for j in goods])

    which = "" if is_all else f" The {len(goods)} goods that earn the most."
    found = [
        chart("What each good earns", f"Its price times the units sold.{which}", revenues, height),
        chart(
            "Price against top bid",
            f"Per unit. A good's top bid is its highest.{best}{which}",
            lambda axes: _prices(axes, entry, goods),
            height,
        ),
    ]
    if is_all:
        winners = _winners if len(entry.spend) <= len(COLOURS) else _main_winners
        caption = f"Shares of each good's supply; what is left blank is unsold.{best}"
        return [
            *found,
            chart("Who wins what", caption, lambda axes: winners(axes, entry, goods), height, True),
        ]
    return [
        chart(
            "Where the revenue comes from",
            "The share of revenue that comes from the top-earning goods.",
            lambda axes: _concentration(axes, entry),
            3.0,
        ),
        chart(
            "Prices of all goods",
            f"Per unit. Prices and top bids of 0 are not drawn.{best}",
            lambda axes: _price_histogram(axes, entry),
            3.0,
        ),
        *found,
    ]


def _price_histogram(axes: Axes, entry: EquilibriumRecord) -> None:
    slot = entry.top
    tops, prices = (np.array(logs) / np.log(10) for logs in (slot.top_bid_logs, slot.price_logs))
    tops, prices = tops[np.isfinite(tops)], prices[np.isfinite(prices)]
    edges = np.histogram_bin_edges(np.append(tops, prices), BINS)
    axes.stairs(np.histogram(tops, edges)[0], edges, fill=True, color=GREY, label="top bid")
    axes.stairs(np.histogram(prices, edges)[0], edges, color=COLOURS[2], lw=1.8, label="price")
    power_axis(axes, "amount")
    axes.set_ylabel("goods")
    legend_below(axes)


def _concentration(axes: Axes, entry: EquilibriumRecord) -> None:
    logs = np.sort(entry.revenue_logs)[::-1]
    if np.isfinite(logs[0]):
        earned = np.append(0, np.cumsum(np.exp(logs - logs[0])))
        counts = np.unique(np.linspace(0, len(logs), 4 * BINS + 1).round().astype(int))
        axes.plot(counts / len(logs), earned[counts] / earned[-1], color=COLOURS[2])
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(xlabel="share of goods", ylabel="share of revenue", xlim=(0, 1), ylim=(0, 1.02))


def _groups(entry: EquilibriumRecord) -> list[tuple[Array, str, str]]:
    """Return a mask of buyers, a colour and a name for each status. Paused counts as unpaced."""
    statuses = (Status.of(entry, i) for i in range(len(entry.spend)))
    names = np.array([(x if x in _COLOURS else Status.UNPACED).value for x in statuses])
    return [(names == status.value, colour, status.value) for status, colour in _COLOURS.items()]


def _highest_multiplier(entries: Sequence[EquilibriumRecord]) -> float:
    """Return the end of an axis of multipliers: 1, unless a buyer with a target bids more."""
    return max(1.0, *floats(max(entry.multipliers) for entry in entries))


def _bars_by_pacing(
    axes: Axes, entry: EquilibriumRecord, lengths: list[float], height: float
) -> None:
    for chosen, colour, name in _groups(entry):
        if chosen.any():
            rows = np.flatnonzero(chosen)
            axes.barh(rows, np.array(lengths)[rows], height, color=colour, label=name)
    name_rows(axes, entry.market.buyers)
    legend_below(axes)


def _spend_bars(axes: Axes, entry: EquilibriumRecord) -> None:
    axes.barh(
        range(len(entry.spend)), floats(entry.market.budgets), 0.8, color=GREY, label="budget"
    )
    _bars_by_pacing(axes, entry, floats(entry.spend), 0.45)


def _multiplier_bars(axes: Axes, entry: EquilibriumRecord) -> None:
    _bars_by_pacing(axes, entry, floats(entry.multipliers), 0.6)
    axes.set_xlim(0, _highest_multiplier([entry]))


def _spend_cloud(axes: Axes, entry: EquilibriumRecord) -> None:
    budgets, spend = np.array(floats(entry.market.budgets)), np.array(floats(entry.spend))
    for chosen, colour, name in _groups(entry):
        if (rows := chosen & (budgets > 0)).any():
            x, y, name = (
                np.log10(budgets[rows]),
                spend[rows] / budgets[rows],
                f"{rows.sum():,} {name}",
            )
            axes.plot(x, y, "o", ms=3.5, alpha=0.6, color=colour, label=name, rasterized=True)
    power_axis(axes, "budget")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set(ylabel="share of budget spent", ylim=(-0.05, 1.05))
    legend_below(axes)


def _multiplier_histogram(axes: Axes, entry: EquilibriumRecord) -> None:
    edges = np.linspace(0, _highest_multiplier([entry]), BINS + 1).tolist()
    if entry.market.has_targets:
        multipliers = np.array(floats(entry.multipliers))
        masks, colours, names = zip(*(group for group in _groups(entry) if group[0].any()))
        axes.hist([multipliers[x] for x in masks], edges, stacked=True, color=colours, label=names)
    else:
        paced = floats(x for i, x in enumerate(entry.multipliers) if entry.is_paced(i))
        name = f"{len(paced):,} paced; the other {len(entry.spend) - len(paced):,} are not drawn"
        axes.hist(paced, edges, color=_COLOURS[Status.PACED], label=name)
    axes.locator_params("y", integer=True)
    axes.set(xlabel="multiplier", ylabel="buyers")
    legend_below(axes)


def _prices(axes: Axes, entry: EquilibriumRecord, goods: list[int]) -> None:
    rows, slot = range(len(goods)), entry.top
    axes.barh(rows, floats(slot.top_bids[j] for j in goods), 0.8, color=GREY, label="top bid")
    axes.barh(rows, floats(slot.prices[j] for j in goods), 0.45, color=COLOURS[2], label="price")
    if any(reserves := [entry.market.reserves[j] for j in goods]):
        axes.plot(floats(reserves), rows, "|", ms=9, mew=2, color=INK, label="reserve")
    name_rows(axes, [entry.market.goods[j] for j in goods])
    legend_below(axes)


def _winners(axes: Axes, entry: EquilibriumRecord, goods: list[int]) -> None:
    shares = np.zeros((len(entry.spend), len(goods)))
    for row, winners in enumerate(map(entry.top.winners, goods)):
        shares[[i for i, _ in winners], row] = floats(share for _, share in winners)
    for part, end, name, colour in zip(shares, shares.cumsum(axis=0), entry.market.buyers, COLOURS):
        if part.any():
            axes.barh(
                range(len(goods)), part, 0.7, left=end - part, color=colour, label=label(name)
            )
    _share_axes(axes, entry, goods)


def _main_winners(axes: Axes, entry: EquilibriumRecord, goods: list[int]) -> None:
    """Draw each good's largest winners as labelled bars, for when buyers outnumber the colours."""
    for row, winners in enumerate(map(entry.top.winners, goods)):
        shares = floats(share for _, share in winners)
        ranked = sorted(zip(shares, (entry.market.buyers[i] for i, _ in winners)), reverse=True)
        parts = [(share, name, COLOURS[4]) for share, name in ranked[:4] if share > 0.01]
        if others := ranked[len(parts) :]:
            parts.append((sum(share for share, _ in others), counted(len(others), "other"), GREY))
        left = 0.0
        for share, name, colour in parts:
            axes.barh(row, share, 0.8, left=left, color=colour, edgecolor="white", linewidth=0.8)
            if len(label(name)) < share * 120:
                axes.text(left + share / 2, row, label(name), ha="center", va="center", size=7)
            left += share
    _share_axes(axes, entry, goods)


def _share_axes(axes: Axes, entry: EquilibriumRecord, goods: list[int]) -> None:
    name_rows(axes, [entry.market.goods[j] for j in goods])
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    legend_below(axes, len(COLOURS))


def within_limits(entries: Sequence[EquilibriumRecord], limits: RangesRecord) -> Chart:
    """Draw the proved bounds on each multiplier as a bar, with dots for the values found."""
    buyers, names = widest(limits, MOST_BARS), entries[0].market.buyers
    rows, entries = range(len(buyers)), entries[: len(COLOURS)]

    def draw(axes: Axes) -> None:
        low, high = (np.array(floats(limits.multipliers[i][k] for i in buyers)) for k in (0, 1))
        axes.barh(rows, high - low, 0.6, left=low, color=GREY, label="proved bounds")
        found = floats(entry.multipliers[i] for entry in entries for i in buyers)
        axes.plot(found, [*rows] * len(entries), "o", ms=4, color=COLOURS[0], label="found")
        name_rows(axes, [names[i] for i in buyers])
        axes.set_xlim(-0.03, 1.03)
        legend_below(axes)

    which = f" The {len(buyers)} widest." if len(buyers) < len(names) else ""
    caption = f"No equilibrium has a multiplier outside its bar, which a dot may hide.{which}"
    return chart("Bounds on the multipliers", caption, draw, height_for(len(buyers)), is_wide=True)


def side_by_side(entries: Sequence[EquilibriumRecord]) -> list[Chart]:
    """Draw the revenue and the multipliers of the first eight listed equilibria."""
    buyers, entries = most_varied(entries, MOST_BARS), entries[: len(COLOURS)]
    names = [f"#{number}" for number in range(1, len(entries) + 1)]

    def revenues(axes: Axes) -> None:
        lengths = floats(entry.revenue for entry in entries)
        axes.barh(range(len(entries)), lengths, 0.6, color=COLOURS[: len(entries)])
        name_rows(axes, names)

    def multipliers(axes: Axes) -> None:
        for k, (entry, name, colour) in enumerate(zip(entries, names, COLOURS)):
            rows = np.arange(len(buyers)) + 0.6 * (k + 0.5) / len(entries) - 0.3
            axes.plot(
                floats(entry.multipliers[i] for i in buyers), rows, "o", color=colour, label=name
            )
        name_rows(axes, [entries[0].market.buyers[i] for i in buyers])
        axes.set_xlim(-0.03, 1.03 * _highest_multiplier(entries))
        legend_below(axes)

    height = height_for(max(len(buyers), len(entries)) + 3)
    return [
        chart(
            "Revenue by equilibrium",
            "The same market can settle in any of these.",
            revenues,
            height,
        ),
        chart(
            "Multipliers by equilibrium", "The buyers that differ the most.", multipliers, height
        ),
    ]
