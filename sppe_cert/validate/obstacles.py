"""The flow oracle's obstacles by name, and in plain words."""

from dataclasses import dataclass
from fractions import Fraction

from sppe_cert.core.market import Market
from sppe_cert.core.rationals import rounded
from sppe_cert.oracles.flow import FlowCheck
from sppe_cert.support.text import listed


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


def obstacles_of(market: Market, check: FlowCheck) -> tuple[Obstacle, ...]:
    """In the oracle's order."""
    return tuple(
        Obstacle(
            found.kind,
            tuple(market.buyers[i] for i in found.buyers),
            tuple(market.goods[j] for j in found.goods),
            found.needed,
            found.available,
        )
        for found in check.obstacles
    )
