"""What a log says beside its market: the logged costs, and the groups of goods and of buyers.

None of this is part of the market, so it changes no digest and no certificate.
"""

from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array


class Costs(NamedTuple):
    """What the log says was paid. The arrays hold exact numbers, in the market's order."""

    total: fmpq
    by_buyer: Array
    by_good: Array | None
    """The cost of each good, or None if the file gives only one cost for each buyer."""


class Groups(NamedTuple):
    """A division of the market's goods, or of its buyers, into named groups."""

    names: tuple[str, ...]
    """The groups that have a member, in the order of their first members."""
    codes: Array
    """For each good or buyer, the index of its group in `names`, or -1 if it is in none."""

    def members(self, name: str) -> Array:
        """Return the indices of the goods or buyers in the group with this name."""
        return np.flatnonzero(self.codes == self.names.index(name))


class Extras(NamedTuple):
    """The costs and the groups. Each is None unless a column was named for it."""

    costs: Costs | None = None
    good_groups: Groups | None = None
    buyer_groups: Groups | None = None
