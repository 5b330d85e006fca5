"""The function `sweep`, which solves a market unchanged and at each point of a grid."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from sppe_cert.analysis.buyers import RESULTS, TARGET, for_targets
from sppe_cert.analysis.columns import Kind
from sppe_cert.analysis.ranking import (
    SAMPLING,
    STANDINGS,
    Figures,
    Ranking,
    changes,
    own_change,
    revenue_limits,
)
from sppe_cert.api.draws import Draws
from sppe_cert.api.request import Request
from sppe_cert.batch import runs, sweep_draws
from sppe_cert.batch.axes import Grid
from sppe_cert.batch.batches import Batch, Outcome, with_certificates
from sppe_cert.batch.folder import BASELINE, point_file, prepare
from sppe_cert.batch.summary import Result, summary, with_every_slot
from sppe_cert.batch.sweep_results import Sweep
from sppe_cert.batch.vary import Vary, grid
from sppe_cert.core.market import Market, data_of
from sppe_cert.core.rule import SECOND_PRICE, Slots
from sppe_cert.present import estimates
from sppe_cert.present.export import Columns, Value, csv_bytes, plain_text
from sppe_cert.runtime import watch
from sppe_cert.runtime.files import StrPath, write_atomically
from sppe_cert.support.text import quoted


def sweep(
    market: Market,
    vary: Vary,
    *,
    output: StrPath | None = None,
    decimals: int | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    auction: str = SECOND_PRICE.name,
    slots: Slots = None,
    method: str = "auto",
    all: bool = False,
    bounds: bool = False,
    gap: object = None,
    maximize: str | None = None,
    minimize: str | None = None,
    time_limit: float | None = None,
    format: int | None = None,
    draws: int | None = None,
    seed: int | None = None,
    tolerance: object = None,
    cap: object = None,
) -> Sweep:
    """Solve a market at each point of a grid of changes, and find the point that earns the most.

    The unchanged market is solved too, as the baseline. A point that cannot be solved raises no
    error; its `verdict` says what happened.

    Parameters
    ----------
    market : Market
        The market to vary.
    vary : mapping, str or iterable of str
        The axes of the grid: a mapping such as ``{"floor": [0, 0.5]}``, or strings such as
        ``"budget:acme=1:4:7"``, as for `--vary`. docs/sweeps.md lists the axes.
    output : path, optional
        A folder for the certificates and summary.csv. A rerun reuses the valid certificates in it.
    decimals : int, optional
        Round the numbers in summary.csv to this many decimal places.
    jobs : int or None, default 1
        The number of local worker processes. With None it is chosen automatically.
    scheduler : str, optional
        The address of a Dask scheduler whose workers solve the points.
    auction, slots, method, all, bounds, gap, maximize, minimize, time_limit, format, tolerance, cap
        As for `solve`. They apply to each point separately.
    draws : int, optional
        Solve each point again on this many resamples of the auctions, to estimate sampling error.
    seed : int, optional
        The random seed for the resamples, by default 0.

    Returns
    -------
    Sweep
        The result at each point, the baseline, and the best point.

    Raises
    ------
    InputError
        If an axis or an option is invalid, or the output folder cannot be written.

    Examples
    --------
    >>> found = sweep(Market([[10], [4]], ["inf", "inf"]), {"floor": [2, 8, 12]})
    >>> found.best.values, found.best.revenue_change
    ({'floor': Fraction(8, 1)}, Fraction(4, 1))
    """
    request = Request(
        auction=auction,
        slots=slots,
        method=method,
        all=all,
        bounds=bounds,
        gap=gap,
        maximize=maximize,
        minimize=minimize,
        time_limit=time_limit,
        format=format,
        tolerance=tolerance,
        cap=cap,
    ).with_default_format(None if output else 2)

    def warn(words: str) -> None:
        warnings.warn(words, stacklevel=4)

    if request.caveat:
        warnings.warn(request.caveat, stacklevel=2)
    points = grid(vary, data_of(market), request.rule)
    batch = Batch(request, output, decimals, jobs, scheduler)
    if decimals is not None and not output:
        warnings.warn(
            "decimals is for the summary in `output`; see frame(exact=False)", stacklevel=2
        )
    outcome = solve_grid(points, batch, Draws.asked(draws, seed, jobs, scheduler), warn, True)
    return Sweep(points, outcome, request)


def solve_grid(
    grid: Grid, batch: Batch, draws: Draws | None, note: Callable[[str], None], keep: bool = False
) -> Outcome:
    """Solve a sweep's points, then the baseline if it is not one of them, then any resamples.

    Warnings go to `note`. If `keep` is true, the results hold the certificates' bytes.
    """
    batch.request.refuse_unsupported(grid.first_market)  # one error, instead of one per point
    if batch.request.cap is not None and not grid.first_market.has_targets:
        note("the cap changes nothing, because no buyer has a return target")
    for doubt in grid.doubts:
        note(doubt)
    idle = grid.idle_axes()
    for label, reason in idle.items():
        note(f"the axis {quoted(label)} changes nothing: {reason}")
    for label in _blurred_axes(grid, batch.decimals):
        note(f"values of the axis {quoted(label)} round to the same number; give more decimals")
    items, files = list(grid.points), list(map(point_file, range(len(grid.points))))
    if grid.baseline == len(items):
        items.append(())
        files.append(BASELINE)

    def tabulate(results: list[Result]) -> Columns:
        return _table(grid, results, files if batch.output else [""] * len(files))

    with batch.exclusive():
        if draws and batch.output:
            prepare(batch.output, [estimates.SAMPLING_TABLE], batch.inputs)
        build = runs.SweepMarkets(grid.market, grid.axes)
        outcome = batch.solve(build, items, files, tabulate, keep)
        for label in _flat_axes(grid, [result.figures for result in outcome.results]):
            if label not in idle:
                reason = "all its values give the same row"
                note(f"the axis {quoted(label)} changes no figure: {reason}")
        if draws and not outcome.stop:
            outcome = _with_draws(outcome, grid, batch, draws, tabulate)
        elif outcome.folder and (outcome.folder / estimates.SAMPLING_TABLE).exists():
            note(f"{estimates.SAMPLING_TABLE} is left from another run")
        return with_certificates(outcome) if keep else outcome


def _with_draws(
    outcome: Outcome,
    grid: Grid,
    batch: Batch,
    draws: Draws,
    tabulate: Callable[[list[Result]], Columns],
) -> Outcome:
    """Solve the resamples of a finished sweep, and add their ranges to its results and files."""
    rows = [result.figures for result in outcome.results]
    samplings = sweep_draws.samplings(grid, batch.request, draws, rows)
    results = [
        replace(result, figures={**result.figures, SAMPLING: one}) if one and one.draws else result
        for result, one in zip(outcome.results, samplings)
    ]
    with watch.signals_held():  # so that the summary and the ranges come from the same run
        outcome = batch.summarised(results, outcome.files, outcome.folder, tabulate)
        _store_ranges(outcome, batch.decimals, grid.first_market.has_targets)
    return outcome._replace(samplings=samplings)


def _store_ranges(outcome: Outcome, decimals: int | None, has_targets: bool) -> None:
    """Write sampling.csv, which holds each buyer's sampling ranges in each market of the sweep."""
    if outcome.folder:
        samplings = (result.figures.get(SAMPLING) for result in outcome.results)
        drawn = [({"certificate": file}, one) for file, one in zip(outcome.files, samplings) if one]
        table = estimates.table(drawn, has_targets)
        write_atomically(outcome.folder / estimates.SAMPLING_TABLE, csv_bytes(table, decimals))


def _table(grid: Grid, results: list[Result], files: list[str]) -> Columns:
    solved = results[: len(grid.points)]
    if grid.rule.has_slots:
        solved = [with_every_slot(result, len(grid.rule.weights)) for result in solved]
    ranking = Ranking([result.figures for result in solved], results[grid.baseline].figures)
    shared: dict[str, Value] = {}
    if any(map(revenue_limits, ranking.rows)):
        shared["best_is_proved"] = ranking.is_proved
    if ranking.baseline:
        shared["baseline_revenue"] = ranking.baseline["revenue"]
        shared["baseline_certificate"] = files[grid.baseline]
    more = [
        {
            "best": k == ranking.best,
            **changes(row, ranking.baseline),
            **shared,
            **_own_columns(row, ranking.baseline),
            **(sweep_draws.columns(row[SAMPLING], row) if SAMPLING in row else {}),
        }
        for k, row in enumerate(ranking.rows)
    ]
    labels: dict[str, Sequence[Value]] = dict(zip(grid.labels, zip(*grid.points)))
    return summary(labels, solved, files, more)


def _own_columns(row: Figures, baseline: Figures) -> dict[str, Value]:
    """Return the summary cells for the outcome of each buyer that has its own axis."""
    found: dict[str, Value] = {}
    for buyer, new in row.get(STANDINGS, {}).items():
        columns = [x for x in for_targets(RESULTS, bool(new.target)) if x is not TARGET]
        own = {column.key: new[column.key] for column in columns}
        if baseline:
            old = own_change(row, baseline, buyer).before
            money = (column.key for column in columns if column.kind is Kind.MONEY)
            own |= {f"{key}_change": new[key] - old[key] for key in money}
        found |= {f"{figure}:{buyer}": value for figure, value in own.items()}
    return found


def _blurred_axes(grid: Grid, decimals: int | None) -> Iterator[str]:
    """Yield the labels of axes on which different values round to the same `decimals` places."""
    if decimals is not None:
        for label, values in zip(grid.labels, grid.values):
            if len({plain_text(label, decimals, x) for x in values}) < len(set(map(str, values))):
                yield label


def _flat_axes(grid: Grid, rows: Sequence[Figures]) -> Iterator[str]:
    """Yield the labels of axes along which every point was solved and no figure changes."""
    rows = [_without_budgets(row) for row in rows]
    for k, (label, values) in enumerate(zip(grid.labels, grid.values)):
        step, count = grid.stride(k), len(values)
        later = (n for n in range(len(grid.points)) if n // step % count)
        if count > 1 and all(rows[n] and rows[n] == rows[n - step] for n in later):
            yield label


def _without_budgets(row: Figures) -> Figures:
    own = [
        [outcome[column.key] for column in RESULTS] for outcome in row.get(STANDINGS, {}).values()
    ]
    return row and {**row, STANDINGS: own}
