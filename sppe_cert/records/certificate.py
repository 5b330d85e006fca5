"""A verified certificate, and its proof that no equilibrium was missed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.market import MarketRecord


class GroupRecord(NamedTuple):
    """Buyers that have the same minimisers throughout a piece, and their budgets' sum."""

    terms: tuple[int, ...]
    budget: fmpq
    members: list[int]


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


@dataclass(frozen=True, eq=False)
class ProofRecord:
    """`pieces` is empty unless the claim is "all"."""

    objective: str | None
    nodes: list[str]
    """The kind of each node of the tree."""
    types: list[list[int]]
    scales: list[fmpq]
    """A type's values over the unit values of its first good."""
    pieces: list[PieceRecord]

    def point(self, top_bids: Sequence[fmpq]) -> list[fmpq]:
        """λ by term, from each good's top bid."""
        return [ONE, *(top_bids[goods[0]] * scale for goods, scale in zip(self.types, self.scales))]


@dataclass(frozen=True, eq=False)
class CertificateRecord:
    """`format` is that of the text that was verified: 1 or 2."""

    format: int
    market: MarketRecord
    claim: str
    equilibria: list[EquilibriumRecord]
    proof: ProofRecord | None
