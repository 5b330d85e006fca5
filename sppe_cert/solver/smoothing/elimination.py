"""Exact Gaussian elimination on a sparse system that may be singular.

The state is the equations not yet used, none of which holds an unknown that was eliminated. Each
round uses up the shortest one, so a system that is nearly triangular stays sparse.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.solver.game.sums import total
from sppe_cert.support.watch import checkpoint

Equation = dict[int, fmpq]
"""Coefficients whose products with the unknowns sum to 0. Unknown 0 is the constant 1."""


def solve_sparse(
    equations: list[Equation], count: int, guess: Callable[[int], fmpq]
) -> list[fmpq] | None:
    """The unknowns below `count`, or None. One that the equations leave free takes its guess."""
    waiting = {r: {k: c for k, c in row.items() if c} for r, row in enumerate(equations)}
    holders = defaultdict(set)
    for r, row in waiting.items():
        for k in row:
            holders[k].add(r)
    queue = sorted((len(row.keys() - {0}), r) for r, row in waiting.items())
    solved: dict[int, Equation] = {}
    while queue:
        checkpoint()
        length, r = heapq.heappop(queue)
        if r not in waiting or length != len(waiting[r].keys() - {0}):
            continue
        row = waiting.pop(r)
        if not length:
            if row:
                return None
            continue
        pivot = min(row.keys() - {0}, key=lambda k: (len(holders[k]), k))
        scale = -1 / row.pop(pivot)
        solved[pivot] = {k: c * scale for k, c in row.items()}
        for other in holders.pop(pivot):
            if pivot in waiting.get(other, ()):
                _substitute(waiting[other], pivot, solved[pivot])
                for k in row:
                    holders[k].add(other)
                heapq.heappush(queue, (len(waiting[other].keys() - {0}), other))

    values = {0: ONE, **{k: guess(k) for k in range(1, count) if k not in solved}}
    for pivot, row in reversed(solved.items()):
        values[pivot] = total([c * values[k] for k, c in row.items()])
    return [values[k] for k in range(count)]


def _substitute(row: Equation, pivot: int, expression: Equation) -> None:
    factor = row.pop(pivot)
    for k, coefficient in expression.items():
        if updated := row.pop(k, ZERO) + factor * coefficient:
            row[k] = updated
