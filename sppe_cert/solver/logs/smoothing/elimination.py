"""Solves a sparse linear system, which may be singular, by exact Gaussian elimination.

The state is the set of equations that have not been used yet. None of them contains an unknown that
has been eliminated. Each round uses the equation with the fewest unknowns, and removes it from the
set, so a system that is nearly triangular stays sparse.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Sequence

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.auction.sums import total

Equation = dict[int, fmpq]
"""The linear equation Σ coefficient[k] × x[k] = 0, as a dict by k. x[0] is the constant 1."""


def solve_sparse(
    equations: list[Equation],
    count: int,
    guess: Callable[[int], fmpq],
    spare: Sequence[Equation] = (),
) -> tuple[list[fmpq], bool]:
    """Return values for the unknowns 0 to `count` - 1, and whether the equations determine them.

    Unknown 0 is the constant 1. The `spare` equations are used only after all of `equations`. An
    unknown k that is still undetermined gets the value `guess(k)`. An equation that contradicts
    those used before it is ignored.
    """
    rows = enumerate([*equations, *spare])
    waiting = {r: {k: c for k, c in row.items() if c} for r, row in rows}
    holders = defaultdict(set)
    for r, row in waiting.items():
        for k in row:
            holders[k].add(r)

    def priority(r: int) -> tuple[bool, int, int]:
        return r >= len(equations), len(waiting[r]) - (0 in waiting[r]), r

    queue = sorted(map(priority, waiting))
    solved: dict[int, Equation] = {}
    while queue:
        checkpoint()
        *_, length, r = first = heapq.heappop(queue)
        if r not in waiting or first != priority(r):
            continue
        row = waiting.pop(r)
        if not length:
            continue
        pivot = min(row.keys() - {0}, key=lambda k: (len(holders[k]), k))
        scale = -1 / row.pop(pivot)
        solved[pivot] = {k: c * scale for k, c in row.items()}
        for other in holders.pop(pivot):
            if pivot in waiting.get(other, ()):
                _substitute(waiting[other], pivot, solved[pivot])
                for k in row:
                    holders[k].add(other)
                heapq.heappush(queue, priority(other))

    values = {0: ONE, **{k: guess(k) for k in range(1, count) if k not in solved}}
    for pivot, row in reversed(solved.items()):
        values[pivot] = total([c * values[k] for k, c in row.items()])
    return [values[k] for k in range(count)], len(solved) == count - 1


def _substitute(row: Equation, pivot: int, expression: Equation) -> None:
    factor = row.pop(pivot)
    for k, coefficient in expression.items():
        if updated := row.pop(k, ZERO) + factor * coefficient:
            row[k] = updated
