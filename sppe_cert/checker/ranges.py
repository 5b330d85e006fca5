"""Checks the ranges of revenue and of each multiplier that a certificate states.

For the claim "all" they must be exact. For "bounds" they need only contain every equilibrium.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from sppe_cert.checker import grammar
from sppe_cert.checker.equilibrium import Stated
from sppe_cert.checker.faults import expect, gap, reject
from sppe_cert.checker.market import Market

Range = tuple[fmpq, fmpq]


class Ranges(NamedTuple):
    """A (lowest, highest) pair for the revenue, and one such pair for each buyer's multiplier."""

    revenue: Range
    multipliers: list[Range]


def read_ranges(item: Any, market: Market) -> Ranges:
    """Parse a certificate's ranges of revenue and multipliers, without verifying them."""
    ranges = grammar.record(item, "ranges", ("revenue", "multipliers"))
    pairs = grammar.rows(ranges["multipliers"], "the multipliers' ranges", 2)
    ends = grammar.rationals(
        [end for pair in pairs for end in pair], "ranges", 2 * len(market.buyers)
    )
    low, high = grammar.rationals(ranges["revenue"], "the revenue's range", 2)
    return Ranges((low, high), list(zip(ends[::2], ends[1::2])))


def ranges_of(listed: Sequence[Stated]) -> Ranges:
    """Return the lowest and highest revenue and multipliers among the equilibria `listed`."""
    revenues = [equilibrium.revenue for equilibrium in listed]
    columns = zip(*(equilibrium.multipliers for equilibrium in listed))
    return Ranges((min(revenues), max(revenues)), [(min(c), max(c)) for c in columns])


def check_exact(stated: Ranges, listed: Sequence[Stated]) -> None:
    """Check that the stated ranges equal the ranges over the listed equilibria.

    A proof of the claim "all" shows that listed equilibria attain every extreme (Lemmas 9 and 16).
    """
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
    """Check that the proved ranges `revenue` and `multipliers` lie within the `stated` ranges."""
    if violation := _violation(revenue, stated.revenue):
        reject("revenue-bound", f"revenue {violation}")
    for i, pairs in enumerate(zip(multipliers, stated.multipliers)):
        if violation := _violation(*pairs):
            reject("multiplier-bound", f"the multiplier of {market.buyer(i)} {violation}")


def _violation(proved: Range, stated: Range) -> str | None:
    if proved[0] >= stated[0] and proved[1] <= stated[1]:
        return None
    end, way = (0, "low") if proved[0] < stated[0] else (1, "high")
    ours, theirs = proved[end], stated[end]
    return f"may be as {way} as {ours}, but the certificate says {theirs}{gap(ours, theirs)}"
