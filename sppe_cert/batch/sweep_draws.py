"""Solve a sweep on resampled auctions, and write and read the summary's sampling columns."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from flint import fmpq

from sppe_cert.analysis.ranking import STANDINGS, Figures, Ranking, amount
from sppe_cert.analysis.sampling import Range, Sampling
from sppe_cert.api.draws import Draws, Subject
from sppe_cert.api.request import Request
from sppe_cert.batch.axes import Grid, market_at, rule_at
from sppe_cert.present.estimates import changed_figures, columns_of, range_in
from sppe_cert.present.export import Value
from sppe_cert.records.lazy import Computed

_MOST_FOLLOWED = 5_000_000
"""The most markets × draws × buyers for which every buyer's ranges are kept at every point.

Above it, all buyers are recorded only at the baseline and at the best point.
"""
_COUNTS = {
    "sampling_draws": "draws",
    "sampling_seed": "seed",
    "draws_keeping_sign": "keeps_sign",
    "draws_best": "best",
}


def samplings(
    grid: Grid, request: Request, draws: Draws, rows: Sequence[Figures]
) -> list[Sampling | None]:
    """Return the sampling ranges for each market of the sweep, or None where it was not solved."""
    if not (solved := [k for k, row in enumerate(rows) if row]):
        return [None] * len(rows)
    count, best = len(grid.points), Ranking(rows[: len(grid.points)], {}).best
    is_large = len(solved) * draws.count * len(grid.market.buyers) > _MOST_FOLLOWED
    entries = [(k, amount(rows[k]), not is_large or k in (best, grid.baseline)) for k in solved]
    found = draws.estimate(
        Computed(partial(_subject, grid, request, entries), len(solved)),
        baseline=solved.index(grid.baseline) if rows[grid.baseline] else None,
        points=sum(k < count for k in solved),
    )
    return list(map(dict(zip(solved, found)).get, range(len(rows))))


def _subject(
    grid: Grid, request: Request, entries: list[tuple[int, fmpq, bool]], place: int
) -> Subject:
    number, revenue, follows_all = entries[place]
    point = grid.points[number] if number < len(grid.points) else ()
    return Subject(
        market_at(grid.market, grid.axes, point),
        replace(request, slots=rule_at(grid.rule, grid.axes, point).weights),
        revenue,
        range(len(grid.market.buyers)) if follows_all else list(grid.buyers.values()),
    )


def columns(sampling: Sampling, row: Figures) -> dict[str, Value]:
    """Return the summary cells that hold one sweep point's sampling ranges, by column name."""
    counts = {key: getattr(sampling, name) for key, name in _COUNTS.items()}
    found: dict[str, Value] = {key: count for key, count in counts.items() if count is not None}
    found |= columns_of("revenue", sampling.revenue)
    found |= columns_of("revenue_change", sampling.revenue_change or ())
    for buyer, outcome in row.get(STANDINGS, {}).items():
        for figure in changed_figures(bool(outcome.target)):
            found |= columns_of(
                figure, (getattr(sampling, figure) or {}).get(buyer, ()), f":{buyer}"
            )
    return found


def from_columns(cells: Mapping[str, str]) -> Sampling | None:
    """Read back the part of an estimate that `columns` wrote. A bad cell raises `ValueError`."""
    if not (revenue := range_in(cells, "revenue")):
        return None

    def by_buyer(figure: str) -> dict[str, Range]:
        buyers = (key.partition(":")[2] for key in cells if key.startswith(("budget:", "target:")))
        return {name: ends for name in buyers if (ends := range_in(cells, figure, f":{name}"))}

    change = range_in(cells, "revenue_change")
    return Sampling(
        int(cells.get("sampling_draws", "")),
        int(cells.get("sampling_seed", "")),
        revenue,
        multipliers={},
        spend={},
        revenue_change=change,
        keeps_sign=int(cells.get("draws_keeping_sign", "")) if change else None,
        spend_change=by_buyer("spend_change"),
        surplus_change=by_buyer("surplus_change"),
        value_won_change=by_buyer("value_won_change"),
        best=int(cells.get("draws_best", "")),
    )
