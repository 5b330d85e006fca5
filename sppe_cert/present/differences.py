"""List the differences between two markets, matching their buyers and goods by name."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from sppe_cert.analysis.changes import ABSENT, Matching
from sppe_cert.core.pooled import Array, objects
from sppe_cert.core.rationals import ZERO, fraction, shown
from sppe_cert.core.rule import SECOND_PRICE, AuctionRule
from sppe_cert.present.numbers import Style
from sppe_cert.present.terms import auction_name
from sppe_cert.records.certificate import CertificateRecord
from sppe_cert.records.market import MarketRecord
from sppe_cert.support.text import counted, listed

MOST_EXAMPLES = 10
_MOST_IN_WORDS = 3


class Example(NamedTuple):
    """One budget, value or other item that differs between two markets.

    Attributes
    ----------
    buyer, good : str or None
        The buyer and the good that the item belongs to, where that applies.
    before, after : Fraction, float, str or None
        The item in each market. An unlimited budget is `math.inf`, and a missing target is None.
        Both are None for a buyer or good that was added or removed.
    """

    buyer: str | None = None
    good: str | None = None
    before: Fraction | float | str | None = None
    after: Fraction | float | str | None = None


@dataclass(frozen=True)
class Difference:
    """One kind of difference between two markets. `str` describes it in words.

    Attributes
    ----------
    what : str
        "auction", "slots", "budgets", "supply", "reserves", "values", "targets", "cap",
        "tolerance", "buyers added", "buyers removed", "goods added" or "goods removed".
    count : int
        The number of items that differ in this way.
    examples : tuple of Example
        The first ten of them.
    """

    what: str
    count: int
    examples: tuple[Example, ...]
    _words: str

    def __str__(self) -> str:
        return self._words

    def __repr__(self) -> str:
        return f"<Difference: {self._words}>"


def document(difference: Difference) -> dict[str, Any]:
    """Convert a difference to a JSON object."""
    examples = [
        {key: str(value) for key, value in example._asdict().items() if value is not None}
        for example in difference.examples
    ]
    return {"what": difference.what, "count": difference.count, "examples": examples}


def differences(
    before: CertificateRecord,
    after: CertificateRecord,
    buyers: Matching,
    goods: Matching,
    style: Style,
) -> Iterator[Difference]:
    """Yield each kind of difference between the markets and auctions of two certificates.

    numbers are compared only for the buyers and goods that both markets have.
    """
    yield from _rules(before.rule, after.rule, style)
    yield from _names("buyer", buyers)
    yield from _names("good", goods)
    old, new = before.market, after.market
    yield from _numbers("budgets", "budget", "buyer", buyers, old.budgets, new.budgets, style)
    yield from _numbers("supply", "supply", "good", goods, old.supply, new.supply, style)
    yield from _numbers("reserves", "reserve", "good", goods, old.reserves, new.reserves, style)
    yield from _values(old, new, buyers, goods, style)
    yield from _numbers("targets", "target", "buyer", buyers, old.targets, new.targets, style)
    if before.cap and after.cap:
        yield from _parameter("cap", before.cap, after.cap)
    yield from _parameter("tolerance", before.tolerance or ZERO, after.tolerance or ZERO)


def _parameter(what: str, old: fmpq, new: fmpq) -> Iterator[Difference]:
    """Yield the difference in the cap or the tolerance, if any. An exact result has tolerance 0."""
    if old != new:
        was, now = (shown(number) if number else "0 (exact)" for number in (old, new))
        example = Example(before=fraction(old), after=fraction(new))
        yield Difference(what, 1, (example,), f"the {what} goes from {was} to {now}")


def _rules(old: AuctionRule, new: AuctionRule, style: Style) -> Iterator[Difference]:
    is_vcg_on_both = all(rule.name == "vcg" or rule == SECOND_PRICE for rule in (old, new))
    if old.name != new.name and not is_vcg_on_both:
        words = f"the auction goes from {auction_name(old)} to {auction_name(new)}"
        yield Difference("auction", 1, (Example(None, None, old.name, new.name),), words)
    if old.weights != new.weights:
        was, now = (", ".join(map(style.as_given, rule.weights)) for rule in (old, new))
        exact = (",".join(map(str, rule.weights)) for rule in (old, new))
        words = f"the slots' weights go from ({was}) to ({now})"
        yield Difference("slots", 1, (Example(None, None, *exact),), words)


def _names(role: str, matching: Matching) -> Iterator[Difference]:
    for verb, places in ("added", matching.before), ("removed", matching.after):
        if names := [name for name, k in zip(matching.names, places) if k == ABSENT]:
            examples = tuple(Example(**{role: name}) for name in names[:MOST_EXAMPLES])
            count = counted(len(names), f"{role} is", f"{role}s are")
            words = f"{count} {verb} ({listed(names, _MOST_IN_WORDS + 1)})"
            yield Difference(f"{role}s {verb}", len(names), examples, words)


def _numbers(
    what: str,
    noun: str,
    role: str,
    matching: Matching,
    old: Sequence[fmpq | None],
    new: Sequence[fmpq | None],
    style: Style,
) -> Iterator[Difference]:
    changed = [
        (name, old[a], new[b])
        for name, a, b in zip(matching.names, matching.before, matching.after)
        if a != ABSENT != b and old[a] != new[b]
    ]
    if not changed:
        return
    missing = math.inf if what == "budgets" else None
    examples = tuple(
        Example(**{role: name}, before=_public(a, missing), after=_public(b, missing))
        for name, a, b in changed[:MOST_EXAMPLES]
    )
    if len(changed) == 1:
        words = f"the {noun} of {changed[0][0]} goes {_from_to(examples[0], style)}"
    else:
        which = "every " + role if len(changed) == len(matching.names) else None
        words = f"the {noun} of {which or counted(len(changed), role)} "
        words += (
            _pattern(changed, examples[0], style)
            or f"changes ({_some(examples, len(changed), style)})"
        )
    yield Difference(what, len(changed), examples, words)


def _pattern(
    changed: list[tuple[str, fmpq | None, fmpq | None]], first: Example, style: Style
) -> str | None:
    """Describe the changes if they all set the same value or apply the same factor; else None."""
    _, old, new = changed[0]
    if all(b == new for _, _, b in changed):
        is_same = all(a == old for _, a, _ in changed)
        return (
            f"goes {_from_to(first, style)}" if is_same else f"becomes {_text(first.after, style)}"
        )
    if old and new and all(a and b and a * new == b * old for _, a, b in changed):
        return f"is multiplied by {style.shown(new / old)}"
    return None


def _values(
    old: MarketRecord, new: MarketRecord, buyers: Matching, goods: Matching, style: Style
) -> Iterator[Difference]:
    fields = "buyers", "goods", "denominator", "starts", "bidders", "numerators"
    if all(getattr(old, field) == getattr(new, field) for field in fields):
        return
    ours, theirs = _keys(old, buyers, goods, 0), _keys(new, buyers, goods, 1)
    both, here, there = np.intersect1d(ours[0], theirs[0], assume_unique=True, return_indices=True)
    is_changed = (
        objects(old.numerators)[ours[1][here]] * new.denominator
        != objects(new.numerators)[theirs[1][there]] * old.denominator
    )
    keys = np.append(both[is_changed], np.setxor1d(ours[0], theirs[0], assume_unique=True))
    if not len(keys):
        return
    examples = []
    for key in np.sort(keys)[:MOST_EXAMPLES].tolist():
        j, i = divmod(key, len(buyers.names))
        ends = (
            old.value(buyers.before[i], goods.before[j]),
            new.value(buyers.after[i], goods.after[j]),
        )
        examples.append(Example(buyers.names[i], goods.names[j], *map(fraction, ends)))
    count = counted(len(keys), "value changes", "values change")
    yield Difference(
        "values", len(keys), tuple(examples), f"{count} ({_some(examples, len(keys), style)})"
    )


def _keys(
    market: MarketRecord, buyers: Matching, goods: Matching, side: int
) -> tuple[Array, Array]:
    """Return a key and an index for each bid whose buyer and good are in both markets.

    The same buyer and good get the same key in both markets. `side` is 0 for before and 1 for
    after.
    """

    def shared(matching: Matching, count: int) -> Array:
        places = np.array([matching.before, matching.after])
        in_both, found = np.flatnonzero((places != ABSENT).all(axis=0)), np.full(count, ABSENT)
        found[places[side, in_both]] = in_both
        return found

    buyer = shared(buyers, len(market.buyers))[np.array(market.bidders, dtype=np.intp)]
    good = np.repeat(shared(goods, len(market.goods)), np.diff(market.starts))
    places = np.flatnonzero((buyer != ABSENT) & (good != ABSENT))
    return (good * len(buyers.names) + buyer)[places], places


def _public(number: fmpq | None, missing: float | None) -> Fraction | float | None:
    return missing if number is None else fraction(number)


def _text(number: object, style: Style) -> str:
    if isinstance(number, Fraction):
        return style.as_given(number)
    return "none" if number is None else "unlimited"


def _from_to(example: Example, style: Style) -> str:
    return f"from {_text(example.before, style)} to {_text(example.after, style)}"


def _some(examples: Sequence[Example], count: int, style: Style) -> str:
    parts = []
    for example in examples[:_MOST_IN_WORDS]:
        owner = " on ".join(name for name in example[:2] if isinstance(name, str))
        parts.append(f"{owner} {_from_to(example, style)}")
    return ", ".join(parts) + (f" and {count - len(parts):,} more" if count > len(parts) else "")
