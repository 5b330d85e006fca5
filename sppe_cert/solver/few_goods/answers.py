"""Converts an equilibrium of the reduced market to an `Answer` on the original buyers and goods."""

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Pooled, objects
from sppe_cert.core.rationals import ONE, ZERO, is_funded
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer
from sppe_cert.solver.auction.transport import pour
from sppe_cert.solver.few_goods.allocation import Outcome
from sppe_cert.solver.few_goods.reduction import Reduction


def multipliers_of(reduction: Reduction, outcome: Outcome) -> Pooled:
    """Return each original buyer's multiplier, from an equilibrium of the simplified market.

    A buyer that the simplification dropped gets 0 if its budget is 0, and otherwise 1.
    """
    market, inside = reduction.market, outcome.profile.multipliers
    codes = market.budgets.map(is_funded, np.intp)
    real = reduction.buyers < len(market.buyers)
    codes[reduction.buyers[real]] = inside.codes[real] + 2
    return Pooled(np.concatenate([objects([ZERO, ONE]), inside.pool]), codes)


def answer_of(reduction: Reduction, outcome: Outcome, book: Book) -> Answer:
    """Return the equilibrium of the original market that corresponds to `outcome`.

    Where tied buyers share a merged good, its original goods are handed out to them in order.
    """
    market, auctions = reduction.market, Auctions(book, multipliers_of(reduction, outcome))
    is_tied = auctions.top_counts > 1
    firsts = np.array([0, *(good_type.goods[0] for good_type in reduction.types)])
    sizes = np.array([0, *(len(good_type.goods) for good_type in reduction.types)])
    payers = reduction.buyers[outcome.payers]
    bought = np.flatnonzero((payers != book.seller) & is_tied[firsts[outcome.goods]])
    payers, types = payers[bought], outcome.goods[bought]
    prices = Pooled(objects(outcome.profile.prices), types)
    shares = outcome.amounts[bought].combine(np.divide, prices)

    extra: list[tuple[int, int, fmpq]] = []
    for k in np.flatnonzero((sizes > 1) & is_tied[firsts]).tolist():
        goods, factors = reduction.types[k - 1].goods, reduction.types[k - 1].factors
        parts = dict(zip(goods, factors.exact * market.supply.exact[goods]))
        holders = zip(payers[types == k].tolist(), shares[types == k].exact)
        for i, j, part in pour(holders, parts.items()):
            extra.append((i, j, ONE if part == parts[j] else part / parts[j]))
    # A good with no supply is free, and payments do not say who gets it.
    free = np.flatnonzero(is_tied & ~market.supply.map(bool, bool))
    first_tops = auctions.top[(np.cumsum(auctions.top_counts) - auctions.top_counts)[free]]
    extra += [(i, j, ONE) for i, j in zip(auctions.bidders(first_tops).tolist(), free.tolist())]

    single = sizes[types] == 1
    buyers, won, shares = payers[single], firsts[types[single]], shares[single]
    if extra:
        more_buyers, more_goods, more_shares = zip(*extra)
        buyers, won = np.append(buyers, more_buyers), np.append(won, more_goods)
        shares = shares.joined(Pooled.of(more_shares))
    return Answer(auctions, buyers, won, np.zeros_like(won), shares)
