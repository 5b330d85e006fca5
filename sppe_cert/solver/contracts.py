"""The two contracts that both solvers meet: one for finding, and one for proving.

**Finding.** A `Finder` takes a `Book` and returns an `Answer`, which is an exact equilibrium under
the book's rule, with the name of the route that led to it. It may give up with `LimitReached`.

**Proving.** A `Proof` is a search for one `Goal` at second price. It works in short turns, so that
two can run side by side and either can be stopped. It ends in a `Draft`: a claim with its evidence,
in no format yet.

Neither is trusted. The checker verifies every draft before anybody sees it.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

from flint import fmpq

from sppe_cert.core.claims import Claim
from sppe_cert.core.pooled import Array, Pooled
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.support.shortfalls import Shortfall


class Found(NamedTuple):
    """An equilibrium, and the route that found it."""

    answer: Answer
    route: str


Finder = Callable[[Book], Found]


class Goal(NamedTuple):
    """The claim that is asked for, with its objective or its gap."""

    claim: Claim
    objective: str | None = None
    gap: fmpq = ZERO
    """For bounds: how far they may be from the revenues found, as a part of the highest."""
    tolerance: fmpq | None = None
    cap: fmpq | None = None
    """The tolerance and the cap of an approximate equilibrium. Exact claims have neither."""

    @property
    def sign(self) -> int:
        """The objective times this is to be as high as possible."""
        return self.claim.sign or 1


class Draft(NamedTuple):
    """What a certificate will say, not yet checked."""

    claim: Claim
    answers: list[Answer]
    proof: dict[str, Any]
    """The keys that follow `equilibria`."""
    route: str
    shortfall: Shortfall | None = None
    """Why the claim is weaker than the one that was asked for."""

    @property
    def rule(self) -> AuctionRule:
        """The rule under which the answers are equilibria."""
        return self.answers[0].auctions.book.rule

    @property
    def is_by_regions(self) -> bool:
        """Whether its proof is one tree of regions."""
        return "tree" in self.proof.get("proof", ())


class Approximate(Protocol):
    """An approximate equilibrium, with the rows of the allocation that its certificate lists."""

    @property
    def multipliers(self) -> Pooled: ...
    @property
    def buyers(self) -> Array: ...
    @property
    def goods(self) -> Array: ...
    @property
    def slots(self) -> Array: ...
    @property
    def shares(self) -> Pooled: ...
    @property
    def revenue(self) -> fmpq: ...
    @property
    def route(self) -> str: ...


class Proof(Protocol):
    """A search that proves a goal."""

    def advance(self) -> bool:
        """Work for one turn, and say whether the goal is proved. May raise `Stalled`."""

    def found(self) -> Iterable[Answer]:
        """The equilibria met so far."""

    def draft(self) -> Draft:
        """The goal's claim, once `advance` has said that it is proved."""


def exact_ranges(answers: list[Answer]) -> dict[str, Any]:
    """The `ranges` of these equilibria, which are in order of falling revenue."""
    columns = zip(*(answer.auctions.multipliers.exact for answer in answers))
    texts = zip(*(answer.auctions.multipliers.texts() for answer in answers))
    return {
        "revenue": [str(answers[-1].revenue), str(answers[0].revenue)],
        "multipliers": [
            [text[values.index(min(values))], text[values.index(max(values))]]
            for values, text in zip(columns, texts)
        ],
    }
