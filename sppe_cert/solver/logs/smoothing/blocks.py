"""Solving a large sparse system exactly, one strongly connected block at a time.

Each equation is matched with one unknown, and depends on the equations of its other unknowns. The
state is the values found so far. A block is solved once all blocks that it depends on are, by
FLINT's p-adic solver if it is large. That avoids the long fractions that elimination creates on the
way. Whatever is singular, or depends on something singular, is left to `elimination.py`.
"""

from graphlib import TopologicalSorter

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import sparse
from scipy.sparse.csgraph import connected_components, maximum_bipartite_matching

from sppe_cert.core.pooled import members_of, objects
from sppe_cert.core.rationals import ONE
from sppe_cert.runtime.watch import checkpoint
from sppe_cert.solver.auction.sums import over_one_denominator, total
from sppe_cert.solver.logs.smoothing.elimination import Equation

LARGE_BLOCK = 12
"""The smallest block for Dixon's p-adic method. Below it, FLINT's own choice is faster."""

Block = dict[int, Equation]
"""Some unknowns, each with the equation that it is matched with."""


def blocks_of(equations: list[Equation], count: int) -> list[Block]:
    """Split a sparse linear system into blocks that can be solved one after another.

    The unknowns are those below `count`. Equations that cannot be matched with an unknown of their
    own are left out.
    """
    rows = [{k: c for k, c in equation.items() if c} for equation in equations]
    unknowns = [[k for k in row if k] for row in rows]
    columns = np.array([k for row in unknowns for k in row], dtype=np.int32)
    starts = np.cumsum([0, *map(len, unknowns)], dtype=np.int32)
    pattern = sparse.csr_array((np.ones(len(columns)), columns, starts), (len(rows), count))
    matched = maximum_bipartite_matching(pattern, perm_type="column")
    owners = np.repeat(matched, np.diff(starts))
    owners, columns = owners[owners >= 0], columns[owners >= 0]
    needs = sparse.csr_array((np.ones(len(owners)), (owners, columns)), (count, count))
    labels = connected_components(needs, connection="strong")[1]

    order = TopologicalSorter[int]()
    for later, earlier in zip(labels[owners].tolist(), labels[columns].tolist()):
        order.add(later, *([] if later == earlier else [earlier]))
    row_of, members = dict(zip(matched.tolist(), rows)), members_of(labels)
    blocks = (members[label].tolist() for label in order.static_order())
    return [{k: row_of[k] for k in block} for block in blocks if block[0] in row_of]


def solve_blocks(blocks: list[Block]) -> dict[int, fmpq]:
    """Solve the blocks of a linear system in order, and return each unknown's value.

    Unknown 0 is the constant 1. A singular block, and any block that depends on one, is left out.
    """
    values = {0: ONE}
    for block in blocks:
        checkpoint()
        if all(k in values or k in block for row in block.values() for k in row):
            values.update(_solve_block(block, values))
    return values


def substituted(equation: Equation, values: dict[int, fmpq]) -> Equation:
    """Return the equation with these values moved into its constant term."""
    constant = total([c * values[k] for k, c in equation.items() if k in values])
    return {k: c for k, c in equation.items() if k not in values} | {0: constant}


def _solve_block(block: Block, values: dict[int, fmpq]) -> dict[int, fmpq]:
    """Return the values of a block's unknowns, or nothing if the block is singular."""
    rows, size = [substituted(row, values) for row in block.values()], len(block)
    if size == 1:
        return {k: -rows[0][0] / rows[0][k] for k in block}
    # FLINT would multiply each row by the long denominator of its constant.
    constants, denominator = over_one_denominator(objects([-row.pop(0) for row in rows]))
    matrix, columns = fmpq_mat(size, size), {k: column for column, k in enumerate(block)}
    for r, row in enumerate(rows):
        for k, coefficient in row.items():
            matrix[r, columns[k]] = coefficient
    right = fmpq_mat(size, 1, constants.tolist())
    algorithm = "dixon" if size >= LARGE_BLOCK else None
    try:
        found = matrix.solve(right, algorithm=algorithm)  # type: ignore[call-arg]
    except ZeroDivisionError:
        return {}
    return {k: found[column, 0] / denominator for k, column in columns.items()}
