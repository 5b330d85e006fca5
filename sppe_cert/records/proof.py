"""Records of a verified proof about all the equilibria of a market."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE


class GroupRecord(NamedTuple):
    """Buyers whose multipliers are set by the same terms in a piece, and their total budget.

    A term is a type of good on which those buyers bid highest, or 0 if they are unpaced.
    """

    terms: tuple[int, ...]
    budget: fmpq
    members: list[int]


class RowRecord(NamedTuple):
    """A linear constraint: `form` equals 0 if `is_equation`, and is otherwise at least 0.

    `form` maps variables to coefficients. The key `()` is the constant, `(i,)` is the multiplier
    α_i, and `(i, j)` is what bidder i pays for good j and all other goods that have the same tie.
    """

    form: dict[tuple[int, ...], fmpq]
    is_equation: bool


@dataclass(frozen=True, eq=False)
class PieceRecord:
    """A convex set of equilibria, described by constraints on λ_j, the top bid on goods of type j.

    Types are numbered from 1. The index 0 stands for the constant λ_0 = 1.
    """

    points: list[int]
    """The indices of the listed equilibria that lie in this set."""
    ratios: list[list[fmpq]]
    """The constraints λ_j ≤ ratios[j][k]·λ_k."""
    prices: dict[int, tuple[fmpq, int]]
    """For each type, (factor, k), meaning that its price is factor·λ_k."""
    groups: list[GroupRecord]
    rows: list[RowRecord] = field(default_factory=list)
    """The constraints of a piece in a proof by boxes, which has no `ratios`, `prices` or `groups`.
    A piece that is a single point has no constraints at all."""


@dataclass(frozen=True, eq=False)
class ProofRecord:
    """A verified proof about all equilibria. `pieces` is empty unless the claim is "all"."""

    kind: Literal["regions", "boxes", "parts", "first-price"]
    objective: str | None
    nodes: list[str]
    """The kind of each node in the proof's tree, or in all the trees of a proof by parts."""
    empty: int = 0
    """The number of branches in a proof by boxes that a tightening step showed to be empty."""
    types: list[list[int]] = field(default_factory=list)
    """The goods of each type. Goods have the same type if their values are proportional."""
    scales: list[fmpq] = field(default_factory=list)
    """For each type, the ratio of its values to the values per unit of its first good."""
    pieces: list[PieceRecord] = field(default_factory=list)
    parts: list["ProofRecord"] = field(default_factory=list)
    """In a proof by parts, the proof for each independent submarket, with its own indices."""

    def point(self, top_bids: Sequence[fmpq]) -> list[fmpq]:
        """Return the vector λ for these top bids: the constant 1, then each type's top bid."""
        return [ONE, *(top_bids[goods[0]] * scale for goods, scale in zip(self.types, self.scales))]
