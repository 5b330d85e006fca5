from fractions import Fraction as F

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert import Market, solve
from sppe_cert.oracles.flow import Obstacle, check_multipliers
from tests.support import is_equilibrium
from tools.fuzzing.strategies import markets

MARKET = Market([[10, 0], [4, 0], [0, 3]], [2, 100, "inf"])


@pytest.mark.parametrize(
    ("multipliers", "obstacle"),
    [
        ([1, 1, 1], Obstacle("overspend", (0,), (0,), 4, 2)),
        ([F(1, 5), 1, 1], Obstacle("underspend", (0,), (), 2, 0)),
        ([F(1, 5), F(1, 2), 1], Obstacle("underspend", (0, 1), (0,), 102, 2)),
        ([F(2, 5), 1, F(1, 2)], Obstacle("unlimited", (2,), (), 1, F(1, 2))),
        ([2, 1, 1], Obstacle("multiplier", (0,), (), 2, 1)),
        ([F(2, 5) + F(1, 10**40), 1, 1], Obstacle("overspend", (0,), (0,), 4, 2)),
    ],
)
def test_an_obstacle_names_the_set_and_both_sums(multipliers, obstacle):
    result = check_multipliers(MARKET, list(map(F, multipliers)))
    assert not result and result.obstacles == (obstacle,)


def test_the_tolerance_is_exact_too():
    rounded = [F(39, 100), F(1), F(1)]
    assert check_multipliers(MARKET, rounded, F(1, 40))
    assert not check_multipliers(MARKET, rounded, F(1, 40) - F(1, 10**30))


@given(markets(), st.data())
def test_yes_comes_with_an_allocation_and_no_with_a_gap(market, data):
    multipliers = list(solve(market).multipliers)
    if changed := data.draw(st.booleans()):
        multipliers[0] = data.draw(st.fractions(0, 1, max_denominator=5))
    result = check_multipliers(market, multipliers)
    if result:
        revenue = sum(x * result.prices[j] * market.supply[j] for _, j, x in result.allocation)
        entry = {"multipliers": multipliers, "revenue": revenue}
        entry |= {"prices": result.prices, "allocation": result.allocation}
        assert is_equilibrium(market, entry)
    else:
        assert changed and all(o.needed > o.available for o in result.obstacles)


def test_the_tolerance_lets_a_paced_buyer_spend_less():
    market, multipliers = Market([[10], [4]], [5, 100]), [F(9, 10), F(1)]
    assert check_multipliers(market, multipliers, F(1, 5))
    assert not check_multipliers(market, multipliers, F(1, 6))


def test_a_paused_buyer_may_not_bid():
    result = check_multipliers(Market([[10], [4]], [5, 0]), [F(1), F(1, 2)])
    assert result.obstacles == (Obstacle("multiplier", (1,), (), F(1, 2), 0),)
