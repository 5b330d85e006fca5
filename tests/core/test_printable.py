"""The `Fraction`s that users get stay exact and printable in arithmetic with NumPy's integers."""

import operator
from fractions import Fraction

import numpy as np
import pytest

from sppe_cert.core.printable import PrintableFraction

OPERATIONS = "add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "lt", "le", "gt", "ge"


@pytest.mark.parametrize(
    "operation",
    [*(getattr(operator, name) for name in OPERATIONS), divmod, round],
    ids=lambda operation: operation.__name__,
)
@pytest.mark.parametrize("kind", [np.int64, np.uint8, np.int32])
@pytest.mark.parametrize("terms", [(4, 1), (10**12 + 1, 7), (10**30 + 1, 3**70)])
def test_a_numpy_integer_acts_as_a_python_integer(operation, kind, terms):
    result = operation(PrintableFraction(*terms), kind(200))
    assert result == operation(Fraction(*terms), 200)
    assert str(result) == str(operation(PrintableFraction(*terms), 200))


def test_a_fraction_of_numpy_integers_does_not_overflow():
    result = PrintableFraction(2**62, 3) * Fraction(np.int64(8), np.int64(5))
    assert repr(result) == f"Fraction({2**65}, 15)"
    assert str(PrintableFraction(2, 7).limit_denominator(max_denominator=np.int64(3))) == "1/3"
