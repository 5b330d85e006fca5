"""A mixed-integer (big-M) model whose solutions are the equilibria of auctions with slots.

The bid of each rank is determined by counting: enough bids must be at least as high, and enough at
most as high. A share times a price would not be linear, so the variables are payments instead. Each
of the best k bids pays what slot k costs more than the next slot, and a tied bid may pay any
fraction of that.
"""

from collections.abc import Sequence
from fractions import Fraction

from sppe_cert.core.market import Market
from sppe_cert.oracles.model import Model, Row, Terms
from sppe_cert.oracles.pricing import slot_costs, step_up


class SlotModel(Model):
    """The mixed-integer linear model of a market's equilibria, for auctions with slots.

    Money on a good is in units of the good's highest value times the weight of the best slot.
    """

    def __init__(self, market: Market, auction: str, weights: Sequence[Fraction]) -> None:
        self._weights = weights
        super().__init__(market, auction)

    def _auction(
        self,
        values: dict[int, Fraction],
        reserve: Fraction,
        budgets: Sequence[Fraction | float],
        spending: dict[int, Terms],
    ) -> None:
        unit, best = max(reserve, *values.values()), self._weights[0]
        scaled = {self.multipliers[i]: money / unit for i, money in values.items()}
        weights = [weight / best for weight in self._weights[: len(values)]]  # the rest stay unsold
        bids, highs, lows, keeps = zip(
            *(self._rank(rank, scaled, reserve / unit) for rank in range(len(weights) + 1))
        )
        costs, money = slot_costs(self._pricing, weights), unit * best
        for k, weight in enumerate(weights):
            price = {bids[rank]: factor for rank, factor in step_up(costs, k).items()}
            less_price: Terms = {bid: -factor for bid, factor in price.items()}
            kept = self._variable()
            sold: Terms = {kept: 1, **less_price}
            for i, may_be_in, may_be_out in zip(values, highs[k], lows[k + 1]):
                pays = self._variable()
                self.rows += [
                    Row({pays: 1, **less_price}, 0),
                    Row({pays: 1, may_be_in: -1}, 0),
                    Row({**price, pays: -1, may_be_out: -1}, 0),
                ]
                sold[pays] = Fraction(1, k + 1)
                spending[i][pays] = self.objectives["revenue"][pays] = money
            self.rows += [Row(sold, 0, True), Row({kept: 1, keeps[k]: -1}, 0)]
            self.objectives["paced-welfare"] |= {bids[k]: weight * money, kept: -(k + 1) * money}

    def _rank(
        self, rank: int, values: dict[int, Fraction], floor: Fraction
    ) -> tuple[int, list[int], list[int], int]:
        """Add a variable that equals a good's bid of the given rank, and return it with its
        binaries.

        The binaries are one per bidder for bidding at least that much, one per bidder for bidding
        at most that much, and one for that bid being the reserve `floor`. `values` maps the
        variable of each bidder's multiplier to its value.
        """
        bid, at_floor = self._variable(), self._variable(binary=True)
        highs, lows = ([self._variable(binary=True) for _ in values] for _ in range(2))
        for (alpha, value), high, low in zip(values.items(), highs, lows):
            self.rows += [
                Row({bid: 1, alpha: -value, high: 1}, 1),
                Row({alpha: value, bid: -1, low: value}, value),
                Row({high: -1, low: -1}, -1),
            ]
        self.rows += [
            Row({bid: -1}, -floor),
            Row({bid: 1, at_floor: 1 - floor}, 1),
            Row({**dict.fromkeys(highs, -1), at_floor: -rank - 1}, -rank - 1),
            Row(dict.fromkeys(lows, -1), rank - len(values)),
        ]
        return bid, highs, lows, at_floor
