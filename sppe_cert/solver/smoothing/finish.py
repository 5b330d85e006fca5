"""From the ties at a tiny width to exact multipliers.

A tie fixes the ratio of two multipliers, so the ties join the buyers into trees that are known
up to one scale each. The unpaced buyers' trees have scale 1. Every other tree's buyers are all
paced, so the prices of what they win sum to their budgets: one linear equation a tree.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.solver.game.book import Book
from sppe_cert.solver.game.sums import total, weighted_sums
from sppe_cert.solver.smoothing.contest import Rows
from sppe_cert.solver.smoothing.elimination import Equation, solve_sparse


@dataclass(frozen=True, eq=False)
class Trees:
    """Buyer i has the multiplier `shape[i]` × the scale of tree `tree_of[i]`."""

    tree_of: Array
    shape: Pooled
    roots: list[int]
    """For each tree, a buyer with shape 1. Tree 0 holds all that rest at a limit."""


def trees_of(book: Book, ties: Array, resting: Array, limits: list[fmpq]) -> Trees:
    """Span the ties, given as places in the book. A resting buyer's multiplier is its limit.

    Going breadth first keeps the numbers short.
    """
    bids = book.bids
    buyers, goods = bids.buyers[ties], bids.goods[ties]
    leaders = np.searchsorted(goods, goods)  # each bid ties with the first of its good
    pairs = buyers[leaders].astype(np.int64) * bids.buyer_count + buyers
    chosen = np.unique(pairs, return_index=True)[1]
    chosen = chosen[~(resting[buyers[chosen]] & resting[buyers[leaders[chosen]]])]
    ratios = bids.values[ties[leaders[chosen]]].exact / bids.values[ties[chosen]].exact
    links: dict[int, list[tuple[int, fmpq]]] = defaultdict(list)
    for i, k, ratio in zip(buyers[leaders[chosen]].tolist(), buyers[chosen].tolist(), ratios):
        links[i].append((k, ratio))
        links[k].append((i, 1 / ratio))

    tree_of, shape, roots = np.where(resting, 0, -1).tolist(), list(limits), [book.seller]

    def grow(reached: list[int]) -> None:
        for i in reached:
            for k, ratio in links.get(i, ()):
                if tree_of[k] < 0:
                    tree_of[k], shape[k] = tree_of[i], shape[i] * ratio
                    reached.append(k)

    grow(np.flatnonzero(resting).tolist())
    for root in range(len(resting)):
        if tree_of[root] < 0:
            tree_of[root], shape[root] = len(roots), ONE
            roots.append(root)
            grow([root])
    return Trees(np.array(tree_of), Pooled.of(shape), roots)


def multipliers_of(book: Book, rows: Rows, trees: Trees, u: Array) -> Pooled | None:
    """The multipliers that solve the trees' equations, with u's winners and witnesses.

    On a continuum of equilibria the equations leave a scale free, and it is taken from u.
    """
    budgets = book.market.budgets
    if trees.tree_of[:-1][budgets.map(lambda budget: budget is None, bool)].any():
        return None

    def guess(tree: int) -> fmpq:
        return fmpq(*float(np.exp(u[trees.roots[tree]])).as_integer_ratio())

    scales = solve_sparse(_equations(book, rows, trees, u), len(trees.roots), guess)
    if scales is None or min(scales) <= 0:
        return None
    found = trees.shape[:-1].combine(np.multiply, Pooled(objects(scales), trees.tree_of[:-1]))
    paused = np.flatnonzero(~budgets.map(is_funded, bool))
    return found.replaced(paused, [ZERO] * len(paused))


def _equations(book: Book, rows: Rows, trees: Trees, u: Array) -> list[Equation]:
    """For each tree but 0: Σ over the witnesses' trees of scale × cost, less its budgets."""
    count, tree_of = len(trees.roots), trees.tree_of
    if count == 1:
        return []
    budgets: list[list[fmpq]] = [[] for _ in range(count)]
    for i in np.flatnonzero(tree_of).tolist():
        budgets[tree_of[i]].append(book.market.budgets.exact[i])
    equations = [{0: -total(amounts)} for amounts in budgets]

    first, second = rows.two_highest(u[rows.buyers] + rows.logs)
    payers = tree_of[rows.buyers[first]]
    payers, setters = payers[payers > 0], (first if book.first_price else second)[payers > 0]
    witnesses = rows.buyers[setters]
    pairs, pair_of = np.unique(payers * count + tree_of[witnesses], return_inverse=True)
    worth = book.worth(rows.places[setters])
    costs = weighted_sums(pair_of, len(pairs), worth, trees.shape[witnesses])
    for pair, cost in zip(pairs.tolist(), costs):
        payer, driver = divmod(pair, count)
        equations[payer][driver] = equations[payer].get(driver, ZERO) + cost
    return equations[1:]
