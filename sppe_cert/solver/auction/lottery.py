"""Turns the payments of tied buyers into shares of slots, by the method of Gonzalez and Sahni.

Take the goods on which one set of bidders ties, and lay them end to end on a line. A point on the
line is one outcome of one good's auction, so a buyer may hold at most one slot at each point. The
state is a list of **lanes**. A lane has at most one slot at each point, and no two lanes have the
same slot there. At every point, a lane costs at least as much as the next lane. At the start, the
first lane has the best tied slots, the second lane has the second best, and so on.

Suppose that a buyer's payment is between the total costs of two adjacent lanes. It takes the more
expensive lane up to the point that makes its payment exact, and the cheaper lane from there on. The
remainders of the two lanes are joined into one. If no q buyers together paid more than the q most
expensive lanes cost, that still holds afterwards, so every buyer is served. Each buyer cuts the
line at most once, so few goods are split. With one slot, the buyers simply take the goods in order.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO

NO_SLOT = -1


class Piece(NamedTuple):
    """A share of one slot of a good. `price` is the cost of the whole slot."""

    good: int
    slot: int
    price: fmpq
    share: fmpq
    known_cost: fmpq | None = None
    """The cost of this share, if it is known without a multiplication of long fractions."""

    @staticmethod
    def whole(good: int, slot: int, price: fmpq) -> "Piece":
        """Return the piece that is a whole slot of a good, so its share is 1."""
        return Piece(good, slot, price, ONE, price)

    def cost(self) -> fmpq:
        """Return the cost of this share of the slot."""
        return self.share * self.price if self.known_cost is None else self.known_cost

    def resized(self, share: fmpq, cost: fmpq | None = None) -> "Piece":
        """Return another share of the same slot, with its `cost` if that is already known."""
        return Piece(self.good, self.slot, self.price, share, cost)


@dataclass
class Lane:
    """A sequence of shares of slots that one buyer could hold together, and their total cost."""

    pieces: deque[Piece]
    total: fmpq
    gone: list[Piece] = field(default_factory=list)
    """The pieces that buyers have already taken from the start of this lane."""

    def take_start(self, amount: fmpq) -> list[Piece]:
        """Remove and return the first shares of slots, which cost `amount`, less than the total."""
        self.total -= amount
        taken = []
        while amount:
            piece = self.pieces.popleft()
            if (cost := piece.cost()) > amount:
                share = amount / piece.price
                self.pieces.appendleft(piece.resized(piece.share - share, cost - amount))
                piece, cost = piece.resized(share, amount), amount
            taken.append(piece)
            amount -= cost
        self.gone += taken
        return taken

    def from_the_start(self) -> deque[Piece]:
        """Return the shares of slots, preceded by an empty placeholder for each one taken."""
        return deque(Piece(p.good, NO_SLOT, ZERO, p.share, ZERO) for p in self.gone) + self.pieces


def hand_out(
    lanes: list[Lane], payments: Iterable[tuple[int, fmpq]]
) -> Iterator[tuple[int, Piece]]:
    """Yield (buyer, share of a slot) pairs from the lanes, so that each buyer pays its amount.

    `payments` has (buyer, amount) pairs. Buyers that pay nothing must come last, and get any lanes
    that cost nothing. In this example, two buyers pay 5 each for two slots that cost 6 and 4:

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


def _cross(costly: Lane, cheap: Lane, amount: fmpq) -> tuple[list[Piece], list[Lane]]:
    """Take the start of `costly` and the end of `cheap`, so that they cost `amount` in all.

    Both are sequences of shares of slots. Return the shares taken, and a list of one sequence that
    joins the two remainders.
    """
    upper, lower = costly.from_the_start(), cheap.from_the_start()
    taken, left, wanted = [], [], amount - cheap.total
    while wanted:
        high, low = upper.popleft(), lower.popleft()
        share, gain = min(high.share, low.share), high.price - low.price
        if (extra := share * gain) > wanted:
            share, extra = wanted / gain, wanted
        wanted -= extra
        taken.append(high if share == high.share else high.resized(share))
        left.append(low if share == low.share else low.resized(share))
        high_rest = high.share - share
        # Equal shares use one object, which is converted to text only once.
        low_rest = high_rest if low.share == high.share else low.share - share
        if high_rest:
            upper.appendleft(high.resized(high_rest))
        if low_rest:
            lower.appendleft(low.resized(low_rest))
    return [*taken, *lower], [Lane(deque(left) + upper, costly.total + cheap.total - amount)]
