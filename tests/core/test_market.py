import dataclasses
import decimal
import math
import pickle
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq

from sppe_cert import InputError, Market, solve
from sppe_cert.core import rationals
from sppe_cert.core.rationals import rational, rounded, shown


@pytest.mark.parametrize(
    ("given", "meant"),
    [
        (0.1, Fraction(1, 10)),
        ("1/3", Fraction(1, 3)),
        ("2e-9", Fraction(2, 10**9)),
        (" .50 ", Fraction(1, 2)),
        (1e23, 10**23),
        (Decimal("1.10"), Fraction(11, 10)),
        (np.float32(0.1), Fraction(1, 10)),
        (np.int8(7), 7),
        (Fraction(0.1), Fraction(0.1)),
        (-0.0, 0),
    ],
)
def test_a_market_reads_every_type_of_number_exactly(given, meant):
    assert Market([[given, 0.1]], [1]).values == ((meant, Fraction(1, 10)),)


def test_a_market_accepts_numpy_arrays():
    market = Market(np.array([[0.1, 2], [3, 4]], dtype=np.float32), np.array([1.5, np.inf]))
    assert market == Market([["1/10", 2], [3, 4]], ["3/2", "inf"])
    assert market.budgets == (Fraction(3, 2), math.inf)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"values": [[-1]]}, r"values\[0\]\[0\].*negative"),
        ({"values": [[math.nan]]}, "not finite"),
        ({"values": [["inf"]]}, "not finite"),
        ({"values": [[True]]}, "not a number"),
        ({"values": [["1 2/3"]]}, "not a number"),
        ({"values": [["1_000"]]}, "not a number"),
        ({"values": [["1/0"]]}, "divides by zero"),
        ({"values": [["1e999999999"]]}, "limit"),
        ({"values": [[10**5000]]}, "limit"),
        ({"values": [[1], [1, 2]], "budgets": [1, 1]}, r"values\[1\] has 2"),
        ({"values": ["12"]}, "must be a list"),
        ({"values": []}, "at least one buyer"),
        ({"budgets": [1, 2]}, "budgets has 2"),
        ({"budgets": ["-inf"]}, "not finite"),
        ({"supply": [None]}, r"supply\[0\]"),
        ({"buyers": [" "]}, "not a name"),
        ({"buyers": ["\ud800"]}, "half of a Unicode"),
        ({"values": [[1, 2]], "goods": ["a", "a"]}, "'a' twice"),
    ],
)
def test_bad_markets_are_refused(arguments, words):
    with pytest.raises(InputError, match=words):
        Market(**{"values": [[1]], "budgets": [1], **arguments})


def test_results_hold_a_subclass_of_fraction_whose_type_compares_equal_to_it():
    """Released programs compare types with `==` or look them up, and a metaclass allows that."""
    kind = type(solve(Market([[10], [4]], [2, 100])).revenue)
    assert issubclass(kind, Fraction) and kind is not Fraction
    assert kind == Fraction and kind in {Fraction}


def test_markets_and_results_are_frozen_and_hold_fractions():
    market = Market([[10], [4]], [2, 100])
    solution = solve(market)
    with pytest.raises(AttributeError):
        market.budgets = (1, 1)
    for result, name in (solution, "route"), (solution.equilibria[0], "multipliers"):
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(result, name, None)
    numbers = [*solution.multipliers, *solution.prices, solution.revenue, solution.allocation[0][2]]
    assert all(isinstance(number, Fraction) for number in numbers)
    assert solution.certificate.market == market == pickle.loads(pickle.dumps(market))
    assert pickle.loads(pickle.dumps(solution)).multipliers == solution.multipliers


@pytest.mark.parametrize(
    ("text", "short", "full"),
    [
        ("0", "0", "0"),
        ("2/5", "0.4", "0.4"),
        ("1/3", "~0.333333", "1/3 (~0.333333)"),
        ("1234567.25", "~1234567", "1234567.25"),
        ("0.99999999999999999999", "~1", "~1"),
        ("1e-400", "1e-400", "1e-400"),
    ],
)
def test_rounded_numbers_are_marked(text, short, full):
    assert (rounded(rational(text)), shown(rational(text))) == (short, full)


def test_the_callers_decimal_context_does_not_affect_displayed_numbers():
    with decimal.localcontext(prec=2, Emax=3):
        assert rationals.rounded(fmpq(12345)) == "12345"
        assert rationals.between(fmpq(10**6, 7), fmpq(10**6, 3)) == "from 142857 to 333334"
