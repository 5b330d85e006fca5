"""Regions of λ-space, and what is known of each buyer's minimisers throughout one."""

from dataclasses import dataclass, field
from typing import NamedTuple

from flint import fmpq

from sppe_cert.checker.faults import reject
from sppe_cert.checker.game import Game
from sppe_cert.checker.market import ONE, ZERO

Terms = tuple[int, ...]


class Bound(NamedTuple):
    """λ_j ≤ ratio·λ_k, or < if not closed. The tighter of two bounds compares as the lesser."""

    ratio: fmpq
    closed: bool

    def then(self, other: "Bound") -> "Bound":
        """The bound that follows from the two in a row."""
        return Bound(self.ratio * other.ratio, self.closed and other.closed)


class Group(NamedTuple):
    """Buyers with the same minimisers throughout a region. The seller is a group by itself."""

    terms: Terms
    budget: fmpq
    members: list[int]


@dataclass(frozen=True)
class Region:
    """`bounds[j][k]` is the tightest bound on λ_j/λ_k, with λ_0 = 1. A region is never empty."""

    game: Game
    bounds: list[list[Bound]]
    undecided: dict[int, Terms]
    """For each buyer in no group, the terms that may be its minimisers somewhere."""
    groups: dict[tuple[Terms, bool], Group] = field(default_factory=dict)

    @staticmethod
    def box(
        game: Game, lowest: list[fmpq], highest: list[fmpq], terms: dict[int, Terms]
    ) -> "Region":
        """All λ between two points, given terms that include each buyer's minimisers there."""
        bounds = [
            [Bound(ONE if j == k else high / low, True) for k, low in enumerate(lowest)]
            for j, high in enumerate(highest)
        ]
        return Region(game, bounds, terms)._tightened(bounds)

    @property
    def lowest(self) -> list[fmpq]:
        """The corner of the region's closure at which every λ_j is least."""
        return [ONE / bound.ratio for bound in self.bounds[0]]

    @property
    def highest(self) -> list[fmpq]:
        """The corner at which every λ_j is greatest."""
        return [row[0].ratio for row in self.bounds]

    def cut(self, j: int, k: int, bound: Bound) -> "Region":
        """The part of the region in which λ_j/λ_k meets `bound`."""
        if bound.then(self.bounds[k][j]) < (ONE, True):
            reject("split", f"a split of λ_{j}/λ_{k} at {bound.ratio} leaves one side empty")
        bounds = []
        for row in self.bounds:
            to_k = row[j].then(bound)
            if to_k < row[k]:
                row = [min(old, to_k.then(onward)) for old, onward in zip(row, self.bounds[k])]
            bounds.append(row)
        return self._tightened(bounds)

    def _tightened(self, bounds: list[list[Bound]]) -> "Region":
        undecided = {}
        decided: dict[tuple[Terms, bool], list[int]] = {}
        for i, terms in self.undecided.items():
            terms, settled = _minimisers(bounds, self.game.values[i], terms)
            if settled:
                decided.setdefault((terms, i == self.game.seller), []).append(i)
            else:
                undecided[i] = terms
        groups = dict(self.groups)
        for key, members in decided.items():
            old = groups.get(key, Group(key[0], ZERO, []))
            budget = sum(map(self.game.budgets.__getitem__, members), old.budget)
            groups[key] = Group(old.terms, budget, old.members + members)
        return Region(self.game, bounds, undecided, groups)

    def budgets(self) -> list[tuple[Terms, fmpq]]:
        """All the money in the market, each part with the terms that it may go to."""
        grouped = [(group.terms, group.budget) for group in self.groups.values()]
        return grouped + [(terms, self.game.budgets[i]) for i, terms in self.undecided.items()]


def _minimisers(
    bounds: list[list[Bound]], values: dict[int, fmpq], terms: Terms
) -> tuple[Terms, bool]:
    """Drop each term that another beats throughout; say whether the rest tie throughout."""
    kept, settled = [], True
    for k in terms:
        ties = True
        for other in terms:
            if other != k:
                ratio, closed = bounds[other][k]
                lead = (values[other] - ratio * values[k]).p
                if lead > 0 or (lead == 0 and not closed):
                    break
                ties = ties and lead == 0
        else:
            kept.append(k)
            settled = settled and ties
    if not settled and len(kept) < len(terms):  # ties were also judged against the dropped terms
        return _minimisers(bounds, values, tuple(kept))
    return tuple(kept), settled
