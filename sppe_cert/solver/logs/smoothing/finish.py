"""Computes exact multipliers from the ties that smoothing has found in floats.

A tie fixes the ratio of two buyers' multipliers. So the ties link the buyers into trees, and the
multipliers in each tree are known up to one factor, its **scale**. A tree with an unpaced buyer has
the scale 1. In any other tree all buyers are paced, so the cost of what they win equals the sum of
their budgets. That gives one linear equation for each tree.

If there is a continuum of equilibria, these equations leave some scales undetermined. The
floating-point solution may then be at an end of the continuum, and rounding may put it just
outside. So every inequality that is nearly tight there is added as an equation. Only the scales
that are still undetermined are taken from the floats.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.runtime.announcements import announce
from sppe_cert.solver.auction.auctions import charges_for
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sums import total, weighted_sums
from sppe_cert.solver.logs.smoothing.blocks import Block, blocks_of, solve_blocks, substituted
from sppe_cert.solver.logs.smoothing.elimination import Equation, solve_sparse
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket, Rows
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.solver.logs.smoothing.spend import Spend

_MANY_BITS = 10**8
"""With about this many bits in all multipliers, solving and checking take ten seconds or more."""
_BINDING_WIDTHS = 300
"""An inequality counts as tight if its slack is less than this many times the smoothing width."""


@dataclass(frozen=True, eq=False)
class Trees:
    """The buyers, grouped into trees within which ties fix the ratios of the multipliers.

    Buyer i's multiplier is `shape[i]` times the unknown scale of its tree, `tree_of[i]`.
    """

    tree_of: Array
    shape: Pooled
    roots: list[int]
    """For each tree, a buyer whose `shape` is 1. Tree 0 has the buyers with known multipliers."""


def trees_of(book: Book, ties: Rows, resting: Array, limits: list[fmpq]) -> Trees:
    """Return a spanning forest of the graph that links buyers whose bids tie.

    In `ties`, the bids on each good tie with each other. A buyer i in the mask `resting` has the
    known multiplier `limits[i]`, and is in tree 0. The search is breadth first, which keeps the
    products of ratios short.
    """
    bids = book.bids
    buyers, goods, places = ties.buyers, ties.goods, ties.places
    leaders = np.searchsorted(goods, goods)  # each bid ties with the first of its good
    pairs = buyers[leaders].astype(np.int64) * bids.buyer_count + buyers
    chosen = np.unique(pairs, return_index=True)[1]
    chosen = chosen[~(resting[buyers[chosen]] & resting[buyers[leaders[chosen]]])]
    ratios = bids.values[places[leaders[chosen]]].exact / bids.values[places[chosen]].exact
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


def multipliers_of(book: Book, floats: FloatMarket, spend: Spend, unsolved: Array) -> Pooled:
    """Return the exact multipliers that have the same ties, winners and price setters as `spend`.

    `spend` is the floating-point solution of the smoothed market. Bidders in the mask `unsolved`
    get the multiplier 1. The result is only a guess, because the floats may have found the wrong
    ties.
    """
    budgets, u = book.market.budgets, spend.u
    resting = ~(spend.point.inside & floats.may_be_paced) | unsolved
    trees = trees_of(book, spend.ties, resting, [ONE] * len(u))
    scales = _scales(_System(book, floats, spend, trees), trees, u)
    found = trees.shape[:-1].combine(np.multiply, Pooled(objects(scales), trees.tree_of[:-1]))
    valid = Pooled(objects([x if 0 < x.p <= x.q else ONE for x in found.pool]), found.codes)
    paused = np.flatnonzero(~budgets.map(is_funded, bool))
    return valid.replaced(paused, [ZERO] * len(paused))


def _scales(system: "_System", trees: Trees, u: Array) -> list[fmpq]:
    """Return the factor on each tied group's multipliers at which it spends its budgets."""
    equations, count = system.spent_budgets(trees.tree_of, trees.tree_of > 0), len(trees.roots)
    blocks = blocks_of(equations, count)
    _warn_of_long_numbers(blocks, int(np.count_nonzero(trees.tree_of)))
    known = solve_blocks(blocks)
    if len(known) == count:
        return [known[tree] for tree in range(count)]

    def guess(tree: int) -> fmpq:
        return fmpq(*float(np.exp(u[trees.roots[tree]])).as_integer_ratio())

    rest, spare = (
        [substituted(row, known) for row in rows if row.keys() - known.keys()]
        for rows in (equations, system.nearly_binding())
    )
    scales, _ = solve_sparse(rest, count, guess, spare)
    return [known.get(tree, scale) for tree, scale in enumerate(scales)]


def _warn_of_long_numbers(blocks: list[Block], buyers: int) -> None:
    """Suggest `--tolerance` to the user if the exact multipliers will have very many digits.

    The solution of a block of equations has about as many bits as the sum, over its equations, of
    the bits of the longest coefficient. `buyers` is the number of multipliers that may be so long.
    """
    largest = max(blocks, key=len, default={})
    bits = sum(max(c.height_bits() for c in row.values()) for row in largest.values())
    if bits * buyers > _MANY_BITS:
        announce(
            "the exact multipliers will have thousands of digits each, so this may take long and "
            "give a large certificate; --tolerance 1e-6 certifies an approximate equilibrium sooner"
        )


class _System:
    """Builds linear equations with one unknown factor for the multipliers of each tree of ties.

    The winners and price setters are taken from the floating-point solution.
    """

    def __init__(self, book: Book, floats: FloatMarket, spend: Spend, trees: Trees) -> None:
        self._book, self._floats, self._spend, self._trees = book, floats, spend, trees
        self._rows = rows = floats.rows
        self._scores = spend.u[rows.buyers] + rows.logs
        self._ranked = rows.ranked(self._scores, book.rule.charges[-1].rank + 1)
        """By rank and then by good, the index of each bid that wins a slot or sets a price."""

    def spent_budgets(self, groups: Array, members: Array) -> list[Equation]:
        """Return an equation for each group of buyers: what it wins costs the sum of its budgets.

        `groups` has each buyer's group. Only the buyers in the mask `members` are included.
        """
        book, rows, trees = self._book, self._rows, self._trees
        budgets: dict[int, list[fmpq]] = defaultdict(list)
        for i, group in zip(np.flatnonzero(members).tolist(), groups[members].tolist()):
            budgets[group].append(book.market.budgets.exact[i])
        equations = {group: {0: -total(amounts)} for group, amounts in budgets.items()}

        holders, count = self._ranked[: len(book.rule.weights)], len(trees.roots)
        slots, goods = np.nonzero((holders >= 0) & members[rows.buyers[holders]])
        entries, ranks, charges = charges_for(book.rule, slots)
        setters = self._ranked[ranks, goods[entries]]
        entries, charges, setters = (column[setters >= 0] for column in (entries, charges, setters))
        payers, witnesses = (
            groups[rows.buyers[holders[slots, goods]]][entries],
            rows.buyers[setters],
        )
        keys = payers.astype(np.int64) * count + trees.tree_of[witnesses]
        pairs, pair_of = np.unique(keys, return_inverse=True)
        worth = book.charged(rows.places[setters], charges)
        costs = weighted_sums(pair_of, len(pairs), worth, trees.shape[witnesses])
        for pair, cost in zip(pairs.tolist(), costs):
            payer, driver = divmod(pair, count)
            equations[payer][driver] = equations[payer].get(driver, ZERO) + cost
        return list(equations.values())

    def nearly_binding(self) -> Iterator[Equation]:
        """Yield, as equations, the equilibrium's inequalities that are nearly tight in floats."""
        spend, rows, values = self._spend, self._rows, self._book.bids.values
        tree_of, shape = self._trees.tree_of, self._trees.shape.exact
        slack = _BINDING_WIDTHS * spend.width
        for i in np.flatnonzero((spend.u > -slack) & (tree_of > 0)):  # a multiplier of 1
            yield {int(tree_of[i]): shape[i], 0: -ONE}

        for ranked in self._ranked:  # two equal bids
            marks = ranked[rows.goods]
            apart = (marks >= 0) & (tree_of[rows.buyers] != tree_of[rows.buyers[marks]])
            near = np.flatnonzero(apart & (np.abs(self._scores - self._scores[marks]) < slack))
            ratios = values[rows.places[near]].exact / values[rows.places[marks[near]]].exact
            pairs = zip(rows.buyers[near].tolist(), rows.buyers[marks[near]].tolist())
            for (i, k), ratio in dict(zip(pairs, ratios)).items():
                yield {int(tree_of[i]): shape[i] * ratio, int(tree_of[k]): -shape[k]}

        # A group of buyers that share goods only with each other spends all its budgets.
        strong = spend.among_sharers((spend.shares > slack) & (spend.shares < 1 - slack))
        groups = Separate.of(strong, np.ones(len(spend.u), dtype=bool))
        has_room = spend.by_buyer < (1 - slack) * self._floats.budgets
        yield from self.spent_budgets(groups.labels, ~groups.around(has_room))
