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
    """One term of a slot's price: `factor` times the bid of rank `rank`. Indices count from 0."""

    slot: int
    rank: int
    factor: fmpq


@dataclass(frozen=True)
class AuctionRule:
    """An auction's pricing rule and the weights of its slots.

    Every function that sets a price takes a rule, with no default. Code that supports slots reads
    `charges`. Code for a single slot of weight 1 calls `pick`, which raises an error for any other
    rule, so that an unsupported rule is never silently treated as a supported one. The checker and
    the oracles have their own definitions of the rules.

    >>> AuctionRule.named("first-price").pick(second_price="runner-up", first_price="top bid")
    'top bid'
    >>> [tuple(charge) for charge in AuctionRule.named("vcg", "1,0.25").charges]
    [(0, 1, 3/4), (0, 2, 1/4), (1, 2, 1/4)]
    """

    name: str
    """The rule's name, as certificates spell it."""
    weights: tuple[fmpq, ...] = (ONE,)
    """The weight of each slot, from the best slot down."""

    @staticmethod
    def named(name: object, slots: object = None) -> "AuctionRule":
        """Validate a user's auction name and slot weights, and return the rule.

        VCG with one slot of weight 1 is returned as second price, which it equals.
        """
        if name not in NAMES:
            raise InputError(f"the auction {quoted(name)} is not one of {', '.join(NAMES)}")
        rule = AuctionRule(_OTHER_NAMES.get(name, name), _weights(slots))
        return rule.first(len(rule.weights))

    def first(self, count: int) -> "AuctionRule":
        """Return the same rule with only the best `count` slots."""
        rule = replace(self, weights=self.weights[:count])
        return SECOND_PRICE if rule.name == "vcg" and not rule.has_slots else rule

    @property
    def has_slots(self) -> bool:
        """Whether an auction has several slots, or one slot whose weight is not 1."""
        return self.weights != (ONE,)

    @property
    def is_first_price(self) -> bool:
        """Whether a winner pays its own bid. The equilibrium multipliers are then unique."""
        return self.name == FIRST_PRICE.name

    @cached_property
    def charges(self) -> list[Charge]:
        """The non-zero terms of every slot's price, sorted by slot and then by rank."""
        slots = list(enumerate(self.weights))
        drops = [weight - lower for weight, lower in zip(self.weights, [*self.weights[1:], ZERO])]
        return {
            "second-price": [Charge(s, s + 1, weight) for s, weight in slots],
            "first-price": [Charge(s, s, weight) for s, weight in slots],
            "vcg": [Charge(s, t + 1, drops[t]) for s, _ in slots for t, _ in slots[s:] if drops[t]],
        }[self.name]

    def witness_rank(self, slot: int) -> int:
        """Return the rank of the bid that a slot's price starts from, counting from 0."""
        return slot if self.is_first_price else slot + 1

    def pick(self, *, second_price: Choice, first_price: Choice) -> Choice:
        """Return `second_price` or `first_price`, whichever this rule is. Raise if it has slots."""
        if self.has_slots:
            raise SolverError("a method for one slot was given an auction with slots")
        return {SECOND_PRICE.name: second_price, FIRST_PRICE.name: first_price}[self.name]


SECOND_PRICE = AuctionRule("second-price")
FIRST_PRICE = AuctionRule("first-price")


def _weights(slots: Any) -> tuple[fmpq, ...]:
    """Read slot weights from a list or from text such as "1,0.8". None is one slot of weight 1."""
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
