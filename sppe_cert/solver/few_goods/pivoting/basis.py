"""Computes exact top bids λ from a basis: a forest of ties, and the bidders that set prices.

The forest's nodes are the buyers and the terms (the goods, and the constant term 0). A tie (i, k)
says that α_i·v_ik = λ_k. The ties of one tree fix all ratios between its top bids and multipliers;
these ratios are the tree's **shape**. One unknown factor remains, the tree's **scale**. The tree
that contains term 0 has scale 1, since λ_0 is 1. In any other tree, all buyers are paced and buy
only that tree's goods, so its prices add up to its budgets. That gives one linear equation per
scale.

For example, let buyer 0, with values 2 and 6 and a budget of 3, tie on both goods. Let buyers 1 and
2, with budgets of 1/2, tie on one good each. The shape is λ = (1, 3)·s, and s + 3s = 4 gives s = 1.
"""

from dataclasses import dataclass, field

import numpy as np
from flint import fmpq, fmpq_mat

from sppe_cert.core.pooled import Array, objects
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.few_goods.reduction import Game


@dataclass(frozen=True)
class Basis:
    """The structure of a candidate equilibrium: who bids highest on what, and who sets prices.

    `ties` has the (buyer, good) pairs of top bids, with good 0 for an unpaced buyer. `witnesses`
    maps a good to the buyer whose bid is its price, or to None for a price of 0. Other goods cost
    their top bid.
    """

    ties: list[tuple[int, int]]
    witnesses: dict[int, int | None] = field(default_factory=dict)


def spanning_forest(buyers: Array, terms: Array) -> list[int]:
    """Return each index k whose edge (buyers[k], terms[k]) forms no cycle with earlier edges."""
    leader = list(range(int(terms.max()) + 1))
    first_term: dict[int, int] = {}

    def find(k: int) -> int:
        while leader[k] != k:
            leader[k] = k = leader[leader[k]]
        return k

    forest = []
    for place, (i, k) in enumerate(zip(buyers.tolist(), terms.tolist())):
        if i not in first_term:
            first_term[i] = k
        elif (ours := find(first_term[i])) != (theirs := find(k)):
            leader[ours] = theirs
        else:
            continue
        forest.append(place)
    return forest


def solve_exactly(matrix: Array, right: Array) -> Array:
    """Solve `matrix` x = `right` exactly for x; raise `ZeroDivisionError` if it is singular."""
    size = len(right)
    square, column = fmpq_mat(size, size, matrix.ravel().tolist()), fmpq_mat(size, 1, list(right))
    return objects(square.solve(column).entries())


def top_bids_of(game: Game, basis: Basis) -> list[fmpq] | None:
    """Return the exact top bids at which the ties of `basis` hold and paced buyers spend their
    budgets.

    Return None unless there is a unique solution and it is positive.
    """
    values = game.values.exact
    terms_of: list[list[int]] = [[] for _ in range(game.buyers)]
    buyers_of: list[list[int]] = [[] for _ in range(game.terms)]
    for i, k in basis.ties:
        terms_of[i].append(k)
        buyers_of[k].append(i)

    # Tree 0 holds term 0, so its scale is 1. Each other tree's scale is an unknown.
    tree_of, shape = [-1] * game.terms, [ONE] * game.terms
    trees, unvisited = 0, dict(enumerate(terms_of))
    for root in range(game.terms):
        if tree_of[root] < 0:
            tree_of[root], reached = trees, [root]
            for j in reached:
                for i in buyers_of[j]:
                    for k in unvisited.pop(i, ()):
                        if tree_of[k] < 0:
                            tree_of[k], shape[k] = trees, shape[j] * values[i, k] / values[i, j]
                            reached.append(k)
            trees += 1

    money = [ZERO] * trees
    for terms, budget in zip(terms_of, game.budgets.exact):
        if tree := tree_of[terms[0]]:
            money[tree] += budget
    costs: dict[tuple[int, int], fmpq] = {}
    for j in range(1, game.terms):
        witness = basis.witnesses.get(j, -1)
        if tree_of[j] and witness is not None:
            k = j if witness < 0 else terms_of[witness][0]
            price = shape[k] if witness < 0 else shape[k] * values[witness, j] / values[witness, k]
            costs[tree_of[j], tree_of[k]] = costs.get((tree_of[j], tree_of[k]), ZERO) + price
    try:
        scales = _scales(costs, money)
    except ZeroDivisionError:
        return None
    if min(scales) <= 0:
        return None
    return [scales[tree] * size for tree, size in zip(tree_of, shape)]


def _scales(costs: dict[tuple[int, int], fmpq], money: list[fmpq]) -> list[fmpq]:
    """Return the x with x[0] = 1 that solves Σ_u costs[t, u]·x[u] = money[t] for each t > 0."""
    costs, money = {(0, 0): ONE, **costs}, [ONE, *money[1:]]
    if all(t == u for t, u in costs):
        return [amount / costs.get((t, t), ZERO) for t, amount in enumerate(money)]
    matrix = np.full((len(money), len(money)), ZERO, dtype=object)
    for place, cost in costs.items():
        matrix[place] = cost
    return list(solve_exactly(matrix, objects(money)))
