"""Finds the allocation of an equilibrium from its exact multipliers, by sharing out tied slots.

What each buyer wins without a tie is fixed. The budget that it has left is called its **room**. All
ties between the same set of bidders form one **lot**. Let c_1 be the total cost of the best slots
of a lot's ties, c_2 that of their second-best slots, and so on. The lot's **layer** k consists of k
units that cost c_k − c_(k+1) each, and a buyer may take at most one of them.

`payments.py` divides the cost of each layer among its bidders, so that every paced buyer spends
exactly its room. Then `lottery.py` finds shares of slots that cost each buyer that amount.

Where possible, all amounts are multiplied by a common denominator of the multipliers. A long
fraction is then reduced to lowest terms only once, when a share is computed.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, intern, members_of
from sppe_cert.core.rationals import ZERO
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.auction.auctions import NOBODY, Auctions
from sppe_cert.solver.auction.lottery import NO_SLOT, Lane, Piece, hand_out
from sppe_cert.solver.auction.payments import Flow, Layer
from sppe_cert.solver.auction.sums import over_one_denominator, total


@dataclass(frozen=True, eq=False)
class Answer:
    """An exact equilibrium: the auctions at its multipliers, and the shares of the tied slots.

    Buyer `buyers[k]` gets the positive share `shares[k]` of the tied slot `slots[k]` of good
    `goods[k]`. The rest of a tied slot is unsold. A bid that wins a slot without a tie gets all of
    it, and is not listed.

    In this example, buyer 0 pays 1 for good 1, and the rest of its budget of 4 for half of good 0:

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
    slots: Array
    shares: Pooled

    @cached_property
    def revenue(self) -> fmpq:
        """The total that buyers pay, counting only the sold share of a slot tied with a reserve."""
        auctions, book = self.auctions, self.auctions.book
        holders = np.array(list(map(auctions.bidders, auctions.ranked[:-1])))
        slots, goods = np.nonzero((holders != book.seller) & (holders != NOBODY))
        [whole] = auctions.slot_costs(goods, slots, np.zeros_like(goods), 1)
        part = holders[self.slots, self.goods] == book.seller
        costs = auctions.each_slot_cost(self.goods[part], self.slots[part], auctions.paces)
        return total([whole, *self.shares[part].exact * costs])


def allocate(auctions: Auctions, sell_most: bool = True) -> Answer | None:
    """Return an equilibrium with the multipliers of `auctions`, or None if there is none.

    If an unpaced buyer ties with a reserve, `sell_most` gives it as much as it can afford.
    Otherwise as much as possible stays unsold.
    """
    found = allocate_or_blame(auctions, sell_most)
    return found if isinstance(found, Answer) else None


def allocate_or_blame(auctions: Auctions, sell_most: bool = True) -> Answer | list[int]:
    """Return an equilibrium with the multipliers of `auctions`, or else some buyers that fail.

    A buyer fails if its budget condition cannot be met. The list has at least one buyer from each
    independent submarket that has no equilibrium at these multipliers. `sell_most` is as in
    `allocate`.
    """
    book, paces = auctions.book, auctions.paces.compacted()
    whole, unit = over_one_denominator(paces.pool)
    paces = Pooled(whole, paces.codes)
    holders, goods, slots = auctions.sole_holders
    spend = auctions.slot_costs(goods, slots, holders, book.seller + 1, paces)
    budgets = book.bidder_budgets.exact
    rooms = [None if limit is None else limit * unit - paid for limit, paid in zip(budgets, spend)]

    lots = _Lots(auctions, paces)
    layers, lot_of, payments = [], [], [dict[int, fmpq]() for _ in lots.bidders]
    for k, (bidders, costs) in enumerate(zip(lots.bidders, lots.costs)):
        for units, (cost, lower) in enumerate(pairwise([*costs, ZERO]), 1):
            price = cost - lower if lower else cost
            if units == len(bidders):  # there is a unit for every bidder
                payments[k] = dict.fromkeys(bidders, price)
                for i in bidders:
                    rooms[i] = None if (room := rooms[i]) is None else room - price
            elif price:
                layers.append(Layer(bidders, units, price))
                lot_of.append(k)
    flow = Flow(layers, rooms, [*(~auctions.unpaced).tolist(), False], sell_most)
    if flow.failed:
        return sorted(flow.failed - {book.seller})
    for k, paid in zip(lot_of, flow.payments):
        if earlier := payments[k]:
            paid = earlier | {i: earlier.get(i, ZERO) + amount for i, amount in paid.items()}
        payments[k] = paid

    shares: dict[tuple[int, int, int], fmpq] = {}
    for i, piece in lots.pieces(payments):
        key = i, piece.good, piece.slot
        shares[key] = shares[key] + piece.share if key in shares else piece.share
    buyers, goods, slots = np.array(list(shares), dtype=np.intp).reshape(-1, 3).T
    return Answer(auctions, buyers, goods, slots, Pooled.of(list(shares.values())))


class _Lots:
    """The ties for slots, grouped into lots. A lot is all the ties between one set of bidders.

    A tie covers at most as many slots as it has buyers, because a buyer wins at most one slot.
    """

    def __init__(self, auctions: Auctions, paces: Pooled) -> None:
        book, ties = auctions.book, auctions.ties
        self._auctions, self._paces = auctions, paces
        self.bidders, self._lot_of = intern(ties.bidders)
        buyers = np.array([len(lot) - (lot[-1] == book.seller) for lot in self.bidders], np.intp)
        self._sizes = np.minimum(buyers[self._lot_of], len(book.rule.weights) - ties.slots)
        self._ends = np.cumsum(self._sizes)
        owners = np.repeat(np.arange(len(self._sizes)), self._sizes)
        lanes = np.arange(len(owners)) - (self._ends - self._sizes)[owners]
        self._goods, self._slots = ties.goods[owners], ties.slots[owners] + lanes
        depths = np.zeros(len(buyers), dtype=np.intp)
        np.maximum.at(depths, self._lot_of, self._sizes)
        rows = (np.cumsum(depths) - depths)[self._lot_of[owners]] + lanes
        costs = iter(auctions.slot_costs(self._goods, self._slots, rows, depths.sum(), paces))
        self.costs = [list(islice(costs, depth)) for depth in depths.tolist()]
        """For each lot, the total cost of its ties' best slots, their second best, and so on."""

    def pieces(self, payments: list[dict[int, fmpq]]) -> Iterator[tuple[int, Piece]]:
        """Yield (buyer, share of a slot) pairs that cost each buyer what it is to pay.

        `payments[k][i]` is what buyer i pays for the ties between the k-th set of bidders.
        """
        if not self.bidders:
            return
        prices = self._auctions.each_slot_cost(self._goods, self._slots, self._paces)
        slots = list(map(Piece.whole, self._goods.tolist(), self._slots.tolist(), prices))
        by_tie = [slots[start:stop] for start, stop in pairwise([0, *self._ends.tolist()])]
        seller = self._auctions.book.seller
        for bidders, costs, paid, members in zip(
            self.bidders, self.costs, payments, members_of(self._lot_of)
        ):
            checkpoint()
            lanes = [Lane(deque(), cost) for cost in costs]
            for tie in map(by_tie.__getitem__, members.tolist()):
                if not tie[0].price:  # a good with no supply is free, so assign its slots in order
                    yield from zip(bidders, tie)
                    continue
                if lacking := len(lanes) - len(tie):
                    tie += [Piece.whole(tie[0].good, NO_SLOT, ZERO)] * lacking
                for lane, piece in zip(lanes, tie):
                    lane.pieces.append(piece)
            amounts = [(i, paid[i]) for i in sorted(paid) if paid[i] and i != seller]
            if bidders[-1] != seller:
                amounts += [(i, ZERO) for i in bidders if not paid.get(i)]
            yield from hand_out(lanes, amounts)
