"""The two first-price markets with capped payments whose equilibria give the best steps.

A bid's cap is the highest rival bid at the opposite corner of the box. Let λ be the good's top bid.
A share x of the good costs min(x·λ, cap) in the upper step, and x·min(λ, cap) in the lower step.
Unlike at second price, no buyer's spend then rises with another buyer's multiplier. So each of the
two markets has a single equilibrium, which smoothing finds.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import sparse

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.folding import Charges, Fold, Sale

_TILT = 0.1
"""In the upper step, a cap is reduced by this fraction of the share that the bid does not win.
That weakens the step slightly, but the payment is then never flat in the share, which would stall
Newton's method."""


@dataclass(frozen=True, eq=False)
class CappedFold(Fold):
    """A first-price market with a cap on each bid's payment, whose sure wins are summed.

    If a sure winner pays its cap, that is added to its entry of `fixed`. If it pays its bid, its
    value is added to `settled[winner, winner]`, which is later multiplied by its multiplier.
    """

    caps: Array
    fixed: Array
    upper: bool

    def spend(self, u: Array) -> Array:
        """Return what each buyer pays for the goods that it is sure to win."""
        return np.asarray(super().spend(u) + self.fixed)

    def charges(self, sale: Sale) -> Charges:
        """Return what the shares of a sale cost: the top bid, up to each bid's cap."""
        goods, caps = self.rows.goods[sale.sharers], self.caps[sale.sharers]
        top_bids, setters = sale.top_bids[goods], sale.first[goods]
        if self.upper:
            tilted = caps * (1 - _TILT * (1 - sale.shares))
            uncapped = sale.shares * top_bids < tilted
            payments = np.where(uncapped, sale.shares * top_bids, tilted)
            margins = np.where(uncapped, top_bids, _TILT * caps)
        else:
            # Past the high corner a rival may bid more than the cap, and a tie must cost λ.
            rivals = np.where(sale.first == sale.second, 0, sale.second_bids)[goods]
            margins = np.clip(caps, rivals, top_bids)
            setters = np.where(caps < rivals, sale.second[goods], setters)
            payments, uncapped = sale.shares * margins, margins != caps
        return Charges(sale.top_bids, payments, margins, setters, payments * uncapped)

    def restricted(self, bids: Array, buyers: Array) -> Self:
        """Return the market of only these bids, with its buyers numbered in the given order."""
        fold = super().restricted(bids, buyers)
        return replace(fold, caps=self.caps[bids], fixed=self.fixed[buyers])

    def narrowed(self, u: Array, reach: Array, width: float) -> "CappedFold":
        """Return a smaller market that is valid within `reach` of the log multipliers `u`.

        Bids that cannot win there are dropped, and goods with a sure outcome are summed.
        """
        rows, count = self.rows, len(u)
        lowest = (u - reach)[rows.buyers] + rows.logs
        highest = (u + reach)[rows.buyers] + rows.logs
        first = rows.highest(lowest)
        kept = highest >= (lowest[first] - width / self.weights[first])[rows.goods]
        alone = np.bincount(rows.goods[kept]) == 1
        at_cap = alone & (self.caps[first] <= np.exp(lowest[first]))
        at_bid = alone & (self.caps[first] > np.exp(highest[first]))
        capped, uncapped = first[at_cap], first[at_bid]
        values = np.bincount(rows.buyers[uncapped], np.exp(rows.logs[uncapped]), count)
        kept = np.flatnonzero(kept & ~(at_cap | at_bid)[rows.goods])
        return replace(
            self,
            rows=rows[kept],
            weights=self.weights[kept],
            caps=self.caps[kept],
            settled=self.settled + sparse.diags_array(values, format="csr", dtype=float),
            fixed=self.fixed + np.bincount(rows.buyers[capped], self.caps[capped], count),
            centre=u,
            reach=reach,
        )
