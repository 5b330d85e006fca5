"""The hyperplanes of Eqs. (3) and (4), and their cells of every dimension.

With λ_0 = v_i0 = 1, both kinds of hyperplane read λ_j/λ_k = v_ij/v_ik. So each ratio λ_j/λ_k is an
axis, which its breakpoints cut into points and open intervals. As in the proof of Lemma 6, a state
picks one of these on every axis, and the cells are the states that some λ > 0 meets.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

from flint import fmpq

from sppe_cert.core.rationals import ONE
from sppe_cert.solver.few_goods.paper.inequalities import Relation, Sign, solution, top_bid
from sppe_cert.solver.simplex import Form

Values = list[list[fmpq]]
"""v_ij, a row a buyer. Goods count from 1, and v_i0 is 1."""


@dataclass(frozen=True)
class Cell:
    """A cell F, known by one λ in it: every comparison comes out the same throughout F."""

    values: Values
    point: list[fmpq]

    @property
    def buyers(self) -> range:
        """[n]."""
        return range(len(self.values))

    @property
    def goods(self) -> range:
        """[m]."""
        return range(1, len(self.point))

    @cached_property
    def minimisers(self) -> list[list[int]]:
        """M_i(F) for each buyer: the terms t_ik = λ_k/v_ik that are least."""
        sets = []
        for row in self.values:
            terms = {k: self.point[k] / value for k, value in enumerate(row) if value}
            least = min(terms.values())
            sets.append([k for k, term in terms.items() if term == least])
        return sets

    def top_bidders(self, j: int) -> list[int]:
        """T_j(F)."""
        return [i for i in self.buyers if j in self.minimisers[i]]

    def is_paced(self, i: int) -> bool:
        """Whether buyer i is in L(F), and not in E(F)."""
        return 0 not in self.minimisers[i]

    def multiplier(self, i: int, factor: fmpq = ONE) -> Form:
        """factor·α_i(λ), by Eq. (5)."""
        k = self.minimisers[i][0]
        return top_bid(k, factor / self.values[i][k])

    def bid(self, i: int | None, j: int) -> Form:
        """α_i(λ)·v_ij. Buyer None is the dummy, who bids 0."""
        return {} if i is None else self.multiplier(i, self.values[i][j])

    @cached_property
    def constraints(self) -> list[Relation]:
        """Eq. (6): the side of every hyperplane that F lies on, and λ > 0."""
        sides = []
        for j, k in _axes(len(self.point)):
            for row in self.values:
                if row[j] and row[k]:
                    lead = row[k] * self.point[j] - row[j] * self.point[k]
                    sign: Sign = "=" if not lead else "<" if lead < 0 else ">"
                    sides.append(Relation(top_bid(j, row[k]), sign, top_bid(k, row[j])))
        return sides + _positive(len(self.point))


def cells(values: Values, terms: int) -> Iterator[Cell]:
    """Every cell once. A state is built axis by axis, and dropped as soon as no λ meets it."""
    axes = [_parts_of_axis(values, j, k) for j, k in _axes(terms)]

    def completions(state: list[Relation], chosen: int) -> Iterator[Cell]:
        if (point := solution(terms, state)) is None:
            return
        if chosen == len(axes):
            yield Cell(values, point)
            return
        for part in axes[chosen]:
            yield from completions(state + part, chosen + 1)

    return completions(_positive(terms), 0)


def _axes(terms: int) -> list[tuple[int, int]]:
    """Each λ_j/λ_0 of Eq. (3), then each λ_j/λ_k of Eq. (4)."""
    goods = range(1, terms)
    return [*((j, 0) for j in goods), *combinations(goods, 2)]


def _parts_of_axis(values: Values, j: int, k: int) -> list[list[Relation]]:
    """The at most 2n + 1 points and open intervals of λ_j/λ_k, from the highest down."""
    parts: list[list[Relation]] = []
    below_the_last: list[Relation] = []
    for ratio in sorted({row[j] / row[k] for row in values if row[j] and row[k]}, reverse=True):
        ours, theirs = top_bid(j), top_bid(k, ratio)
        parts += [[*below_the_last, Relation(ours, ">", theirs)], [Relation(ours, "=", theirs)]]
        below_the_last = [Relation(ours, "<", theirs)]
    return [*parts, below_the_last]


def _positive(terms: int) -> list[Relation]:
    return [Relation(top_bid(j), ">", {}) for j in range(1, terms)]
