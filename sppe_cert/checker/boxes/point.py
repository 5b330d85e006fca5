"""A vector of multipliers, with fast exact comparisons of the bids that they produce.

Comparing two rationals with many digits costs about a hundred times as much as comparing two
integers. So, as in `auctions`, a bid α·v is first approximated by f·v, where f = ⌊α·GRID⌋:

    f·v  ≤  α·GRID·v  ≤  f·v + v.

Only the comparisons that this leaves undecided are made with rationals.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cached_property

from flint import fmpq

from sppe_cert.checker.auctions import GRID, grid_floors
from sppe_cert.checker.market import Amount
from sppe_cert.checker.sums import long_weighted_sum

Values = dict[int, Amount]
"""A dict from each of some bidders on a good to its value for that good."""
Bid = tuple[int, Amount]
"""A bid as the pair (bidder, value). Its amount is the value times the bidder's multiplier."""


class Point(dict[int, fmpq]):
    """A dict from bidder to multiplier.

    It must not be modified, because it caches rounded copies.
    """

    @cached_property
    def _floors(self) -> dict[int, int]:
        return dict(zip(self, grid_floors([*self.values()], GRID)))

    def moved(self, multipliers: dict[int, fmpq]) -> "Point":
        """Return a point like this one, but with the entries in `multipliers` replaced or added."""
        return Point(self | multipliers) if multipliers else self

    def highest(self, values: Values) -> list[int]:
        """Return the bidders in `values` whose multiplier times value is the highest."""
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
        """Return the entries of `values` whose bid at this point is at least a threshold.

        The threshold is the amount of `bid` at the multipliers `other`.
        """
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
        """Return the sum of multiplier times value over the (bidder, value) pairs in `bids`.

        For speed, each bidder's values are added up before they are multiplied.
        """
        values: Values = defaultdict(int)
        for i, value in bids:
            values[i] += value
        return long_weighted_sum(values, self)

    def compare(self, bids: list[Bid], amount: fmpq) -> int:
        """Return 1, 0 or −1 if the sum of `bids` at this point is above, at or below `amount`."""
        floors, mark = self._floors, amount * GRID
        rough = sum(floors[i] * value for i, value in bids)
        if rough > mark:
            return 1
        if rough + sum(value for _, value in bids) < mark:
            return -1
        difference = self.worth(bids) - amount
        return (difference > 0) - (difference < 0)
