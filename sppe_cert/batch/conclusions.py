"""What a sweep concludes, in words. The terminal, Python and the page all take them from here."""

from collections.abc import Sequence

from sppe_cert.api.comparing import direction_of
from sppe_cert.batch.ranking import Ranking, amount, change_limits, percent_change, revenue_limits
from sppe_cert.batch.summary import Figures
from sppe_cert.core.rationals import between, rounded
from sppe_cert.support.text import counted

_DIRECTIONS = {
    "rises": "a gain",
    "falls": "a loss",
    "never-falls": "never a loss",
    "never-rises": "never a gain",
    "depends": "a gain or a loss, depending on the equilibrium",
    "unproved": "not proved a gain or a loss",
}


def lines(ranking: Ranking, name: str, optima: Sequence[str]) -> list[str]:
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
        found.append("Other equilibria were not ruled out; ask for bounds to cover them all.")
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
