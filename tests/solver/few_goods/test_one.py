"""One equilibrium: the conventions, each route, and markets that once went wrong."""

import io
import math
from fractions import Fraction as F

import pytest

from sppe_cert import InputError, LimitReached, Market, read_market, solve
from sppe_cert.api.request import METHODS
from sppe_cert.core.market import data_of
from sppe_cert.generators.tables import GENERATORS
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.solver.few_goods.pivoting import attempts
from sppe_cert.solver.few_goods.reduction import reduce
from tests.support import document, known
from tools.bench.markets import few_types, generated
from tools.fuzzing.properties import exact_walk

HUGE = 10**400


@pytest.mark.parametrize("options", [*({"method": m} for m in METHODS), {"all": True}], ids=str)
@pytest.mark.parametrize(
    ("market", "multipliers", "prices", "allocation"),
    [
        (Market([[5]], [9], reserves=[2]), [1], [2], [(0, 0, 1)]),
        (Market([[5]], [1], reserves=[2]), [F(2, 5)], [2], [(0, 0, F(1, 2))]),
        (Market([[1]], [9], reserves=[2]), [1], [2], []),
        (Market([[9], [3]], [0, 5]), [0, 1], [0], [(1, 0, 1)]),
        (Market([[9]], [0]), [0], [0], []),
        (Market([[0]], [1]), [1], [0], []),
        (Market([[0, 0]], ["inf"], reserves=[0, 3]), [1], [0, 3], []),
        (Market([[4], [3]], [1, 1], supply=[0]), [1, 1], [3], [(0, 0, 1)]),
        (Market([[4], [3]], [math.inf] * 2, supply=[10]), [1, 1], [3], [(0, 0, 1)]),
        (Market([[HUGE]], [1]), [1], [0], [(0, 0, 1)]),
        (
            Market([[HUGE], [2 * HUGE]], [1, 1]),
            [F(2, HUGE), F(1, HUGE)],
            [2],
            [(0, 0, F(1, 2)), (1, 0, F(1, 2))],
        ),
    ],
)
def test_solve_follows_the_models_conventions_for_edge_cases(
    market, multipliers, prices, allocation, options
):
    solution = solve(market, **options)
    assert list(solution.multipliers) == multipliers
    assert list(solution.prices) == prices
    assert list(solution.allocation) == allocation


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("market", "revenue"),
    [
        (Market([[3]], [2], reserves=[3]), 2),
        (Market([[3, 2], [3, 0]], [2, 3], reserves=[3, 2]), 5),
        (Market([[0, 1, 4], [1, 4, 3], [2, 3, 3]], [5, 1, 1], reserves=[3, 1, 4]), 6),
    ],
)
def test_a_buyer_that_ties_with_the_reserve_gets_what_it_can_afford(market, revenue, method):
    assert solve(market, method=method).revenue == revenue


@pytest.mark.slow
@pytest.mark.parametrize("generator", [*GENERATORS, "near-ties", "far-apart"])
@pytest.mark.parametrize("size", [(6, 14), (25, 8), (300, 3)], ids=str)
def test_generated_markets_stay_on_the_fast_path(generator, size):
    market = generated(generator, *size, seed=7)
    solution = solve(market)
    assert solution.route in ("first-price", "walk")
    assert check_multipliers(market, solution.multipliers, "second-price")


def test_a_certificates_axes_count_many_equal_breakpoints():
    market = Market([[2, 1], [1, 3], [0, 0]] * 150, [1] * 450)
    axes = document(solve(market))["equilibria"][0]["cell"]["axes"]
    assert axes == [[0, None, 300, 150], [1, None, 300, 150], [0, 1, 150, 0]]


def test_a_solution_names_the_route_that_found_it(follow):
    crowded, sparse = generated("complete", 50, 2, 0), Market(**known("drawn-3")["market"])
    assert [solve(crowded).route, solve(sparse).route] == ["first-price", "walk"]
    assert exact_walk(sparse).route == "exact-walk"
    follow(exact_walks=0)
    last_resort = exact_walk(sparse)
    assert (last_resort.route, last_resort.revenue) == ("cells", 19)


def test_the_exact_walk_tells_lone_bidders_apart():
    assert exact_walk(Market([[1, 0], [0, 1]], [1, 1])).route == "exact-walk"


def test_first_price_falls_back_to_cells_if_every_guess_fails(monkeypatch):
    monkeypatch.setattr(attempts, "candidates", lambda *_: iter(()))
    ranges = solve(Market(**known("revenue-102-or-3")["market"]), all=True).ranges
    assert ranges.revenue == (3, 102)


@pytest.mark.parametrize("method", ["auto", "cells"])
def test_many_proportional_goods_are_merged_and_solved(method):
    market = read_market(io.StringIO(few_types(5, 400, seed=0, types=2)))
    assert len(reduce(data_of(market)).types) == 2
    solution = solve(market, method=method)
    assert check_multipliers(market, solution.multipliers, "second-price").prices == solution.prices
    assert len(solution.allocation) < 410


def test_nearly_proportional_goods_are_not_merged():
    market = Market([[1, 2, 2], [3, 6, "6.000000000000000000001"]], [1, 1])
    assert [kind.goods for kind in reduce(data_of(market)).types] == [[0, 1], [2]]


def test_multipliers_may_exceed_pythons_limit_on_digits():
    size = 12
    values = [[0] * size for _ in range(size - 1)]
    for i, row in enumerate(values):
        row[i : i + 2] = 7**1000 + i, 7**1000 + 3**i + 100
    solution = solve(Market([*values, [1] * size], [size] * (size - 1) + [1]))
    assert max(alpha.denominator for alpha in solution.multipliers) > 10**4300


def test_the_same_market_gives_the_same_certificate_bytes():
    first, second = (solve(generated("ties", 30, 9, 2)) for _ in range(2))
    assert bytes(first.certificate) == bytes(second.certificate)


@pytest.mark.slow
def test_a_solve_that_runs_out_of_time_claims_nothing():
    with pytest.raises(LimitReached):
        solve(generated("complete", 200, 9, 0), method="cells", time_limit=0.2)


@pytest.mark.parametrize(
    "options",
    [{"method": "milp"}, {"maximize": "profit"}, {"all": True, "minimize": "revenue"}],
    ids=str,
)
def test_solve_refuses_invalid_options(options):
    with pytest.raises(InputError):
        solve(Market([[1]], [1]), **options)
