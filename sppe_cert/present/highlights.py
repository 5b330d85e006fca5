"""Choosing the few buyers and goods to show when there are too many."""

import heapq
from collections.abc import Sequence

from flint import fmpq

from sppe_cert.checker.equilibrium import Equilibrium
from sppe_cert.core.rationals import ZERO, logarithm


def largest(amounts: Sequence[fmpq], most: int) -> list[int]:
    """All positions in order if they are few, or else those of the largest amounts."""
    if len(amounts) <= most:
        return list(range(len(amounts)))
    try:
        sizes = list(map(float, amounts))
    except OverflowError:
        sizes = list(map(logarithm, amounts))
    return heapq.nlargest(most, range(len(amounts)), key=sizes.__getitem__)


def best_selling(entry: Equilibrium, most: int) -> list[int]:
    """Goods, by the revenue that they bring."""
    revenues = [ZERO] * len(entry.prices)
    for j, cost in zip(entry.goods_won, entry.costs) if len(revenues) > most else ():
        revenues[j] = revenues[j] + cost if revenues[j] else cost
    return largest(revenues, most)


def winners_of(entry: Equilibrium, goods: Sequence[int]) -> dict[int, list[tuple[int, fmpq]]]:
    """Each of the goods' (buyer, share) pairs."""
    found: dict[int, list[tuple[int, fmpq]]] = {j: [] for j in goods}
    for i, j, share in entry.allocation():
        if j in found:
            found[j].append((i, share))
    return found


def most_varied(entries: Sequence[Equilibrium], most: int) -> list[int]:
    """Buyers, by how far apart their multipliers are in some equilibria."""
    columns = zip(*(entry.multipliers for entry in entries))
    return largest([max(column) - min(column) for column in columns], most)
