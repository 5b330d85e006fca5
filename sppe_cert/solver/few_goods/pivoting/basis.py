"""A basis is a forest of ties and a witness for each sole winner. It fixes λ exactly.

The nodes are the terms and the buyers. A tie (i, k) says that α_i·v_ik = λ_k. Along a tree the ties
fix every ratio of its λ's and α's: that is the tree's shape. One unknown is left, its scale. The
tree with term 0 has scale 1, since λ_0 is 1. In any other tree all buyers are paced and pay only
within the tree, so its prices add up to its budgets. That is one linear equation a scale.

For example, let buyer 0, with values 2 and 6 and a budget of 3, tie on both goods, and let buyers 1
and 2, with 1/2 each, tie on one each. The shape is λ = (1, 3)·s, and s + 3s = 4 gives the scale 1.
"""

from dataclasses import dataclass, field

import numpy as np
from flint import fmpq, fmpq_mat

from sppe_cert.core.pooled import Array, objects
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.few_goods.reduction import Game


@dataclass(frozen=True)
class Basis:
    """`ties` holds (buyer, term) pairs. A good with no witness costs λ; None is the dummy."""

    ties: list[tuple[int, int]]
    witnesses: dict[int, int | None] = field(default_factory=dict)


def spanning_forest(buyers: Array, terms: Array) -> list[int]:
    """The places of the (buyer, term) ties that close no cycle with those before them."""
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
    """Solve a square rational system. Raises ZeroDivisionError if it is singular."""
    size = len(right)
    square, column = fmpq_mat(size, size, matrix.ravel().tolist()), fmpq_mat(size, 1, list(right))
    return objects(square.solve(column).entries())


def top_bids_of(game: Game, basis: Basis) -> list[fmpq] | None:
    """The λ at which each tree's prices add up to its budgets, or None if none is positive."""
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
    """Solve Σ_u costs[t, u]·scale_u = money[t] for each tree t > 0, with scale_0 = 1."""
    costs, money = {(0, 0): ONE, **costs}, [ONE, *money[1:]]
    if all(t == u for t, u in costs):
        return [amount / costs.get((t, t), ZERO) for t, amount in enumerate(money)]
    matrix = np.full((len(money), len(money)), ZERO, dtype=object)
    for place, cost in costs.items():
        matrix[place] = cost
    return list(solve_exactly(matrix, objects(money)))
