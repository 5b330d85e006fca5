"""The separate markets within a contest: sets of buyers that no good connects.

A bidder that can afford all that it bids on is unpaced whatever the others do, so it connects
nobody. That holds for the seller, and for a buyer with an unlimited budget.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from sppe_cert.core.pooled import Array
from sppe_cert.solver.logs.smoothing.contest import Rows

_FIRST_BIDS_A_BUYER = 30
"""So many bids of a connected log link nearly all of its buyers, and spare sorting the rest."""


@dataclass(frozen=True, eq=False)
class Separate:
    """The separate markets that a contest falls into.

    Each bidder's market, counted from 0, and the number of bids in each market.
    """

    labels: Array
    sizes: Array

    @staticmethod
    def of(rows: Rows, linking: Array) -> "Separate":
        """Split by who bids on what. Only `linking` bidders join goods; any other is alone."""
        count, kept = len(linking), linking[rows.buyers]
        buyers, goods = rows.buyers[kept], rows.goods[kept]
        neighbours, labels = goods[1:] == goods[:-1], np.arange(count, dtype=np.int32)
        for stop in _FIRST_BIDS_A_BUYER * count, len(buyers):
            ends = labels[buyers[:stop]]
            new = np.flatnonzero(neighbours[: max(stop - 1, 0)] & (ends[1:] != ends[:-1]))
            links = sparse.coo_array((np.ones(len(new)), (ends[new], ends[new + 1])), (count,) * 2)
            labels = connected_components(links, directed=False)[1][labels]
        used = np.unique(labels, return_inverse=True)[1]
        return Separate(used, np.bincount(used, np.bincount(buyers, minlength=count)))

    def any(self, mask: Array) -> Array:
        """For each market, whether the mask holds for one of its bidders."""
        return np.asarray(np.bincount(self.labels, mask) > 0)

    def around(self, mask: Array) -> Array:
        """For each bidder, whether the mask holds for somebody in its market."""
        return np.asarray(self.any(mask)[self.labels])

    def part_of_bids(self, mask: Array) -> float:
        """The part of all bids that is in the markets of these bidders."""
        return float(self.sizes[self.any(mask)].sum() / max(self.sizes.sum(), 1))
