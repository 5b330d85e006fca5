"""Regions of the space of top bids λ, and which goods each buyer can win within one.

A buyer's **minimisers** at λ are the indices k with the least λ_k/v_ik. They are the types of good
on which it bids highest, together with 0 if it is unpaced.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from flint import fmpq

from sppe_cert.checker.faults import reject
from sppe_cert.checker.game import Game
from sppe_cert.checker.market import ONE, ZERO

Terms = tuple[int, ...]


class Bound(NamedTuple):
    """An upper bound on a ratio of top bids: λ_j/λ_k ≤ `ratio`, or < if `closed` is false.

    Compared as tuples, the tighter of two bounds is the smaller.
    """

    ratio: fmpq
    closed: bool

    def then(self, other: "Bound") -> "Bound":
        """Return the bound on λ_j/λ_l implied by this one on λ_j/λ_k and `other` on λ_k/λ_l."""
        return Bound(self.ratio * other.ratio, self.closed and other.closed)


class Group(NamedTuple):
    """Buyers that bid highest on the same goods throughout a region, with their total budget.

    `terms` lists those types of good, and includes 0 if the buyers are unpaced. The seller is
    always in a group by itself.
    """

    terms: Terms
    budget: fmpq
    members: list[int]


@dataclass(frozen=True)
class Region:
    """A non-empty set of vectors of top bids λ, given by bounds on their ratios.

    `bounds[j][k]` is the tightest upper bound on λ_j/λ_k, where λ_0 = 1.
    """

    game: Game
    bounds: list[list[Bound]]
    undecided: dict[int, Terms]
    """The buyers that are not yet in a group, because the goods they top vary within the region.

    Each maps to the types of good on which it may bid highest, with 0 if it may be unpaced.
    """
    groups: dict[tuple[Terms, bool], Group] = field(default_factory=dict)

    @staticmethod
    def box(
        game: Game, lowest: list[fmpq], highest: list[fmpq], terms: dict[int, Terms]
    ) -> "Region":
        """Return the region of all top bids between the vectors `lowest` and `highest`.

        `terms[i]` must include every index k that minimises λ_k/v_ik for buyer i somewhere in that
        box.
        """
        bounds = [
            [Bound(ONE if j == k else high / low, True) for k, low in enumerate(lowest)]
            for j, high in enumerate(highest)
        ]
        return Region(game, bounds, terms)._tightened(bounds)

    @property
    def lowest(self) -> list[fmpq]:
        """The vector of the greatest lower bounds on each top bid λ_j in the region."""
        return [ONE / bound.ratio for bound in self.bounds[0]]

    @property
    def highest(self) -> list[fmpq]:
        """The vector of the least upper bounds on each top bid λ_j in the region."""
        return [row[0].ratio for row in self.bounds]

    def cut(self, j: int, k: int, bound: Bound) -> "Region":
        """Return the subregion in which λ_j/λ_k meets `bound`; reject the proof if it is empty."""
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
        """Return a pair (terms, budget) for each group of buyers and each buyer in no group.

        The terms are the types of good that the budget may be spent on, with 0 if some may stay
        unspent.
        """
        grouped = [(group.terms, group.budget) for group in self.groups.values()]
        return grouped + [(terms, self.game.budgets[i]) for i, terms in self.undecided.items()]


def _minimisers(
    bounds: list[list[Bound]], values: dict[int, fmpq], terms: Terms
) -> tuple[Terms, bool]:
    """Return the `terms` k that can minimise λ_k/v_k within `bounds`, and whether they always tie.

    `values` holds one buyer's values v. A term is dropped if another is smaller throughout the
    region.
    """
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
    if not settled and len(kept) < len(terms):  # test the ties again, without the dropped terms
        return _minimisers(bounds, values, tuple(kept))
    return tuple(kept), settled
