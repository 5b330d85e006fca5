"""The internal form of a market, which the rest of the package computes with."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from sppe_cert.core.bids import Bids
from sppe_cert.core.pooled import Array, Pooled


@dataclass(frozen=True, eq=False)
class MarketData:
    """A valid market, in the form that the package computes with.

    A field that has a number for each buyer, or for each good, says so in its metadata, so that
    `part` can subset it. The metadata of a buyer's field also gives the value that leaves a buyer
    unconstrained. A budget of None is unlimited.
    """

    buyers: tuple[str, ...]
    goods: tuple[str, ...]
    bids: Bids
    budgets: Pooled = field(metadata={"per": "buyer", "unconstrained": None})
    supply: Pooled = field(metadata={"per": "good"})
    reserves: Pooled = field(metadata={"per": "good"})
    targets: Pooled = field(metadata={"per": "buyer", "unconstrained": None})
    """Each buyer's return target, which is positive, or None for a buyer that has no target."""

    @cached_property
    def has_targets(self) -> bool:
        """Whether any buyer has a return target."""
        return any(self.targets.pool) and bool(self.targets.map(bool, bool).any())

    def target_layout(self) -> dict[str, list[str | None]]:
        """Return the key `targets` of a JSON layout, or no key if no buyer has a target."""
        if not self.has_targets:
            return {}
        return {"targets": self.targets.map(lambda target: target and str(target)).tolist()}

    def columns(self) -> dict[str, Pooled]:
        """Return every field that has a number for each buyer or for each good, by name."""
        return {one.name: getattr(self, one.name) for one in fields(self) if one.metadata}

    def part(
        self, buyers: Array, goods: Array, bids: Bids, outsiders: Sequence[str] = ()
    ) -> "MarketData":
        """Return the submarket of some buyers and goods. All code must use this to take one.

        `buyers` and `goods` are indices into this market, and `bids` uses the submarket's indices.
        `outsiders` names extra buyers, which come last and have no budget limit or target.
        """
        changes: dict[str, Any] = {
            "buyers": (*(self.buyers[i] for i in buyers.tolist()), *outsiders),
            "goods": tuple(self.goods[j] for j in goods.tolist()),
        }
        for one in fields(self):
            if not one.metadata:
                continue
            is_per_buyer = one.metadata["per"] == "buyer"
            column = getattr(self, one.name)[buyers if is_per_buyer else goods].compacted()
            if is_per_buyer and outsiders:
                added = Pooled.constant(one.metadata["unconstrained"], len(outsiders))
                column = column.joined(added)
            changes[one.name] = column
        return replace(self, bids=bids, **changes)

    def with_goods(self, chosen: Array) -> "MarketData":
        """Return the market with all its buyers, and only the goods where `chosen` is true."""
        old, rows = self.bids, chosen[self.bids.goods]
        starts = np.append(0, np.cumsum(np.diff(old.starts)[chosen]))
        bids = Bids(old.buyer_count, starts, old.buyers[rows], old.values[rows])
        return self.part(np.arange(len(self.buyers)), np.flatnonzero(chosen), bids)

    def in_order(self, buyers: Sequence[str], goods: Sequence[str]) -> "MarketData":
        """Return the same market with its buyers and goods listed in the order of these names."""
        rows, columns = _indices(buyers, self.buyers), _indices(goods, self.goods)
        old = self.bids
        new_buyers, new_goods = np.argsort(rows)[old.buyers], np.argsort(columns)[old.goods]
        return self.part(
            rows, columns, Bids.of_columns(old.shape, new_buyers, new_goods, old.values)
        )

    def document(self) -> dict[str, Any]:
        """Return the market as a JSON object with a full value matrix, as format 1 stores it."""
        return {
            "buyers": list(self.buyers),
            "goods": list(self.goods),
            "budgets": self.budgets.texts(),
            "values": self.bids.table_texts(),
            "supply": self.supply.texts(),
            "reserves": self.reserves.texts(),
            **self.target_layout(),
        }


def _indices(names: Sequence[str], known: Sequence[str]) -> Array:
    """Return the index of each name in `known`."""
    index = {name: k for k, name in enumerate(known)}
    return np.array([index[name] for name in names], dtype=np.intp)


def no_targets(buyer_count: int) -> Pooled:
    """Return the column `targets` of a market in which no buyer has a return target."""
    return Pooled.constant(None, buyer_count)
