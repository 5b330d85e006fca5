"""The auction's rule: which slots each good has, and what their winners pay."""

from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple, TypeVar

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO, rational, shown
from sppe_cert.support.errors import InputError, SolverError
from sppe_cert.support.text import quoted

Choice = TypeVar("Choice")
Slots = Iterable[object] | None
"""The slots' weights as a user gives them: numbers, or text such as "1,0.8"."""

MAX_SLOTS = 64
_OTHER_NAMES = {"gsp": "second-price"}
AUCTIONS = ("second-price", "first-price", "vcg")
NAMES = (*AUCTIONS, *_OTHER_NAMES)
"""What users may call an auction."""


class Charge(NamedTuple):
    """A part of what a slot costs: `factor` × the bid of some rank. Both count from 0."""

    slot: int
    rank: int
    factor: fmpq


@dataclass(frozen=True)
class AuctionRule:
    """How an auction sets its prices. Whatever sets a price takes one, and has no default.

    Code for any slots reads `charges`. Code for the one slot of weight 1 goes through `pick`,
    which refuses every other rule, so that none is ever taken for "the other one". The checker and
    the oracles keep rules of their own.

    >>> AuctionRule.named("first-price").pick(second_price="runner-up", first_price="top bid")
    'top bid'
    >>> [tuple(charge) for charge in AuctionRule.named("vcg", "1,0.25").charges]
    [(0, 1, 3/4), (0, 2, 1/4), (1, 2, 1/4)]
    """

    name: str
    """As certificates spell it."""
    weights: tuple[fmpq, ...] = (ONE,)
    """Of the slots, from the best down."""

    @staticmethod
    def named(name: object, slots: object = None) -> "AuctionRule":
        """The rule that a user asks for. With one slot of weight 1, VCG is second price."""
        if name not in NAMES:
            raise InputError(f"the auction {quoted(name)} is not one of {', '.join(NAMES)}")
        rule = AuctionRule(_OTHER_NAMES.get(name, name), _weights(slots))
        return rule.first(len(rule.weights))

    def first(self, count: int) -> "AuctionRule":
        """The same rule, with only so many of the best slots."""
        rule = replace(self, weights=self.weights[:count])
        return SECOND_PRICE if rule.name == "vcg" and not rule.has_slots else rule

    @property
    def has_slots(self) -> bool:
        """Whether a good is anything but one slot of weight 1."""
        return self.weights != (ONE,)

    @property
    def is_first_price(self) -> bool:
        """Whether a winner's own bid sets its price. Then the multipliers are unique."""
        return self.name == FIRST_PRICE.name

    @cached_property
    def charges(self) -> list[Charge]:
        """The parts of all slots' costs, by slot and then by rank. No factor is 0."""
        slots = list(enumerate(self.weights))
        drops = [weight - lower for weight, lower in zip(self.weights, [*self.weights[1:], ZERO])]
        return {
            "second-price": [Charge(s, s + 1, weight) for s, weight in slots],
            "first-price": [Charge(s, s, weight) for s, weight in slots],
            "vcg": [Charge(s, t + 1, drops[t]) for s, _ in slots for t, _ in slots[s:] if drops[t]],
        }[self.name]

    def witness_rank(self, slot: int) -> int:
        """The rank of the bid that is a slot's witness."""
        return slot if self.is_first_price else slot + 1

    def pick(self, *, second_price: Choice, first_price: Choice) -> Choice:
        """The argument that is named after this rule, which has no slots."""
        if self.has_slots:
            raise SolverError("a method for one slot was given an auction with slots")
        return {SECOND_PRICE.name: second_price, FIRST_PRICE.name: first_price}[self.name]


SECOND_PRICE = AuctionRule("second-price")
FIRST_PRICE = AuctionRule("first-price")


def _weights(slots: Any) -> tuple[fmpq, ...]:
    """The slots' weights, from a list or from text such as "1,0.8". None is the single weight 1."""
    if slots is None:
        return (ONE,)
    if isinstance(slots, bytes | Mapping | Set) or not isinstance(slots, Iterable):
        raise InputError(f"slots takes a weight for each slot, like [1, 0.5], not {quoted(slots)}")
    items = slots.split(",") if isinstance(slots, str) else list(islice(slots, MAX_SLOTS + 1))
    if not items:
        raise InputError("slots is empty; give at least one weight")
    if len(items) > MAX_SLOTS:
        raise InputError(f"the slots are past the limit of {MAX_SLOTS}; give fewer weights")
    weights: list[fmpq] = []
    for number, item in enumerate(items, 1):
        try:
            weight = rational(item, wanted="above 0")
        except InputError as error:
            raise InputError(f"the weight of slot {number}: {error}") from None
        if not weight:
            raise InputError(f"slot {number} has the weight 0; every weight must be above 0")
        if weights and weight > weights[-1]:
            raise InputError(
                f"the weights rise, from {shown(weights[-1])} to {shown(weight)} at slot {number}; "
                "list the slots from the best down"
            )
        weights.append(weight)
    return tuple(weights)
