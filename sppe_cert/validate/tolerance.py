"""Finds the smallest tolerance at which given multipliers pass an audit, to two digits.

Multipliers that pass at one tolerance pass at every higher one, so this is a binary search between
a tolerance that fails and one that passes. High tolerances give large flow problems, so they are
tried last.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from fractions import Fraction

from sppe_cert.core.printable import PrintableFraction
from sppe_cert.runtime import watch

SECONDS = 20.0
"""The time limit, in seconds, of an audit's search for the smallest tolerance that passes.

That figure is optional, so it should not delay the verdict for long.
"""
_TOLERANCES = [PrintableFraction(k, 10**p) for p in range(17, 1, -1) for k in range(10, 100)]
_FIRST_TRIES = [bisect_left(_TOLERANCES, Fraction(1, n)) for n in (100, 10)] + [
    len(_TOLERANCES) - 1
]


def least_tolerance(
    passes: Callable[[Fraction], object], tried: Fraction, has_passed: bool
) -> Fraction | float:
    """Return the smallest tolerance for which `passes` is true, rounded up to two digits.

    Return `math.inf` if none up to 0.99 passes. `tried` is a tolerance that was already tested, and
    `has_passed` is the result of that test.

    >>> least_tolerance(lambda tolerance: tolerance >= Fraction(1, 300), Fraction(0), False)
    Fraction(17, 5000)
    """
    failing, passing = -1, len(_TOLERANCES)
    if has_passed:
        passing = bisect_left(_TOLERANCES, tried)
    else:
        failing = bisect_right(_TOLERANCES, tried) - 1
    with watch.time_limit(SECONDS):
        while passing - failing > 1:
            k = next((k for k in _FIRST_TRIES if failing < k < passing), (failing + passing) // 2)
            watch.checkpoint(f"trying a tolerance of {_TOLERANCES[k]:.2g}")
            failing, passing = (failing, k) if passes(_TOLERANCES[k]) else (k, passing)
    least = _TOLERANCES[passing] if passing < len(_TOLERANCES) else math.inf
    return min(least, tried) if has_passed else least
