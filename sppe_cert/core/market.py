"""The market: buyers with budgets, goods with supplies and reserves, and a value for each pair."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
from flint import fmpq

from sppe_cert.core import rationals
from sppe_cert.core.bids import Bids
from sppe_cert.core.limits import MAX_NAME_LENGTH, check_size
from sppe_cert.core.pooled import Pooled, intern, objects
from sppe_cert.core.rationals import fraction
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted, quoted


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
            "values": self.bids.table().texts(),
            "supply": self.supply.texts(),
            "reserves": self.reserves.texts(),
        }


class Market:
    """An immutable market. Numbers may be ints, floats, strings, `Decimal`s or `Fraction`s.

    `values[i][j]` is what a unit of good j is worth to buyer i. A budget of `inf` is unlimited,
    and one of 0 pauses the buyer.

    >>> market = Market([[10], [0.1]], ["1/3", "inf"], buyers=["acme", "zest"])
    >>> market.values[1], market.budgets
    ((Fraction(1, 10),), (Fraction(1, 3), inf))
    """

    _data: MarketData

    def __init__(
        self,
        values: Iterable[Iterable[object]],
        budgets: Iterable[object],
        *,
        buyers: Iterable[str] | None = None,
        goods: Iterable[str] | None = None,
        supply: Iterable[object] | None = None,
        reserves: Iterable[object] | None = None,
    ) -> None:
        matrix = _matrix(values)
        n, m = matrix.codes.shape
        data = MarketData(
            buyers=_names("buyers", buyers, n),
            goods=_names("goods", goods, m),
            bids=Bids.of_table(matrix),
            budgets=_vector("budgets", budgets, n, rationals.budget),
            supply=_vector("supply", [1] * m if supply is None else supply, m),
            reserves=_vector("reserves", [0] * m if reserves is None else reserves, m),
        )
        object.__setattr__(self, "_data", data)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Market cannot be changed; build a new one")

    @property
    def buyers(self) -> tuple[str, ...]:
        """The buyers' names."""
        return self._data.buyers

    @property
    def goods(self) -> tuple[str, ...]:
        """The goods' names."""
        return self._data.goods

    @cached_property
    def values(self) -> tuple[tuple[Fraction, ...], ...]:
        """Values per unit, a row a buyer."""
        return tuple(map(tuple, self._data.bids.table().map(fraction).tolist()))

    @cached_property
    def budgets(self) -> tuple[Fraction | float, ...]:
        """Budgets; `math.inf` is unlimited."""
        return tuple(self._data.budgets.map(lambda b: math.inf if b is None else fraction(b)))

    @cached_property
    def supply(self) -> tuple[Fraction, ...]:
        """Units of each good."""
        return tuple(self._data.supply.map(fraction))

    @cached_property
    def reserves(self) -> tuple[Fraction, ...]:
        """The lowest price per unit at which each good is sold."""
        return tuple(self._data.reserves.map(fraction))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Market) and self._data.document() == other._data.document()

    def __hash__(self) -> int:
        return hash((self.buyers, self.goods))

    def __repr__(self) -> str:
        return f"<Market: {counted(len(self.buyers), 'buyer')}, {counted(len(self.goods), 'good')}>"


def data_of(market: Market) -> MarketData:
    """The inside of a market, for the package's own use."""
    if not isinstance(market, Market):
        raise InputError(f"expected a Market, got {type(market).__name__}; see read_market")
    return market._data


def market_of(data: MarketData) -> Market:
    """A `Market` around data that is known to be valid."""
    market = object.__new__(Market)
    object.__setattr__(market, "_data", data)
    return market


def check_name(name: object) -> None:
    """Refuse what cannot name a buyer or a good."""
    if not isinstance(name, str) or not name.strip():
        raise InputError(f"{quoted(name)} is not a name; give text that is not blank")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{quoted(name)} is past {MAX_NAME_LENGTH:,} characters; shorten it")
    if not name.isascii() and re.search("[\ud800-\udfff]", name):
        raise InputError(f"{quoted(name)} holds half of a Unicode character; correct the name")


def _listed(field: str, items: object) -> list[Any]:
    if type(items) is list:
        return items
    if isinstance(items, str | bytes | Mapping | Set) or not np.iterable(items):
        raise InputError(f"{field} must be a list, not {quoted(items)}")
    return list(items)


def _sized(field: str, items: object, count: int) -> list[Any]:
    listed = _listed(field, items)
    if len(listed) != count:
        raise InputError(f"{field} has {len(listed):,} entries, but values calls for {count:,}")
    return listed


def _names(field: str, names: Iterable[str] | None, count: int) -> tuple[str, ...]:
    if names is None:
        return tuple(f"{field[0]}{k}" for k in range(1, count + 1))
    listed = _sized(field, names, count)
    for k, name in enumerate(listed):
        try:
            check_name(name)
        except InputError as error:
            raise InputError(f"{field}[{k}]: {error}") from None
    if len(set(listed)) < count:
        repeated = Counter(listed).most_common(1)[0][0]
        raise InputError(f"{field} names {quoted(repeated)} twice; give each its own name")
    return tuple(map(str, listed))


def _matrix(values: Any) -> Pooled:
    if hasattr(values, "to_numpy"):  # iterating a DataFrame would give its column labels
        values = values.to_numpy()
    rows = [_listed(f"values[{i}]", row) for i, row in enumerate(_listed("values", values))]
    m = len(rows[0]) if rows else 0
    check_size(len(rows), m)
    for i, row in enumerate(rows):
        if len(row) != m:
            raise InputError(
                f"values[{i}] has {len(row):,} entries and values[0] has {m:,}; "
                "give every buyer a value for every good"
            )
    flat = _convert(list(chain.from_iterable(rows)), lambda k: f"values[{k // m}][{k % m}]")
    return Pooled(flat.pool, flat.codes.reshape(-1, m))


_Reader = Callable[[object], fmpq | None]


def _vector(field: str, items: object, count: int, read: _Reader = rationals.rational) -> Pooled:
    return _convert(_sized(field, items, count), lambda k: f"{field}[{k}]", read)


def _convert(
    items: list[Any], place: Callable[[int], str], read: _Reader = rationals.rational
) -> Pooled:
    kinds = set(map(type, items))
    if len(kinds) == 1 and kinds <= {str, int, float, np.int64, np.float64}:
        distinct, codes = intern(items)
    else:  # equal objects of two types may mean different numbers: 0.1 and Fraction(0.1)
        distinct, codes = items, np.arange(len(items))
    pool = []
    for code, item in enumerate(distinct):
        try:
            pool.append(read(item))
        except InputError as error:
            raise InputError(f"{place(int(np.argmax(codes == code)))}: {error}") from None
    return Pooled(objects(pool), codes)
