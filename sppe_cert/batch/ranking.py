"""What a sweep shows: each point against the baseline, the best point, and how much is proved."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from sppe_cert.batch.axes import Setting
from sppe_cert.batch.summary import Figures
from sppe_cert.core.rationals import ZERO, between, decimal, rounded
from sppe_cert.formats.write.tables import Value
from sppe_cert.support.text import counted


def _amount(row: Figures, key: str = "revenue") -> fmpq:
    amount = row[key]
    assert isinstance(amount, fmpq)
    return amount


def revenue_limits(row: Figures) -> tuple[fmpq, fmpq] | None:
    """The revenues that no equilibrium of a market passes, if any are proved."""
    for low, high in ("revenue_min", "revenue_max"), ("revenue_at_least", "revenue_at_most"):
        if low in row:
            return _amount(row, low), _amount(row, high)
    return None


def changes(row: Figures, baseline: Figures) -> dict[str, Value]:
    """A point less the baseline: in the equilibria shown and, where proved, in any two."""
    if not (row and baseline):
        return {}
    found: dict[str, Value] = {"revenue_change": _amount(row) - _amount(baseline)}
    if (ours := revenue_limits(row)) and (theirs := revenue_limits(baseline)):
        found["revenue_change_at_least"] = ours[0] - theirs[1]
        found["revenue_change_at_most"] = ours[1] - theirs[0]
    return found | {"welfare_change": _amount(row, "welfare") - _amount(baseline, "welfare")}


def percent_change(row: Figures, baseline: Figures) -> str:
    """Such as "+12.5%" or "~-0.00914%". Empty if there is nothing to divide by."""
    if not (row and baseline and _amount(baseline)):
        return ""
    change = 100 * (_amount(row) / _amount(baseline) - 1)
    return f"{'+' if change > 0 else ''}{rounded(change, 3)}%".replace("+~", "~+")


def point_name(labels: Sequence[str], values: Sequence[Setting]) -> str:
    """Such as "floor=0.5, budgets=2/3": exact, so that it can be given to `--vary` again."""

    def text(value: fmpq) -> str:
        figures, is_exact = decimal(value, 20)
        return figures if is_exact else str(value)

    return ", ".join(f"{k}={'inf' if x is None else text(x)}" for k, x in zip(labels, values))


@dataclass(frozen=True, eq=False)
class Ranking:
    """A sweep's points by revenue. `baseline`, like any row, is empty if it was not solved."""

    rows: Sequence[Figures]
    baseline: Figures

    @cached_property
    def best(self) -> int | None:
        """The point that earns the most in the equilibrium shown; of equals, the safest."""

        def merit(k: int) -> tuple[fmpq, fmpq]:
            limits = revenue_limits(self.rows[k])
            return _amount(self.rows[k]), limits[0] if limits else ZERO

        return max((k for k, row in enumerate(self.rows) if row), key=merit, default=None)

    @property
    def _others(self) -> list[Figures]:
        return [row for k, row in enumerate(self.rows) if k != self.best]

    @cached_property
    def _rivals(self) -> int | None:
        """How many other points are not proved to earn at most what the best is sure of."""
        if self.best is None or not (ours := revenue_limits(self.rows[self.best])):
            return None
        return sum(
            not theirs or theirs[1] > ours[0] for theirs in map(revenue_limits, self._others)
        )

    @property
    def is_proved(self) -> bool:
        """Whether no equilibrium at another point earns more than any at the best point."""
        return self._rivals == 0

    def lines(self, name: Callable[[int], str], optimum: str = "") -> list[str]:
        """The conclusion in sentences. `optimum`, such as "minimum revenue", is what rows show."""
        baseline = _revenue_text(self.baseline) if self.baseline else "not solved"
        lines = [f"Baseline, the market as given: {baseline}."]
        if self.best is None:
            return [*lines, "No point was solved."]
        row, title = self.rows[self.best], "Best point" if self._others else "Point"
        lines.append(f"{title}, {name(self.best)}: {_revenue_text(row)}.")
        if self.baseline:
            lines += self._against_baseline(row)
        if self._others:
            lines += self._against_others(row)
        if optimum:
            lines.append(f"Each market is shown by its equilibrium with the {optimum}.")
        elif not revenue_limits(row):
            lines.append("Other equilibria were not ruled out; ask for bounds to cover them all.")
        return lines

    def _against_baseline(self, row: Figures) -> list[str]:
        if row is self.baseline:
            return ["It is the baseline."]
        found = changes(row, self.baseline)
        change, percent = _amount(found, "revenue_change"), percent_change(row, self.baseline)
        size = f"{rounded(abs(change))} {'more' if change > 0 else 'less'} than" if change else ""
        text = f"It earns {size or 'as much as'} the baseline"
        text += f" ({percent})" if change and percent else ""
        if "revenue_change_at_least" not in found:
            return [f"{text} in the equilibria found."]
        low, high = (_amount(found, f"revenue_change_at_{end}") for end in ("least", "most"))
        if low == high:
            return [f"{text} in every equilibrium."]
        verdict = "a gain" if low > 0 else "a loss" if high < 0 else "not proved a gain or a loss"
        return [
            f"{text} in the equilibria found.",
            f"Over all equilibria the change is {between(low, high)}: {verdict}.",
        ]

    def _against_others(self, row: Figures) -> list[str]:
        if self.is_proved:
            lines = ["It is the best in every equilibrium: no other point can earn more."]
        else:
            lines = ["It is the best among the equilibria found."]
        if self._rivals:
            rivals = counted(self._rivals, "other point")
            lines.append(f"It is not proved the best in every equilibrium: {rivals} may earn more.")
        if ties := sum(_amount(other) == _amount(row) for other in self._others if other):
            lines.append(f"It is tied with {counted(ties, 'other point')}.")
        if missing := sum(not other for other in self._others):
            lines.append(f"That leaves out {counted(missing, 'point')} with no result.")
        return lines


def _revenue_text(row: Figures) -> str:
    found = f"revenue {rounded(_amount(row))}"
    if not (limits := revenue_limits(row)):
        return found
    if limits[0] == limits[1]:
        return f"{found} in every equilibrium"
    return f"{found} as found, and {between(*limits)} in every equilibrium"
