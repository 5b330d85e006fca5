"""What an audit found wrong with some multipliers, by name and in plain words."""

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


@dataclass(frozen=True, repr=False)
class Obstacle:
    """Why there is no allocation: `needed` is more than `available`."""

    kind: str
    """One of "overspend", "underspend", "unlimited" and "multiplier"."""
    buyers: tuple[str, ...]
    goods: tuple[str, ...]
    needed: Fraction
    available: Fraction

    def __str__(self) -> str:
        who, what = listed(self.buyers), listed(self.goods)
        needed, available = rounded(self.needed), rounded(self.available)
        gap, many = rounded(self.needed - self.available), len(self.buyers) > 1
        if self.kind == "multiplier":
            if self.available and needed == "~1":
                needed = f"1 + {gap}"
            allowed = "lie from 0 to 1" if self.available else "be 0, as the buyer is paused"
            return f"{who} has multiplier {needed}, which must {allowed}"
        if self.kind == "unlimited":
            return f"{who} is paced for nothing: multiplier {available} with an unlimited budget"
        if self.kind == "overspend":
            return (
                f"{who} {'together overspend' if many else 'overspends'} by {gap}: must buy {what} "
                f"for {needed}, with {'budgets' if many else 'a budget'} of {available}"
            )
        can_win = f"can win only {what}, for {available}" if what else "can win nothing"
        return (
            f"{who} {'are' if many else 'is'} paced for nothing, {gap} short: "
            f"must spend {needed}, but {can_win}"
        )

    def __repr__(self) -> str:
        return f"<Obstacle: {self}>"


@dataclass(frozen=True, repr=False)
class Miss:
    """How far a buyer is from its budget, as a `share` of it and as an `amount` of money."""

    buyer: str
    kind: str
    """One of "overspend", "underspend" (while paced), "unlimited" (yet paced) and "none"."""
    share: Fraction
    amount: Fraction | float
    """`math.inf` for the kind "unlimited", whose share is 1."""

    def __repr__(self) -> str:
        size = f" {rounded(100 * self.share)}%" if self.kind.endswith("spend") else ""
        return f"<Miss: {self.buyer!r}, {self.kind}{size}>"


def obstacle_lines(obstacles: Sequence[Obstacle], misses: Sequence[Miss]) -> Iterator[str]:
    """The first obstacles, in the order of their buyers' misses."""
    rank = {miss.buyer: k for k, miss in enumerate(misses)}
    worst = sorted(obstacles, key=lambda o: min(rank.get(name, 0) for name in o.buyers))
    yield from (f"- {obstacle}" for obstacle in worst[:_MOST_OBSTACLES])
    if len(worst) > _MOST_OBSTACLES:
        yield f"- and {len(worst) - _MOST_OBSTACLES:,} more; --json gives all"


def distance_line(given: Mapping[str, Fraction], nearest: Mapping[str, Fraction] | None) -> str:
    """Where the given multipliers are farthest from the nearest exact ones."""
    if not nearest:
        return "No distance is given: no exact equilibrium was found in time."
    buyer = max(reversed(list(given)), key=lambda name: abs(nearest[name] - given[name]))
    return (
        f"Distance to the nearest exact equilibrium found: "
        f"{rounded(abs(nearest[buyer] - given[buyer]))}, at {buyer}, whose multiplier there is "
        f"{shown(nearest[buyer])}."
    )


def near_ties_line(misses: Sequence[Miss]) -> str:
    """Why multipliers pass only at a tolerance, from their misses when only top bids win."""
    worst, others = misses[0], len(misses) - 1
    how = "over" if worst.kind == "overspend" else "under"
    more = f", and {counted(others, 'other misses', 'others miss')} too" if others else ""
    return (
        "This rests on sharing near ties anew: if each good goes to its top bid, "
        f"{worst.buyer} is {rounded(100 * worst.share, 3)}% {how} budget{more}."
    )


def revenue_line(revenue: Fraction, nearest: Fraction | None) -> str:
    """What the given multipliers earn, beside what the nearest exact equilibrium does."""
    line = f"At these multipliers the auctions earn {rounded(revenue)}, whatever the budgets"
    if nearest is None:
        return f"{line}."
    ends = (fmpq(*x.as_integer_ratio()) for x in (nearest, revenue))
    step = f" ({PLAIN.in_percent(*ends)})" if nearest and nearest != revenue else ""
    return f"{line}, against {rounded(nearest)} in that equilibrium{step}."


def tolerance_line(least: Fraction | float | None) -> str:
    """The least tolerance that passes."""
    if least is None:
        return "The least tolerance that passes was not found in time."
    if isinstance(least, float):
        return "No tolerance lets them pass, not even 0.99."
    return f"The least tolerance that passes is {shown(least)}, rounded up."


def misses_listing(
    misses: Sequence[Miss], given: Mapping[str, Fraction], budgets: Mapping[str, Fraction | float]
) -> Listing:
    """The first misses, beside their buyers' multipliers and budgets."""

    def row(miss: Miss) -> list[str]:
        start = [miss.buyer, rounded(given[miss.buyer])]
        if miss.kind == "unlimited":
            return [*start, "inf", "", "", "paced, with no limit"]
        sizes = [rounded(Fraction(x)) for x in (budgets[miss.buyer], miss.amount, 100 * miss.share)]
        return [*start, *sizes, _MISSES[miss.kind]]

    more = len(misses) - MOST_ROWS
    return Listing(
        ["Buyer", ">Multiplier", ">Budget", ">Miss", ">% of budget", "Kind"],
        list(map(row, misses[:MOST_ROWS])),
        f"... and {more:,} smaller ones; --json gives all" if more > 0 else "",
    )


def advice(
    obstacles: Sequence[Obstacle], tolerance: Fraction, overspend: Fraction, least: object
) -> list[str]:
    """The option that might let the multipliers pass, if there is one."""
    if obstacles and not (tolerance or overspend or isinstance(least, float)):
        amount = f" {shown(least)}" if isinstance(least, Fraction) else ""
        return [f"If the multipliers are rounded, try --tolerance{amount}."]
    if not overspend and {obstacle.kind for obstacle in obstacles} == {"overspend"}:
        return ["Budgets are hard limits; --overspend T lets them be passed by the part T."]
    return []


def plain(value: object) -> Any:
    """A field of an audit as JSON, with exact numbers as strings."""
    if isinstance(value, Obstacle | Miss):
        return {key: plain(item) for key, item in vars(value).items()}
    if isinstance(value, tuple):
        return list(map(plain, value))
    return str(value) if isinstance(value, Fraction | float) else value
