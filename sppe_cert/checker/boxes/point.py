"""A multiplier for each bidder of a part, and exact comparisons of the bids made there.

To compare two long rationals costs a hundred times as much as two integers. So, as in `auctions`,
a bid α·v is first enclosed by its **rough bid** f·v, where f = ⌊α·GRID⌋:

    f·v  ≤  α·GRID·v  ≤  f·v + v.

Only what that leaves in doubt is compared as rationals.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from flint import fmpq

from sppe_cert.checker.auctions import GRID, grid_floors
from sppe_cert.checker.market import Amount
from sppe_cert.checker.sums import long_weighted_sum

Values = dict[int, Amount]
"""Some bidders' values."""
Bid = tuple[int, Amount]
"""A bidder and its value."""


class Point(dict[int, fmpq]):
    """Multipliers by bidder. A point is never changed."""

    @cached_property
    def _floors(self) -> dict[int, int]:
        return dict(zip(self, grid_floors([*self.values()], GRID)))

    def moved(self, multipliers: dict[int, fmpq]) -> "Point":
        """The point with some multipliers replaced."""
        return Point(self | multipliers) if multipliers else self

    def highest(self, values: Values) -> list[int]:
        """The bidders whose bids are highest."""
        floors = self._floors
        rough = [floors[i] * value for i, value in values.items()]
        cut = max(rough) - max(values.values())
        near = [i for i, bid in zip(values, rough) if bid >= cut]
        if len(near) == 1:
            return near
        bids = [self[i] * values[i] for i in near]
        top = max(bids)
        return [i for i, bid in zip(near, bids) if bid == top]

    def reaching(self, values: Values, other: "Point", bid: Bid) -> Values:
        """The values of the bidders that bid at least as much as `bid` is at another point."""
        floors, (k, theirs) = self._floors, bid
        least = other._floors[k] * theirs
        most = least + theirs
        return {
            i: value
            for i, value in values.items()
            if (rough := floors[i] * value) >= most
            or (rough + value >= least and self[i] * value >= other[k] * theirs)
        }

    def worth(self, bids: Iterable[Bid]) -> fmpq:
        """The sum of some bids. Values are first summed by bidder, in short numbers."""
        values: Values = defaultdict(int)
        for i, value in bids:
            values[i] += value
        return long_weighted_sum(values, self)

    def compare(self, bids: list[Bid], amount: fmpq) -> int:
        """1, 0 or −1, as the sum of some bids is more than, equal to or less than an amount."""
        floors, mark = self._floors, amount * GRID
        rough = sum(floors[i] * value for i, value in bids)
        if rough > mark:
            return 1
        if rough + sum(value for _, value in bids) < mark:
            return -1
        difference = self.worth(bids) - amount
        return (difference > 0) - (difference < 0)
