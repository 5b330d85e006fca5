"""Hypothesis strategies for markets that break solvers."""

import math
from fractions import Fraction
from typing import Any

from hypothesis import strategies as st

from sppe_cert import Market

SMALL = st.integers(0, 5).map(Fraction)
PLAIN = st.one_of(SMALL, st.integers(1, 40).map(Fraction), st.fractions(0, 5, max_denominator=6))
LOPSIDED = st.sampled_from([0, 1, 2, 99, 100, 101, 102]).map(Fraction)
NEAR_TIES = st.builds(
    lambda base, nudge, digits: base + Fraction(nudge, 10**digits),
    st.integers(1, 3),
    st.integers(-2, 2),
    st.sampled_from([7, 11, 16, 20, 45]),
)
FAR_APART = st.builds(
    lambda figure, power: figure * Fraction(10) ** power,
    st.integers(0, 9),
    st.sampled_from([-400, -30, -12, -9, -3, 0, 0, 3, 9, 12, 30, 400]),
)
FACTORS = st.sampled_from([Fraction(1), Fraction(2), Fraction(1, 3), Fraction(7, 2)])


@st.composite
def markets(
    draw: st.DrawFn, buyers: int = 5, goods: int = 4, extreme: bool = True, reserves: bool = False
) -> Market:
    """With `extreme`, also near ties and magnitudes far apart, which are beyond a MILP.

    With `reserves` every market has them, and otherwise a third do. Many equal a value.
    """
    kinds = [SMALL, SMALL, PLAIN, LOPSIDED, *([NEAR_TIES, FAR_APART] if extreme else [])]
    numbers = draw(st.sampled_from(kinds))
    n, m = draw(st.integers(1, buyers)), draw(st.integers(1, goods))
    values = [[draw(numbers) for _ in range(m)] for _ in range(n)]
    if draw(_rarely()):  # equal or proportional buyers
        factor = draw(FACTORS)
        values[-1] = [factor * value for value in values[0]]
    if draw(_rarely()):  # equal or proportional goods
        factor = draw(FACTORS)
        for row in values:
            row[-1] = factor * row[0]
    extras: dict[str, Any] = {}
    if reserves or draw(_rarely()):
        extras["reserves"] = [draw(st.one_of(numbers, st.sampled_from(c))) for c in zip(*values)]
    if draw(_rarely()):
        extras["supply"] = [draw(st.one_of(FACTORS, SMALL)) for _ in range(m)]
    return Market(values, [draw(_budgets(numbers, values)) for _ in range(n)], **extras)


def _rarely() -> st.SearchStrategy[bool]:
    return st.sampled_from([False, False, True])


def _budgets(
    numbers: st.SearchStrategy[Fraction], values: list[list[Fraction]]
) -> st.SearchStrategy[Fraction | float]:
    """Sums of values make budgets that are spent exactly."""
    bids = st.sampled_from([value for row in values for value in row])
    exact = st.lists(bids, min_size=1, max_size=3).map(lambda parts: sum(parts) or Fraction(1))
    positive = numbers.map(lambda number: number or Fraction(1))
    kinds = [positive] * 4 + [positive.map(lambda number: number / 4)] * 2 + [exact] * 3
    kinds += [st.just(math.inf), SMALL]
    return st.sampled_from(kinds).flatmap(lambda kind: kind)
