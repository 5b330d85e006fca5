"""Sentences and tables on a study's scenarios, for the terminal, notebooks and the memo."""

import heapq
from collections.abc import Callable, Iterator

from flint import fmpq

from sppe_cert.analysis.ranking import (
    BREAKDOWN,
    SAMPLING,
    TIE,
    TOLERANCE,
    Figures,
    Ranking,
    amount,
    change_limits,
)
from sppe_cert.analysis.summary_columns import AT_CAP
from sppe_cert.api.checking import VERIFIED
from sppe_cert.core.rationals import ZERO, shown
from sppe_cert.present import approximations, estimates, reasons, recommendations, sweeps, terms
from sppe_cert.present.blocks import Block, Listing, cut_note
from sppe_cert.present.numbers import Style
from sppe_cert.present.recommendations import Recommendation
from sppe_cert.studies import fit_words
from sppe_cert.studies.edits import Amounts
from sppe_cert.studies.findings import Findings
from sppe_cert.support.text import counted, listed, sentence

_FACTORS = {
    "traffic": "traffic is",
    "budgets": "budgets are",
    "targets": "return targets are",
    "values": "values are",
}
_NEGLIGIBLE = "about 0"
_MOST_GROUPS = 6
_MOST_CHANGES = 5


def description(findings: Findings, k: int, style: Style) -> str:
    """Return sentences that say what scenario k changes."""
    return " ".join(map(sentence, _changes(findings, k, style)))


def _changes(findings: Findings, k: int, style: Style) -> Iterator[str]:
    scenario, variant = findings.plan.file.scenarios[k - 1], findings.variants[k]
    if scenario.floor is not None:
        yield f"the floor is {_amounts(scenario.floor, style.as_given)}"
    for key, subject in _FACTORS.items():
        if (factors := getattr(scenario, key)) is not None:
            yield f"{subject} multiplied by {_amounts(factors, style.as_given)}"
    if scenario.entrant and (new := variant.edits.newcomers):
        (name, like, _), budget = scenario.entrant, style.budget_text(new.budget)
        if len(new.names) == 1:
            yield f"the buyer “{name}” enters as a copy of “{like}”, and its budget is {budget}"
        else:
            yield (
                f"the group “{name}” enters as a copy of the {len(new.names):,} buyers in "
                f"“{like}”, and each one's budget is {budget}"
            )
    if (rule := variant.request.rule) != findings.variants[0].request.rule:
        weights = f" (weights {', '.join(map(style.as_given, rule.weights))})"
        yield f"goods are sold {terms.auction(rule)}{weights if rule.has_slots else ''}"
    if scenario.cap is not None:
        yield f"the cap is {style.as_given(scenario.cap)}"


def _amounts(amounts: Amounts, write: Callable[[fmpq], str]) -> str:
    if isinstance(amounts, fmpq):
        return write(amounts)
    return listed([f"{write(number)} for “{name}”" for name, number in amounts.items()])


def effect(findings: Findings, k: int, style: Style) -> Iterator[str]:
    """Yield sentences on scenario k's revenue, and on how certain its change is."""
    row, baseline, result = findings.rows[k], findings.baseline, findings.outcome.results[k]
    if result.verdict != VERIFIED:
        yield (
            f"It is {result.verdict}: {result.note}." if result.note else f"It is {result.verdict}."
        )
    if not row:
        return
    pair = Ranking([row], baseline)
    if not baseline:
        yield f"It has {sweeps.revenue_text(row, style)}, and no baseline to compare that with."
        return
    before, after = amount(baseline), amount(row)
    if pair.is_approximate and approximations.is_negligible(before, after, pair.tolerance):
        yield "It earns as much as the baseline, to within the tolerance."
    else:
        yield sweeps.against_baseline(pair, "the baseline", style)
    if SAMPLING in row and not _is_steady(row):
        yield f"{estimates.change(row[SAMPLING], before, after, style)} That is an estimate."
    if rule := reasons.shaded(*(findings.variants[n].request.rule for n in (0, k))):
        yield reasons.shading(rule)
    if TIE in row:
        yield reasons.reserve_tie(row[TIE], "Here", style)


def recommendation(findings: Findings, style: Style) -> Recommendation:
    """Recommend the best scenario among those that change only what the seller chooses."""
    rows, baseline = findings.rows, findings.baseline
    if not baseline:
        return Recommendation(False, "the baseline was not solved.")
    if findings.is_misfit:
        return Recommendation(False, "the model must fit the log first.")
    if not (choices := [k for k in findings.scenarios if findings.plan.is_sellers_choice(k)]):
        return Recommendation(False, "no scenario changes only floors, slots or the rule.")
    if not (solved := [k for k in choices if rows[k]]):
        return Recommendation(False, "no scenario of floors, slots or the rule was solved.")
    solved.sort(key=lambda k: amount(rows[k]), reverse=True)
    gains = [_advice_on(findings, k, style) for k in solved if amount(rows[k]) > amount(baseline)]
    if gains:
        return next((one for one in gains if one.is_advice), gains[0])
    return _advice_on(findings, solved[0], style)


def _advice_on(findings: Findings, k: int, style: Style) -> Recommendation:
    row, baseline, name = findings.rows[k], findings.baseline, findings.variants[k].name
    revenues = amount(baseline), amount(row)
    before, after = (findings.variants[n].request.rule for n in (0, k))
    found = recommendations.of_shading(before, after, revenues, style) or (
        recommendations.for_revenue(
            recommendations.Options(
                f"choose “{name}”", f"keep the baseline, as the best other choice, “{name}”,"
            ),
            revenues,
            change_limits(row, baseline),
            row.get(SAMPLING),
            Ranking([row], baseline).tolerance,
            style,
        )
    )
    return found if found.is_advice else found._replace(words=f"for “{name}”, {found.words}")


def _change(before: fmpq, after: fmpq, tolerance: fmpq | None, style: Style) -> tuple[str, str]:
    """Format a change as an amount and in percent, unless the tolerance alone could explain it."""
    if before != after and approximations.is_negligible(before, after, tolerance):
        return _NEGLIGIBLE, ""
    return style.signed(after - before), style.in_percent(before, after)


def _range(row: Figures, style: Style) -> str:
    """Format the sampling range of a scenario's change in revenue, or return "" if it has none."""
    if not (SAMPLING in row and (ends := row[SAMPLING].revenue_change)):
        return ""
    return _NEGLIGIBLE if _is_steady(row) else estimates.range_text(ends, style, is_change=True)


def _is_steady(row: Figures) -> bool:
    """Return whether the tolerance alone could explain the whole sampling range of a change."""
    reach, revenue = estimates.exact(max(map(abs, row[SAMPLING].revenue_change))), amount(row)
    tolerance = row.get(TOLERANCE)
    return bool(tolerance) and approximations.is_negligible(revenue, revenue + reach, tolerance)


def scenarios_listing(findings: Findings, style: Style) -> Listing:
    """Return the table of the baseline and all scenarios, without the columns that are empty."""
    rows, baseline = findings.rows, findings.baseline
    changed: list[Figures] = [{}, *(row if baseline else {} for row in rows[1:])]
    steps = [
        _change(amount(baseline), amount(row), row.get(TOLERANCE), style) if row else ("", "")
        for row in changed
    ]
    limits = [change_limits(row, baseline) for row in changed]
    verdicts = [result.verdict for result in findings.outcome.results]
    columns = {
        "Scenario": [variant.name for variant in findings.variants],
        ">Revenue": [style.rounded(amount(row)) if row else "" for row in rows],
        ">Change": [size for size, _ in steps],
        ">In percent": [percent for _, percent in steps],
        ">Sampling range (estimate)": [_range(row, style) for row in changed],
        ">Change in every equilibrium": [style.between(*ends) if ends else "" for ends in limits],
        "Verdict": verdicts if set(verdicts) != {VERIFIED} else [],
    }
    kept = {header: cells for header, cells in columns.items() if any(cells)}
    return Listing(list(kept), list(zip(*kept.values())))


def group_changes(row: Figures, baseline: Figures, style: Style) -> list[Listing]:
    """Return tables of the groups of goods, and of buyers, whose amounts change the most."""
    old, new, tolerance = baseline[BREAKDOWN], row[BREAKDOWN], row.get(TOLERANCE)

    def cells(figure: str, name: str) -> list[str]:
        before, after = getattr(old, figure).get(name, ZERO), getattr(new, figure)[name]
        return [style.rounded(after), *_change(before, after, tolerance, style)]

    def size(figures: list[str], name: str) -> fmpq:
        steps = (getattr(new, x)[name] - getattr(old, x).get(name, ZERO) for x in figures)
        return sum(map(abs, steps), ZERO)

    def listing(owner: str, titles: dict[str, str]) -> Listing:
        figures = list(titles)
        names = list(getattr(new, figures[0]))
        picked = heapq.nlargest(_MOST_CHANGES, names, key=lambda name: size(figures, name))
        rows = [
            [fit_words.group_name(name), *(cell for x in figures for cell in cells(x, name))]
            for name in picked
        ]
        headers = (f">{x}" for title in titles.values() for x in (title, "Change", "In percent"))
        return Listing(
            [owner, *headers], rows, cut_note(len(rows), len(names), "the largest changes")
        )

    return [
        listing("Goods", {"revenue": "Revenue"}),
        listing("Buyers", {"spend": "Spend", "value_won": "Value won"}),
    ]


def caveats(findings: Findings) -> Iterator[str]:
    """Yield sentences on the tolerance and on the cap, if the results depend on them."""
    if tolerance := findings.ranking.tolerance:
        yield f"The results are approximate, with a tolerance of {shown(tolerance)}."
    if capped := sum(bool(row.get(AT_CAP.key)) for row in findings.rows):
        yield (
            f"In {capped:,} of {counted(len(findings.rows), 'market')} a buyer bids at the cap, so "
            "the results may depend on the cap. Add a scenario with another cap to see how much."
        )


def left_open(findings: Findings) -> Iterator[str]:
    """Yield a sentence on what is not known about equilibria other than those found."""
    rows = list(filter(None, findings.rows))
    if any(TOLERANCE in row for row in rows):
        yield approximations.NOT_NEAR
    elif count := sum(not change_limits(row, row) for row in rows):
        yield (
            f"In {count:,} of {counted(len(rows), 'solved market')}, other equilibria are not "
            "ruled out, and may earn more or less."
        )


def overview(findings: Findings, style: Style) -> Iterator[Block]:
    """Yield a whole study in brief: the fit to the log, the scenarios and the recommendation."""
    yield from fit_words.warning(findings, style)
    yield fit_words.headline(findings, style)
    if findings.calibration and (groups := findings.calibration.good_groups):
        yield fit_words.listing("Goods", groups, _MOST_GROUPS, style)
    yield scenarios_listing(findings, style)
    yield ""
    yield str(recommendation(findings, style))
    yield from [*caveats(findings), *left_open(findings)]
    if findings.sampling:
        yield estimates.heading(findings.sampling, has_buyers=False)
