from fractions import Fraction as F

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import Market, solve
from sppe_cert.core.rule import AUCTIONS
from sppe_cert.oracles.flow import Obstacle, check_multipliers
from sppe_cert.oracles.model import Model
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
def test_a_failed_flow_check_names_the_buyers_goods_and_amounts(multipliers, obstacle):
    result = check_multipliers(MARKET, list(map(F, multipliers)), "second-price")
    assert not result and result.obstacles == (obstacle,)


def test_the_flow_check_applies_its_tolerance_exactly():
    rounded = [F(39, 100), F(1), F(1)]
    assert check_multipliers(MARKET, rounded, "second-price", F(1, 40))
    assert not check_multipliers(MARKET, rounded, "second-price", F(1, 40) - F(1, 10**30))


@pytest.mark.slow
@given(markets(), st.data())
def test_the_flow_check_gives_a_valid_allocation_or_a_true_obstacle(market, data):
    multipliers = list(solve(market).multipliers)
    if changed := data.draw(st.booleans()):
        multipliers[0] = data.draw(st.fractions(0, 1, max_denominator=5))
    result = check_multipliers(market, multipliers, "second-price")
    if result:
        revenue = sum(x * result.prices[j] * market.supply[j] for _, j, x in result.allocation)
        entry = {"multipliers": multipliers, "revenue": revenue}
        entry |= {"prices": result.prices, "allocation": result.allocation}
        assert is_equilibrium(market, entry)
    else:
        assert changed and all(o.needed > o.available for o in result.obstacles)


def test_the_tolerance_lets_a_paced_buyer_spend_less():
    market, multipliers = Market([[10], [4]], [5, 100]), [F(3, 5), F(1)]
    assert check_multipliers(market, multipliers, "second-price", F(1, 5))
    assert not check_multipliers(market, multipliers, "second-price", F(1, 6))


def test_the_flow_check_refuses_a_bid_by_a_paused_buyer():
    result = check_multipliers(Market([[10], [4]], [5, 0]), [F(1), F(1, 2)], "second-price")
    assert result.obstacles == (Obstacle("multiplier", (1,), (), F(1, 2), 0),)


def test_at_first_price_the_winner_pays_its_own_bid():
    market = Market([[10, 1], [4, 3]], [5, "inf"], reserves=[0, 4])
    result = check_multipliers(market, [F(1, 2), F(1)], "first-price")
    assert (result.prices, result.allocation) == ((5, 4), ((0, 0, 1),))
    assert check_multipliers(market, [F(1), F(1)], "second-price")
    assert not check_multipliers(market, [F(1), F(1)], "first-price")


def test_budget_misses_are_spread_as_evenly_as_the_ties_allow():
    """All three tie on a good of 6. The first leaves it to the rest, having one of 9 to buy."""
    market = Market([[6, 10], [6, 0], [6, 0], [0, 9]], [3, 1, 3, "inf"])
    assert check_multipliers(market, [F(1)] * 4, "second-price").misses() == {
        0: 2,
        1: F(1, 2),
        2: F(1, 2),
    }


@settings(max_examples=100)
@given(
    markets(extreme=False),
    st.data(),
    st.sampled_from([F(0), F(1, 5), F(1, 2)]),
    st.sampled_from(AUCTIONS),
)
def test_the_worst_budget_misses_equal_the_smallest_allowance_that_passes(
    market, data, tolerance, auction
):
    paces = st.sampled_from([F(1, 4), F(1, 3), F(1, 2), F(1)])
    multipliers = [data.draw(paces) if budget else F(0) for budget in market.budgets]

    def kinds(overspend):
        result = check_multipliers(market, multipliers, auction, tolerance, overspend)
        return {obstacle.kind for obstacle in result.obstacles}

    misses = check_multipliers(market, multipliers, auction, tolerance).misses()
    over, under = max([0, *misses.values()]), -min([0, *misses.values()])
    assert "overspend" not in kinds(F(over))
    assert not over or "overspend" in kinds(over - F(1, 10**20))
    assert ("underspend" in kinds(F(0))) == (under > tolerance)


def test_the_oracles_refuse_an_auction_that_they_do_not_know():
    with pytest.raises(ValueError, match="all-pay"):
        check_multipliers(MARKET, [F(1)] * len(MARKET.buyers), "all-pay")
    with pytest.raises(ValueError, match="all-pay"):
        Model(MARKET, "all-pay")
