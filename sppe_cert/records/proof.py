"""A verified proof that no equilibrium was missed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE


class GroupRecord(NamedTuple):
    """Buyers that have the same minimisers throughout a piece, and their budgets' sum."""

    terms: tuple[int, ...]
    budget: fmpq
    members: list[int]


class RowRecord(NamedTuple):
    """A form that is at least 0, or is 0.

    It has coefficients of the constant `()`, of α_i as `(i,)`, and of what bidder i pays for good j
    and the other goods with that tie as `(i, j)`.
    """

    form: dict[tuple[int, ...], fmpq]
    is_equation: bool


@dataclass(frozen=True, eq=False)
class PieceRecord:
    """A convex set of equilibria. Types count from 1, and term 0 is the constant λ_0 = 1."""

    points: list[int]
    """The listed equilibria that lie on it."""
    ratios: list[list[fmpq]]
    """λ_j ≤ ratios[j][k]·λ_k."""
    prices: dict[int, tuple[fmpq, int]]
    """Each type's price, as a factor and the term whose λ it multiplies."""
    groups: list[GroupRecord]
    rows: list[RowRecord] = field(default_factory=list)
    """By boxes, a piece has these in place of the three above. A point has none of the four."""


@dataclass(frozen=True, eq=False)
class ProofRecord:
    """`pieces` is empty unless it proves "all"."""

    kind: Literal["regions", "boxes", "parts", "first-price"]
    objective: str | None
    nodes: list[str]
    """The kind of each node of the tree; by parts, of all their trees."""
    empty: int = 0
    """How many branches of a box proof a step found empty."""
    types: list[list[int]] = field(default_factory=list)
    scales: list[fmpq] = field(default_factory=list)
    """A type's values over the unit values of its first good."""
    pieces: list[PieceRecord] = field(default_factory=list)
    parts: list["ProofRecord"] = field(default_factory=list)
    """By parts: the proof of each, in which buyers and goods are renumbered."""

    def point(self, top_bids: Sequence[fmpq]) -> list[fmpq]:
        """λ by term, from each good's top bid."""
        return [ONE, *(top_bids[goods[0]] * scale for goods, scale in zip(self.types, self.scales))]
