"""The market: buyers with budgets, goods with supplies and reserves, and the bids between them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from sppe_cert.core import rationals
from sppe_cert.core.arguments import Reader, exact_list, listed
from sppe_cert.core.bids import Bids
from sppe_cert.core.foreign import as_array, columns_of, is_pandas, is_table
from sppe_cert.core.labels import Axis, Labels
from sppe_cert.core.limits import MAX_VALUES, check_size
from sppe_cert.core.market_data import MarketData, no_targets
from sppe_cert.core.named_bids import changed, fields_of_bids
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import fraction
from sppe_cert.core.scaled import same_numbers
from sppe_cert.core.views import BidList, ValueRows
from sppe_cert.present.markets import notebook_view
from sppe_cert.support.errors import InputError
from sppe_cert.support.text import counted


class Market:
    """An immutable market of buyers with budgets, and the goods that they bid on.

    A number may be an int, a float, a string such as "1/3", a `Decimal` or a `Fraction`. A float
    means its shortest decimal form, so 0.1 is exactly 1/10. Lists and arrays are matched by
    position. pandas objects and mappings are matched by label, and their labels become the names.

    Parameters
    ----------
    values : matrix of numbers
        `values[i][j]` is what one unit of good j is worth to buyer i.
    budgets : sequence of numbers
        Each buyer's budget. "inf" is unlimited, and 0 pauses the buyer.
    buyers, goods : sequence of str, optional
        The names. Without these or labels, they are b1, b2, ... and g1, g2, ...
    supply : sequence of numbers, optional
        The number of units of each good. The default is 1.
    reserves : sequence of numbers, optional
        Each good's reserve price per unit. The default is 0.
    targets : sequence of numbers or None, optional
        Each buyer's return target: the least value that it must win per unit of spend. It must be
        positive. None or NaN means that the buyer has no target, which is the default.

    Raises
    ------
    InputError
        If a number or a name is invalid, or the arguments' lengths or labels do not match.

    Examples
    --------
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
        targets: Iterable[object] | None = None,
    ) -> None:
        rows = _rows(values)
        n, m = len(rows), len(next(iter(rows.values())))
        columns = Labels.of_columns("values.columns", values)
        per_buyer = {"budgets": budgets, "targets": targets}
        who = Axis("buyers", n, buyers, Labels.of("values.index", values), per_buyer)
        what = Axis("goods", m, goods, columns, {**rows, "supply": supply, "reserves": reserves})
        supply = [1] * m if supply is None else what.arranged("supply", supply)
        reserves = [0] * m if reserves is None else what.arranged("reserves", reserves)
        data = MarketData(
            buyers=who.names,
            goods=what.names,
            bids=Bids.of_table(_matrix(rows, who, what)),
            budgets=_vector("budgets", who.arranged("budgets", budgets), rationals.budget),
            supply=_vector("supply", supply),
            reserves=_vector("reserves", reserves),
            targets=no_targets(n)
            if targets is None
            else _vector("targets", who.arranged("targets", targets), rationals.target),
        )
        object.__setattr__(self, "_data", data)

    @staticmethod
    def from_bids(
        buyers: Iterable[object],
        goods: Iterable[object],
        values: Iterable[object],
        *,
        budgets: object,
        supply: object = None,
        reserves: object = None,
        targets: object = None,
    ) -> "Market":
        """Build a market from a list of bids, without a matrix of all buyers by all goods.

        Parameters
        ----------
        buyers, goods, values : sequence
            Three parallel sequences with one entry per bid: the buyer's name, the good's name and
            the value per unit. A name is text or an integer.
        budgets : mapping or number
            Each buyer's budget by name, or one budget for all. Every bidder needs one.
        supply, reserves : mapping or number, optional
            By the good's name, or one number for all. The defaults are 1 and 0.
        targets : mapping or number, optional
            Return targets by the buyer's name, or one for all. A buyer that is left out has none.

        Returns
        -------
        Market
            Its buyers and goods are in order of first appearance. Buyers that have a budget but
            no bid come last.

        Raises
        ------
        InputError
            If a number or a name is invalid, a bid is repeated, or a bidder has no budget.

        Examples
        --------
        >>> market = Market.from_bids(["acme", "zest"], [7, 7], [10, 0.1], budgets=2)
        >>> market.goods, list(market.bids)
        (('7',), [(0, 0, Fraction(10, 1)), (1, 0, Fraction(1, 10))])
        """
        fields = fields_of_bids(buyers, goods, values, budgets, supply, reserves, targets)
        return market_of(MarketData(**fields))

    def replace(
        self,
        *,
        values: Iterable[Iterable[object]] | None = None,
        budgets: object = None,
        supply: object = None,
        reserves: object = None,
        targets: object = None,
    ) -> "Market":
        """Return a copy of the market with some of its numbers changed.

        Parameters
        ----------
        values : matrix of numbers, optional
            A whole new value matrix. Without it the copy shares the bids, and so is cheap.
        budgets, supply, reserves, targets : number, sequence or mapping, optional
            One number for all buyers or goods, a list with an entry for each, or a mapping or
            pandas Series that changes only those that it names. An entry of None in `targets`
            removes that buyer's target.

        Returns
        -------
        Market
            The changed copy.

        Raises
        ------
        InputError
            If a number is invalid, a name is unknown, or a list has the wrong length.

        Examples
        --------
        >>> market = Market([[10, 1], [4, 2]], [2, 3]).replace(reserves=1, budgets={"b2": "inf"})
        >>> market.reserves, market.budgets
        ((Fraction(1, 1), Fraction(1, 1)), (Fraction(2, 1), inf))
        """
        old, amount = self._data, rationals.rational
        data = replace(
            old,
            bids=old.bids if values is None else _read_bids(values, old.buyers, old.goods),
            budgets=changed("budgets", budgets, "buyer", old.buyers, old.budgets, rationals.budget),
            supply=changed("supply", supply, "good", old.goods, old.supply, amount),
            reserves=changed("reserves", reserves, "good", old.goods, old.reserves, amount),
            targets=changed("targets", targets, "buyer", old.buyers, old.targets, rationals.target),
        )
        return market_of(data)

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("a Market cannot be changed; replace gives a changed copy")

    @property
    def buyers(self) -> tuple[str, ...]:
        """The buyers' names."""
        return self._data.buyers

    @property
    def goods(self) -> tuple[str, ...]:
        """The goods' names."""
        return self._data.goods

    @property
    def bids(self) -> BidList:
        """The positive values as (buyer index, good index, value), sorted by good, then buyer."""
        return BidList(self._data.bids)

    @cached_property
    def values(self) -> Sequence[tuple[Fraction, ...]]:
        """The matrix of values per unit, with a row per buyer and a column per good.

        It is a tuple of tuples. With more than 50,000,000 entries, it is a sequence that builds
        each row on demand.
        """
        if len(self.buyers) * len(self.goods) > MAX_VALUES:
            return ValueRows(self._data.bids)
        return tuple(map(tuple, self._data.bids.table().map(fraction).tolist()))

    @cached_property
    def budgets(self) -> tuple[Fraction | float, ...]:
        """Each buyer's budget. An unlimited budget is `math.inf`."""
        return tuple(self._data.budgets.map(lambda b: math.inf if b is None else fraction(b)))

    @cached_property
    def supply(self) -> tuple[Fraction, ...]:
        """The number of units of each good."""
        return tuple(self._data.supply.map(fraction))

    @cached_property
    def reserves(self) -> tuple[Fraction, ...]:
        """The lowest price per unit at which each good is sold."""
        return tuple(self._data.reserves.map(fraction))

    @cached_property
    def targets(self) -> tuple[Fraction | None, ...]:
        """Each buyer's return target: the least value that it must win per unit of spend.

        A buyer that has no target has None.
        """
        return tuple(self._data.targets.map(rationals.optional_fraction))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Market):
            return False
        ours, theirs = self._data, other._data
        return (
            (ours.buyers, ours.goods) == (theirs.buyers, theirs.goods)
            and all(map(same_numbers, ours.columns().values(), theirs.columns().values()))
            and ours.bids.same_as(theirs.bids)
        )

    def __getstate__(self) -> dict[str, MarketData]:
        return {"_data": self._data}  # without the cached views

    def __hash__(self) -> int:
        return hash((self.buyers, self.goods))

    def __repr__(self) -> str:
        return f"<Market: {self._size()}>"

    def _size(self) -> str:
        counts = len(self.buyers), len(self.goods), len(self.bids)
        return ", ".join(map(counted, counts, ("buyer", "good", "bid")))

    def _repr_html_(self) -> str:
        return notebook_view(f"Market: {self._size()}", self._data)


def data_of(market: Market) -> MarketData:
    """Return a market's internal `MarketData`. Raise `InputError` if it is not a `Market`."""
    if not isinstance(market, Market):
        raise InputError(f"expected a Market, got {type(market).__name__}; see read_market")
    return market._data


def market_of(data: MarketData) -> Market:
    """Wrap `MarketData` in a public `Market`, without validating it."""
    market = object.__new__(Market)
    object.__setattr__(market, "_data", data)
    return market


def _read_bids(values: Any, buyers: tuple[str, ...], goods: tuple[str, ...]) -> Bids:
    """Read a value matrix for these buyers and goods. Raise `InputError` if it has other labels."""
    axes = Labels.of("values.index", values), Labels.of_columns("values.columns", values)
    for labels, wanted in zip(axes, (Labels("the buyers", buyers), Labels("the goods", goods))):
        if labels and not labels.is_default and labels.places_of(wanted) is None:
            raise labels.mismatch(wanted)
    return Market(values, [0] * len(buyers), buyers=buyers, goods=goods)._data.bids


def _rows(values: Any) -> dict[str, Any]:
    """Return the rows of a value matrix, keyed by "values[0]" and so on. Refuse unequal lengths."""
    if is_table(values):  # read by column, because one array would force a common dtype
        values = zip(*(as_array(column) for _, column in columns_of(values)))
    rows = {f"values[{i}]": row for i, row in enumerate(listed("values", values))}
    rows = {field: row if is_pandas(row) else listed(field, row) for field, row in rows.items()}
    m = len(rows["values[0]"]) if rows else 0
    check_size(len(rows), m)
    for field, row in rows.items():
        if len(row) != m:
            raise InputError(
                f"{field} has {len(row):,} entries and values[0] has {m:,}; "
                "give every buyer a value for every good"
            )
    return rows


def _matrix(rows: dict[str, Any], buyers: Axis, goods: Axis) -> Pooled:
    """Read the rows as a matrix of exact numbers, in the market's order of buyers and goods."""
    m = len(goods.names)
    cells = list(chain.from_iterable(goods.arranged(field, row) for field, row in rows.items()))
    matrix = exact_list(cells, lambda k: f"values[{k // m}][{k % m}]").reshaped(-1, m)
    if buyers.order is None and goods.order is None:
        return matrix
    return matrix[np.ix_(buyers.order or range(len(rows)), goods.order or range(m))]


def _vector(field: str, entries: list[Any], read: Reader = rationals.rational) -> Pooled:
    return exact_list(entries, lambda k: f"{field}[{k}]", read)
