"""A `Fraction` from terms that are known to be lowest.

`Fraction(p, q)` reduces them again. For a million bits that is one call of a second, which no time
limit can step into. Another `Rational` it takes as it is.
"""

from fractions import Fraction
from numbers import Rational
from typing import Any


@Rational.register
class _Terms:
    def __init__(self, numerator: int, denominator: int) -> None:
        self.numerator, self.denominator = numerator, denominator


def as_fraction(numerator: int, denominator: int, kind: type[Fraction] = Fraction) -> Fraction:
    """The denominator must be positive, and have no factor in common with the numerator."""
    terms: Any = _Terms(numerator, denominator)
    return kind(terms)
