"""The inside of a market, in the form that the package computes with."""

from dataclasses import dataclass, replace
from itertools import compress
from typing import Any

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.pooled import Array, Pooled


@dataclass(frozen=True, eq=False)
class MarketData:
    """A valid market in the form that the package computes with."""

    buyers: tuple[str, ...]
    goods: tuple[str, ...]
    bids: Bids
    budgets: Pooled
    supply: Pooled
    reserves: Pooled

    def with_goods(self, chosen: Array) -> "MarketData":
        """The market with all its buyers, and only the goods where `chosen` is true."""
        old, rows = self.bids, chosen[self.bids.goods]
        starts = np.append(0, np.cumsum(np.diff(old.starts)[chosen]))
        return replace(
            self,
            goods=tuple(compress(self.goods, chosen.tolist())),
            bids=Bids(old.buyer_count, starts, old.buyers[rows], old.values[rows]),
            supply=self.supply[chosen],
            reserves=self.reserves[chosen],
        )

    def document(self) -> dict[str, Any]:
        """The JSON layout, every number in lowest terms."""
        return {
            "buyers": list(self.buyers),
            "goods": list(self.goods),
            "budgets": self.budgets.texts(),
            "values": self.bids.table_texts(),
            "supply": self.supply.texts(),
            "reserves": self.reserves.texts(),
        }
