"""Chooses which few buyers and goods to show when there are too many to show them all."""

import heapq
from collections.abc import Sequence

from flint import fmpq

from sppe_cert.core.rationals import logarithm
from sppe_cert.records.certificate import RangesRecord
from sppe_cert.records.equilibrium import EquilibriumRecord


def largest(amounts: Sequence[fmpq], most: int) -> list[int]:
    """Return the indices of the `most` largest amounts, or all in order if there are no more."""
    if len(amounts) <= most:
        return list(range(len(amounts)))
    try:
        sizes = list(map(float, amounts))
    except OverflowError:
        sizes = list(map(logarithm, amounts))
    return highest(sizes, most)


def highest(sizes: Sequence[float], most: int) -> list[int]:
    """Return the indices of the `most` largest floats, or all in order if there are no more."""
    if len(sizes) <= most:
        return list(range(len(sizes)))
    return heapq.nlargest(most, range(len(sizes)), key=sizes.__getitem__)


def best_selling(entry: EquilibriumRecord, most: int) -> list[int]:
    """Return the indices of the `most` goods with the highest revenue."""
    return highest(entry.revenue_logs, most)


def widest(limits: RangesRecord, most: int) -> list[int]:
    """Return the indices of the `most` buyers whose multipliers have the widest bounds."""
    return largest([high - low for low, high in limits.multipliers], most)


def most_varied(entries: Sequence[EquilibriumRecord], most: int) -> list[int]:
    """Return the indices of the `most` buyers whose multipliers vary most in these equilibria."""
    columns = zip(*(entry.multipliers for entry in entries))
    return largest([max(column) - min(column) for column in columns], most)
