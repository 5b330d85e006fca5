"""Splits a market into independent submarkets: sets of buyers that no good connects.

A bidder that can afford everything that it bids on is unpaced whatever the others do, so it does
not connect the goods that it bids on. The seller is such a bidder, and so is a buyer with an
unlimited budget.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.float_market import Rows

_FIRST_PASS_BIDS = 30
"""The number of bids per buyer that a first pass uses to find connected buyers.

In a connected market these link nearly all buyers, so the second pass has few links to sort.
"""


@dataclass(frozen=True, eq=False)
class Separate:
    """A partition of a market's bidders into independent submarkets.

    `labels` has each bidder's submarket, numbered from 0. `sizes` has each submarket's number of
    bids, counting only those of the bidders that connect goods.
    """

    labels: Array
    sizes: Array

    @staticmethod
    def of(rows: Rows, linking: Array) -> "Separate":
        """Return the submarkets that result from connecting bidders who bid on the same good.

        Only bidders in the mask `linking` are connected. Every other bidder is a submarket by
        itself.
        """
        count, kept = len(linking), linking[rows.buyers]
        buyers, goods = rows.buyers[kept], rows.goods[kept]
        neighbours, labels = goods[1:] == goods[:-1], np.arange(count, dtype=np.int32)
        for stop in _FIRST_PASS_BIDS * count, len(buyers):
            ends = labels[buyers[:stop]]
            new = np.flatnonzero(neighbours[: max(stop - 1, 0)] & (ends[1:] != ends[:-1]))
            links = sparse.coo_array((np.ones(len(new)), (ends[new], ends[new + 1])), (count,) * 2)
            labels = connected_components(links, directed=False)[1][labels]
        used = np.unique(labels, return_inverse=True)[1]
        return Separate(used, np.bincount(used, np.bincount(buyers, minlength=count)))

    def any(self, mask: Array) -> Array:
        """Return, for each submarket, whether `mask` is true for any of its bidders."""
        return np.asarray(np.bincount(self.labels, mask) > 0)

    def around(self, mask: Array) -> Array:
        """Return, for each bidder, whether `mask` is true for any bidder in its submarket."""
        return np.asarray(self.any(mask)[self.labels])

    def part_of_bids(self, mask: Array) -> float:
        """Return the fraction of all bids that are in submarkets with a bidder in `mask`."""
        return float(self.sizes[self.any(mask)].sum() / max(self.sizes.sum(), 1))
