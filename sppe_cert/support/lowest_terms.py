"""Builds a `Fraction` from a numerator and denominator that are already in lowest terms.

`Fraction(p, q)` would reduce them again. With a million bits that takes a second, in one call that
a time limit cannot interrupt. Given another `Rational`, however, `Fraction` copies its terms as
they are.
"""

from fractions import Fraction
from numbers import Rational
from typing import Any


@Rational.register
class _Terms:
    def __init__(self, numerator: int, denominator: int) -> None:
        self.numerator, self.denominator = numerator, denominator


def as_fraction(numerator: int, denominator: int, kind: type[Fraction] = Fraction) -> Fraction:
    """Return numerator / denominator as an instance of `kind`, without reducing the fraction.

    The denominator must be positive, and must have no factor in common with the numerator.
    """
    terms: Any = _Terms(numerator, denominator)
    return kind(terms)
