"""What the solver is asked to prove, and what it hands back, in no format yet."""

from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ZERO
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.sharing import Answer


class Goal(NamedTuple):
    """The claim that is asked for: "equilibrium", "all", "bounds", "maximum" or "minimum"."""

    claim: str
    objective: str | None = None
    gap: fmpq = ZERO
    """For bounds: how far they may be from the revenues found, as a part of the highest."""

    @property
    def sign(self) -> int:
        """The objective times this is to be as high as possible."""
        return -1 if self.claim == "minimum" else 1


class Draft(NamedTuple):
    """What a certificate will say, not yet checked."""

    claim: str
    answers: list[Answer]
    proof: dict[str, Any]
    """The keys that follow `equilibria`."""
    route: str
    shortfall: str | None = None
    """Why the claim is weaker than the one that was asked for."""

    @property
    def rule(self) -> AuctionRule:
        """The rule under which the answers are equilibria."""
        return self.answers[0].auctions.book.rule

    @property
    def is_by_regions(self) -> bool:
        """Whether its proof is one tree of regions."""
        return "tree" in self.proof.get("proof", ())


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
