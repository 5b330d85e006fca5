"""Sets of top bids λ that are described by upper bounds on the ratios λ_j/λ_k, with λ_0 = 1.

Every hyperplane in the paper bounds one such ratio. In logarithms these are difference constraints,
so testing a cell for emptiness needs only shortest paths, not linear programming. Bounds multiply
along a path, and the matrix always holds the tightest product. So a new bound makes the set empty
exactly if it closes a cycle whose product is below 1, or equals 1 with a strict bound. Otherwise
only the paths through the new bound need updating.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, objects
from sppe_cert.core.rationals import ONE, SCREEN, logarithm


class Cut(NamedTuple):
    """The constraint λ_j ≤ ratio·λ_k on two top bids, or λ_j < ratio·λ_k if `strict`."""

    j: int
    k: int
    ratio: fmpq
    strict: bool

    def opposite(self) -> "Cut":
        """Return the constraint that holds exactly when this one does not."""
        return Cut(self.k, self.j, 1 / self.ratio, not self.strict)


@dataclass(frozen=True, eq=False)
class Bounds:
    """A set of top bids λ, as matrices whose entry (j, k) is the tightest upper bound on λ_j/λ_k.

    `ratios` has the exact bounds, `strict` says which are strict, and `logs` has their logarithms.
    """

    ratios: Array
    strict: Array
    logs: Array

    @staticmethod
    def box(lowest: list[fmpq], highest: list[fmpq]) -> "Bounds":
        """Return the set of all top bids from the vector `lowest` to `highest`, inclusive."""
        ratios = objects(highest)[:, None] / objects(lowest)
        logs = np.subtract.outer([*map(logarithm, highest)], [*map(logarithm, lowest)])
        np.fill_diagonal(ratios, ONE)
        np.fill_diagonal(logs, 0)
        return Bounds(ratios, np.zeros(ratios.shape, dtype=bool), logs)

    @property
    def lowest(self) -> list[fmpq]:
        """The vector of the greatest lower bounds on each top bid."""
        return list(1 / self.ratios[0])

    @property
    def highest(self) -> list[fmpq]:
        """The vector of the least upper bounds on each top bid."""
        return list(self.ratios[:, 0])

    def closure(self) -> "Bounds":
        """Return the same bounds, with every strict inequality made non-strict."""
        return Bounds(self.ratios, np.zeros_like(self.strict), self.logs)

    def closure_contains(self, point: list[fmpq]) -> bool:
        """Return whether the top bids `point` meet these bounds, treating none as strict."""
        return all(
            x <= ratio * y for x, row in zip(point, self.ratios) for y, ratio in zip(point, row)
        )

    def pinned(self) -> Array:
        """Return a Boolean matrix of whether the bounds fix the ratio of each two top bids."""
        pinned = self.logs + self.logs.T <= SCREEN
        pinned[pinned] = self.ratios[pinned] * self.ratios.T[pinned] == ONE
        return np.asarray(pinned)

    def allows(self, cut: Cut) -> bool:
        """Return whether some top bids meet both these bounds and the constraint `cut`."""
        cycle = cut.ratio * self.ratios[cut.k, cut.j]
        return bool(cycle > ONE or (cycle == ONE and not (cut.strict or self.strict[cut.k, cut.j])))

    def tightened(self, cut: Cut) -> "Bounds":
        """Return these bounds with the constraint `cut` added. The result must not be empty."""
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
                logs[a, b] = logarithm(ratio)  # summing logs would accumulate rounding errors
        return Bounds(ratios, strict, logs)
