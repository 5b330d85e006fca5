"""The inside of a market, in the form that the package computes with."""

from dataclasses import dataclass
from typing import Any

from sppe_cert.core.bids import Bids
from sppe_cert.core.pooled import Pooled


@dataclass(frozen=True, eq=False)
class MarketData:
    """A valid market in the form that the package computes with."""

    buyers: tuple[str, ...]
    goods: tuple[str, ...]
    bids: Bids
    budgets: Pooled
    supply: Pooled
    reserves: Pooled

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
