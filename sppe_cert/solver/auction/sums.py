"""Computes exact sums of millions of short amounts, each times one of a few long multipliers.

Amounts that belong to the same sum and have the same multiplier are added first, as machine
integers. Arithmetic on long numbers is then needed only once for each such group.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.scaled import Numbers, Scaled

_SPARE_BITS, _MOST_GROWTH = 2**28, 16
"""The memory limit for rewriting numbers over a common denominator.

They may then take `_SPARE_BITS` bits, plus `_MOST_GROWTH` times the bits of their own denominators.
"""


class PairSums(NamedTuple):
    """The entries of a sparse matrix, sorted by row and then by column.

    The entry in row `rows[k]` and column `columns[k]` is `amounts[k] / denominator`.
    """

    rows: Array
    columns: Array
    amounts: Array
    denominator: int


def pair_sums(rows: Array, columns: Array, amounts: Numbers) -> PairSums:
    """Return the sum of the amounts for each distinct pair of row and column."""
    keys = rows.astype(np.int64) * (int(columns.max(initial=0)) + 1) + columns
    order = np.argsort(keys)
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    if isinstance(amounts, Scaled):
        terms, denominator = amounts.numerators[order], amounts.denominator
        if int(terms.max(initial=0)) * len(terms) >= 2**63:
            terms = terms.astype(object)
    else:
        terms, denominator = amounts.exact[order], 1
    totals = np.add.reduceat(terms, firsts).astype(object)
    return PairSums(rows[order[firsts]], columns[order[firsts]], totals, denominator)


def weighted_sums(rows: Array, count: int, amounts: Numbers, weights: Pooled) -> Array:
    """Return `count` exact sums, where sum r adds `amounts[k] * weights[k]` if `rows[k]` is r."""
    pairs = pair_sums(rows, weights.codes, amounts)
    used, columns = np.unique(pairs.columns, return_inverse=True)
    factors, common = over_one_denominator(weights.pool[used])
    divisor = common * pairs.denominator
    terms = factors[columns]
    sums = np.full(count, ZERO, dtype=object)
    firsts = np.flatnonzero(np.diff(pairs.rows, prepend=-1)).tolist()
    for start, stop in zip(firsts, [*firsts[1:], len(columns)]):
        row = terms[start:stop] * pairs.amounts[start:stop]
        sums[pairs.rows[start]] = total(row.tolist()) / divisor
    return sums


def over_one_denominator(numbers: Array) -> tuple[Array, fmpz]:
    """Return the numbers multiplied by their least common denominator, and that denominator.

    If that would take too much memory, return the numbers unchanged, and 1. Buyers that are linked
    by ties have multipliers with nearly the same denominator. Adding integers instead of fractions
    avoids a greatest common divisor, which costs as much as a thousand additions.
    """
    below = [number.q for number in numbers]
    room = _SPARE_BITS + _MOST_GROWTH * sum(q.bit_length() for q in below)
    common = fmpz(1)
    for q in below:
        if common % q and (common := common.lcm(q)).bit_length() * len(below) > room:
            return numbers, fmpz(1)
    return objects([fmpq(x.p * (common // q)) for x, q in zip(numbers, below)]), common


def total(numbers: Sequence[fmpq] | Array) -> fmpq:
    """Return the sum of the numbers. Each half is summed first, so most additions stay short."""
    if len(numbers) <= 4:
        return sum(numbers, ZERO)
    middle = len(numbers) // 2
    return total(numbers[:middle]) + total(numbers[middle:])
