"""One buyer or one good, as a look-up by name gives it."""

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
    """A buyer in one equilibrium."""

    name: str
    budget: Fraction | float
    """`math.inf` is unlimited."""
    multiplier: Fraction
    spend: Fraction
    surplus: Fraction
    """What it wins is worth to it, less what it pays."""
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
    """Return a buyer's outcome in `Fraction`s."""
    figures: dict[str, Any] = {
        key: None if value == "" else as_fraction(value) for key, value in outcome.items()
    }
    return Buyer(name, **figures)


@dataclass(frozen=True)
class BuyerChange:
    """A buyer before and after. In a market that lacks it, each of its figures is 0."""

    name: str
    multiplier: "Change"
    spend: "Change"
    surplus: "Change"
    value_won: "Change"


@dataclass(frozen=True, repr=False)
class Good:
    """A good in one equilibrium. With slots, all but its revenue is the best slot's."""

    name: str
    price: Fraction
    top_bid: Fraction
    revenue: Fraction
    winners: Mapping[str, Fraction]
    """Each winner's share of the supply."""

    def __repr__(self) -> str:
        return f"<Good {self.name!r}: price {rounded(self.price)}, revenue {rounded(self.revenue)}>"
