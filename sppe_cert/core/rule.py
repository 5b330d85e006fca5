"""The auction's rule: what the winner of a good pays."""

from dataclasses import dataclass
from typing import TypeVar

from sppe_cert.support.errors import InputError
from sppe_cert.support.text import quoted

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class AuctionRule:
    """How an auction sets its price. Whatever sets a price takes one, and has no default.

    Code that differs by rule goes through `pick`, so that no rule is ever taken for "the other
    one": a new rule is a new argument there, and mypy then lists every place that must learn it.
    The checker and the oracles keep rules of their own.

    >>> AuctionRule.named("first-price").pick(second_price="runner-up", first_price="top bid")
    'top bid'
    """

    name: str
    """As the option `--auction` and certificates spell it."""

    @staticmethod
    def named(name: object) -> "AuctionRule":
        """The rule that a user asks for."""
        if name not in AUCTIONS:
            raise InputError(f"the auction {quoted(name)} is not one of {', '.join(AUCTIONS)}")
        return AuctionRule(name)

    def pick(self, *, second_price: Choice, first_price: Choice) -> Choice:
        """The argument that is named after this rule."""
        return {SECOND_PRICE: second_price, FIRST_PRICE: first_price}[self]


SECOND_PRICE = AuctionRule("second-price")
FIRST_PRICE = AuctionRule("first-price")
AUCTIONS = (SECOND_PRICE.name, FIRST_PRICE.name)
