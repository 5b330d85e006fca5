"""Build the summary table of a batch of markets, and the sentences that conclude a sweep."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

from flint import fmpq

from sppe_cert.analysis.buyers import SPEND, SURPLUS, VALUE_WON
from sppe_cert.analysis.conclusion import Direction
from sppe_cert.analysis.ranking import (
    SAMPLING,
    STANDINGS,
    TIE,
    Figures,
    Ranking,
    amount,
    change_limits,
    changes,
    revenue_limits,
)
from sppe_cert.analysis.sampling import Sampling
from sppe_cert.analysis.summary_columns import AT_CAP, CAP, COLUMNS
from sppe_cert.core.claims import Optimum
from sppe_cert.core.rationals import DIGITS, ZERO, at_least, shown
from sppe_cert.core.rule import AuctionRule
from sppe_cert.present import approximations, conclusions, estimates, own_outcomes, reasons, terms
from sppe_cert.present.blocks import NOTEBOOK_ROWS, Listing, as_html, cut_note, spread
from sppe_cert.present.export import OUTWARD, Columns
from sppe_cert.present.numbers import Style
from sppe_cert.present.verdicts import GAP_DIGITS
from sppe_cert.support.text import counted

MAIN_FIGURES = {column.key: column.title for column in COLUMNS if column.title}
"""The summary columns that are shown on screen, mapped to their titles on an HTML page."""
_MOST_ROWS, _MOST_TIES = 40, 2
_DIRECTIONS = {
    Direction.RISES: "a gain",
    Direction.FALLS: "a loss",
    Direction.NEVER_FALLS: "never a loss",
    Direction.NEVER_RISES: "never a gain",
    Direction.DEPENDS: "a gain or a loss, depending on the equilibrium",
    Direction.UNPROVED: "not proved a gain or a loss",
}


def conclusion(
    ranking: Ranking,
    name: Callable[[int], str],
    optima: Sequence[Optimum | None],
    rule: AuctionRule,
    style: Style,
) -> list[str]:
    """Return the sentences that end a sweep: its baseline, its best point, and what is proved.

    `name` describes a point, given its index. `optima` gives the optimum proved for each solved
    market, or None.
    """
    found = [*_own_outcomes(ranking, name, style)]
    found.append(f"Baseline, the market as given: {revenue_text(ranking.baseline, style)}.")
    if ranking.best is None:
        return [*found, "No point was solved."]
    row, has_others = ranking.best_row, len(ranking.rows) > 1
    title = "Best point" if has_others else "Point"
    found.append(f"{title}, {name(ranking.best)}: {revenue_text(row, style)}.")
    if ranking.baseline:
        found.append(against_baseline(ranking, "the baseline", style))
    if has_others:
        found += _against_others(ranking)
    found += tolerance_lines(ranking)
    if any(optima):
        found.append(conclusions.shown_at(optima))
    else:
        found += conclusions.left_open_in_sweep(ranking.others([rule]), is_on_page=False)
    found += [*cap_warning(ranking), *ties(ranking, name, style)]
    if sampling := row.get(SAMPLING):
        found += ["", estimates.heading(sampling), *estimate(ranking, name, style)]
    return found


def _own_outcomes(ranking: Ranking, name: Callable[[int], str], style: Style) -> Iterator[str]:
    for k, own in ranking.own_bests:
        highest = f"{own.name} has its highest {own.measure.title.lower()} at"
        which = highest if len(ranking.rows) > 1 else "At"
        yield f"{which} {name(k)}, in {approximations.found(ranking.is_approximate)}:"
        yield own_outcomes.in_words(own, style)


def tolerance_lines(ranking: Ranking) -> list[str]:
    """Return sentences on an approximate sweep's tolerance, and on the points it cannot rank."""
    if not (tolerance := ranking.tolerance):
        return []
    found = [f"The results are approximate, with a tolerance of {shown(tolerance)}."]
    best, revenues = amount(ranking.best_row), (amount(row) for row in ranking.rows if row)
    if close := sum(
        x != best and approximations.is_negligible(x, best, tolerance) for x in revenues
    ):
        others = counted(close, "other point earns", "other points earn")
        found.append(f"To within that tolerance, {others} as much as the best.")
    return found


def cap_warning(ranking: Ranking) -> list[str]:
    """Return a warning that the result may depend on the cap, if a buyer bids at it anywhere."""
    points = [row for row in ranking.rows if row.get(AT_CAP.key)]
    if not (rows := points or [row for row in [ranking.baseline] if row.get(AT_CAP.key)]):
        return []
    where = f"At {counted(len(points), 'point')}" if points else "In the baseline"
    cap = shown(amount(rows[0], CAP.key))
    return [f"{where}, some buyer bids at the cap of {cap}, so {approximations.TRY_ANOTHER_CAP}"]


def ties(ranking: Ranking, name: Callable[[int], str], style: Style) -> list[str]:
    """Return warnings for up to two contenders for best point at which bids equal a reserve."""
    sure = (revenue_limits(ranking.best_row) or (ZERO, ZERO))[0]

    def matters(k: int, row: Figures) -> bool:
        if not (limits := revenue_limits(row)):
            return k == ranking.best
        return limits[0] != limits[1] and limits[1] > sure

    points = [k for k, row in enumerate(ranking.rows) if TIE in row and matters(k, row)]
    points.sort(key=lambda k: amount(ranking.rows[k]), reverse=True)
    return [
        reasons.reserve_tie(ranking.rows[k][TIE], f"At {name(k)}", style)
        for k in points[:_MOST_TIES]
    ]


def estimate(ranking: Ranking, name: Callable[[int], str], style: Style) -> Iterator[str]:
    """Yield sentences on how the best point, and buyers with varied budgets, fare in resamples."""
    row, baseline = ranking.best_row, ranking.baseline
    for k, own in ranking.own_bests:
        if SAMPLING in ranking.rows[k]:
            yield from estimates.own_change(ranking.rows[k][SAMPLING], own, style)
    if not (sampling := row.get(SAMPLING)):
        return
    if sampling.revenue_change and baseline and row is not baseline:
        yield estimates.change(sampling, amount(baseline), amount(row), style)
    else:
        yield estimates.revenue(sampling, amount(row), style)
    if len(ranking.rows) > 1:
        wins = [one[SAMPLING].best if SAMPLING in one else 0 for one in ranking.rows]
        most, draws = max(wins), counted(sampling.draws, "draw")
        rival = f", and {name(wins.index(most))} in {most:,}" if most > sampling.best else ""
        yield f"The best point is the best again in {sampling.best:,} of {draws}{rival}."


def own_columns(rows: Sequence[Figures], style: Style) -> dict[str, list[str]]:
    """Return table columns with the spend and payoff of each buyer that has its own axis."""
    found = {}
    for name in next(filter(None, rows), {}).get(STANDINGS, ()):
        has_target = any(row[STANDINGS][name].target for row in rows if row)
        for column in SPEND, VALUE_WON if has_target else SURPLUS:
            found[f"{name}'s {column.title.lower()}"] = [
                style.rounded(row[STANDINGS][name][column.key]) if row else "" for row in rows
            ]
    return found


def estimate_columns(rows: Sequence[Figures], style: Style) -> dict[str, list[str]]:
    """Return table columns with each point's sampling range and how often it was the best.

    Columns with no data are left out.
    """
    drawn: list[Sampling | None] = [row.get(SAMPLING) for row in rows]
    found = {
        "estimated change": [
            estimates.range_text(one.revenue_change, style, True)
            if one and one.revenue_change
            else ""
            for one in drawn
        ],
        "draws best": [f"{one.best:,}" if one and one.best is not None else "" for one in drawn],
    }
    if sum(map(bool, found["draws best"])) < 2:
        del found["draws best"]
    return {header: cells for header, cells in found.items() if any(cells)}


def revenue_text(row: Figures, style: Style) -> str:
    """Describe one market's revenue, including its range over all equilibria if that is proved."""
    if not row:
        return "not solved"
    found = f"revenue {style.rounded(amount(row))}"
    if not (limits := revenue_limits(row)):
        return found
    if limits[0] == limits[1]:
        return f"{found} in every equilibrium"
    return f"{found} as found, and {style.between(*limits)} in every equilibrium"


def scope(ranking: Ranking) -> str:
    """Return words that say whether the best point wins in all equilibria or only those found."""
    if ranking.is_proved:
        return "in every equilibrium"
    return f"among {approximations.found(ranking.is_approximate)}"


def against_baseline(ranking: Ranking, name: str, style: Style) -> str:
    """Return a sentence that compares the best point's revenue with the baseline's.

    `name` is what the sentence calls the baseline.
    """
    row, baseline = ranking.best_row, ranking.baseline
    if row is baseline:
        return f"It is {name}, so no change tried was found to earn more."
    change, percent = amount(row) - amount(baseline), percent_change(row, baseline, style)
    size = f"{style.rounded(abs(change))} {'more' if change > 0 else 'less'} than" if change else ""
    text = f"It earns {size or 'as much as'} {name}"
    text += f" ({percent})" if change and percent else ""
    if not (limits := change_limits(row, baseline)):
        return f"{text} in {approximations.found(ranking.is_approximate)}."
    if limits[0] == limits[1]:
        return f"{text} in every equilibrium."
    are_reached = "revenue_min" in row and "revenue_min" in baseline
    direction = _DIRECTIONS[Direction.of(limits, limits if are_reached else (change, change))]
    return (
        f"{text} in the equilibria found; over all equilibria the change is "
        f"{style.between(*limits)}: {direction}."
    )


def _against_others(ranking: Ranking) -> list[str]:
    reason = ": no other point can earn more" if ranking.is_proved else ""
    found = [f"It is the best {scope(ranking)}{reason}."]
    if ranking.rivals:
        rivals = counted(ranking.rivals, "other point")
        found.append(f"It is not proved the best in every equilibrium: {rivals} may earn more.")
    if ranking.ties:
        found.append(f"It is tied with {counted(ranking.ties, 'other point')}.")
    if ranking.unsolved:
        found.append(f"That leaves out {counted(ranking.unsolved, 'point')} with no result.")
    return found


def percent_change(row: Figures, baseline: Figures, style: Style) -> str:
    """Format a point's percentage change in revenue from the baseline; "" if either is unsolved."""
    return style.in_percent(amount(baseline), amount(row)) if row and baseline else ""


def figure_text(key: str, value: object, style: Style) -> str:
    """Format a value from the summary column `key`, rounding bounds so that they stay true."""
    if not isinstance(value, fmpq):
        return "inf" if value is None else str(value)
    if key in OUTWARD:
        bound = style.at_least if OUTWARD[key] is at_least else style.at_most
        return bound(value, GAP_DIGITS if key == "gap" else DIGITS)
    return style.rounded(value)


def tally(verdicts: Iterable[str]) -> str:
    """Count the verdicts in words, such as "11 verified, 1 timed-out"."""
    return ", ".join(f"{n:,} {verdict.lower()}" for verdict, n in Counter(verdicts).items())


def summary_listing(
    table: Columns, ranking: Ranking | None, style: Style, given: Sequence[str] = ()
) -> Listing:
    """Return a batch's summary for the terminal, with its main columns and about 40 rows at most.

    For a sweep, pass its `ranking`. The first row is then the baseline, and `given` holds the
    baseline's value on each axis.
    """
    data, count = table.data, len(table.data["verdict"])
    picked = spread(count, _MOST_ROWS, ranking.best if ranking else None)

    def cells(keys: Iterable[str]) -> dict[str, list[str]]:
        return {
            key: [figure_text(key, data[key][r], style) for r in picked]
            for key in keys
            if key in data
        }

    labels = cells(list(data)[: list(data).index("verdict") + 1])
    figures = cells([*MAIN_FIGURES, "revenue_change"])
    if ranking:
        rows, baseline = [ranking.rows[r] for r in picked], ranking.baseline
        if "revenue_change" in figures:
            figures["%"] = [percent_change(row, baseline, style) for row in rows]
        figures |= estimate_columns(rows, style)
        if baseline:
            first = dict(zip(labels, [*given, "baseline"]))
            first |= {key: figure_text(key, baseline.get(key, ""), style) for key in figures}
            for key, column in (labels | figures).items():
                column.insert(0, first[key])
        figures = own_columns([baseline, *rows] if baseline else rows, style) | figures
    table_cells = labels | figures
    return Listing(
        [key if key in ("market", "verdict") else f">{key}" for key in table_cells],
        list(zip(*table_cells.values())),
        cut_note(len(picked), count, "evenly spaced, and the best" if ranking else "evenly spaced"),
    )


def given_text(
    field: str, given: Sequence[fmpq | None], write: Callable[[fmpq | None], str]
) -> str:
    """Format the baseline's value on an axis that changes the market's `field`.

    If `given` is empty, the buyer has no target ("none"), or the reserves differ ("various").
    """
    return write(given[0]) if given else "none" if field == "targets" else "various"


def notebook_view(
    title: str,
    ranking: Ranking,
    labels: Callable[[int], Sequence[str]],
    lines: Sequence[str],
    style: Style,
) -> str:
    """Return a sweep as HTML for a notebook. `labels` gives a point's name and verdict by index."""
    picked, rows = spread(len(ranking.rows), 2 * NOTEBOOK_ROWS, ranking.best), []
    for k in picked:
        row = {**ranking.rows[k], **changes(ranking.rows[k], ranking.baseline)}
        figures = (
            figure_text(c, row.get(c, ""), style) for c in ("revenue", "welfare", "revenue_change")
        )
        rows.append([*labels(k), *figures, percent_change(row, ranking.baseline, style)])
    count = len(ranking.rows)
    cut = f"Shown: {len(picked)} of {count:,} points." if len(picked) < count else ""
    headers = "Point", "Verdict", "Revenue", "Welfare", "Change in revenue", "%"
    return as_html(title, Listing(headers, rows), [cut, *lines, terms.ROUNDED])
