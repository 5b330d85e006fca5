"""The record of the market that a verified certificate is about."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count

from flint import fmpq

from sppe_cert.core.rationals import ZERO
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import lacks

_MAX_NAMED_GOODS = 20


@dataclass(frozen=True, eq=False)
class MarketRecord:
    """A verified certificate's market, with its bids in flat lists that are sorted by good.

    The bids on good j have the indices from `starts[j]` up to `starts[j + 1]`. Bid k says that
    buyer `bidders[k]` values one unit at `numerators[k] / denominator`. A budget of None is
    unlimited, and a target of None means that the buyer has none.
    """

    buyers: list[str]
    goods: list[str]
    budgets: list[fmpq | None]
    targets: list[fmpq | None]
    supply: list[fmpq]
    reserves: list[fmpq]
    starts: list[int]
    bidders: list[int]
    numerators: list[int] | list[fmpq]
    denominator: int
    digest: Callable[[], str]

    @property
    def seller(self) -> int:
        """The index that stands for the seller, which is one more than the last buyer's."""
        return len(self.buyers)

    @cached_property
    def has_targets(self) -> bool:
        """Whether any buyer has a return target."""
        return any(self.targets)

    @cached_property
    def units(self) -> fmpq:
        """The total supply of all goods."""
        return sum(self.supply, ZERO)

    @property
    def is_log(self) -> bool:
        """Whether the market has so many goods that output should treat it as an auction log."""
        return len(self.goods) > _MAX_NAMED_GOODS

    @property
    def is_whole(self) -> bool:
        """Whether the entries of `numerators` are integers, as opposed to fractions."""
        return not self.numerators or isinstance(self.numerators[0], int)

    def place_of(self, role: str, name: object) -> int:
        """Return the index of the buyer or good with this name, or raise `InputError`.

        `role` is "buyer" or "good". A name that is an integer is converted to text.
        """
        names = {"buyer": self.buyers, "good": self.goods}[role]
        if role not in self._indices:
            self._indices[role] = dict(zip(names, count()))
        if (place := self._indices[role].get(str(name))) is None:
            raise InputError(lacks(role, name, names))
        return place

    @cached_property
    def _indices(self) -> dict[str, dict[str, int]]:
        return {}

    def value_at(self, k: int) -> fmpq:
        """Return the value per unit of the bid with index k."""
        return fmpq(self.numerators[k]) / self.denominator

    def value(self, i: int, j: int) -> fmpq:
        """Return buyer i's value for one unit of good j, which is 0 if it has no bid."""
        k = bisect_left(self.bidders, i, self.starts[j], self.starts[j + 1])
        return self.value_at(k) if k < self.starts[j + 1] and self.bidders[k] == i else ZERO

    def values_on(self, j: int) -> dict[int, fmpq]:
        """Return the positive values for good j, keyed by the buyer's index."""
        return {self.bidders[k]: self.value_at(k) for k in range(*self.starts[j : j + 2])}

    def values_of(self, i: int) -> dict[int, fmpq]:
        """Return buyer i's positive values, keyed by the good's index."""
        places = compress(count(), map(i.__eq__, self.bidders))
        return {bisect_right(self.starts, k) - 1: self.value_at(k) for k in places}
