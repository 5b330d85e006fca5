"""A batch's summary and a sweep's conclusion, for the shell, notebooks and pages."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from flint import fmpq

from sppe_cert.analysis.comparison import direction_of
from sppe_cert.analysis.ranking import (
    Figures,
    Ranking,
    amount,
    change_limits,
    changes,
    revenue_limits,
)
from sppe_cert.core.rationals import DIGITS, between, rounded
from sppe_cert.present.blocks import NOTEBOOK_ROWS, Listing, as_html, cut_note, spread
from sppe_cert.present.export import OUTWARD, Columns
from sppe_cert.present.numbers import in_percent
from sppe_cert.present.verdicts import GAP_DIGITS
from sppe_cert.support.text import counted

MAIN_FIGURES = {
    "revenue": "Revenue",
    "revenue_min": "Lowest",
    "revenue_max": "Highest",
    "revenue_at_least": "At least",
    "revenue_at_most": "At most",
    "gap": "Gap",
    "welfare": "Welfare",
    "paced": "Paced",
}
"""The columns of a batch's summary that people are shown, and their titles on a page."""
_MOST_ROWS = 40
_DIRECTIONS = {
    "rises": "a gain",
    "falls": "a loss",
    "never-falls": "never a loss",
    "never-rises": "never a gain",
    "depends": "a gain or a loss, depending on the equilibrium",
    "unproved": "not proved a gain or a loss",
}


def conclusion(ranking: Ranking, name: str, optima: Sequence[str], has_proofs: bool) -> list[str]:
    """The whole conclusion. `name` is the best point's, and `optima` is as for `shown_at`."""
    found = [f"Baseline, the market as given: {revenue_text(ranking.baseline)}."]
    if not (row := ranking.best_row):
        return [*found, "No point was solved."]
    has_others = len(ranking.rows) > 1
    found.append(f"{'Best point' if has_others else 'Point'}, {name}: {revenue_text(row)}.")
    if ranking.baseline:
        found.append(against_baseline(ranking, "the baseline"))
    if has_others:
        found += _against_others(ranking)
    if any(optima):
        found.append(shown_at(optima))
    elif not revenue_limits(row):
        advice = "; ask for bounds to cover them all" if has_proofs else ""
        found.append(f"Other equilibria were not ruled out{advice}.")
    return found


def revenue_text(row: Figures) -> str:
    """What a market earns, and in which of its equilibria."""
    if not row:
        return "not solved"
    found = f"revenue {rounded(amount(row))}"
    if not (limits := revenue_limits(row)):
        return found
    if limits[0] == limits[1]:
        return f"{found} in every equilibrium"
    return f"{found} as found, and {between(*limits)} in every equilibrium"


def scope(ranking: Ranking) -> str:
    """Where the best point is known to be the best."""
    return "in every equilibrium" if ranking.is_proved else "among the equilibria found"


def against_baseline(ranking: Ranking, name: str) -> str:
    """What the best point gains, and what is proved of that. `name` is for the baseline."""
    row, baseline = ranking.best_row, ranking.baseline
    if row is baseline:
        return f"It is {name}, so no change tried was found to earn more."
    change, percent = amount(row) - amount(baseline), percent_change(row, baseline)
    size = f"{rounded(abs(change))} {'more' if change > 0 else 'less'} than" if change else ""
    text = f"It earns {size or 'as much as'} {name}"
    text += f" ({percent})" if change and percent else ""
    if not (limits := change_limits(row, baseline)):
        return f"{text} in the equilibria found."
    if limits[0] == limits[1]:
        return f"{text} in every equilibrium."
    are_reached = "revenue_min" in row and "revenue_min" in baseline
    direction = _DIRECTIONS[direction_of(limits, limits if are_reached else (change, change))]
    return (
        f"{text} in the equilibria found; over all equilibria the change is {between(*limits)}: "
        f"{direction}."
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


def shown_at(optima: Sequence[str]) -> str:
    """Which equilibria the figures are of, if they are optima.

    `optima` has an entry for each solved market, the baseline too: such as "minimum revenue", or
    empty where no optimum is proved.
    """
    if not (proved := sorted(set(optima) - {""})):
        return ""
    kinds = " and ".join(dict.fromkeys(optimum.split()[0].replace("um", "a") for optimum in proved))
    text = f"each market is shown at its {' or '.join(proved)} over all equilibria"
    if others := optima.count(""):
        text += f", except {others:,} with no such proof"
    return f"These are {kinds}: {text}."


def percent_change(row: Figures, baseline: Figures) -> str:
    """The change in revenue; empty unless both were solved."""
    return in_percent(amount(baseline), amount(row)) if row and baseline else ""


def figure_text(key: str, value: object) -> str:
    """A cell of a batch's summary, in the column `key`."""
    if not isinstance(value, fmpq):
        return "inf" if value is None else str(value)
    if key in OUTWARD:
        return OUTWARD[key](value, GAP_DIGITS if key == "gap" else DIGITS)
    return rounded(value)


def tally(verdicts: Iterable[str]) -> str:
    """Such as "11 verified, 1 timed-out"."""
    return ", ".join(f"{n:,} {verdict.lower()}" for verdict, n in Counter(verdicts).items())


def summary_listing(table: Columns, ranking: Ranking | None) -> Listing:
    """The main columns of some of a summary's rows. A sweep's has a `ranking`."""
    data = table.data
    keys = list(data)[: list(data).index("verdict") + 1]
    shown = {key: data[key] for key in (*keys, *MAIN_FIGURES, "revenue_change") if key in data}
    if ranking and "revenue_change" in shown:
        shown["%"] = [percent_change(row, ranking.baseline) for row in ranking.rows]
    count = len(data["verdict"])
    picked = spread(count, _MOST_ROWS, ranking.best if ranking else None)
    return Listing(
        [key if key in ("market", "verdict") else f">{key}" for key in shown],
        [[figure_text(key, column[r]) for key, column in shown.items()] for r in picked],
        cut_note(len(picked), count, "evenly spaced, and the best" if ranking else "evenly spaced"),
    )


def notebook_view(
    title: str, ranking: Ranking, labels: Callable[[int], Sequence[str]], lines: Sequence[str]
) -> str:
    """Some of the points, each after its `labels`: a name and a verdict."""
    picked, rows = spread(len(ranking.rows), 2 * NOTEBOOK_ROWS, ranking.best), []
    for k in picked:
        row = {**ranking.rows[k], **changes(ranking.rows[k], ranking.baseline)}
        figures = (figure_text(c, row.get(c, "")) for c in ("revenue", "welfare", "revenue_change"))
        rows.append([*labels(k), *figures, percent_change(row, ranking.baseline)])
    count = len(ranking.rows)
    cut = f"Shown: {len(picked)} of {count:,} points." if len(picked) < count else ""
    headers = "Point", "Verdict", "Revenue", "Welfare", "Change in revenue", "%"
    return as_html(title, Listing(headers, rows), [cut, *lines])
