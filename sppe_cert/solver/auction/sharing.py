"""From exact multipliers to an equilibrium: sharing out the goods whose top bid is tied.

What each buyer wins alone is fixed, and leaves it some room in its budget. Tied goods with the
same top bidders form one lot. The lots' costs must then flow to their top bidders so that every
paced buyer's room is filled, which is the job of `payments.py`.

Money is counted in a unit that makes the multipliers whole where it can, so that a long fraction
is reduced only once, when it becomes a share.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, intern
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.core.scaled import as_pooled
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.payments import Flow, Lot, Payments
from sppe_cert.solver.auction.sums import over_one_denominator, total
from sppe_cert.solver.auction.transport import pour


@dataclass(frozen=True, eq=False)
class Answer:
    """An equilibrium. A sole winner takes its whole good.

    Of the tied good `goods[k]`, buyer `buyers[k]` gets the positive share `shares[k]`. What is
    left of a good stays with the seller.

    Here buyer 0 wins good 1 alone for 1, and spends the rest of its 4 on half of good 0:

    >>> from sppe_cert.core.market import Market, data_of
    >>> from sppe_cert.core.rule import SECOND_PRICE
    >>> from sppe_cert.solver.auction.book import Book
    >>> book = Book.of(data_of(Market([[10, 4], [6, 0]], [4, 9], reserves=[0, 1])), SECOND_PRICE)
    >>> answer = allocate(Auctions(book, Pooled.of([fmpq(3, 5), fmpq(1)])))
    >>> answer.goods.tolist(), answer.buyers.tolist(), answer.shares.texts(), answer.revenue
    ([0, 0], [0, 1], ['1/2', '1/2'], 7)
    """

    auctions: Auctions
    buyers: Array
    goods: Array
    shares: Pooled

    @cached_property
    def revenue(self) -> fmpq:
        """The price of all goods with a top bidder, less that of what the seller keeps."""
        auctions = self.auctions
        seller_ties = auctions.bidders(auctions.last_top) == auctions.book.seller
        goods = np.flatnonzero(~seller_ties)
        [whole] = auctions.costs(auctions.witnesses[goods], np.zeros_like(goods), 1)
        part = seller_ties[self.goods]
        reserves = as_pooled(auctions.book.worth(auctions.last_top[self.goods[part]]))
        return total([whole, *self.shares[part].combine(np.multiply, reserves).exact])


def allocate(auctions: Auctions, sell_most: bool = True) -> Answer | None:
    """The equilibrium with these multipliers, or None if there is none.

    An unpaced buyer that ties with the seller gets as much as it can afford, or else nothing.
    """
    found = allocate_or_blame(auctions, sell_most)
    return found if isinstance(found, Answer) else None


def allocate_or_blame(auctions: Auctions, sell_most: bool = True) -> Answer | list[int]:
    """`allocate`; or else some buyers, at least one in each part of the market that has none."""
    book, sole = auctions.book, np.flatnonzero(auctions.sole_wins)
    paces = auctions.paces.compacted()
    whole, unit = over_one_denominator(paces.pool)
    paces = Pooled(whole, paces.codes)
    winners = auctions.bidders(auctions.last_top[sole])
    spend = auctions.costs(auctions.witnesses[sole], winners, book.seller + 1, paces)
    budgets = book.bidder_budgets.exact
    rooms = [None if limit is None else limit * unit - paid for limit, paid in zip(budgets, spend)]

    tied = np.flatnonzero(auctions.top_counts > 1)
    top = auctions.top[auctions.top_counts[book.bids.goods[auctions.top]] > 1]
    bidders, ends = book.bids.buyers[top].tolist(), np.cumsum(auctions.top_counts[tied]).tolist()
    lots, lot_of = intern([tuple(bidders[a:b]) for a, b in pairwise([0, *ends])])
    costs = auctions.costs(auctions.witnesses[tied], lot_of, len(lots), paces).tolist()
    flow = Flow(lots, costs, rooms, [*(~auctions.unpaced).tolist(), False], sell_most)
    if flow.failed:
        return sorted(flow.failed - {book.seller})
    return _hand_out(auctions, paces, tied, lot_of, lots, flow.payments)


def _hand_out(
    auctions: Auctions,
    paces: Pooled,
    tied: Array,
    lot_of: Array,
    lots: list[Lot],
    payments: Payments,
) -> Answer:
    """Give a lot's goods to its payers one after another, so that few of them are split."""
    book = auctions.book
    sizes: list[dict[int, fmpq]] = [{} for _ in lots]
    entries = []
    for j, k, size in zip(
        tied.tolist(), lot_of.tolist(), book.worth(auctions.last_top[tied]).exact
    ):
        if size:
            sizes[k][j] = size
        else:  # with no supply it is free, and payments do not say who gets it
            entries.append((lots[k][0], j, ONE))
    for lot, size_of, paid in zip(lots, sizes, payments):
        checkpoint()
        pace = paces.exact[lot[-1]]  # sizes are the values of the lot's last bidder
        costs = {j: size * pace for j, size in size_of.items()}
        last = -1, ZERO, ZERO
        for i, j, part in pour(sorted(paid.items()), costs.items()):
            if part == costs[j]:
                share = ONE
            elif last[0] == j and last[1] + part == costs[j]:  # spares reducing a long fraction
                share = ONE - last[2]
            else:
                share = part / costs[j]
            last = j, part, share
            if i != book.seller:
                entries.append((i, j, share))
    buyers, goods = (np.array([entry[k] for entry in entries], dtype=np.intp) for k in (0, 1))
    return Answer(auctions, buyers, goods, Pooled.of([share for *_, share in entries]))
