"""Exact Gaussian elimination on a sparse system that may be singular.

The state is the equations not yet used, none of which holds an unknown that was eliminated. Each
round uses up the shortest one, so a system that is nearly triangular stays sparse.
"""

import heapq
from collections import defaultdict
from collections.abc import Callable, Sequence

from flint import fmpq

from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.auction.sums import total

Equation = dict[int, fmpq]
"""Coefficients whose products with the unknowns sum to 0. Unknown 0 is the constant 1."""


def solve_sparse(
    equations: list[Equation],
    count: int,
    guess: Callable[[int], fmpq],
    spare: Sequence[Equation] = (),
) -> tuple[list[fmpq], bool]:
    """The unknowns below `count`, and whether the equations fix all of them.

    What `equations` leave free is fixed by the `spare` ones, and what is still free takes its
    guess. An equation that contradicts those used before it is passed over.
    """
    rows = enumerate([*equations, *spare])
    waiting = {r: {k: c for k, c in row.items() if c} for r, row in rows}
    holders = defaultdict(set)
    for r, row in waiting.items():
        for k in row:
            holders[k].add(r)

    def turn(r: int) -> tuple[bool, int, int]:
        return r >= len(equations), len(waiting[r]) - (0 in waiting[r]), r

    queue = sorted(map(turn, waiting))
    solved: dict[int, Equation] = {}
    while queue:
        checkpoint()
        *_, length, r = first = heapq.heappop(queue)
        if r not in waiting or first != turn(r):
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
                heapq.heappush(queue, turn(other))

    values = {0: ONE, **{k: guess(k) for k in range(1, count) if k not in solved}}
    for pivot, row in reversed(solved.items()):
        values[pivot] = total([c * values[k] for k, c in row.items()])
    return [values[k] for k in range(count)], len(solved) == count - 1


def _substitute(row: Equation, pivot: int, expression: Equation) -> None:
    factor = row.pop(pivot)
    for k, coefficient in expression.items():
        if updated := row.pop(k, ZERO) + factor * coefficient:
            row[k] = updated
