"""The interfaces that both solvers implement: one for finding, and one for proving.

**Finding.** A `Finder` takes a `Book`. It returns an `Answer`, which is an exact equilibrium under
the book's auction rule, and the name of the route that found it. It may raise `LimitReached`.

**Proving.** A `Proof` is a search that proves one `Goal` at second price. It works in short turns,
so that two searches can alternate and either can be stopped. Its result is a `Draft`: a claim with
its evidence, not yet written in either format.

Neither is trusted. The checker verifies every result before anybody sees it.
"""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, Protocol

from flint import fmpq

from sppe_cert.core.claims import Claim
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.support.shortfalls import Shortfall


class Found(NamedTuple):
    """An exact equilibrium, and the name of the route (the algorithm) that found it."""

    answer: Answer
    route: str


Finder = Callable[[Book], Found]


class Goal(NamedTuple):
    """The claim that the solver is asked to prove, with that claim's parameters."""

    claim: Claim
    objective: str | None = None
    gap: fmpq = ZERO
    """How far bounds on revenue may be from the revenues found, as a fraction of the highest
    found."""
    tolerance: fmpq | None = None
    cap: fmpq | None = None
    """The tolerance and the cap of an approximate equilibrium. Exact claims have neither."""

    @property
    def sign(self) -> int:
        """-1 for a minimum and otherwise 1, so that a search maximises sign × objective."""
        return self.claim.sign or 1


class Draft(NamedTuple):
    """The contents of an exact certificate, before they are written and verified."""

    claim: Claim
    answers: list[Answer]
    proof: dict[str, Any]
    """The certificate's top-level keys after `equilibria`, such as `ranges` and `proof`."""
    route: str
    shortfall: Shortfall | None = None
    """Why less is proved than was asked for, or None."""

    @property
    def rule(self) -> AuctionRule:
        """The auction rule under which the answers are equilibria."""
        return self.answers[0].auctions.book.rule

    @property
    def is_by_regions(self) -> bool:
        """Whether the proof is a single tree of regions, the only kind that format 1 can store."""
        return "tree" in self.proof.get("proof", ())


class Proof(Protocol):
    """A search that proves a claim about all equilibria, in short turns."""

    def advance(self) -> bool:
        """Search for one turn, and return whether the goal is now proved. May raise `Stalled`."""

    def found(self) -> Iterable[Answer]:
        """Return the equilibria that the search has found so far."""

    def draft(self) -> Draft:
        """Return the goal's claim with its proof. `advance` must have returned True."""


def exact_ranges(answers: list[Answer]) -> dict[str, Any]:
    """Return a certificate's `ranges` for equilibria that are sorted by falling revenue."""
    columns = zip(*(answer.auctions.multipliers.exact for answer in answers))
    texts = zip(*(answer.auctions.multipliers.texts() for answer in answers))
    return {
        "revenue": [str(answers[-1].revenue), str(answers[0].revenue)],
        "multipliers": [
            [text[values.index(min(values))], text[values.index(max(values))]]
            for values, text in zip(columns, texts)
        ],
    }
