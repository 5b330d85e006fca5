"""The page of a sweep, and that of any other folder of certificates."""

from collections.abc import Iterator

from flint import fmpq

from sppe_cert.api.checking import VERIFIED
from sppe_cert.api.comparing import Comparison, compare
from sppe_cert.api.results import contents
from sppe_cert.batch.axes import FLOOR, Axis, Setting
from sppe_cert.batch.ranking import Ranking, changes, percent_change, revenue_limits
from sppe_cert.batch.sweep_results import spread
from sppe_cert.core.rationals import between, rounded
from sppe_cert.present import comparisons, summaries
from sppe_cert.present.html import comparison_page, outcome, sweep_charts, terms
from sppe_cert.present.html.certificate_page import record, subject
from sppe_cert.present.html.folders import CheckedFolder, Row
from sppe_cert.present.html.page import Page, Section
from sppe_cert.present.summaries import Listing, budget_text, cut_note, figure_text, signed
from sppe_cert.support.text import counted

_MOST_POINTS = 200
_SHORT_TABLE = 25
"""A table of more points goes to the end of the page."""
_AS_GIVEN = "That is the market as given, so no change tried was found to earn more."


def sweep_page(found: CheckedFolder, title: str) -> Page:
    """The best point against the baseline, the curves, and who gains at the best point."""
    assert found.best
    best, certificate = found.best
    baseline, against = {}, None
    if found.baseline:
        baseline, against = found.baseline[0].figures, compare(found.baseline[1], certificate)
    ranking = Ranking([row.figures for row in found.rows], baseline)
    labels = [axis.label for axis in found.axes]
    meanings = [terms.BASELINE] * bool(baseline) + [terms.FLOOR, terms.RESERVE] * (FLOOR in labels)
    has_limits = any("gap" in row.figures for row in found.rows)
    listing, marked = _points(found, ranking)
    revenue, *others = sweep_charts.charts(found, _shown(found))
    sections = [
        Section("Revenue at each point", terms=meanings, charts=[revenue]),
        Section("What else moves", terms=[terms.MULTIPLIER, terms.PACED], charts=others),
    ]
    if against and against.differences:
        sections += comparison_page.who_gains(against, " at the best point")
        figures = comparison_page.figures(against)
    else:
        figures = outcome.figures(contents(certificate).equilibria[0])
    points = Section(
        "Every point",
        "The best point is marked, and changes are from the baseline." if baseline else "",
        [terms.COLUMNS, *[terms.LIMITS] * has_limits],
        listings=[listing],
        marked_row=marked,
    )
    sections.insert(1 if len(found.rows) <= _SHORT_TABLE else len(sections), points)
    return Page(
        title,
        f"{counted(len(found.rows), 'point')} of a sweep over {', '.join(labels)}, in a market of "
        + subject(certificate),
        list(_conclusion(found, best, against)),
        list(_proved(found, best, ranking)),
        list(_not_proved(found, best, ranking)),
        figures,
        sections,
        [
            *(record(found.baseline[1], "The baseline") if found.baseline else ()),
            *record(certificate, "The best point"),
        ],
    )


def _setting(axis: Axis, value: Setting) -> str:
    kind, _, name = axis.label.partition(":")
    if axis.is_factor:
        return f"{kind} times {budget_text(value)}"
    amount = "no budget limit" if value is None else f"a {kind} of {rounded(value)}"
    return f"{amount} for {name}" if name else amount


def _shown(found: CheckedFolder) -> str:
    """Which equilibrium each point's figures are of, if that is an optimum."""
    solved = [row for row in found.rows if row.figures]
    optima = sorted({row.optimum for row in solved} - {""})
    if not optima:
        return ""
    kinds = " and ".join(dict.fromkeys(optimum.split()[0].replace("um", "a") for optimum in optima))
    text = (
        f"These are {kinds}: each market is shown at its {' or '.join(optima)} over all equilibria"
    )
    others = sum(not row.optimum for row in solved)
    return (
        f"{text}, except {counted(others, 'point')} with no such proof." if others else f"{text}."
    )


def _conclusion(found: CheckedFolder, best: Row, against: Comparison | None) -> Iterator[str]:
    setting = " with ".join(map(_setting, found.axes, best.point))
    count, shown = len(found.rows), _shown(found)
    opening = f"Of the {count:,} points tried, {setting} earns the most"
    if tied := sum(row.figures.get("revenue") == best.figures["revenue"] for row in found.rows) - 1:
        opening += f" (as much as {counted(tied, 'other')})"
    if count == 1:
        opening = f"The one point tried is {setting}"
    if not against or not against.differences:
        revenue = figure_text("revenue", best.figures["revenue"])
        limits = revenue_limits(best.figures)
        is_fixed = limits and limits[0] == limits[1]
        where = "every equilibrium" if is_fixed else "the equilibrium found"
        yield f"{opening}: revenue is {revenue} in {where}."
        yield _AS_GIVEN if against else "There is no baseline to hold it against."
        yield from filter(None, [shown])
        return
    if against.revenue.change < 0 and count > 1:
        opening += ", but less than the market as given:"
    else:
        opening += ": against the market as given,"
    yield f"{opening} revenue {comparison_page.revenue_text(against)}."
    yield shown or comparisons.in_every_equilibrium(against)
    yield comparison_page.buyers_text(against)


def _proved(found: CheckedFolder, best: Row, ranking: Ranking) -> Iterator[str]:
    solved = counted(sum(bool(row.figures) for row in found.rows), "certificate")
    yield (
        f"An independent checker verified {solved} in exact arithmetic, each of an equilibrium of "
        f"its point's market. {terms.EQUILIBRIUM}"
    )
    baseline = {} if ranking.baseline == best.figures else ranking.baseline
    for where, row in ("baseline", baseline), ("best point", best.figures):
        if limits := revenue_limits(row):
            yield f"At the {where}, every equilibrium has revenue {between(*limits)}."
    if ranking.is_proved and len(found.rows) > 1:
        yield "No equilibrium at another point earns more than any at the best point."
    yield from filter(None, [_shown(found)])


def _not_proved(found: CheckedFolder, best: Row, ranking: Ranking) -> Iterator[str]:
    if not revenue_limits(best.figures):
        yield (
            "What other equilibria earn: they are not ruled out, and might make another point the "
            "best. To find out, sweep with --bounds or --all."
        )
    elif not ranking.is_proved:
        yield "That this point is the best in every equilibrium: another may earn more."
    if unfinished := sum(row.verdict != VERIFIED for row in found.rows):
        yield f"What was asked for at {counted(unfinished, 'point')}, which did not finish."
    if len({row.auction for row in found.rows if row.figures}) > 1:
        yield "That the points can be compared: they are not all of the same auction."
    text = "Anything between or beyond the points tried."
    for k, axis in enumerate(found.axes):
        values, value = [row.point[k] for row in found.rows], best.point[k]
        others = [other for other in values if other != value]
        if value is not None and others and all(x is not None and x < value for x in others):
            text += (
                f" The best value of {axis.label} is the highest tried; a higher one may earn more."
            )
    yield text
    yield terms.MODEL


def _figure_keys(rows: list[Row]) -> list[str]:
    return [key for key in summaries.MAIN_FIGURES if any(key in row.figures for row in rows)]


def _title(key: str, rows: list[Row]) -> str:
    """A column's header, which names an optimum that all the rows share."""
    optima = {row.optimum for row in rows if row.figures}
    if len(optima) == 1 and (optimum := optima.pop()).partition(" ")[2] == key:
        return f">{optimum.capitalize()}"
    return f">{summaries.MAIN_FIGURES[key]}"


def _points(found: CheckedFolder, ranking: Ranking) -> tuple[Listing, int]:
    """The table, and the row of the best point."""
    picked = spread(len(found.rows), _MOST_POINTS, ranking.best)
    rows = [found.baseline[0]] if found.baseline else []
    rows += [found.rows[k] for k in picked]
    columns = {
        f">{axis.label}": [budget_text(row.point[k]) if row.point else "baseline" for row in rows]
        for k, axis in enumerate(found.axes)
    }
    for key in _figure_keys(found.rows):
        columns[_title(key, rows)] = [figure_text(key, row.figures.get(key, "")) for row in rows]
        if key == "revenue" and (baseline := ranking.baseline):
            points = [row.figures if row.point else {} for row in rows]
            steps = [changes(point, baseline).get("revenue_change") for point in points]
            columns[">Change"] = [signed(x) if isinstance(x, fmpq) else "" for x in steps]
            columns[">In percent"] = [percent_change(point, baseline) for point in points]
    columns["Verdict"] = [row.verdict for row in rows]
    if any(row.name for row in rows):
        columns["Certificate"] = [row.name for row in rows]
    cut = cut_note(len(picked), len(found.rows), "evenly spaced")
    listing = Listing(list(columns), list(map(list, zip(*columns.values()))), cut)
    return listing, picked.index(ranking.best or 0) + bool(found.baseline)


def folder_page(found: CheckedFolder, title: str) -> Page:
    """A table of certificates that need have nothing to do with each other."""
    assert found.best
    best, count = found.best[0], counted(len(found.rows), "certificate")
    picked, keys = spread(len(found.rows), _MOST_POINTS), _figure_keys(found.rows)
    rows = [
        [
            row.name,
            terms.auction_name(row.auction),
            row.optimum
            or ("every equilibrium" if revenue_limits(row.figures) else "an equilibrium"),
            *(figure_text(key, row.figures.get(key, "")) for key in keys),
            row.digest[:12],
        ]
        for row in map(found.rows.__getitem__, picked)
    ]
    headers = ["Certificate", "Auction", "Speaks of", *(_title(key, found.rows) for key in keys)]
    listing = Listing(
        [*headers, "Market"], rows, cut_note(len(rows), len(found.rows), "evenly spaced")
    )
    return Page(
        title,
        f"A folder of {count}",
        [
            f"Every certificate in this folder is verified, {len(found.rows):,} in all.",
            f"None shows a higher revenue than {best.name}, with "
            f"{figure_text('revenue', best.figures['revenue'])}.",
        ],
        [f"An independent checker verified {count} in exact arithmetic. {terms.EQUILIBRIUM}"],
        ["What other equilibria earn, where a certificate speaks of only one.", terms.MODEL],
        [],
        [Section("Certificates", terms=[terms.COLUMNS, terms.LIMITS], listings=[listing])],
        [],
    )
