"""A mixed-integer model of the allocations at fixed multipliers, for markets with targets.

With free multipliers, a share times a price enters each target, and the model would not be linear.
At fixed multipliers only the choice between a buyer's budget and its target needs a binary.
"""

from fractions import Fraction

from sppe_cert.oracles import linear
from sppe_cert.oracles.allocation import AllocationCheck
from sppe_cert.oracles.model import Program, Row
from sppe_cert.oracles.obstacles import plain


class AllocationModel(Program):
    """The constraints of an `AllocationCheck`, each in units of its largest coefficient."""

    def __init__(self, check: AllocationCheck) -> None:
        super().__init__()
        self.size = len(check.sales.shares)
        self.rows += map(_scaled, check.rows)
        for pair in check.choices:
            first, second = map(_scaled, pair)
            choice = self._variable(binary=True)
            on, off = _greatest_excess(first), _greatest_excess(second)
            self.rows += [
                Row({**first.terms, choice: on}, first.limit + on),
                Row({**second.terms, choice: -off}, second.limit),
            ]


def _scaled(row: linear.Row) -> Row:
    unit = max(map(abs, row.terms.values()))
    terms = {k: plain(coefficient / unit) for k, coefficient in row.terms.items()}
    return Row({**terms}, plain(row.limit / unit), row.equality)


def _greatest_excess(row: Row) -> Fraction:
    return Fraction(sum(c for c in row.terms.values() if c > 0) - row.limit)
