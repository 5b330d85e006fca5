"""Computes an exact flow of money from sources to sinks of limited capacity, by augmenting paths.

The state is the amount that each sink has received from each source. An augmenting path may move an
earlier source's money to another sink, but never returns it. So after each source, the flow is a
maximum flow in which the earlier sources have sent as much as they can. Each path is a shortest
one, which bounds the number of paths (Edmonds and Karp).

A sink's **room** is the total that it can still receive. It may also have a **cap** on what it
receives from any one source. If the paced buyers are served first and the seller last, buyers get
as much as they can afford.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from flint import fmpq

from sppe_cert.core.rationals import ZERO
from sppe_cert.runtime.watch import checkpoint

A = TypeVar("A")
B = TypeVar("B")


class Source(NamedTuple):
    """An amount of money that may be sent to the listed sinks. A lower `rank` is served earlier."""

    number: int
    amount: fmpq
    sinks: list[int]
    rank: int
    is_capped: bool
    """Whether a sink's limit on what it receives from one source applies to this source."""


class Transport:
    """A flow of money that is built by adding one source at a time.

    A later source may redirect an earlier one's money, but never reduces the total that it sends.
    """

    def __init__(self, room: Iterable[fmpq], caps: Mapping[int, fmpq] | None = None) -> None:
        self.room, self._caps = list(room), caps or {}
        self._uncapped: set[int] = set()
        self.received: list[dict[int, fmpq]] = [{} for _ in self.room]
        self.blocked: set[int] = set()
        """The full sinks from which no money can be redirected to a sink that is not full."""
        self._reach: dict[int, Sequence[int]] = {}

    def put(self, source: Source, guess: dict[int, fmpq]) -> fmpq:
        """Send a source's money as `guess` says, as far as it fits. Return the amount not sent."""
        self._reach[source.number], amount = source.sinks, source.amount
        if not source.is_capped:
            self._uncapped.add(source.number)
        for sink, wanted in guess.items():
            if moved := min(wanted, self.room[sink], amount, *self._spare(source.number, sink)):
                self.received[sink][source.number] = moved
                self.room[sink] -= moved
                amount -= moved
        return amount

    def send(self, source: int, amount: fmpq, sinks: Sequence[int]) -> bool:
        """Send as much of `amount` as fits in `sinks`, and return whether all of it was sent."""
        self._reach[source] = sinks
        while amount:
            checkpoint()
            path = self._path(source)
            if not path:
                return False
            moved = min(
                amount,
                self.room[path[0][2]],
                *(self.received[old][mover] for mover, old, _ in path[:-1]),
                *(spare for mover, _, new in path for spare in self._spare(mover, new)),
            )
            amount -= moved
            self.room[path[0][2]] -= moved
            for mover, old, new in path:
                self.received[new][mover] = self.received[new].get(mover, ZERO) + moved
                if old >= 0 and (left := self.received[old].pop(mover) - moved):
                    self.received[old][mover] = left
        return True

    def _spare(self, source: int, sink: int) -> list[fmpq]:
        """Return [how much more the sink's cap lets the source send], or [] if no cap applies."""
        if sink not in self._caps or source in self._uncapped:
            return []
        return [self._caps[sink] - self.received[sink].get(source, ZERO)]

    def _path(self, source: int) -> list[tuple[int, int, int]]:
        """Return a shortest augmenting path from `source` to a sink that is not full, or [].

        The path is a list of moves (source, old sink, new sink), with the last move first. The
        first move sends new money, so its old sink is -1.
        """
        came: dict[int, tuple[int, int, int]] = {}
        movers, seen, caps = [(source, -1)], {source}, self._caps
        for mover, old in movers:
            for sink in self._reach[mover]:
                if sink in came or sink in self.blocked:
                    continue
                if sink in caps and self._spare(mover, sink) == [ZERO]:
                    continue
                came[sink] = mover, old, sink
                if self.room[sink]:
                    path = [came[sink]]
                    while path[-1][1] >= 0:
                        path.append(came[path[-1][1]])
                    return path
                movers += [(other, sink) for other in self.received[sink] if other not in seen]
                seen.update(self.received[sink])
        self.blocked.update(came)
        return []


def route_payments(
    prices: Sequence[fmpq], groups: Sequence[tuple[Sequence[int], fmpq]]
) -> list[dict[int, fmpq]] | None:
    """Return what each group of buyers pays for each good, or None if no payments are feasible.

    A group is (terms, budget). Its terms are the goods on which it bids highest, preceded by the
    term 0 if it is unpaced. Every price must be paid in full, and a paced group must spend its
    whole budget. Among unpaced groups, the earlier ones buy first.
    """
    transport = Transport(prices)
    paced = [g for g, (terms, _) in enumerate(groups) if terms[0]]
    for g in sorted(paced, key=lambda g: len(groups[g][0])):
        if not transport.send(g, groups[g][1], groups[g][0]):
            return None
    for g, (terms, budget) in enumerate(groups):
        if not terms[0]:
            transport.send(g, budget, terms[1:])
    if any(transport.room):
        return None
    payments: list[dict[int, fmpq]] = [{} for _ in groups]
    for j, received in enumerate(transport.received):
        for g, amount in received.items():
            payments[g][j] = amount
    return payments


def pour(
    sources: Iterable[tuple[A, fmpq]], sinks: Iterable[tuple[B, fmpq]]
) -> Iterator[tuple[A, B, fmpq]]:
    """Yield (source, sink, amount) transfers that fill the sinks in order from the sources.

    Each source and sink is a pair (label, amount). The transfers end when either list is used up.
    """
    waiting = iter(sinks)
    room = ZERO
    for source, amount in sources:
        while amount:
            if not room:
                if (following := next(waiting, None)) is None:
                    return
                sink, room = following
            moved = amount if amount <= room else room
            yield source, sink, moved
            amount, room = amount - moved, room - moved
