"""From exact multipliers to an equilibrium: sharing out the goods whose top bid is tied.

What each buyer wins alone is fixed, and leaves it some room in its budget. Tied goods with the
same top bidders form one lot. The lots' costs must then flow to their top bidders so that every
paced buyer's room is filled. The ties nearly always form a forest, whose leaves force the flow one
after another; augmenting paths do what is left.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, Pooled, intern
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.core.scaled import as_pooled
from sppe_cert.solver.game.auctions import Auctions
from sppe_cert.solver.game.sums import total
from sppe_cert.solver.game.transport import pour, route_payments
from sppe_cert.support.watch import checkpoint

_Payments = list[dict[int, fmpq]]
"""For each lot, what each buyer pays."""


@dataclass(frozen=True, eq=False)
class Answer:
    """An equilibrium. A sole winner takes its whole good.

    Of the tied good `goods[k]`, buyer `buyers[k]` gets the positive share `shares[k]`. What is
    left of a good stays with the seller.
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
        [whole] = _costs(auctions, goods, np.zeros_like(goods), 1)
        part = seller_ties[self.goods]
        reserves = as_pooled(auctions.book.worth(auctions.last_top[self.goods[part]]))
        return total([whole, *self.shares[part].combine(np.multiply, reserves).exact])


def allocate(auctions: Auctions, sell_most: bool = True) -> Answer | None:
    """The equilibrium with these multipliers, or None if there is none.

    An unpaced buyer that ties with the seller gets as much as it can afford, or else nothing.
    """
    book, sole = auctions.book, np.flatnonzero(auctions.sole_wins)
    spend = _costs(auctions, sole, auctions.bidders(auctions.last_top[sole]), book.seller)
    budgets = book.market.budgets.exact
    rooms = [None if budget is None else budget - paid for budget, paid in zip(budgets, spend)]
    paced = [*(~auctions.unpaced).tolist(), False]
    if any(must if room is None else room < 0 for room, must in zip(rooms, paced)):
        return None

    tied = np.flatnonzero(auctions.top_counts > 1)
    top = auctions.top[auctions.top_counts[book.bids.goods[auctions.top]] > 1]
    bidders, ends = book.bids.buyers[top].tolist(), np.cumsum(auctions.top_counts[tied]).tolist()
    lots, lot_of = intern([tuple(bidders[a:b]) for a, b in pairwise([0, *ends])])
    costs = _costs(auctions, tied, lot_of, len(lots)).tolist()
    payments = _Flow(lots, costs, [*rooms, None], paced).payments(sell_most)
    return None if payments is None else _hand_out(auctions, tied, lot_of, lots, payments)


def _costs(auctions: Auctions, goods: Array, rows: Array, count: int) -> Array:
    """The price of the goods' whole supply, summed by row."""
    return auctions.costs(auctions.witnesses[goods], rows, count)


class _Flow:
    """The state is the ties still open, each lot's unpaid cost, and each buyer's room.

    Every payment that `_pay` makes is forced, and closes a tie. A room of None is unlimited.
    """

    def __init__(
        self,
        lots: list[tuple[int, ...]],
        costs: list[fmpq],
        rooms: list[fmpq | None],
        paced: list[bool],
    ) -> None:
        self._costs, self._rooms, self._paced = costs, rooms, paced
        self._bidders = [set(lot) for lot in lots]
        self._lots_of: dict[int, set[int]] = {}
        for k, lot in enumerate(lots):
            for i in lot:
                self._lots_of.setdefault(i, set()).add(k)
        self._paid: _Payments = [{} for _ in lots]

    def payments(self, sell_most: bool) -> _Payments | None:
        """Payments that cover every lot and fill every paced buyer's room, if there are any."""
        if not self._strip_leaves() or not self._route_the_rest(sell_most):
            return None
        return None if any(r for r, must in zip(self._rooms, self._paced) if must) else self._paid

    def _strip_leaves(self) -> bool:
        """A paced buyer spends its room on its last lot, and a lot's last bidder pays the rest."""
        waiting = list(self._lots_of)
        while waiting:
            checkpoint()
            i = waiting.pop()
            if not (self._paced[i] and len(self._lots_of[i]) == 1):
                continue
            [k] = self._lots_of[i]
            if not self._pay(i, k, self._rooms[i] or ZERO):
                return False
            if len(self._bidders[k]) == 1:
                [last] = self._bidders[k]
                if not self._pay(last, k, self._costs[k]):
                    return False
                waiting.append(last)
        return True

    def _pay(self, i: int, k: int, amount: fmpq) -> bool:
        self._lots_of[i].remove(k)
        self._bidders[k].remove(i)
        self._paid[k][i] = amount
        self._costs[k] -= amount
        if (room := self._rooms[i]) is not None:
            self._rooms[i] = room = room - amount
        return self._costs[k].p >= 0 and (room is None or room.p >= 0)

    def _route_the_rest(self, sell_most: bool) -> bool:
        """Lot k is term k + 1 to `route_payments`. The seller has the last index."""
        buyers = sorted((i for i, lots in self._lots_of.items() if lots), reverse=not sell_most)
        groups = []
        for i in buyers:
            lots, room = sorted(self._lots_of[i]), self._rooms[i]
            means = total([self._costs[k] for k in lots]) if room is None else room
            groups.append(([0] * (not self._paced[i]) + [k + 1 for k in lots], means))
        routed = route_payments([ZERO, *self._costs], groups)
        return routed is not None and all(
            self._pay(i, term - 1, amount)
            for i, paid in zip(buyers, routed)
            for term, amount in paid.items()
        )


def _hand_out(
    auctions: Auctions, tied: Array, lot_of: Array, lots: list[tuple[int, ...]], payments: _Payments
) -> Answer:
    """A lot's goods go to its payers one after another, so that few of them are split."""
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
        pace = auctions.paces.exact[lot[-1]]  # sizes are the values of the lot's last bidder
        means = ((i, amount / pace) for i, amount in sorted(paid.items()) if i != book.seller)
        for i, j, part in pour(means, size_of.items()):
            entries.append((i, j, ONE if part == size_of[j] else part / size_of[j]))
    buyers, goods = (np.array([entry[k] for entry in entries], dtype=np.intp) for k in (0, 1))
    return Answer(auctions, buyers, goods, Pooled.of([share for *_, share in entries]))
