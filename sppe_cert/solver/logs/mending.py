"""Mending a guess that fails for a few buyers, and keeping it for all the others.

The state is the multipliers and a set of **freed** buyers. Each round finds who fails, and frees
them with their surroundings: their whole separate market if that is small, and otherwise the paced
buyers whose spend their bids affect. Freed buyers that share goods make a **patch**, which is
solved as a market of its own with every other bid held fixed. That may upset other buyers, who are
freed next. The set grows every round, so at worst a patch is a whole separate market, which holds.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.pooled import Array, Pooled, members_of
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.core.scaled import as_pooled
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver import plan
from sppe_cert.solver.auction.auctions import NOBODY, Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer, allocate_or_blame
from sppe_cert.solver.logs.smoothing.contest import Rows
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.support.errors import SolverError

Solve = Callable[[Book, bool], Answer]
"""Solves a patch. It is told whether that has every buyer that might be paced."""


def mend(book: Book, multipliers: Pooled, solve: Solve) -> Answer:
    """An equilibrium, from a guess at its multipliers and a way to solve any smaller market."""
    bids, budgets = book.bids, book.bidder_budgets
    places = np.flatnonzero(book.live())
    rows = Rows.of(bids.buyers[places], bids.goods[places], bids.logs[places], places)
    limited = budgets.map(bool, bool) & (np.bincount(rows.buyers, minlength=bids.buyer_count) > 0)
    unpaced = np.flatnonzero(budgets.map(is_funded, bool) & ~limited)[:-1]
    multipliers = multipliers.replaced(unpaced, [ONE] * len(unpaced))
    markets, freed = Separate.of(rows, limited), np.zeros(len(limited), dtype=bool)
    is_small = markets.sizes[markets.labels] <= plan.current().small_market
    while True:
        auctions = Auctions(book, multipliers)
        if isinstance(found := allocate_or_blame(auctions), Answer):
            return found
        failing = np.isin(np.arange(len(freed)), found)
        wanted = _affected(auctions, failing)
        wanted |= markets.around(failing) & is_small
        new = wanted & limited & ~freed
        if not new.any():
            new = markets.around(failing) & limited & ~freed
        if not new.any():
            raise SolverError("a separate market's equilibrium does not hold in the whole market")
        freed |= new
        patches = Separate.of(rows, freed)
        chosen = freed & patches.around(new)
        others = Auctions(book, multipliers.replaced(chosen[:-1], [ZERO]))
        exact = multipliers.exact.copy()
        for own, patch in _patches(others, rows.places[chosen[rows.buyers]], patches.labels):
            checkpoint("solving again where the first guess fails")
            answer = solve(patch, len(own) == np.count_nonzero(limited))
            exact[own] = answer.auctions.multipliers.exact[: len(own)]
        multipliers = Pooled.of(exact)


def _affected(auctions: Auctions, buyers: Array) -> Array:
    """These bidders, the paced winners of goods that they win or price, and so on."""
    bids, rule, ranked = auctions.book.bids, auctions.book.rule, auctions.ranked
    slots, levels = len(rule.weights), auctions.levels[:-1]
    holders = np.concatenate([x.places[x.ranks[bids.goods[x.places]] < slots] for x in levels])
    witnesses = ranked[rule.witness_rank(slots - 1)]
    causes = np.append(holders, witnesses[witnesses != NOBODY])
    paced = np.append(~auctions.unpaced, False)
    effects = holders[paced[bids.buyers[holders]]]
    reached, count = buyers.copy(), 0
    while reached.sum() > count:
        checkpoint()
        count = int(reached.sum())
        touched = np.zeros(bids.shape[1], dtype=bool)
        touched[bids.goods[causes[reached[bids.buyers[causes]]]]] = True
        reached[bids.buyers[effects[touched[bids.goods[effects]]]]] = True
    return reached


def _patches(others: Auctions, places: Array, labels: Array) -> Iterator[tuple[Array, Book]]:
    """The buyers and the market of each patch. One more buyer a rank makes the fixed bids."""
    book, market, bids = others.book, others.book.market, others.book.bids
    ranks = len(others.ranked)
    names = [f"the other bid of rank {rank + 1}" for rank in range(ranks)]
    for members in members_of(np.unique(labels[bids.buyers[places]], return_inverse=True)[1]):
        ours = places[members]
        own, buyers = np.unique(bids.buyers[ours], return_inverse=True)
        used, goods = np.unique(bids.goods[ours], return_inverse=True)
        fixed = others.amounts(others.ranked[:, used].ravel())
        buyers = np.append(buyers, len(own) + np.repeat(np.arange(ranks), len(used)))
        goods = np.append(goods, np.tile(np.arange(len(used)), ranks))
        values = as_pooled(bids.values[ours]).compacted().joined(fixed)
        among = Bids.of_columns((len(own) + ranks, len(used)), buyers, goods, values)
        # The reserves are among the fixed bids.
        patch = replace(
            market.part(own, used, among, names), reserves=Pooled.constant(ZERO, len(used))
        )
        yield own, Book.of(patch, book.rule)
