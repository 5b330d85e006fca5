"""Lists the cells into which the hyperplanes of the paper's Eqs. (3) and (4) cut the top bids λ.

With λ_0 = v_i0 = 1, both kinds of hyperplane have the form λ_j/λ_k = v_ij/v_ik. So each ratio
λ_j/λ_k is an axis, which these breakpoints cut into points and open intervals. As in the proof of
Lemma 6, a state chooses one point or interval on every axis. The cells, of every dimension, are the
states that some λ > 0 satisfies.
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
"""The table of values v_ij, with one row per buyer. Goods count from 1, and v_i0 is 1."""


@dataclass(frozen=True)
class Cell:
    """A region of the goods' top bids in which the top bidders and the paced buyers are fixed.

    It is a cell F of the paper's hyperplane arrangement, represented by one `point` in it.
    """

    values: Values
    point: list[fmpq]

    @property
    def buyers(self) -> range:
        """The indices of all buyers, from 0."""
        return range(len(self.values))

    @property
    def goods(self) -> range:
        """The indices of all goods, from 1."""
        return range(1, len(self.point))

    @cached_property
    def minimisers(self) -> list[list[int]]:
        """For each buyer, the goods on which it bids highest, and 0 if it is unpaced (M_i(F))."""
        sets = []
        for row in self.values:
            terms = {k: self.point[k] / value for k, value in enumerate(row) if value}
            least = min(terms.values())
            sets.append([k for k, term in terms.items() if term == least])
        return sets

    def top_bidders(self, j: int) -> list[int]:
        """Return the buyers that bid highest on good j in this cell: the paper's set T_j(F)."""
        return [i for i in self.buyers if j in self.minimisers[i]]

    def is_paced(self, i: int) -> bool:
        """Return whether buyer i's multiplier is below 1 in this cell (the paper's set L(F))."""
        return 0 not in self.minimisers[i]

    def multiplier(self, i: int, factor: fmpq = ONE) -> Form:
        """Return `factor` times buyer i's multiplier, as a linear expression in top bids."""
        k = self.minimisers[i][0]
        return top_bid(k, factor / self.values[i][k])

    def bid(self, i: int | None, j: int) -> Form:
        """Return buyer i's bid on good j, as a linear expression in the top bids.

        If i is None, it is the dummy bidder, which bids 0.
        """
        return {} if i is None else self.multiplier(i, self.values[i][j])

    @cached_property
    def constraints(self) -> list[Relation]:
        """The linear constraints on the top bids that define this cell (the paper's Eq. 6).

        They state the cell's side of every hyperplane, and that all top bids are positive.
        """
        sides = []
        for j, k in _axes(len(self.point)):
            for row in self.values:
                if row[j] and row[k]:
                    lead = row[k] * self.point[j] - row[j] * self.point[k]
                    sign: Sign = "=" if not lead else "<" if lead < 0 else ">"
                    sides.append(Relation(top_bid(j, row[k]), sign, top_bid(k, row[j])))
        return sides + _positive(len(self.point))


def cells(values: Values, terms: int) -> Iterator[Cell]:
    """Yield once each region of top bids that the buyers' ratios of values mark off.

    A point or an interval is chosen for one ratio of top bids after another, and a partial choice
    is dropped as soon as it is infeasible.
    """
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
    """Return the pairs (j, k) whose ratio of top bids λ_j/λ_k the paper's hyperplanes constrain.

    The pairs (j, 0) of Eq. (3) come first, and then the pairs of goods of Eq. (4).
    """
    goods = range(1, terms)
    return [*((j, 0) for j in goods), *combinations(goods, 2)]


def _parts_of_axis(values: Values, j: int, k: int) -> list[list[Relation]]:
    """Cut the ratio of the top bids on goods j and k at each buyer's ratio of values.

    Return the resulting points and open intervals, highest first, each as a list of constraints.
    """
    parts: list[list[Relation]] = []
    below_the_last: list[Relation] = []
    for ratio in sorted({row[j] / row[k] for row in values if row[j] and row[k]}, reverse=True):
        ours, theirs = top_bid(j), top_bid(k, ratio)
        parts += [[*below_the_last, Relation(ours, ">", theirs)], [Relation(ours, "=", theirs)]]
        below_the_last = [Relation(ours, "<", theirs)]
    return [*parts, below_the_last]


def _positive(terms: int) -> list[Relation]:
    return [Relation(top_bid(j), ">", {}) for j in range(1, terms)]
