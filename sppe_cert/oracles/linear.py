"""Exact tests of the evidence that linear constraints on shares have a solution, or have none.

Every unknown lies from 0 to 1. The evidence may come from any search, in floating point or not,
because nothing is believed until it has passed one of these tests.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from flint import fmpq

Point = Mapping[int, fmpq]
"""The values of the unknowns, by index. An unknown that is left out is 0."""


class Row(NamedTuple):
    """The constraint Σ terms[k]·x_k ≤ `limit`, or = `limit` if `equality` is true."""

    terms: dict[int, fmpq]
    limit: fmpq
    equality: bool = False
    buyer: int | None = None
    """The buyer whose budget or target this is, or None for a constraint on a good's shares."""

    def excess(self, point: Point) -> fmpq:
        """Return the left side at `point`, minus the limit."""
        return sum((c * point[k] for k, c in self.terms.items() if k in point), -self.limit)

    def holds(self, point: Point) -> bool:
        """Return whether `point` meets the constraint."""
        return self.excess(point) == 0 if self.equality else self.excess(point) <= 0


def solves(point: Point, rows: Iterable[Row]) -> bool:
    """Return whether `point` meets every constraint."""
    return all(0 <= x <= 1 for x in point.values()) and all(row.holds(point) for row in rows)


def refutes(weighted: Iterable[tuple[Row, fmpq]]) -> bool:
    """Return whether the weighted sum of these constraints is one that no point can meet."""
    terms: dict[int, fmpq] = defaultdict(fmpq)
    limit = fmpq()
    for row, weight in weighted:
        if weight < 0 and not row.equality:
            return False
        limit += weight * row.limit
        for k, coefficient in row.terms.items():
            terms[k] += weight * coefficient
    return sum((c for c in terms.values() if c < 0), fmpq()) > limit
