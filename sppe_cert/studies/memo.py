"""Builds a study's memo. Its first printed page has the fit to the log and all the scenarios."""

from collections.abc import Iterator

from matplotlib.axes import Axes

from sppe_cert.analysis.ranking import SAMPLING, TOLERANCE, amount, change_limits, revenue_limits
from sppe_cert.api.checking import VERIFIED
from sppe_cert.core.claims import Claim
from sppe_cert.pages import marks
from sppe_cert.pages.drawing import (
    COLOURS,
    GREY,
    INK,
    Chart,
    chart,
    floats,
    height_for,
    legend_below,
    name_rows,
)
from sppe_cert.pages.page import Page, Section
from sppe_cert.present import conclusions, estimates, terms
from sppe_cert.present.numbers import BRIEF
from sppe_cert.studies import fit_words, words
from sppe_cert.studies.calibration import Calibration
from sppe_cert.studies.findings import Findings
from sppe_cert.studies.manifest import Digests
from sppe_cert.support.text import counted

_MOST_ON_FIRST_PAGE, _MOST_MISSES, _MOST_BARS = 4, 8, 40
_LONGEST_NAME, _MOST_FILES = 40, 4


def memo(findings: Findings, inputs: Digests) -> Page:
    """Build the memo of a study, which may have been stopped before all of it was solved."""
    plan, calibration = findings.plan, findings.calibration
    market, rule = plan.markets.market, findings.variants[0].request.rule
    fit = Section(
        "Does the model fit the log?",
        fit_words.headline(findings, BRIEF),
        listings=[fit_words.listing("Goods", calibration.good_groups, _MOST_ON_FIRST_PAGE, BRIEF)]
        if calibration
        else [],
    )
    scenarios = Section(
        "What each scenario earns",
        " ".join(words.caveats(findings)),
        charts=list(_changes_chart(findings)),
        listings=[words.scenarios_listing(findings, BRIEF)],
    )
    details = [_scenario(findings, k) for k in findings.scenarios]
    return Page(
        plan.title,
        f"{counted(len(findings.scenarios), 'scenario')} for a market of "
        f"{counted(len(market.buyers), 'buyer')} and {counted(len(market.goods), 'good')}, "
        + terms.auction(rule),
        words.recommendation(findings, BRIEF),
        [],
        list(_proved(findings)),
        list(_not_proved(findings)),
        [],
        [*([_fit_in_detail(calibration)] if calibration else []), *details],
        [
            *(
                f"SHA-256 of {name}: {digest}"
                for name, digest in list(inputs.items())[:_MOST_FILES]
                if digest
            ),
            f"To verify this folder, run: sppe-cert check FOLDER --market {next(iter(inputs))}",
        ],
        estimates.on_a_page(findings.sampling, [], has_buyers=False),
        warning=fit_words.warning(findings, BRIEF),
        opening=[fit, scenarios],
    )


def _changes_chart(findings: Findings) -> Iterator[Chart]:
    baseline, rows = findings.baseline, findings.rows
    solved = [k for k in findings.scenarios if rows[k]]
    if not (baseline and solved):
        return
    shown = solved[:_MOST_BARS]
    drawn = [
        marks.Mark(
            amount(rows[k]) - amount(baseline),
            change_limits(rows[k], baseline),
            rows[k][SAMPLING].revenue_change if SAMPLING in rows[k] else None,
        )
        for k in shown
    ]

    def draw(axes: Axes) -> None:
        places = range(len(drawn))
        axes.axvline(0, color=INK, linewidth=0.8)
        axes.plot(floats(mark.found for mark in drawn), places, "o", color=COLOURS[0], zorder=3)
        marks.draw_ranges(axes, places, drawn, COLOURS[0], upright=False)
        marks.percent_axis(axes, amount(baseline), upright=False)
        name_rows(axes, [findings.variants[k].name for k in shown], _LONGEST_NAME)
        axes.grid(axis="y", color=GREY, linewidth=0.4)
        axes.tick_params(axis="y", labelsize=12)

    cut = f" The first {len(shown)} scenarios are drawn." if len(shown) < len(solved) else ""
    caption = f"The vertical line is the baseline.{marks.caption(drawn)}{cut}"
    yield chart("Change in revenue", caption, draw, height_for(len(drawn) + 2), is_wide=True)


def _fit_in_detail(found: Calibration) -> Section:
    largest = sorted(found.buyers, key=lambda fit: abs(fit.miss), reverse=True)
    worst = largest[:_MOST_MISSES]

    def scatter(axes: Axes) -> None:
        logged = floats(fit.logged for fit in found.buyers)
        modelled = floats(fit.modelled for fit in found.buyers)
        is_dense = len(logged) > marks.MOST_POINTS
        axes.plot(logged, modelled, "o", ms=4, alpha=0.6, color=COLOURS[0], rasterized=is_dense)
        axes.axline((0, 0), slope=1, color=INK, linewidth=0.8)
        top = max(axes.get_xlim()[1], axes.get_ylim()[1])
        axes.set(xlabel="logged", ylabel="modelled", xlim=(0, top), ylim=(0, top))

    def bars(axes: Axes) -> None:
        for key, shift, colour in ("logged", -0.2, GREY), ("modelled", 0.2, COLOURS[0]):
            places = [k + shift for k in range(len(worst))]
            axes.barh(places, floats(getattr(x, key) for x in worst), 0.4, color=colour, label=key)
        name_rows(axes, [fit.name for fit in worst])
        legend_below(axes)

    goods = found.good_groups if len(found.good_groups) > _MOST_ON_FIRST_PAGE else []
    tables = {"Buyer": largest, "Group of buyers": found.buyer_groups, "Goods": goods}
    return Section(
        "The fit, buyer by buyer",
        terms=[fit_words.margins(BRIEF), "All the figures are in calibration.csv."],
        charts=[
            chart("Spend by buyer", "On the line, the model matches the log.", scatter),
            chart("The worst misses", "The spend of the buyers that differ most.", bars),
        ],
        listings=[fit_words.listing(x, fits, _MOST_MISSES, BRIEF) for x, fits in tables.items()],
    )


def _scenario(findings: Findings, k: int) -> Section:
    row, baseline = findings.rows[k], findings.baseline
    return Section(
        findings.variants[k].name,
        lines=[words.description(findings, k, BRIEF), " ".join(words.effect(findings, k, BRIEF))],
        listings=words.group_changes(row, baseline, BRIEF) if row and baseline else [],
        is_short=True,
    )


def _proved(findings: Findings) -> Iterator[str]:
    if not (rows := list(filter(None, findings.rows))):
        return
    claims = [Claim.APPROXIMATE if TOLERANCE in row else Claim.EQUILIBRIUM for row in rows]
    yield conclusions.checked_in_sweep(counted(len(rows), "certificate"), claims, "scenario")
    if limits := revenue_limits(findings.baseline):
        yield f"In the baseline, every equilibrium has revenue {BRIEF.between(*limits)}."


def _not_proved(findings: Findings) -> Iterator[str]:
    if sentences := " ".join(words.left_open(findings)):
        yield f"What other equilibria earn. {sentences}"
    yield "That each group of goods or buyers fares the same in other equilibria."
    if unfinished := sum(result.verdict != VERIFIED for result in findings.outcome.results):
        yield f"The requested claim for {counted(unfinished, 'market')}, which did not finish."
    if not findings.sampling:
        yield (
            "That other traffic gives the same figures. To estimate how far they move, set draws "
            "under [auction]."
        )
    yield terms.MODEL
