"""The objects that `buyer(name)` and `good(name)` return."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from sppe_cert.analysis.buyers import BuyerOutcome
from sppe_cert.core.rationals import rounded
from sppe_cert.present.export import as_fraction

if TYPE_CHECKING:
    from sppe_cert.analysis.changes import Change


@dataclass(frozen=True, repr=False)
class Buyer:
    """One buyer's outcome in one equilibrium.

    Attributes
    ----------
    name : str
        The buyer's name.
    budget : Fraction or float
        Its budget. An unlimited budget is `math.inf`.
    multiplier : Fraction
        The factor by which it multiplies its values to get its bids.
    spend, value_won, surplus : Fraction
        What it pays, the total value to it of what it wins, and the second minus the first.
    target : Fraction or None
        Its return target, if it has one.
    achieved_return : Fraction or None
        The value won per unit of spend, or None if it spends nothing.
    held_by : {"budget", "target", "cap", "nothing"}
        What keeps it from bidding more.
    """

    name: str
    budget: Fraction | float
    multiplier: Fraction
    spend: Fraction
    surplus: Fraction
    target: Fraction | None
    value_won: Fraction
    achieved_return: Fraction | None
    held_by: str

    def __repr__(self) -> str:
        multiplier, spend, surplus = map(rounded, (self.multiplier, self.spend, self.surplus))
        budget = rounded(self.budget) if isinstance(self.budget, Fraction) else "inf"
        if self.target is None:
            result = f"surplus {surplus}"
        else:
            result = f"value won {rounded(self.value_won)}, held by its {self.held_by}"
        return (
            f"<Buyer {self.name!r}: multiplier {multiplier}, spend {spend} of {budget}, {result}>"
        )


def buyer_of(name: str, outcome: BuyerOutcome) -> Buyer:
    """Convert a buyer's internal outcome to a public `Buyer`, whose numbers are `Fraction`s."""
    figures: dict[str, Any] = {
        key: None if value == "" else as_fraction(value) for key, value in outcome.items()
    }
    return Buyer(name, **figures)


@dataclass(frozen=True)
class BuyerChange:
    """One buyer's figures before and after a change. They are 0 in a market without the buyer."""

    name: str
    multiplier: "Change"
    spend: "Change"
    surplus: "Change"
    value_won: "Change"


@dataclass(frozen=True, repr=False)
class Good:
    """One good's outcome in one equilibrium.

    Attributes
    ----------
    name : str
        The good's name.
    price, top_bid : Fraction
        Its price and its highest bid, per unit. With slots, they are those of the best slot.
    revenue : Fraction
        The total paid for the good, in all its slots.
    winners : mapping of str to Fraction
        Each winner's share of the supply. With slots, these are the winners of the best slot.
    """

    name: str
    price: Fraction
    top_bid: Fraction
    revenue: Fraction
    winners: Mapping[str, Fraction]

    def __repr__(self) -> str:
        return f"<Good {self.name!r}: price {rounded(self.price)}, revenue {rounded(self.revenue)}>"
