"""Exact sums of millions of short amounts, each times one of a few long multipliers.

The amounts that share a sum and a multiplier are added first, in machine integers. Long
arithmetic is then needed only once for each such pair.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from flint import fmpq, fmpz

from sppe_cert.core.pooled import Array, Pooled, objects
from sppe_cert.core.rationals import ZERO
from sppe_cert.core.scaled import Numbers, Scaled

_SPARE_BITS, _MOST_GROWTH = 2**28, 16
"""Over one denominator, some numbers may take so many bits, and so many times their own."""


class PairSums(NamedTuple):
    """The total `amounts[k] / denominator` of each distinct (row, column), in rising order."""

    rows: Array
    columns: Array
    amounts: Array
    denominator: int


def pair_sums(rows: Array, columns: Array, amounts: Numbers) -> PairSums:
    """Add up the amounts that have the same row and column."""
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
    """For each row below `count`, the sum of amount × weight. Each is reduced once, at its end."""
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
    """The numbers times their least common denominator, and that; or times 1, if it is too long.

    Buyers that ties join have multipliers with nearly the same denominator. Sums of the whole
    numerators then need no greatest common divisor, which costs as much as a thousand additions.
    """
    below = [number.q for number in numbers]
    room = _SPARE_BITS + _MOST_GROWTH * sum(q.bit_length() for q in below)
    common = fmpz(1)
    for q in below:
        if common % q and (common := common.lcm(q)).bit_length() * len(below) > room:
            return numbers, fmpz(1)
    return objects([fmpq(x.p * (common // q)) for x, q in zip(numbers, below)]), common


def total(numbers: Sequence[fmpq] | Array) -> fmpq:
    """The sum, by halves, so that most additions are of short numbers."""
    if len(numbers) <= 4:
        return sum(numbers, ZERO)
    middle = len(numbers) // 2
    return total(numbers[:middle]) + total(numbers[middle:])
