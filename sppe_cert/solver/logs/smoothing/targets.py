"""Return targets in a smoothed market: how far each buyer is from the limit that binds it.

The values of a buyer with the target t are multiplied by its highest multiplier, cap/t. Its u is
then at most 0, like everybody's, and its target says that it may spend a fixed `rate` times the
value that it wins. At u = log(rate) it bids its values over t. No price exceeds the winner's bid,
so below that point the target cannot bind.

A buyer that wins nothing meets its target at any u, so two allowances decide where it ends. One
grows with the distance below log(rate), and lifts the buyer to that point, as the definition
demands. The other lets an **idle** buyer, which wins next to nothing, spend about one width of a
typical good. That makes it bid up to its first tie, and gives its rival's price a slope to follow.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array

_LEAST_LIFT = 0.1
"""The allowance that lifts a buyer is at least this fraction of a typical good per unit of u."""
_SOFTNESS_PER_SHARE = 4
"""An idle buyer's weight is this multiple of its share, which puts it a quarter of a width deep."""
_LEAST_NET_COST = 0.02
"""The least fraction of a tie's price that counts against an idle buyer's allowance. So its share
is at most 50 widths, even where the price is exactly what its target allows."""


class Balance(NamedTuple):
    """How far each buyer is above its budget or return target, whichever is tighter.

    The other fields give the slopes of that excess.
    """

    excess: Array
    scales: Array
    """The amount against which each excess is measured."""
    factors: Array
    """How much the excess grows with one more unit of spend."""
    rates: Array
    """The spend that one more unit of value allows: 0 unless the target is the tighter limit."""
    own_slopes: Array
    """How much the excess grows with the buyer's own u, through the allowance."""


@dataclass(frozen=True, eq=False)
class Targets:
    """The return targets of a market in floats, with one entry for each bidder."""

    rates: Array
    """The most that it may spend for a unit of value won, or 0 if it has no target."""
    uncontested: Array
    """The value of the goods on which it is the only bidder, and which it therefore gets free."""
    typical: Array
    """The mean of its values."""

    softness: Array
    """The largest weight that its bids may have, which is below 1 for an idle buyer."""

    def __getitem__(self, buyers: Array) -> "Targets":
        return Targets(*(column[buyers] for column in vars(self).values()))

    @property
    def break_even(self) -> Array:
        """The log multiplier at which each buyer bids just what its target allows; 0 if none."""
        return np.asarray(np.log(np.where(self.rates > 0, self.rates, 1)))

    def are_idle(self, won: Array, width: float) -> Array:
        """Return whether each buyer has a return target and wins next to nothing.

        The value `won` is compared with the smoothing `width` times the buyer's typical value.
        """
        is_little = _LEAST_NET_COST * (won + self.uncontested) < width * self.typical
        return np.asarray((self.rates > 0) & is_little)

    def softened(self, won: Array, u: Array, width: float, next_width: float) -> "Targets":
        """Return a copy in which buyers that win next to nothing gain shares more slowly.

        Such a buyer's share is about the smoothing width. At the usual rate its bid would be only
        the square of the width inside its tie, and every step would throw it out.
        """
        shares = next_width / (self._net_costs(u) + _LEAST_NET_COST)
        softness = np.minimum(_SOFTNESS_PER_SHARE * shares, 1)
        return replace(self, softness=np.where(self.are_idle(won, width), softness, 1))

    def _net_costs(self, u: Array) -> Array:
        """Return the fraction of its own bid by which each buyer's target is exceeded in a tie."""
        return np.asarray(-np.expm1(self.break_even - u).clip(None, 0))

    def balance(self, spend: Array, won: Array, budgets: Array, u: Array, width: float) -> Balance:
        """Return the excess of each buyer, given its spend and the value of what it wins.

        A share of a tie uses up a target by its price less what its value allows. That is the same
        fraction of the price in all of a buyer's ties. Dividing by it puts the excess in the same
        units as a budget's, so that what one buyer gives up in a tie is what its rivals take on.
        """
        allowed, typical = self.rates * (won + self.uncontested), self.rates * self.typical
        lifts, below = allowed + _LEAST_LIFT * typical, self.break_even - u
        is_idle = self.are_idle(won, width)
        counted = np.where(is_idle, 1 - _LEAST_NET_COST, 1)
        limits = counted * allowed + np.where(is_idle, width * typical, 0) + lifts * below.clip(0)
        factors = 1 / np.maximum(self._net_costs(u) + 1 - counted, _LEAST_NET_COST)
        excess = factors * (spend - limits)
        binds = (typical > 0) & (excess > spend - budgets)
        return Balance(
            np.where(binds, excess, spend - budgets),
            np.where(binds, factors * np.minimum(limits, budgets), budgets),
            np.where(binds, factors, 1),
            np.where(binds, counted * self.rates, 0),
            np.where(binds & (below > 0), factors * lifts, 0),
        )


class Limits(NamedTuple):
    """What the bidders may spend, and how closely the search has to meet that."""

    budgets: Array
    targets: Targets | None = None
    accuracy: float = 0
    """A relative error that is always small enough, however narrow the ties are."""

    def of(self, buyers: Array) -> "Limits":
        """Return the limits of only these buyers."""
        return Limits(self.budgets[buyers], self.targets and self.targets[buyers], self.accuracy)
