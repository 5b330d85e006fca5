"""The market that a certificate speaks of."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import Any

from flint import fmpq, fmpz

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import Unreadable, reject

ZERO, ONE = fmpq(0), fmpq(1)
GRID = 2**28
_FLINT_GRID = fmpz(GRID)


def grid_ceiling(number: fmpq) -> int:
    """The least integer that is at least `number` times `GRID`."""
    return int((number * _FLINT_GRID).ceil())


class _Values(dict[str, tuple[int, str]]):
    """Each value's grid ceiling and text. Looking one up also checks its grammar."""

    def __missing__(self, text: str) -> tuple[int, str]:
        numerator, denominator = grammar.lowest_terms(text, "values")
        if numerator < 0:
            raise Unreadable("values holds a negative number")
        self[text] = value = -int(-numerator * GRID // denominator), text
        return value


@dataclass(frozen=True)
class Market:
    """A budget of None is unlimited. `columns[j][i]` is from `_Values`, for good j and buyer i."""

    document: dict[str, Any]
    buyers: list[str]
    goods: list[str]
    budgets: list[fmpq | None]
    supply: list[fmpq]
    reserves: list[fmpq]
    columns: list[list[tuple[int, str]]]
    numbers: grammar.Rationals

    def value(self, i: int, j: int) -> fmpq:
        """Buyer i's value for a unit of good j. Most values are never needed exactly."""
        return self.numbers[self.columns[j][i][1]]

    def values(self, j: int) -> list[fmpq]:
        """All buyers' values for a unit of good j."""
        return [self.numbers[text] for _, text in self.columns[j]]

    def buyer(self, i: int) -> str:
        """A buyer, for a message."""
        return f"buyer {self.buyers[i]!r}"

    def good(self, j: int) -> str:
        """A good, for a message."""
        return f"good {self.goods[j]!r}"

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the market as compact ASCII JSON with all six keys, sorted."""
        text = json.dumps(self.document, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()


def read_market(item: Any) -> Market:
    """Read the JSON layout, filling in the keys that it may leave out."""
    optional = ("buyers", "goods", "supply", "reserves")
    given = grammar.record(item, "market", ("budgets", "values"), optional)
    table = grammar.array(given["values"], "values")
    n, m = len(table), len(grammar.array(table[0], "values[0]")) if table else 0
    if not m:
        raise Unreadable("the market has no buyer or no good")
    document = {"supply": ["1"] * m, "reserves": ["0"] * m, **given}
    for key, count in ("buyers", n), ("goods", m):
        if key not in document:
            document[key] = [f"{key[0]}{k + 1}" for k in range(count)]
        grammar.uniform(grammar.array(document[key], key, count), str, key)
        if len(set(document[key])) < count or not all(map(str.strip, document[key])):
            raise Unreadable(f"two {key} have the same name, or one has a blank name")

    try:
        texts = chain.from_iterable(grammar.rows(table, "values", m))
        values = list(map(_Values().__getitem__, texts))
    except TypeError:
        raise Unreadable("values must hold only strings") from None
    numbers = grammar.Rationals("budgets, supply, reserves or payments")
    supply, reserves = (
        numbers.read(grammar.array(document[key], key, m)) for key in ("supply", "reserves")
    )
    numbers.read([text for text in grammar.array(given["budgets"], "budgets", n) if text != "inf"])
    if any(text[0] == "-" for text in numbers):
        raise Unreadable("the market holds a negative number")
    return Market(
        document=document,
        buyers=document["buyers"],
        goods=document["goods"],
        budgets=list(map(numbers.get, given["budgets"])),
        supply=supply,
        reserves=reserves,
        numbers=numbers,
        columns=[values[j::m] for j in range(m)],
    )


def check_same(market: Market, wanted: dict[str, Any]) -> None:
    """Demand that the market is `wanted`, given in the JSON layout with all six keys."""
    for key in ("buyers", "goods", "budgets", "supply", "reserves", "values"):
        ours, theirs, place = market.document[key], wanted[key], key
        if ours == theirs:
            continue
        while isinstance(ours, list) and len(ours) == len(theirs):
            k = next(k for k in range(len(ours)) if ours[k] != theirs[k])
            ours, theirs, place = ours[k], theirs[k], f"{place}[{k}]"
        if isinstance(ours, list):
            ours, theirs, place = len(ours), len(theirs), f"the number of {place}"
        reject("market", f"about another market: {place} is {ours!r} here and {theirs!r} there")
