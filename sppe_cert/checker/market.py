"""The market that a certificate speaks of, as a list of bids, whichever format it came in."""

import hashlib
import json
from bisect import bisect_left
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import lcm
from typing import Any

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.faults import Unreadable, reject

ZERO, ONE = fmpq(0), fmpq(1)
SHORT = 2**53
"""Format 2 states values over their least common denominator if all of these are below this."""
_LONGEST_DENOMINATOR = 2**200
"""Up to here, whole numbers over it are quicker to work with than fractions."""
_FINE = 2**64
"""The denominator of values that stay fractions. It keeps their whole parts precise."""

Amount = int | fmpq


@dataclass(frozen=True)
class Market:
    """The bids on good j are at the places from `starts[j]` up to `starts[j + 1]`.

    The bid at place k is by `bidders[k]`, for `values[k] / denominator` a unit. Values are
    positive, and bidders rise within a good. A budget of None is unlimited.
    """

    document: dict[str, Any]
    buyers: list[str]
    goods: list[str]
    budgets: list[fmpq | None]
    supply: list[fmpq]
    reserves: list[fmpq]
    starts: list[int]
    bidders: list[int]
    values: list[Any]
    """All of them `int`s, or else all `fmpq`s."""
    denominator: int

    @property
    def seller(self) -> int:
        """The seller's index, one past the last buyer."""
        return len(self.buyers)

    @property
    def is_whole(self) -> bool:
        """Whether `values` holds `int`s."""
        return not self.values or type(self.values[0]) is int

    def value(self, i: int, j: int) -> fmpq:
        """Buyer i's value for a unit of good j."""
        k = bisect_left(self.bidders, i, self.starts[j], self.starts[j + 1])
        is_listed = k < self.starts[j + 1] and self.bidders[k] == i
        return fmpq(self.values[k]) / self.denominator if is_listed else ZERO

    def column(self, j: int) -> dict[int, Amount]:
        """Each bidder's entry of `values` for good j."""
        places = slice(self.starts[j], self.starts[j + 1])
        return dict(zip(self.bidders[places], self.values[places]))

    def finite_budgets(self) -> dict[str, fmpq]:
        """Each of them, by its text."""
        found: dict[str, Any] = dict(zip(self.document["budgets"], self.budgets))
        found.pop("inf", None)
        return found

    def buyer(self, i: int) -> str:
        """A buyer, for a message."""
        return f"buyer {self.buyers[i]!r}"

    def good(self, j: int) -> str:
        """A good, for a message."""
        return f"good {self.goods[j]!r}"

    @cached_property
    def digest(self) -> str:
        """The SHA-256 of the market as compact ASCII JSON with sorted keys."""
        text = json.dumps(self.document, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()


def read_terms(document: dict[str, Any], n: int, m: int) -> dict[str, Any]:
    """The fields of `Market` that both formats write alike: all but the bids."""
    if not (n and m):
        raise Unreadable("the market has no buyer or no good")
    for key, count in ("buyers", n), ("goods", m):
        grammar.uniform(grammar.array(document[key], key, count), str, key)
        if len(set(document[key])) < count or not all(map(str.strip, document[key])):
            raise Unreadable(f"two {key} have the same name, or one has a blank name")
    numbers = grammar.Rationals("budgets, supply or reserves")
    terms = {
        key: numbers.read(grammar.array(document[key], key, m)) if key in document else [usual] * m
        for key, usual in (("supply", ONE), ("reserves", ZERO))
    }
    budgets = grammar.array(document["budgets"], "budgets", n)
    numbers.read([text for text in budgets if text != "inf"])
    if any(text[0] == "-" for text in numbers):
        raise Unreadable("the market holds a negative number")
    names = {key: document[key] for key in ("buyers", "goods")}
    return {"document": document, "budgets": list(map(numbers.get, budgets)), **names, **terms}


def read_values(texts: Iterable[Any]) -> tuple[dict[str, Amount], int]:
    """Each distinct text's entry of `Market.values`, and their denominator."""
    try:
        distinct = dict.fromkeys(texts)
    except TypeError:
        raise Unreadable("values must hold only strings") from None
    numbers, denominator = _over_one_denominator(distinct) or (
        [grammar.rational(text, "values") * _FINE for text in distinct],
        _FINE,
    )
    if any(text[0] == "-" for text in distinct):
        raise Unreadable("values holds a negative number")
    return dict(zip(distinct, numbers)), denominator


def _over_one_denominator(texts: Collection[Any]) -> tuple[list[Amount], int] | None:
    """The numerators and the least common denominator, if all are valid and not too long."""
    terms = list(filter(None, map(grammar.short_terms, texts)))
    if len(terms) < len(texts):
        return None
    common = 1
    for below in {below for _, below in terms}:
        if (common := lcm(common, below)) > _LONGEST_DENOMINATOR:
            return None
    return [above * (common // below) for above, below in terms], common


def check_same(market: Market, wanted: Market) -> None:
    """Demand that the two are one market."""

    def differ(place: str, ours: object, theirs: object) -> None:
        here, there = ("inf" if x is None else str(x) for x in (ours, theirs))
        reject("market", f"about another market: {place} is {here!r} here and {there!r} there")

    for key in ("buyers", "goods", "budgets", "supply", "reserves"):
        ours, theirs = getattr(market, key), getattr(wanted, key)
        if len(ours) != len(theirs):
            counts = f"{len(ours)} here and {len(theirs)} there"
            reject("market", f"about another market: the number of {key} is {counts}")
        if ours != theirs:
            k = next(k for k in range(len(ours)) if ours[k] != theirs[k])
            differ(f"{key}[{k}]", ours[k], theirs[k])
    fields = ("denominator", "starts", "bidders", "values")
    if all(getattr(market, field) == getattr(wanted, field) for field in fields):
        return
    for j in range(len(market.goods)):
        ours, theirs = market.column(j), wanted.column(j)
        for i in sorted({*ours, *theirs}):
            if ours.get(i, 0) * wanted.denominator != theirs.get(i, 0) * market.denominator:
                differ(f"values[{i}][{j}]", market.value(i, j), wanted.value(i, j))
