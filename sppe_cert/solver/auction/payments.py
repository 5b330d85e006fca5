"""Decides exactly how much each tied bidder pays for tied slots, as a flow of money.

The slots are grouped into layers, as `sharing.py` describes. The state is a graph with an edge for
each payment of a bidder to a layer that is still undecided, each layer's unpaid cost, and each
buyer's remaining budget (its room). If the values are distinct, the graph is nearly always a
forest. A leaf then forces a payment, which removes an edge, and so on. Whatever remains is solved
by augmenting paths. If it is large, they start from a floating-point guess.

If a buyer's budget condition cannot be met, the buyer is recorded and the work continues, because
the failure affects only its own submarket.
"""

from itertools import groupby
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ZERO
from sppe_cert.runtime.watch import checkpoint, undisturbed
from sppe_cert.solver import plan
from sppe_cert.solver.auction.sums import total
from sppe_cert.solver.auction.transport import Source, Transport


class Layer(NamedTuple):
    """Identical units for sale to tied bidders. Each bidder except the seller takes at most one."""

    bidders: tuple[int, ...]
    units: int
    price: fmpq


class Flow:
    """Payments that cover the cost of all tied slots, and use up every paced buyer's budget.

    If there are no such payments, `failed` has some bidders for whom they could not be found.
    `rooms` has each bidder's remaining budget, or None if it is unlimited. The last bidder is the
    seller, who pays for what stays unsold. That is as little as possible if `sell_most` is true,
    and otherwise as much as possible.
    """

    def __init__(
        self, layers: list[Layer], rooms: list[fmpq | None], paced: list[bool], sell_most: bool
    ) -> None:
        self._rooms, self._paced, self._seller = rooms, paced, len(rooms) - 1
        self._costs = [price if units == 1 else units * price for _, units, price in layers]
        self._caps = {k: layer.price for k, layer in enumerate(layers) if layer.units > 1}
        self._bidders = [set(layer.bidders) for layer in layers]
        self._layers_of: dict[int, set[int]] = {}
        for k, layer in enumerate(layers):
            for i in layer.bidders:
                self._layers_of.setdefault(i, set()).add(k)
        self.payments: list[dict[int, fmpq]] = [{} for _ in layers]
        """For each layer, a dict from each bidder to the amount that it pays for that layer."""
        self.failed = {
            i for i, room in enumerate(rooms) if (paced[i] if room is None else room.p < 0)
        }
        self._make_forced_payments()
        self._route_the_rest(sell_most)
        self.failed.update(i for i, room in enumerate(rooms) if room and paced[i])
        self.failed.update(
            i for one, unpaid in zip(layers, self._costs) if unpaid for i in one.bidders
        )

    def _make_forced_payments(self) -> None:
        """Make the payments that are forced, until none is left.

        A paced buyer with only one undecided payment spends its remaining budget on it. If that
        leaves one bidder for those tied slots, that bidder pays the rest of their cost.
        """
        waiting = list(self._layers_of)
        while waiting:
            checkpoint()
            i = waiting.pop()
            if not (self._paced[i] and len(self._layers_of[i]) == 1):
                continue
            [k] = self._layers_of[i]
            self._pay(i, k, self._rooms[i] or ZERO)
            if len(self._bidders[k]) == 1:
                [last] = self._bidders[k]
                self._pay(last, k, self._costs[k])
                waiting.append(last)

    def _pay(self, i: int, k: int, amount: fmpq) -> None:
        self._layers_of[i].remove(k)
        self._bidders[k].remove(i)
        self.payments[k][i] = amount
        self._costs[k] -= amount
        if (room := self._rooms[i]) is not None:
            self._rooms[i] = room = room - amount
        if self._costs[k].p < 0 or (room is not None and room.p < 0):
            self.failed.add(i)
        if k in self._caps and i != self._seller and amount > self._caps[k]:
            self.failed.add(i)

    def _route_the_rest(self, sell_most: bool) -> None:
        costs = [_positive(cost) if b else ZERO for cost, b in zip(self._costs, self._bidders)]
        sources = self._sources(costs, sell_most)
        guesses: list[dict[int, fmpq]] = [{} for _ in sources]
        if sum(len(source.sinks) for source in sources) > plan.current().most_unguided_ties:
            with undisturbed():
                from sppe_cert.solver.auction.flow_guess import guess_flow

            guesses = guess_flow(sources, costs, self._caps)
        transport = Transport(costs, self._caps)
        for _, equals in groupby(zip(sources, guesses), key=lambda pair: pair[0].rank):
            for source, left in [(s, transport.put(s, guess)) for s, guess in equals]:
                transport.send(source.number, left, source.sinks)
        for k, received in enumerate(transport.received):
            for i, amount in received.items():
                self._pay(i, k, amount)

    def _sources(self, costs: list[fmpq], sell_most: bool) -> list[Source]:
        """Return the bidders that have undecided payments, in the order in which to serve them."""
        seller, sources = self._seller, []
        for i in sorted((i for i, own in self._layers_of.items() if own), reverse=not sell_most):
            layers, room = sorted(self._layers_of[i]), self._rooms[i]
            means = total([costs[k] for k in layers]) if room is None else _positive(room)
            rank = 0 if self._paced[i] else 2 if (i == seller) == sell_most else 1
            sources.append(Source(i, means, layers, rank, is_capped=i != seller))
        return sorted(sources, key=lambda s: (s.rank, 0 if s.rank else len(s.sinks)))


def _positive(amount: fmpq) -> fmpq:
    return amount if amount.p > 0 else ZERO
