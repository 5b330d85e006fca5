"""The stated ranges: exact for the claim "all", and limits that nothing passes for "bounds"."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.equilibrium import Stated
from sppe_cert.checker.faults import expect, gap, reject
from sppe_cert.checker.market import Market

Range = tuple[fmpq, fmpq]


class Ranges(NamedTuple):
    """The lowest and highest revenue, and the same for each buyer's multiplier."""

    revenue: Range
    multipliers: list[Range]


def read_ranges(item: Any, market: Market) -> Ranges:
    """Read `ranges`; nothing in it is believed yet."""
    ranges = grammar.record(item, "ranges", ("revenue", "multipliers"))
    pairs = grammar.rows(ranges["multipliers"], "the multipliers' ranges", 2)
    ends = grammar.rationals(
        [end for pair in pairs for end in pair], "ranges", 2 * len(market.buyers)
    )
    low, high = grammar.rationals(ranges["revenue"], "the revenue's range", 2)
    return Ranges((low, high), list(zip(ends[::2], ends[1::2])))


def ranges_of(listed: Sequence[Stated]) -> Ranges:
    """The ranges over some equilibria."""
    revenues = [equilibrium.revenue for equilibrium in listed]
    columns = zip(*(equilibrium.multipliers for equilibrium in listed))
    return Ranges((min(revenues), max(revenues)), [(min(c), max(c)) for c in columns])


def check_exact(stated: Ranges, listed: Sequence[Stated]) -> None:
    """Every extreme is at a listed equilibrium (Lemmas 9 and 16), so the ranges are theirs."""
    market, actual = listed[0].market, ranges_of(listed)
    for end, ours, theirs in _ends(actual.revenue, stated.revenue):
        expect("revenue-range", f"the {end} revenue", theirs, ours)
    for i, pairs in enumerate(zip(actual.multipliers, stated.multipliers)):
        for end, ours, theirs in _ends(*pairs):
            expect("multiplier-range", f"the {end} multiplier of {market.buyer(i)}", theirs, ours)


def _ends(ours: Range, theirs: Range) -> Iterator[tuple[str, fmpq, fmpq]]:
    return zip(("lowest", "highest"), ours, theirs)


def check_within(
    stated: Ranges, market: Market, revenue: Range, multipliers: Iterable[Range]
) -> None:
    """Demand that proved limits do not pass the stated ones."""
    if passing := _passing(revenue, stated.revenue):
        reject("revenue-bound", f"revenue {passing}")
    for i, pairs in enumerate(zip(multipliers, stated.multipliers)):
        if passing := _passing(*pairs):
            reject("multiplier-bound", f"the multiplier of {market.buyer(i)} {passing}")


def _passing(proved: Range, stated: Range) -> str | None:
    if proved[0] >= stated[0] and proved[1] <= stated[1]:
        return None
    end, way = (0, "low") if proved[0] < stated[0] else (1, "high")
    ours, theirs = proved[end], stated[end]
    return f"may be as {way} as {ours}, but the certificate says {theirs}{gap(ours, theirs)}"
