"""From what tied buyers pay to who gets which slot, by the method of Gonzalez and Sahni.

Lay a lot's goods end to end on a line. A point of the line is one outcome of one good's auction, so
a buyer may hold at most one slot at each point. The state is a list of **lanes**. Each holds at
most one slot at each point, no two hold the same one, and each is at every point at least as dear
as the next. At first the lanes are the tied slots.

A buyer whose payment lies between the totals of two neighbouring lanes takes the dearer one up to
the point that makes the payment right, and the cheaper one from there on. What is left of the two
becomes one lane. If any q buyers paid at most the q dearest lanes before, that still holds, so
every buyer is served. Each cuts the line once, so few goods are split. With one slot, this pours
the payments into the goods one after another.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO

NO_SLOT = -1


class Piece(NamedTuple):
    """A share of a slot of a good. `price` is that of the whole slot, and `cost` the share's."""

    good: int
    slot: int
    price: fmpq
    share: fmpq
    cost: fmpq

    @staticmethod
    def whole(good: int, slot: int, price: fmpq) -> "Piece":
        """All of a slot."""
        return Piece(good, slot, price, ONE, price)

    def cut(self, share: fmpq, cost: fmpq | None = None) -> tuple["Piece", "Piece"]:
        """The first `share` of it, and the rest. A `cost` that is known spares a long product."""
        cost = share * self.price if cost is None else cost
        slot = self.good, self.slot, self.price
        return Piece(*slot, share, cost), Piece(*slot, self.share - share, self.cost - cost)


@dataclass
class Lane:
    """Pieces from some point to the end of the line, and their total cost."""

    pieces: deque[Piece]
    total: fmpq
    gone: list[Piece] = field(default_factory=list)
    """What buyers have taken before that point."""

    def take_start(self, amount: fmpq) -> list[Piece]:
        """Remove the first pieces, up to a cost that is less than the total."""
        self.total -= amount
        taken = []
        while amount:
            piece = self.pieces.popleft()
            if piece.cost > amount:
                piece, rest = piece.cut(amount / piece.price, amount)
                self.pieces.appendleft(rest)
            taken.append(piece)
            amount -= piece.cost
        self.gone += taken
        return taken

    def from_the_start(self) -> deque[Piece]:
        """The pieces, after an empty one for each that is gone."""
        return deque(Piece(p.good, NO_SLOT, ZERO, p.share, ZERO) for p in self.gone) + self.pieces


def hand_out(
    lanes: list[Lane], payments: Iterable[tuple[int, fmpq]]
) -> Iterator[tuple[int, Piece]]:
    """Each buyer's pieces. Those that pay nothing must come last, and get the lanes that are free.

    Two buyers pay 5 each for two slots that cost 6 and 4:

    >>> lanes = [Lane(deque([Piece.whole(0, s, fmpq(c))]), fmpq(c)) for s, c in enumerate([6, 4])]
    >>> [(i, p.slot, p.share) for i, p in hand_out(lanes, [(7, fmpq(5)), (8, fmpq(5))])]
    [(7, 0, 1/2), (7, 1, 1/2), (8, 1, 1/2), (8, 0, 1/2)]
    """
    for buyer, amount in payments:
        if not lanes:
            return
        k = next(k for k in reversed(range(len(lanes))) if lanes[k].total >= amount)
        pieces: Iterable[Piece]
        if lanes[k].total == amount:
            pieces = lanes.pop(k).pieces
        elif k + 1 == len(lanes):
            pieces = lanes[k].take_start(amount)
        else:
            pieces, lanes[k : k + 2] = _cross(lanes[k], lanes[k + 1], amount)
        yield from ((buyer, piece) for piece in pieces if piece.slot != NO_SLOT)


def _cross(dear: Lane, cheap: Lane, amount: fmpq) -> tuple[list[Piece], list[Lane]]:
    """The start of one lane and the end of the other, which cost the amount; and what is left."""
    upper, lower = dear.from_the_start(), cheap.from_the_start()
    taken, left, wanted = [], [], amount - cheap.total
    while wanted:
        share = min(upper[0].share, lower[0].share)
        if share * (gain := upper[0].price - lower[0].price) > wanted:
            share = wanted / gain
        taken.append(_pop(upper, share))
        left.append(_pop(lower, share))
        wanted -= taken[-1].cost - left[-1].cost
    return [*taken, *lower], [Lane(deque(left) + upper, dear.total + cheap.total - amount)]


def _pop(pieces: deque[Piece], share: fmpq) -> Piece:
    piece = pieces.popleft()
    if piece.share != share:
        piece, rest = piece.cut(share)
        pieces.appendleft(rest)
    return piece
