"""Repairs guessed multipliers that fail for a few buyers, and keeps those of all other buyers.

The state is the multipliers, and a set of **freed** buyers whose multipliers may change. Each round
finds the buyers whose budget conditions fail, and frees them. It also frees their whole independent
submarket if that is small, and otherwise the paced buyers whose spend their bids affect. Freed
buyers that are connected by goods form a **patch**, which is solved as a market of its own, with
all other bids held fixed. That may make other buyers fail, who are freed in the next round.

The set of freed buyers grows in every round. So at worst a patch becomes a whole independent
submarket, whose equilibrium also holds in the full market.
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
from sppe_cert.solver.logs.smoothing.float_market import Rows
from sppe_cert.solver.logs.smoothing.separate import Separate
from sppe_cert.support.errors import SolverError

Solve = Callable[[Book, bool], Answer]
"""A function that returns an equilibrium of a submarket.

Its second argument says whether the submarket has all the buyers that might be paced.
"""


def mend(book: Book, multipliers: Pooled, solve: Solve) -> Answer:
    """Return an equilibrium, given a guess at its multipliers and a solver for submarkets."""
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
            raise SolverError(
                "the equilibrium of an independent submarket fails in the full market"
            )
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
    """Return a mask of the given buyers, and of the paced buyers whose spend depends on them.

    Those are the paced winners of any good that a buyer in the mask wins or sets a price for. The
    mask is extended in this way until it stops growing.
    """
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
    """Yield (buyers, market) for each group of buyers whose multipliers are to be found again.

    `places` has the indices of their bids, and `labels` has each buyer's group. `others` has the
    auctions without those bids. Its highest bids enter each market as fixed bids, made by one extra
    buyer for each rank.
    """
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
