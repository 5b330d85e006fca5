"""The route for logs: that it is taken, that it ends at its first guess, and its parts."""

import tracemalloc
from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from flint import fmpq

from sppe_cert import LimitReached, Market, solve
from sppe_cert.core.market import data_of
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.generators.log_kinds import LOG_KINDS
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs.smoothing import linear, path, route, spend
from sppe_cert.solver.logs.smoothing.elimination import solve_sparse
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket
from sppe_cert.solver.logs.smoothing.folding import Fold, Folds
from sppe_cert.solver.logs.smoothing.one_slot import OneSlotSpend
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.targets import Limits
from tests.solver.logs.counting import calls
from tests.support import each_known, pair
from tools.bench.markets import generated
from tools.bench.odd_logs import ODD_LOGS, drawn_log
from tools.fuzzing.properties import as_a_log, smoothed


def unevenly_weighted(floats, rng):
    whole = Fold.whole(floats.rows, floats.budgets, np.zeros(len(floats.budgets)))
    return replace(whole, weights=rng.uniform(0.3, 1, len(floats.rows)))


def floats_of(market):
    return FloatMarket.of(Book.of(data_of(market), SECOND_PRICE))


@pytest.mark.slow
@pytest.mark.parametrize("generator", [*LOG_KINDS, *(g for g in ODD_LOGS if g != "products")])
@pytest.mark.parametrize(("budgets", "reserves"), [(F(1, 10), False), (F(1), True)])
def test_a_log_ends_at_the_first_guess(generator, budgets, reserves, monkeypatch):
    guesses, steps = calls(monkeypatch, route, "_exactly"), calls(monkeypatch, path.Newton, "step")
    market = drawn_log(generator, 25, 450, 2, budgets, reserves)
    with as_a_log():
        solution = solve(market)
    assert (solution.route, len(guesses)) == ("smoothing", 1)
    assert len(steps) < 120
    assert min(solution.multipliers) < 1 and check_multipliers(
        market, solution.multipliers, "second-price"
    )


@each_known
def test_the_known_cases(case):
    with as_a_log():
        solution = solve(Market(**case["market"]))
    assert solution.route == "smoothing"
    ends = map(pair, [case["revenue"], *case["multipliers"]])
    assert all(
        lo <= x <= hi for x, (lo, hi) in zip([solution.revenue, *solution.multipliers], ends)
    )


@pytest.mark.parametrize(
    ("values", "budgets"),
    [
        ([[5, 3, 4, 0], [0, 5, 4, 3], [4, 0, 5, 5]], [4, 3, 5]),
        ([[5, 5, 5, 4, 0], [0, 3, 3, 0, 0], [0, 3, 0, 5, 3], [5, 0, 3, 0, 3]], [6, 3, 5, 5]),
    ],
)
def test_a_buyer_that_overspends_leaves_1_though_newton_would_raise_it(values, budgets):
    with as_a_log():
        assert solve(Market(values, budgets)).route == "smoothing"


def test_supplies_paused_buyers_and_unlimited_budgets():
    market = Market(
        [[10, 6, 0, 5], [4, 0, 3, 2], [9, 9, 9, 9], [0, 2, 1, 0]],
        [5, "inf", 0, 1],
        supply=[2, F(1, 3), 5, 0],
        reserves=[0, 3, 0, 1],
    )
    solution = smoothed(market)
    assert solution.multipliers == (F(2, 5), 1, 0, 1)
    assert solution.revenue == 13


@pytest.mark.slow
@pytest.mark.parametrize(
    ("market", "expected"),
    [
        (lambda: drawn_log("dense", 2, 1000, 0), "smoothing"),
        (lambda: drawn_log("crowded", 400, 2000, 0), "smoothing"),
        (lambda: drawn_log("log", 20, 60, 0), "walk"),
        (lambda: drawn_log("keywords", 10, 900, 0), "walk"),
        (lambda: generated("complete", 2000, 3, 0), "first-price"),
    ],
    ids=["many types", "sparse", "small", "few types", "crowded"],
)
def test_the_shape_picks_the_route(market, expected):
    assert solve(market()).route == expected


def test_the_rounding_noise_of_doubles_is_magnified(follow):
    market = drawn_log("products", 12, 450, 1)
    assert solve(market).route == "smoothing"
    follow(magnifications=0)
    assert isinstance(route.find(Book.of(data_of(market), SECOND_PRICE)), route.Refused)


def test_what_is_beyond_doubles_goes_to_the_walk_or_is_refused_clearly(follow):
    market = Market([[10**400, 3], [2, 2]], [1, 1])
    follow(all_are_logs=True)
    assert solve(market).route == "walk"
    follow(most_cells=3)
    with pytest.raises(LimitReached, match="beyond doubles"):
        solve(market)


def test_many_buyers_get_sparse_steps_and_a_long_log_a_sample(monkeypatch):
    sparse_steps = calls(monkeypatch, linear, "_solve_sparse")
    assert solve(drawn_log("thin", 1500, 3000, 0)).route == "smoothing" and sparse_steps
    paths = calls(monkeypatch, path.Path, "__init__")
    assert solve(drawn_log("dense", 3, 4000, 0)).route == "smoothing"
    assert [(len(whole.rows), width < 0.3) for _, whole, *_, width in paths] == [
        (1500, False),
        (12_000, True),
    ]


def test_few_ties_among_many_buyers_make_no_table_of_all_pairs():
    lone = range(2, 3_000)
    market = Market.from_bids([0, 1, *lone], [0, 0, *lone], [5] * 3_000, budgets=1)
    floats = floats_of(market)
    u = np.zeros(len(floats.budgets))
    smoothed_market = OneSlotSpend(Fold.whole(floats.rows, floats.budgets, u), Position.at(u), 0.1)
    tracemalloc.start()
    ties = smoothed_market.tie_slopes
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert ties.count_nonzero() == 4 and peak < len(u) ** 2


def test_a_fold_gives_the_whole_markets_spend_within_its_reach():
    floats, rng = (
        floats_of(drawn_log("log", 10, 3000, 0, reserves=True)),
        np.random.default_rng(0),
    )
    count, width = len(floats.budgets), 0.01
    folds, centre = Folds(unevenly_weighted(floats, rng)), -rng.random(count)
    whole = folds.at(centre)
    folds.narrow(centre, width, np.zeros(count))
    fold = folds.at(centre)
    assert len(fold.rows) < len(whole.rows) / 3
    for _ in range(5):
        point = Position.at(centre + rng.choice([-0.99, 0.99], count) * fold.reach)
        assert folds.at(point.u) is fold
        ours, theirs = (OneSlotSpend(one, point, width).by_buyer for one in (fold, whole))
        assert ours == pytest.approx(theirs, rel=1e-12)
    assert folds.at(centre - 1.01 * fold.reach) is whole


@pytest.mark.parametrize("most_in_pairs", [1, 2, 16])
def test_the_slopes_are_the_derivative_of_spend(most_in_pairs, monkeypatch):
    monkeypatch.setattr(spend, "_MOST_SHARERS_IN_PAIRS", most_in_pairs)
    floats, rng = floats_of(drawn_log("log", 8, 60, 0)), np.random.default_rng(0)
    u, wanted = np.append(-rng.random(8) / 10, 0), np.append(1e-7 * rng.normal(size=8), 0)
    fold = unevenly_weighted(floats, rng)
    here, there = (OneSlotSpend(fold, Position.at(point), 1) for point in (u, u + wanted))
    here.limit(Limits(floats.budgets))
    moves = linear.LinearSystem(here, u < 0).solve(
        there.by_buyer - here.by_buyer, np.zeros(9), accuracy=1e-9
    )
    assert moves == pytest.approx(wanted, rel=1e-4)


def test_elimination_guesses_only_what_the_equations_leave_free():
    def solved(*equations, spare=()):
        rows, spare = ([{k: fmpq(c) for k, c in r.items()} for r in x] for x in (equations, spare))
        return solve_sparse(rows, 4, lambda k: fmpq(7), spare)

    regular = {1: 1, 2: 1, 0: -3}, {1: 1, 2: -1, 0: 1}, {3: 2, 1: -1}
    assert solved(*regular) == solved(*regular, spare=[{1: 1}]) == ([1, 1, 2, fmpq(1, 2)], True)
    singular = {1: 1, 2: -1}, {1: 2, 2: -2}, {3: 1, 0: -5}
    assert solved(*singular) == ([1, 7, 7, 5], False)
    assert solved(*singular, spare=[{3: 1}, {2: 1, 0: -4}]) == ([1, 4, 4, 5], True)
    assert solved({1: 1, 2: -1}, {1: 1, 2: -1, 0: 1}) == ([1, 7, 7, 7], False)


@pytest.mark.parametrize("method", ["cells", "paper"])
def test_a_method_that_needs_a_table_refuses_a_huge_one(method):
    market = Market.from_bids(range(8000), range(8000), [1] * 8000, budgets=1)
    with pytest.raises(LimitReached, match="table"):
        solve(market, method=method)
