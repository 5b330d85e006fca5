"""Groups of goods and of buyers: finding their members by name, and summing results over them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.core.pooled import Array, intern
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.records.equilibrium import EquilibriumRecord
from sppe_cert.records.slot import RESERVE
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import listed, quoted, suggestion

NO_GROUP = ""
"""The name under which the goods or buyers that are in no group are summed."""


@dataclass(frozen=True, eq=False)
class Grouping:
    """A market's goods or buyers, in groups. `members[k]` is in the group `names[codes[k]]`."""

    role: str
    """Either "good" or "buyer"."""
    members: Sequence[str]
    names: Sequence[str]
    """The groups, which are none if the market's file has no column for them."""
    codes: Array

    @staticmethod
    def of(role: str, members: Sequence[str], groups: Sequence[str] | None) -> "Grouping":
        """Return the grouping in which each member has the group at its own index in `groups`."""
        return Grouping(role, members, *intern(groups or ()))

    @cached_property
    def _member_indices(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.members)}

    def has(self, name: str) -> bool:
        """Return whether a group or a member has this name."""
        return self.is_group(name) or name in self._member_indices

    def is_group(self, name: str) -> bool:
        """Return whether a group has this name."""
        return name != NO_GROUP and name in self.names

    def indices(self, name: str) -> Array:
        """Return the indices of a group's members, or of the one member that has this name.

        Raise `InputError` if the name is unknown, or if it could mean either.
        """
        own = [self._member_indices[name]] if name in self._member_indices else []
        if not self.is_group(name):
            if not own:
                raise InputError(self._unknown(name))
            return np.array(own)
        found = np.flatnonzero(self.codes == self.names.index(name))
        if own and found.tolist() != own:
            raise InputError(
                f"{quoted(name)} is the name of both a {self.role} and a group; rename one of them"
            )
        return found

    def _unknown(self, name: str) -> str:
        role, groups = self.role, [group for group in self.names if group != NO_GROUP]
        hint = suggestion(name, [*groups, *self.members])
        if groups:
            hint = hint or f"its groups are {listed(groups)}"
            return f"the market has no {role} or group of {role}s {quoted(name)}; {hint}"
        hint = hint or (
            f"its {role}s are {listed(self.members)}, and groups need the column {role}_group"
        )
        return f"the market has no {role} {quoted(name)}; {hint}"

    def totals(self, amounts: Iterable[fmpq]) -> dict[str, fmpq]:
        """Add up an amount for each member by group. The result is empty if there are no groups."""
        sums = [ZERO] * len(self.names)
        for code, amount in zip(self.codes.tolist(), amounts):
            if amount:
                sums[code] += amount
        return dict(zip(self.names, sums))


class Breakdown(NamedTuple):
    """One equilibrium's amounts by group. Without groups of buyers, each buyer is its own group."""

    revenue: dict[str, fmpq]
    """By group of goods."""
    spend: dict[str, fmpq]
    value_won: dict[str, fmpq]
    buyers_spend: Sequence[fmpq]
    """Each single buyer's spend, in the market's order."""

    @staticmethod
    def of(
        entry: EquilibriumRecord, goods: Grouping, buyers: Grouping, entrant: str | None
    ) -> "Breakdown":
        """Add up an equilibrium. The buyers that `buyers` lacks form the group `entrant`."""

        def by_group(amounts: Sequence[fmpq]) -> dict[str, fmpq]:
            found = buyers.totals(amounts) or dict(zip(buyers.members, amounts))
            if entrant is not None:
                found[entrant] = sum(amounts[len(buyers.members) :], ZERO)
            return found

        won = list(map(entry.value_won, range(len(entry.spend))))
        return Breakdown(_revenues(entry, goods), by_group(entry.spend), by_group(won), entry.spend)


def _revenues(entry: EquilibriumRecord, goods: Grouping) -> dict[str, fmpq]:
    """Return each group's revenue.

    Multipliers can have thousands of digits. So the values that set prices are first added up by
    group and bidder, and each of those sums is multiplied once.
    """
    if not goods.names:
        return {}
    market, codes = entry.market, goods.codes.tolist()
    sums = [ZERO] * len(goods.names)
    for slot in entry.slots:
        units = [supply if x == ONE else supply * x for x, supply in zip(slot.sold, market.supply)]
        for places, factor in slot.charges:
            values: dict[tuple[int, int], fmpq] = defaultdict(fmpq)
            for code, k, sold, reserve in zip(codes, places, units, market.reserves):
                if k == RESERVE:
                    sums[code] += reserve * sold * factor
                else:
                    values[code, market.bidders[k]] += sold * market.numerators[k]
            for (code, i), value in values.items():
                sums[code] += entry.multipliers[i] * (value * factor / market.denominator)
    return dict(zip(goods.names, sums))
