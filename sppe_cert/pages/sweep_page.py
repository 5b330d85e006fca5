"""Build the report page for a sweep."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from sppe_cert.analysis.buyers import VALUE_WON
from sppe_cert.analysis.comparison import ComparisonRecord
from sppe_cert.analysis.conclusion import Others
from sppe_cert.analysis.ranking import SAMPLING, Ranking, amount, changes, revenue_limits
from sppe_cert.analysis.summary_columns import CAP
from sppe_cert.api.checking import VERIFIED
from sppe_cert.api.comparing import compare, compared
from sppe_cert.api.results import contents
from sppe_cert.batch.axes import FLOOR, SLOTS, Axis, Setting
from sppe_cert.core.market import data_of
from sppe_cert.pages import comparison_page, outcome
from sppe_cert.pages.certificate_page import assumptions, for_auditors, subject
from sppe_cert.pages.folder_page import MOST_ROWS, figure_columns, listing_of
from sppe_cert.pages.folders import CheckedFolder, Row
from sppe_cert.pages.page import Page, Section
from sppe_cert.pages.sweep_charts import SweepCharts
from sppe_cert.present import conclusions, estimates, own_outcomes, recommendations, sweeps, terms
from sppe_cert.present.blocks import Listing, spread
from sppe_cert.present.numbers import BRIEF
from sppe_cert.present.sweeps import percent_change
from sppe_cert.support.text import counted

_SHORT_TABLE = 25
"""If a sweep has more points than this, their table moves to the end of the page."""
_MOST_OWN = 3


def sweep_page(found: CheckedFolder, title: str) -> Page:
    """Build a sweep's page: the best point against the baseline, the curves, and who gains.

    A sweep of one point is shown as a comparison.
    """
    assert found.best
    best, certificate = found.best
    baseline, against, sampling = {}, None, best.figures.get(SAMPLING)
    if found.baseline:
        baseline, comparison = best.figures, compare(found.baseline[1], certificate)
        if len(found.rows) == 1:
            return comparison_page.comparison_page(replace(comparison, sampling=sampling), title)
        if comparison.differences:
            baseline, against = found.baseline[0].figures, compared(comparison)
    ranking = Ranking([row.figures for row in found.rows], baseline)
    record, labels = contents(certificate), [axis.label for axis in found.axes]

    def setting(k: int) -> str:
        return " with ".join(map(_setting, found.axes, found.rows[k].point))

    figures = comparison_page.figures(against) if against else outcome.figures(record.equilibria[0])
    is_one_budget = baseline and len(labels) == 1 and found.axes[0].field == "budgets"
    if buyer := found.axes[0].buyer if is_one_budget else None:
        k, own = ranking.own_best(buyer)
        figures = comparison_page.own_figures(own) + (figures[:2] if k == ranking.best else [])
    return Page(
        title,
        f"{counted(len(found.rows), 'point')} of a sweep over {', '.join(labels)}, in a market of "
        + subject(record),
        recommendations.of_sweep(
            ranking, setting, buyer, {axis.field for axis in found.axes}, _given_text(found), BRIEF
        ),
        list(_conclusion(found, ranking, setting, against)),
        list(_proved(found, ranking)),
        [*_not_proved(found, best, ranking, against), *assumptions(record, sampling)],
        figures,
        _sections(found, ranking, against),
        [
            *(for_auditors(found.baseline[1], "The baseline") if found.baseline else ()),
            *for_auditors(certificate, "The best point"),
        ],
        estimates.on_a_page(sampling, sweeps.estimate(ranking, setting, BRIEF)),
    )


def _sections(
    found: CheckedFolder, ranking: Ranking, against: ComparisonRecord | None
) -> list[Section]:
    charts, has_floor = SweepCharts(found), any(axis.label == FLOOR for axis in found.axes)
    meanings = [terms.BASELINE] if ranking.baseline else []
    if has_floor:
        meanings += [terms.FLOOR, terms.RESERVE]
    if any(rule.has_slots for rule in found.rules):
        meanings.append(terms.SLOTS)
    has_targets = any(CAP.key in row.figures for row in found.rows)
    has_bounds = any("gap" in row.figures for row in found.rows)
    first = [
        Section(
            f"The outcome for {own.name}",
            terms=[terms.payoff(own.measure is VALUE_WON)],
            charts=charts.own(own.name, own.measure),
        )
        for _, own in ranking.own_bests[:_MOST_OWN]
    ]
    first.append(
        Section("Revenue at each point", terms=meanings, charts=charts.revenue(_shown(found)))
    )
    rest = comparison_page.who_gains(against, " at the best point") if against else []
    moves = Section(
        "What else changes",
        terms=[terms.multiplier(has_targets), terms.TARGET if has_targets else terms.PACED],
        charts=charts.others(),
    )
    listing, marked = _points(found, ranking)
    further = [terms.LIMITS] if has_bounds else [terms.TARGET_COLUMNS] if has_targets else []
    points = Section(
        "Every point",
        "The best point is marked, and changes are from the baseline." if ranking.baseline else "",
        [terms.COLUMNS, *further],
        listings=[listing],
        marked_row=marked,
    )
    if len(found.rows) <= _SHORT_TABLE:
        return [*first, points, *rest, moves]
    return [*first, *rest, moves, points]


def _setting(axis: Axis, value: Setting) -> str:
    kind, _, name = axis.label.partition(":")
    if value and axis.label == SLOTS:
        return counted(int(value.p), "slot")
    if axis.is_factor:
        return f"{kind} times {BRIEF.budget_text(value)}"
    amount = "no budget limit" if value is None else f"a {kind} of {BRIEF.as_given(value)}"
    return f"{amount} for {name}" if name else amount


def _given(found: CheckedFolder, axis: Axis) -> list[Setting]:
    """Return the baseline's value on an axis as a list of one item, or no item if it has none."""
    if not found.baseline:
        return []
    return axis.given(data_of(found.baseline[1].market), contents(found.baseline[1]).rule)


def _given_text(found: CheckedFolder) -> str:
    """Describe the baseline as a point of the sweep, such as "4 slots with a floor of 0"."""
    parts = (_setting(axis, value) for axis in found.axes for value in _given(found, axis))
    return " with ".join(parts)


def _shown(found: CheckedFolder) -> str:
    rows = [row for row in found.rows if row.figures]
    if found.baseline and all(row.digest != found.baseline[0].digest for row in rows):
        rows.append(found.baseline[0])
    return conclusions.shown_at([row.optimum for row in rows])


def _conclusion(
    found: CheckedFolder,
    ranking: Ranking,
    setting: Callable[[int], str],
    against: ComparisonRecord | None,
) -> Iterator[str]:
    for k, own in ranking.own_bests[:_MOST_OWN]:
        highest = f"With {setting(k)}, its {own.measure.title.lower()} is highest."
        yield f"{highest} {own_outcomes.in_words(own, BRIEF)}"
    best = setting(ranking.best or 0)
    which = "solved" if ranking.unsolved else "tried"
    opening = f"The one point {which} is {best}"
    if (count := len(found.rows) - ranking.unsolved) > 1:
        opening = f"Of the {count:,} points {which}, {best} earns the seller the most"
        opening += f" (as much as {counted(ranking.ties, 'other')})" if ranking.ties else ""
        opening += f" {sweeps.scope(ranking)}"
    yield (
        f"{opening}." if against else f"{opening}: {sweeps.revenue_text(ranking.best_row, BRIEF)}."
    )
    if ranking.baseline:
        has_slots = any(axis.label == SLOTS for axis in found.axes)
        name = f"the baseline of {_given_text(found)}" if has_slots else "the unchanged market"
        yield sweeps.against_baseline(ranking, name, BRIEF)
    else:
        yield "There is no baseline to compare it with."
    yield from [*sweeps.tolerance_lines(ranking), *sweeps.cap_warning(ranking)]
    yield from sweeps.ties(ranking, setting, BRIEF)
    if shown := _shown(found):
        yield shown
    elif against:
        yield comparison_page.buyers_text(against)


def _proved(found: CheckedFolder, ranking: Ranking) -> Iterator[str]:
    solved = counted(len(found.rows) - ranking.unsolved, "certificate")
    yield conclusions.checked_in_sweep(solved, (row.claim for row in found.rows if row.claim))
    baseline = {} if ranking.baseline is ranking.best_row else ranking.baseline
    for where, row in ("baseline", baseline), ("best point", ranking.best_row):
        if limits := revenue_limits(row):
            yield f"At the {where}, every equilibrium has revenue {BRIEF.between(*limits)}."
    if ranking.is_proved and len(found.rows) > 1:
        yield "No equilibrium at another point earns more than any at the best point."
    yield from filter(None, [_shown(found)])


def _not_proved(
    found: CheckedFolder, best: Row, ranking: Ranking, against: ComparisonRecord | None
) -> Iterator[str]:
    others = ranking.others(found.rules)
    yield from conclusions.left_open_in_sweep(others, is_on_page=True)
    if others is Others.COVERED and not ranking.is_proved:
        yield "That this point is the best in every equilibrium: another may earn more."
    if against:
        yield from conclusions.not_proved_of_who_gains(against)
    if unfinished := sum(row.verdict != VERIFIED for row in found.rows):
        yield f"The requested claim at {counted(unfinished, 'point')}, which did not finish."
    if not found.has_one_auction:
        yield "That the points can be compared: they are not all of the same auction."
    yield " ".join(["Anything between or beyond the points tried.", *_edges(found, best)])


def _edges(found: CheckedFolder, best: Row) -> Iterator[str]:
    """Yield a warning for each axis whose best value is at an end of the range that was tried.

    The baseline's value was tried too. If the baseline earns the most, its value is the best one.
    """
    is_baseline = found.baseline and amount(found.baseline[0].figures) > amount(best.figures)
    for k, (axis, value) in enumerate(zip(found.axes, best.point)):
        given = _given(found, axis)
        if is_baseline:
            value = given[0] if given else None
        others = [x for x in (*given, *(row.point[k] for row in found.rows)) if x != value]
        if value is None or not others:
            continue
        least = 1 if axis.label == SLOTS else 0
        text = f"The best value of {axis.label} is the"
        if all(other is not None and other < value for other in others):
            yield f"{text} highest tried; a higher one may earn more."
        elif value > least and all(other is None or other > value for other in others):
            yield f"{text} lowest tried; a lower one may earn more."


def _points(found: CheckedFolder, ranking: Ranking) -> tuple[Listing, int]:
    """Return the table of a sweep's points, and the index of the best point's row in it."""
    picked = spread(len(found.rows), MOST_ROWS, ranking.best)
    rows = [found.baseline[0]] if found.baseline else []
    rows += [found.rows[k] for k in picked]
    columns = []
    for k, axis in enumerate(found.axes):
        cells = [BRIEF.budget_text(row.point[k]) for row in rows if row.point]
        if found.baseline:
            given = _given(found, axis)
            cells.insert(0, f"baseline: {sweeps.given_text(axis.field, given, BRIEF.budget_text)}")
        columns.append((f">{axis.label}", cells))
    figures = [row.figures for row in rows]
    columns += [(f">{name}", cells) for name, cells in sweeps.own_columns(figures, BRIEF).items()]
    revenue, *others = figure_columns(rows)
    columns.append(revenue)
    if baseline := ranking.baseline:
        points = [row.figures if row.point else {} for row in rows]
        steps = [changes(point, baseline) for point in points]
        columns += [
            (">Change", [BRIEF.signed(step["revenue_change"]) if step else "" for step in steps]),
            (">In percent", [percent_change(point, baseline, BRIEF) for point in points]),
        ]
    columns += [
        (f">{x.capitalize()}", cells)
        for x, cells in sweeps.estimate_columns(figures, BRIEF).items()
    ]
    columns += [*others, ("Verdict", [row.verdict for row in rows])]
    if any(row.name for row in rows):
        columns.append(("Certificate", [row.name.removesuffix(".cert.json") for row in rows]))
    marked = picked.index(ranking.best or 0) + bool(found.baseline)
    return listing_of(columns, len(picked), len(found.rows)), marked
