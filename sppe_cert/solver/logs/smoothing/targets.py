"""Return targets in a smoothed market: how far each buyer is from the limit that binds it.

The values of a buyer with the target t are multiplied by its highest multiplier, cap/t. Its u is
then at most 0, like everybody's, and its target says that it may spend a fixed `rate` times the
value that it wins. At u = log(rate) it bids its values over t. No price exceeds the winner's bid,
so below that point the target cannot bind.

A buyer that wins nothing meets its target at any u. Two allowances decide where it ends. One grows
with the distance below log(rate), and lifts the buyer to that point, as the definition demands. The
other is there only while ties are wide, and makes the buyer bid up to its first tie.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sppe_cert.core.pooled import Array

_NARROWEST_ALLOWANCE = 1e-4
"""The narrowest width at which a buyer that wins nothing is still pushed into a tie. Its share
there is about the width, and Newton's method cannot hold a much smaller one steady."""
_LEAST_SCALE = 0.1
"""The error of a buyer whose limit is near 0 is measured against this fraction of what it may pay
for a typical good."""
_TRACE = 10
"""A share of less than so many widths of a typical good is an artefact of smoothing."""
_LEAST_NET_COST = 0.02
"""The least fraction of a tie's price that is assumed to count against a target."""


class Balance(NamedTuple):
    """Each buyer's distance from its tighter limit, and the terms of that distance's slopes."""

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

    def __getitem__(self, buyers: Array) -> "Targets":
        return Targets(self.rates[buyers], self.uncontested[buyers], self.typical[buyers])

    @property
    def break_even(self) -> Array:
        """The u at which each buyer bids exactly what its target allows; 0 if it has none."""
        return np.asarray(np.log(np.where(self.rates > 0, self.rates, 1)))

    def win_next_to_nothing(self, won: Array, width: float) -> Array:
        """Return whether each buyer has a target and wins only what smoothing gives it."""
        return np.asarray(
            (self.rates > 0) & (won + self.uncontested <= _TRACE * width * self.typical)
        )

    def balance(self, spend: Array, won: Array, budgets: Array, u: Array, width: float) -> Balance:
        """Return the excess of each buyer, given its spend and the value of what it wins.

        A share of a tie uses up a target by its price less what its value allows. That is the same
        fraction of the price in all of a buyer's ties. Dividing by it puts the excess in the same
        units as a budget's, so that what one buyer gives up in a tie is what its rivals take on.
        """
        allowed, typical = self.rates * (won + self.uncontested), self.rates * self.typical
        scales = lifts = allowed + _LEAST_SCALE * typical
        if width >= _NARROWEST_ALLOWANCE:
            allowed = allowed + width * typical
        else:
            scales = np.where(self.win_next_to_nothing(won, width), scales, allowed)
        below = self.break_even - u
        allowed = allowed + lifts * below.clip(0)
        factors = 1 / np.maximum(-np.expm1(below), _LEAST_NET_COST)
        excess = factors * (spend - allowed)
        binds = (typical > 0) & (excess > spend - budgets)
        return Balance(
            np.where(binds, excess, spend - budgets),
            np.where(binds, factors * np.minimum(scales, budgets), budgets),
            np.where(binds, factors, 1),
            np.where(binds, self.rates, 0),
            np.where(binds & (below > 0), factors * lifts, 0),
        )
