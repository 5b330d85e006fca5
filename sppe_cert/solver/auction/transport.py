"""Exact transport of money from sources to sinks of limited room, by augmenting paths.

The state is what each sink has received from each source. A path moves earlier money from sink to
sink and never takes any back, so after each source the total sent is a maximum flow, in which the
earlier sources have sent all they can. Paths are shortest, which bounds their number (Edmonds and
Karp). A sink may have a **cap** on what one source sends it. With the paced buyers first and the
seller last, buyers get all that they can afford.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

from flint import fmpq

from sppe_cert.core.rationals import ZERO
from sppe_cert.runtime.watch import checkpoint

A = TypeVar("A")
B = TypeVar("B")


class Source(NamedTuple):
    """Money that may go to some sinks. Sources of a lower rank are served first."""

    number: int
    amount: fmpq
    sinks: list[int]
    rank: int
    is_capped: bool
    """Whether the sinks' caps hold for it."""


class Transport:
    """A flow that grows source by source. Later ones reroute earlier ones, but never cut them."""

    def __init__(self, room: Iterable[fmpq], caps: Mapping[int, fmpq] | None = None) -> None:
        self.room, self._caps = list(room), caps or {}
        self._uncapped: set[int] = set()
        self.received: list[dict[int, fmpq]] = [{} for _ in self.room]
        self.blocked: set[int] = set()
        """Full sinks from which nothing can be moved to a sink with room."""
        self._reach: dict[int, Sequence[int]] = {}

    def put(self, source: Source, guess: dict[int, fmpq]) -> fmpq:
        """Follow a guess at where a source's money goes, as far as it fits. Return the rest."""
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
        """Send as much of `amount` as fits, and say whether all of it did."""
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
        """How much more a cap lets the source send, if there is one."""
        if sink not in self._caps or source in self._uncapped:
            return []
        return [self._caps[sink] - self.received[sink].get(source, ZERO)]

    def _path(self, source: int) -> list[tuple[int, int, int]]:
        """Moves (source, from sink, to sink), last first, that end at a sink with room."""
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
    """What each group (minimisers, budget) pays for each good, or None if nothing works.

    Every good is paid for, and paced groups spend all. Of the others, earlier ones buy first.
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
    """Fill the sinks in order from the sources in order, until either runs out."""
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
