"""The market that a certificate is about, stored as a list of bids for either file format."""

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
"""The bound on the integers with which format 2 writes values over a common denominator.

If any would reach it, the values are written as fractions. JSON readers keep smaller integers
exact.
"""
_LONGEST_DENOMINATOR = 2**200
"""The largest common denominator for which values are stored as integer numerators.

Beyond it, arithmetic on separate fractions is faster.
"""
_FRACTION_SCALE = 2**64
"""The factor by which values are scaled when they are stored as fractions.

It is large so that rounding a scaled value down to an integer loses little precision.
"""

Amount = int | fmpq


@dataclass(frozen=True)
class Market:
    """A market's buyers, goods and budgets, with its positive values in one list sorted by good.

    The entries for good j have the indices from `starts[j]` up to `starts[j + 1]`. Entry k says
    that buyer `bidders[k]` values one unit at `values[k] / denominator`. Within a good, bidders are
    in ascending order. A budget of None is unlimited, and a target of None means that the buyer has
    no return target.
    """

    document: dict[str, Any]
    buyers: list[str]
    goods: list[str]
    budgets: list[fmpq | None]
    targets: list[fmpq | None]
    supply: list[fmpq]
    reserves: list[fmpq]
    starts: list[int]
    bidders: list[int]
    values: list[Any]
    """The value of each bid times `denominator`. Either all are `int`, or all are `fmpq`."""
    denominator: int

    @property
    def seller(self) -> int:
        """The index that stands for the seller, which is the number of buyers."""
        return len(self.buyers)

    @property
    def is_whole(self) -> bool:
        """Whether the entries of `values` are integers, as opposed to fractions."""
        return not self.values or type(self.values[0]) is int

    @property
    def has_targets(self) -> bool:
        """Whether at least one buyer has a return target."""
        return "targets" in self.document

    def value(self, i: int, j: int) -> fmpq:
        """Return buyer i's value for one unit of good j."""
        k = bisect_left(self.bidders, i, self.starts[j], self.starts[j + 1])
        is_listed = k < self.starts[j + 1] and self.bidders[k] == i
        return fmpq(self.values[k]) / self.denominator if is_listed else ZERO

    def column(self, j: int) -> dict[int, Amount]:
        """Return a dict from each bidder on good j to its value per unit times `denominator`."""
        places = slice(self.starts[j], self.starts[j + 1])
        return dict(zip(self.bidders[places], self.values[places]))

    def finite_budgets(self) -> dict[str, fmpq]:
        """Return a dict from the text of each finite budget in the certificate to its number."""
        found: dict[str, Any] = dict(zip(self.document["budgets"], self.budgets))
        found.pop("inf", None)
        return found

    def buyer(self, i: int) -> str:
        """Return the words that name buyer i in a message, such as "buyer 'acme'"."""
        return f"buyer {self.buyers[i]!r}"

    def good(self, j: int) -> str:
        """Return the words that name good j in a message, such as "good 'sports'"."""
        return f"good {self.goods[j]!r}"

    @cached_property
    def digest(self) -> str:
        """The SHA-256 hash of the market, written as compact ASCII JSON with sorted keys."""
        text = json.dumps(self.document, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()


def read_terms(document: dict[str, Any], n: int, m: int) -> dict[str, Any]:
    """Parse the names, budgets, targets, supply and reserves of a market of n buyers and m goods.

    Return them as keyword arguments for `Market`. Both formats write these fields in the same way.
    """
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
    limits = {"budgets": list(map(numbers.get, budgets)), "targets": _read_targets(document, n)}
    return {"document": document, **names, **limits, **terms}


def _read_targets(document: dict[str, Any], n: int) -> list[fmpq | None]:
    if "targets" not in document:
        return [None] * n
    texts, numbers = grammar.array(document["targets"], "targets", n), grammar.Rationals("targets")
    if not numbers.read([text for text in texts if text is not None]):
        raise Unreadable("targets must be left out when no buyer has one")
    if min(numbers.values()) <= 0:
        raise Unreadable("each target must be positive, or null")
    return list(map(numbers.get, texts))


def read_values(texts: Iterable[Any]) -> tuple[dict[str, Amount], int]:
    """Parse the values in `texts`; return a dict from text to numerator, and their denominator.

    The numerators are integers if the common denominator is small enough, and otherwise fractions.
    """
    try:
        distinct = dict.fromkeys(texts)
    except TypeError:
        raise Unreadable("values must hold only strings") from None
    numbers, denominator = _over_one_denominator(distinct) or (
        [grammar.rational(text, "values") * _FRACTION_SCALE for text in distinct],
        _FRACTION_SCALE,
    )
    if any(text[0] == "-" for text in distinct):
        raise Unreadable("values holds a negative number")
    return dict(zip(distinct, numbers)), denominator


def _over_one_denominator(texts: Collection[Any]) -> tuple[list[Amount], int] | None:
    """Return the numerators of the rationals `texts` and their least common denominator.

    Return None if a text is invalid or long, or if that denominator is too large.
    """
    terms = list(filter(None, map(grammar.short_terms, texts)))
    if len(terms) < len(texts):
        return None
    common = 1
    for below in {below for _, below in terms}:
        if (common := lcm(common, below)) > _LONGEST_DENOMINATOR:
            return None
    return [above * (common // below) for above, below in terms], common


def check_same(market: Market, wanted: Market) -> None:
    """Reject the certificate, naming the first difference, unless `market` equals `wanted`."""

    def differ(place: str, ours: object, theirs: object) -> None:
        absent = "none" if place.startswith("targets") else "inf"
        here, there = (absent if x is None else str(x) for x in (ours, theirs))
        reject(
            "market",
            f"the certificate is about another market: {place} is {here!r} in it "
            f"and {there!r} in the given market",
        )

    for key in ("buyers", "goods", "budgets", "targets", "supply", "reserves"):
        ours, theirs = getattr(market, key), getattr(wanted, key)
        if len(ours) != len(theirs):
            counts = f"{len(ours)} in it and {len(theirs)} in the given market"
            reject(
                "market",
                f"the certificate is about another market: the number of {key} is {counts}",
            )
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
