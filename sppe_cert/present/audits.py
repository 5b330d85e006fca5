"""Describe why a given set of multipliers is not an equilibrium, naming the buyers and goods."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import fmpq

from sppe_cert.core.rationals import rounded, shown
from sppe_cert.present.blocks import Listing
from sppe_cert.present.numbers import PLAIN
from sppe_cert.present.summaries import MOST_ROWS
from sppe_cert.support.text import counted, listed

_MOST_OBSTACLES = 10
_MISSES = {"overspend": "over budget", "underspend": "paced, but under budget"}
_MISSES_WITH_TARGETS = {
    "overspend": "over budget",
    "target": "spends more than its target allows",
    "underspend": "paced, but under its limit",
}


@dataclass(frozen=True, repr=False)
class Obstacle:
    """A reason why no allocation makes the audited multipliers an equilibrium.

    `str` gives the reason as a sentence.

    Attributes
    ----------
    kind : str
        "overspend" if the buyers must win goods that cost more than their budgets; "underspend" if
        they are paced but cannot win enough to spend their budgets; "unlimited" if a buyer with no
        budget limit is paced; "multiplier" if a multiplier is out of range. With targets, the
        first two give way to "budget" and "target" if a buyer must exceed that limit, "paced" if a
        paced buyer cannot reach a limit, "underbid" if a buyer that has only a target bids less
        than its values over that target, and "ties" if no sharing of ties serves all the buyers.
    buyers, goods : tuple of str
        The names of the buyers and goods involved.
    needed, available : Fraction
        The two quantities in conflict, such as the goods' cost and the buyers' budgets. `needed` is
        the larger, except that both are 0 for the kind "ties".
    """

    kind: str
    buyers: tuple[str, ...]
    goods: tuple[str, ...]
    needed: Fraction
    available: Fraction

    def __str__(self) -> str:
        who, what = listed(self.buyers), listed(self.goods)
        needed, available = rounded(self.needed), rounded(self.available)
        gap, many = rounded(self.needed - self.available), len(self.buyers) > 1
        if self.kind == "multiplier":
            if self.available == 1 and needed == "~1":
                needed = f"1 + {gap}"
            elif self.available and needed.lstrip("~") == available.lstrip("~"):
                needed = f"{available} + {gap}"
            allowed = "be 0, as the buyer is paused"
            if self.available:
                allowed = f"lie from 0 to {rounded(self.available)}"
            return f"{who} has multiplier {needed}, which must {allowed}"
        if self.kind == "unlimited":
            return f"{who} has no budget limit, so its multiplier must be 1, not {available}"
        if self.kind == "underbid":
            return (
                f"{who} has no budget limit, so its multiplier must be at least {needed}, which "
                f"is 1 over its target, not {available}"
            )
        if self.kind in ("budget", "target"):
            return (
                f"{who} overspends by {gap}, even if its ties go its way: it spends {needed}, and "
                f"its {self.kind} allows {available}"
            )
        if self.kind == "paced":
            return (
                f"{who} is paced but underspends by {gap}, even if its ties go its way: it spends "
                f"{available}, and no limit holds it below {needed}"
            )
        if self.kind == "ties":
            return f"no way of sharing {what} meets the conditions on the spend of {who}"
        if self.kind == "overspend":
            return (
                f"{who} {'together overspend' if many else 'overspends'} by {gap}: must buy {what} "
                f"for {needed}, with {'budgets' if many else 'a budget'} of {available}"
            )
        can_win = f"can win only {what}, for {available}" if what else "can win nothing"
        return (
            f"{who} {'are' if many else 'is'} paced but would underspend by {gap}: "
            f"must spend {needed}, but {can_win}"
        )

    def __repr__(self) -> str:
        return f"<Obstacle: {self}>"


@dataclass(frozen=True, repr=False)
class Miss:
    """The amount by which a buyer overspends its budget, or underspends it while paced.

    Attributes
    ----------
    buyer : str
        The buyer's name.
    kind : str
        "overspend", "underspend", "unlimited" (paced although it has no budget limit) or "none".
        With targets it may also be "target", for spending more than the target allows.
    share : Fraction
        The miss as a fraction of the budget. It is 1 for the kind "unlimited". If the limit that
        is missed is a target, it is a fraction of the spend that the target allows.
    amount : Fraction or float
        The miss in money. It is `math.inf` for the kind "unlimited".
    """

    buyer: str
    kind: str
    share: Fraction
    amount: Fraction | float

    def __repr__(self) -> str:
        size = f" {rounded(100 * self.share)}%" if self.kind in _MISSES_WITH_TARGETS else ""
        return f"<Miss: {self.buyer!r}, {self.kind}{size}>"


def obstacle_lines(obstacles: Sequence[Obstacle], misses: Sequence[Miss]) -> Iterator[str]:
    """Yield a line for each of up to ten obstacles, starting with the buyers that miss most."""
    rank = {miss.buyer: k for k, miss in enumerate(misses)}
    worst = sorted(obstacles, key=lambda o: min(rank.get(name, 0) for name in o.buyers))
    yield from (f"- {obstacle}" for obstacle in worst[:_MOST_OBSTACLES])
    if len(worst) > _MOST_OBSTACLES:
        yield f"- and {len(worst) - _MOST_OBSTACLES:,} more; --json gives all"


def distance_line(given: Mapping[str, Fraction], nearest: Mapping[str, Fraction] | None) -> str:
    """Return a sentence on the largest difference between the given and the exact multipliers.

    `nearest` holds the multipliers of the nearest exact equilibrium found, or None.
    """
    if not nearest:
        return "No distance is given: no exact equilibrium was found in time."
    buyer = max(reversed(list(given)), key=lambda name: abs(nearest[name] - given[name]))
    return (
        f"Distance to the nearest exact equilibrium found: "
        f"{rounded(abs(nearest[buyer] - given[buyer]))}, at {buyer}, whose multiplier there is "
        f"{shown(nearest[buyer])}."
    )


def near_ties_line(misses: Sequence[Miss], has_targets: bool) -> str:
    """Return a warning that the multipliers pass only if nearly tied bids share goods.

    `misses` are the buyers' budget misses when only the top bid wins, with the worst first.
    """
    worst, others = misses[0], len(misses) - 1
    how = "under" if worst.kind == "underspend" else "over"
    limit = "its limit" if has_targets else "budget"
    more = f", and {counted(others, 'other misses', 'others miss')} too" if others else ""
    return (
        "This requires nearly tied bids to share goods: if each good goes to its top bid, "
        f"{worst.buyer} is {rounded(100 * worst.share, 3)}% {how} {limit}{more}."
    )


def revenue_line(revenue: Fraction, nearest: Fraction | None) -> str:
    """Return a sentence that compares the multipliers' revenue with the nearest equilibrium's."""
    line = f"At these multipliers the auctions earn {rounded(revenue)}, ignoring budgets"
    if nearest is None:
        return f"{line}."
    ends = (fmpq(*x.as_integer_ratio()) for x in (nearest, revenue))
    step = f" ({PLAIN.in_percent(*ends)})" if nearest and nearest != revenue else ""
    return f"{line}, against {rounded(nearest)} in that equilibrium{step}."


def tolerance_line(least: Fraction | float | None) -> str:
    """Return a sentence on the smallest tolerance at which the audit passes.

    `least` is None if it was not found in time, and a float (infinity) if no tolerance is enough.
    """
    if least is None:
        return "The least tolerance that passes was not found in time."
    if isinstance(least, float):
        return "No tolerance lets them pass, not even 0.99."
    return f"The least tolerance that passes is {shown(least)}, rounded up."


def misses_listing(
    misses: Sequence[Miss], given: Mapping[str, Fraction], has_targets: bool
) -> Listing:
    """Return a table of the largest misses, with each buyer's multiplier and the limit missed."""
    limit, kinds = ("limit", _MISSES_WITH_TARGETS) if has_targets else ("budget", _MISSES)

    def row(miss: Miss) -> list[str]:
        start = [miss.buyer, rounded(given[miss.buyer])]
        if miss.kind == "unlimited":
            return [*start, "inf", "", "", "paced, but has no budget limit"]
        amount = Fraction(miss.amount)
        sizes = map(rounded, (amount / miss.share, amount, 100 * miss.share))
        return [*start, *sizes, kinds[miss.kind]]

    more = len(misses) - MOST_ROWS
    sizes = ">Limit on spend" if has_targets else ">Budget", ">Miss", f">% of {limit}"
    return Listing(
        ["Buyer", ">Multiplier", *sizes, "Kind"],
        list(map(row, misses[:MOST_ROWS])),
        f"... and {more:,} smaller ones; --json gives all" if more > 0 else "",
    )


def advice(
    obstacles: Sequence[Obstacle], tolerance: Fraction, overspend: Fraction, least: object
) -> list[str]:
    """Return a hint at the option that might let a failed audit pass, or an empty list."""
    if obstacles and not (tolerance or overspend or isinstance(least, float)):
        amount = f" {shown(least)}" if isinstance(least, Fraction) else ""
        return [f"If the multipliers are rounded, try --tolerance{amount}."]
    kinds = {obstacle.kind for obstacle in obstacles}
    if not overspend and kinds == {"overspend"}:
        return ["Budgets are hard limits; --overspend T allows spending 1 + T times a budget."]
    if not overspend and kinds and kinds <= {"budget", "target"}:
        return ["Budgets and targets are hard limits; --overspend T allows 1 + T times the spend."]
    return []


def plain(value: object) -> Any:
    """Convert a field of an audit to a JSON value, with exact numbers as strings."""
    if isinstance(value, Obstacle | Miss):
        return {key: plain(item) for key, item in vars(value).items()}
    if isinstance(value, tuple):
        return list(map(plain, value))
    return str(value) if isinstance(value, Fraction | float) else value
