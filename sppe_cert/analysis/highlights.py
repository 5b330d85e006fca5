"""Choosing the few buyers and goods to show when there are too many."""

import heapq
from collections.abc import Sequence

from flint import fmpq

from sppe_cert.core.rationals import logarithm
from sppe_cert.records.certificate import RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord


def largest(amounts: Sequence[fmpq], most: int) -> list[int]:
    """All positions in order if they are few, or else those of the largest amounts."""
    if len(amounts) <= most:
        return list(range(len(amounts)))
    try:
        sizes = list(map(float, amounts))
    except OverflowError:
        sizes = list(map(logarithm, amounts))
    return highest(sizes, most)


def highest(sizes: Sequence[float], most: int) -> list[int]:
    """`largest`, for floats such as logarithms."""
    if len(sizes) <= most:
        return list(range(len(sizes)))
    return heapq.nlargest(most, range(len(sizes)), key=sizes.__getitem__)


def best_selling(entry: EquilibriumRecord, most: int) -> list[int]:
    """Goods, by the revenue that they bring."""
    return highest(entry.revenue_logs, most)


def widest(limits: RangesRecord, most: int) -> list[int]:
    """Buyers, by how far apart the limits on their multipliers are."""
    return largest([high - low for low, high in limits.multipliers], most)


def most_varied(entries: Sequence[EquilibriumRecord], most: int) -> list[int]:
    """Buyers, by how far apart their multipliers are in some equilibria."""
    columns = zip(*(entry.multipliers for entry in entries))
    return largest([max(column) - min(column) for column in columns], most)
