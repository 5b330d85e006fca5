"""Difference bounds on log λ: bounds on the ratios λ_j/λ_k, kept closed under implication.

Every hyperplane of the arrangement bounds one such ratio (λ_0 is 1), so whether a cell is empty
is a question of shortest paths, not of linear programming. Bounds multiply along a path. The matrix
always holds the tightest product, so a new cut empties it just if it closes a cycle below 1, or a
strict one at 1, and otherwise only the paths through the cut need another look.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, objects
from sppe_cert.core.rationals import ONE, SCREEN, logarithm


class Cut(NamedTuple):
    """λ_j ≤ ratio·λ_k, or < if strict."""

    j: int
    k: int
    ratio: fmpq
    strict: bool

    def opposite(self) -> "Cut":
        """The rest of λ-space."""
        return Cut(self.k, self.j, 1 / self.ratio, not self.strict)


@dataclass(frozen=True, eq=False)
class Bounds:
    """Entry (j, k) of each matrix describes the tightest cut on λ_j/λ_k."""

    ratios: Array
    strict: Array
    logs: Array

    @staticmethod
    def box(lowest: list[fmpq], highest: list[fmpq]) -> "Bounds":
        """All λ between two points."""
        ratios = objects(highest)[:, None] / objects(lowest)
        logs = np.subtract.outer([*map(logarithm, highest)], [*map(logarithm, lowest)])
        np.fill_diagonal(ratios, ONE)
        np.fill_diagonal(logs, 0)
        return Bounds(ratios, np.zeros(ratios.shape, dtype=bool), logs)

    @property
    def lowest(self) -> list[fmpq]:
        """The least λ of the closure."""
        return list(1 / self.ratios[0])

    @property
    def highest(self) -> list[fmpq]:
        """The greatest λ of the closure."""
        return list(self.ratios[:, 0])

    def closure(self) -> "Bounds":
        """The same bounds, none of them strict."""
        return Bounds(self.ratios, np.zeros_like(self.strict), self.logs)

    def reach(self, point: list[fmpq]) -> bool:
        """Whether a point lies in the closure."""
        return all(
            x <= ratio * y for x, row in zip(point, self.ratios) for y, ratio in zip(point, row)
        )

    def pinned(self) -> Array:
        """Whether each ratio has only one value."""
        pinned = self.logs + self.logs.T <= SCREEN
        pinned[pinned] = self.ratios[pinned] * self.ratios.T[pinned] == ONE
        return np.asarray(pinned)

    def allows(self, cut: Cut) -> bool:
        """Whether some λ meets these bounds and the cut."""
        cycle = cut.ratio * self.ratios[cut.k, cut.j]
        return bool(cycle > ONE or (cycle == ONE and not (cut.strict or self.strict[cut.k, cut.j])))

    def tightened(self, cut: Cut) -> "Bounds":
        """These bounds and a cut that they allow."""
        j, k = cut.j, cut.k
        rough = self.logs[:, j, None] + logarithm(cut.ratio) + self.logs[k]
        ratios, strict, logs = self.ratios.copy(), self.strict.copy(), self.logs.copy()
        for a, b in np.argwhere(rough <= self.logs + SCREEN).tolist():
            ratio = self.ratios[a, j] * cut.ratio * self.ratios[k, b]
            through = cut.strict or self.strict[a, j] or self.strict[k, b]
            if ratio == ratios[a, b]:
                strict[a, b] |= through
            elif ratio < ratios[a, b]:
                ratios[a, b], strict[a, b] = ratio, through
                logs[a, b] = logarithm(ratio)  # a sum's rounding would double with each cut
        return Bounds(ratios, strict, logs)
