from fractions import Fraction

import pytest

from sppe_cert import Market, check, solve
from tests.support import document, each_known, is_equilibrium, pair
from tools.fuzzing.properties import exact_walk


@pytest.mark.slow
@each_known
@pytest.mark.parametrize("method", ["auto", "cells", "exact-walk"])
def test_one_equilibrium_lies_in_the_known_ranges(case, method):
    market = Market(**case["market"])
    solution = exact_walk(market) if method == "exact-walk" else solve(market, method=method)
    assert (solution.route == "cells") == (method == "cells")
    assert check(solution, market=market)
    assert is_equilibrium(market, document(solution)["equilibria"][0])
    ends = [case["revenue"], *case["multipliers"]]
    for value, (low, high) in zip([solution.revenue, *solution.multipliers], map(pair, ends)):
        assert low <= value <= high


@each_known
def test_the_ranges_over_all_equilibria_match_the_known_ones(case):
    market = Market(**case["market"])
    solution = solve(market, all=True)
    stored = document(solution)
    assert stored["ranges"] == {"revenue": case["revenue"], "multipliers": case["multipliers"]}
    assert solution.ranges.unique == case["unique"]
    assert len({found.multipliers for found in solution.equilibria}) == len(solution.equilibria)
    assert all(is_equilibrium(market, entry) for entry in stored["equilibria"])


@pytest.mark.slow
@each_known
def test_the_lowest_and_highest_revenue_are_the_known_ones(case):
    market = Market(**case["market"])
    lowest, highest = solve(market, minimize="revenue"), solve(market, maximize="revenue")
    assert (lowest.claim, highest.claim) == ("minimum", "maximum")
    assert [lowest.revenue, highest.revenue] == list(map(Fraction, case["revenue"]))
