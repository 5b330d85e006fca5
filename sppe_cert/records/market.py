"""The market of a verified certificate."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import compress, count

from flint import fmpq

from sppe_cert.core.rationals import ZERO
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import lacks

_MOST_NAMED_GOODS = 20


@dataclass(frozen=True, eq=False)
class MarketRecord:
    """The bids on good j are at the places from `starts[j]` up to `starts[j + 1]`.

    The bid at place k is by `bidders[k]`, for `numerators[k] / denominator` a unit. A budget of
    None is unlimited.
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
        """The seller's index, one past the last buyer."""
        return len(self.buyers)

    @cached_property
    def has_targets(self) -> bool:
        """Whether any buyer has a return target."""
        return any(self.targets)

    @cached_property
    def units(self) -> fmpq:
        """The supply of all goods together."""
        return sum(self.supply, ZERO)

    @property
    def is_log(self) -> bool:
        """Whether it has too many goods for anybody to know them by name."""
        return len(self.goods) > _MOST_NAMED_GOODS

    @property
    def is_whole(self) -> bool:
        """Whether the numerators are integers."""
        return not self.numerators or isinstance(self.numerators[0], int)

    def place_of(self, role: str, name: object) -> int:
        """Where the "buyer" or the "good" of a name stands. An integer counts as its digits."""
        names = {"buyer": self.buyers, "good": self.goods}[role]
        if role not in self._places:
            self._places[role] = dict(zip(names, count()))
        if (place := self._places[role].get(str(name))) is None:
            raise InputError(lacks(role, name, names))
        return place

    @cached_property
    def _places(self) -> dict[str, dict[str, int]]:
        return {}

    def value_at(self, k: int) -> fmpq:
        """The value at a place."""
        return fmpq(self.numerators[k]) / self.denominator

    def value(self, i: int, j: int) -> fmpq:
        """Buyer i's value for a unit of good j."""
        k = bisect_left(self.bidders, i, self.starts[j], self.starts[j + 1])
        return self.value_at(k) if k < self.starts[j + 1] and self.bidders[k] == i else ZERO

    def values_on(self, j: int) -> dict[int, fmpq]:
        """Good j's positive values, by buyer."""
        return {self.bidders[k]: self.value_at(k) for k in range(*self.starts[j : j + 2])}

    def values_of(self, i: int) -> dict[int, fmpq]:
        """Buyer i's positive values, by good."""
        places = compress(count(), map(i.__eq__, self.bidders))
        return {bisect_right(self.starts, k) - 1: self.value_at(k) for k in places}
