"""The public classes for an equilibrium and its slots. Both are immutable and use `Fraction`s."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from typing import TYPE_CHECKING

from flint import fmpq

from sppe_cert.analysis.buyers import BuyerOutcome
from sppe_cert.api.lookups import Buyer, Good, buyer_of
from sppe_cert.core.rationals import ZERO, fraction, fractions, optional_fraction, rounded
from sppe_cert.present.export import frames
from sppe_cert.records.certificate import RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord, HeldBy
from sppe_cert.records.lazy import Computed
from sppe_cert.records.slot import SlotRecord

if TYPE_CHECKING:
    from pandas import DataFrame


def _on_demand(numbers: Sequence[fmpq]) -> Sequence[Fraction]:
    """Return a view of the numbers that converts each to a `Fraction` only when it is read."""
    return Computed(lambda j: fraction(numbers[j]), len(numbers))


@dataclass(frozen=True, eq=False, repr=False)
class Slot:
    """The outcome of one slot position, such as the second-best, across all goods' auctions."""

    _slot: SlotRecord
    _is_vast: bool
    """Whether prices are too long to store, and so are computed on demand."""

    @property
    def weight(self) -> Fraction:
        """The factor that scales a buyer's value for this slot, such as its relative click rate."""
        return fraction(self._slot.weight)

    @property
    def revenue(self) -> Fraction:
        """The total that buyers pay for this slot, over all goods."""
        return fraction(self._slot.revenue)

    @property
    def prices(self) -> Sequence[Fraction]:
        """For each good, the price of this slot in one unit of the good."""
        return _on_demand(self._slot.prices) if self._is_vast else self._prices

    @cached_property
    def _prices(self) -> tuple[Fraction, ...]:
        return fractions(self._slot.prices)

    @cached_property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """The winners of this slot, as (buyer index, good index, share of the good's supply)."""
        return tuple((i, j, fraction(share)) for i, j, share in self._slot.allocation)

    @cached_property
    def shares(self) -> tuple[Fraction, ...]:
        """For each buyer, the fraction of all goods' total supply in which it has this slot."""
        return fractions(self._slot.buyer_shares)

    def __repr__(self) -> str:
        return (
            f"<Slot of weight {rounded(self._slot.weight)}, revenue {rounded(self._slot.revenue)}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium:
    """One verified equilibrium. It is approximate if `tolerance` is not None.

    Its sequences of buyers and of goods are in the market's order.
    """

    _entry: EquilibriumRecord
    _is_vast: bool
    """Whether prices are too long to store, and so are computed on demand."""
    _limits: RangesRecord | None

    @cached_property
    def multipliers(self) -> tuple[Fraction, ...]:
        """Each buyer's multiplier α. The buyer bids α times its values."""
        return fractions(self._entry.multipliers)

    @property
    def prices(self) -> Sequence[Fraction]:
        """Each good's price per unit, or its reserve if unsold. With slots, the top slot's."""
        return self.slots[0].prices

    @property
    def top_bids(self) -> Sequence[Fraction]:
        """Each good's highest bid per unit (λ), counting the reserve as a bid."""
        return _on_demand(self._entry.top.top_bids) if self._is_vast else self._top_bids

    @cached_property
    def _top_bids(self) -> tuple[Fraction, ...]:
        return fractions(self._entry.top.top_bids)

    @cached_property
    def allocation(self) -> tuple[tuple[int, int, Fraction], ...]:
        """Who wins what, as (buyer index, good index, share of the good's supply).

        Only positive shares are listed. With slots, a buyer's shares of a good's slots are added
        up.
        """
        if len(self._entry.slots) == 1:
            return self.slots[0].allocation
        pairs = groupby(self._entry.allocation, itemgetter(0, 1))
        return tuple((i, j, fraction(sum((x[3] for x in own), ZERO))) for (i, j), own in pairs)

    @cached_property
    def slots(self) -> tuple[Slot, ...]:
        """The outcome of each slot, best first. An auction without slots has one, of weight 1."""
        return tuple(Slot(slot, self._is_vast) for slot in self._entry.slots)

    @cached_property
    def spend(self) -> tuple[Fraction, ...]:
        """The total that each buyer pays."""
        return fractions(self._entry.spend)

    @property
    def revenue(self) -> Fraction:
        """The seller's revenue: the total that all buyers pay."""
        return fraction(self._entry.revenue)

    @cached_property
    def welfare(self) -> Fraction:
        """The total value of the goods sold to the buyers that win them."""
        return fraction(self._entry.objective("welfare"))

    @cached_property
    def paced_welfare(self) -> Fraction:
        """The total value of the goods sold, measured by their winners' bids."""
        return fraction(self._entry.objective("paced-welfare"))

    @cached_property
    def liquid_welfare(self) -> Fraction:
        """The sum over buyers of min(budget, value won / target), with 1 for a missing target."""
        return fraction(self._entry.liquid_welfare)

    @property
    def at_cap(self) -> tuple[str, ...]:
        """The names of the buyers at the cap. If there are any, the result may depend on it."""
        return tuple(self._entry.market.buyers[i] for i in self._entry.buyers_held_by(HeldBy.CAP))

    @property
    def tolerance(self) -> Fraction | None:
        """The tolerance if this equilibrium is approximate, or None if it is exact."""
        return optional_fraction(self._entry.tolerance)

    def buyer(self, name: str) -> Buyer:
        """Return one buyer's outcome.

        Parameters
        ----------
        name : str
            The buyer's name.

        Returns
        -------
        Buyer
            It has the attributes `budget`, `target`, `multiplier`, `spend`, `value_won`,
            `surplus`, `achieved_return` and `held_by`.

        Raises
        ------
        InputError
            If there is no such buyer.
        """
        market = self._entry.market
        i = market.place_of("buyer", name)
        return buyer_of(market.buyers[i], BuyerOutcome.of(self._entry, i))

    def good(self, name: str) -> Good:
        """Return one good's outcome.

        Parameters
        ----------
        name : str
            The good's name.

        Returns
        -------
        Good
            It has the attributes `price`, `top_bid`, `revenue` and `winners`.

        Raises
        ------
        InputError
            If there is no such good.
        """
        entry, market, slot = self._entry, self._entry.market, self._entry.top
        j = market.place_of("good", name)
        price, top_bid, revenue = fractions([slot.prices[j], slot.top_bids[j], entry.earned(j)])
        winners = {market.buyers[i]: fraction(share) for i, share in slot.winners(j)}
        return Good(market.goods[j], price, top_bid, revenue, winners)

    def frames(self, exact: bool = True) -> dict[str, "DataFrame"]:
        """Return the equilibrium's tables as pandas DataFrames.

        Parameters
        ----------
        exact : bool, default True
            Whether the numbers are `Fraction`s. Otherwise they are floats.

        Returns
        -------
        dict of str to DataFrame
            The tables "buyers", "goods" and "allocation", and "slots" if the auction has slots.

        Raises
        ------
        InputError
            If pandas is not installed.
        """
        return frames(self._entry, self._is_vast, self._limits, exact)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Equilibrium) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self.multipliers)

    def _key(self) -> tuple[object, ...]:
        slots = [(slot.weight, slot.prices, slot.allocation) for slot in self.slots]
        return self.tolerance, self.multipliers, slots

    def __repr__(self) -> str:
        name = "Approximate equilibrium" if self._entry.is_approximate else "Equilibrium"
        return f"<{name} with revenue {rounded(self._entry.revenue)}>"
