"""Every equilibrium, families, optima, and searches that are cut short."""

from fractions import Fraction as F

import pytest

from sppe_cert import Market, check, generate, solve
from sppe_cert.runtime import watch
from sppe_cert.support.errors import LimitReached
from tests.support import CURVED_WELFARE, document, known
from tools.bench.markets import generated


def test_all_lists_three_isolated_equilibria():
    solution = solve(Market(**known("revenue-102-or-3")["market"]), all=True)
    assert [found.revenue for found in solution.equilibria] == [102, F(402, 101), 3]
    assert [family.is_continuum for family in solution.families] == [False] * 3


def test_a_continuum_is_one_family_with_its_constraints():
    [family] = solve(Market([[10], [4]], [4, 100]), all=True).families
    assert family.ranges.multipliers == ((F(2, 5), 1), (1, 1))
    assert len(family.equilibria) == 2
    assert family.constraints == (("4 <= top(g1) <= 10", "g1 costs 4", "b1 pays exactly 4 for g1"),)


def test_a_continuum_and_an_isolated_point_are_separate_families():
    families = solve(Market(**known("drawn-8")["market"]), all=True).families
    assert sorted(family.is_continuum for family in families) == [False, True]


def test_revenue_can_vary_with_unique_multipliers():
    market = Market([[3]], [2], reserves=[3])
    ranges = solve(market, all=True).ranges
    assert ranges.unique and ranges.revenue == (0, 2)
    assert solve(market, minimize="welfare").equilibria[0].welfare == 0


@pytest.mark.slow
def test_a_market_with_many_buyers_is_proved_unique_without_splitting():
    solution = solve(generated("complete", 3000, 5, 0), all=True)
    assert solution.ranges.unique
    assert [kind for kind, _ in document(solution)["proof"]["tree"]] == ["piece"]


@pytest.mark.parametrize(
    "shape", [("whales", 300, 4), ("complete", 10, 6), ("ties", 6, 5)], ids=str
)
def test_the_plain_solves_equilibrium_is_among_all_equilibria(shape):
    market = generated(*shape, seed=1)
    ranges = solve(market, all=True).ranges
    assert all(lo <= a <= hi for a, (lo, hi) in zip(solve(market).multipliers, ranges.multipliers))


@pytest.mark.parametrize(
    ("name", "lowest", "highest"), [("paced-welfare", 4, 10), ("welfare", 10, 10)]
)
def test_minimize_and_maximize_find_the_ends_of_a_continuum(name, lowest, highest):
    market = Market([[10], [4]], [4, 100])
    ends = [solve(market, **{way: name}) for way in ("minimize", "maximize")]
    assert [end.certificate.objective for end in ends] == [name, name]
    assert [getattr(e.equilibria[0], name.replace("-", "_")) for e in ends] == [lowest, highest]


def test_a_welfare_optimum_that_cannot_be_proved_is_not_claimed():
    solution = solve(Market(**CURVED_WELFARE), maximize="welfare")
    assert (solution.claim, solution.complete) == ("equilibrium", False)
    assert "cannot be proved" in solution.shortfall


@pytest.mark.parametrize("stop", [KeyboardInterrupt, LimitReached("the time limit was reached")])
def test_a_stopped_search_keeps_what_it_found(stop):
    def listener(progress):
        if "2 pieces" in progress:
            raise stop

    with watch.listening(listener):
        solution = solve(Market(**known("revenue-102-or-3")["market"]), all=True)
    assert (solution.claim, solution.complete, solution.ranges) == ("equilibrium", False, None)
    assert solution.interrupted == (stop is KeyboardInterrupt)
    assert "may be incomplete" in solution.shortfall
    assert len(solution.equilibria) >= 2 and check(solution)


def test_rounding_errors_do_not_accumulate_in_a_deep_search():
    market = generate("thin", buyers=5, goods=36, seed=2)
    solution = solve(market, all=True, format=1)
    assert solution.route == "search"
    assert solution.ranges.multipliers == ((1, 1),) * 5
