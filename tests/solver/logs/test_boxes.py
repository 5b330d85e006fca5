"""The search by boxes, and the choice between it and the search by regions."""

import json
import logging
from fractions import Fraction

import numpy as np
import pytest

from sppe_cert import InputError, Market, check, solve
from sppe_cert.api.results import contents
from sppe_cert.core.claims import Claim
from sppe_cert.core.market import data_of
from sppe_cert.core.rationals import ONE, ZERO
from sppe_cert.core.rule import SECOND_PRICE
from sppe_cert.solver import claims
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.contracts import Goal
from sppe_cert.solver.logs.boxes import cells, dividing, steps
from sppe_cert.solver.logs.boxes.part import Part
from sppe_cert.solver.logs.boxes.search import BoxSearch
from sppe_cert.solver.logs.boxes.steps import find_step
from sppe_cert.support.errors import Stalled
from tests.support import each_known, known, pair
from tools.bench.markets import generated
from tools.bench.odd_logs import drawn_log
from tools.bench.separate import separate_markets
from tools.fuzzing.bounds import ALL, BOUNDS, contains
from tools.fuzzing.bounds import by_boxes as boxed

MANY_TURNS = 500
WAYS = ("minimize", "maximize")


def nodes(certificate):
    return contents(certificate).proof.nodes


def market_of(case):
    return Market(**case["market"])


def copies(market, count):
    m = len(market.goods)
    rows = [
        [0] * (k * m) + list(row) + [0] * ((count - 1 - k) * m)
        for k in range(count)
        for row in market.values
    ]
    return Market(rows, market.budgets * count)


@pytest.mark.slow
@each_known
def test_boxes_alone_find_the_exact_ranges_of_reference_markets(case):
    bounds, every = boxed(market_of(case), ALL, MANY_TURNS)
    assert every.ranges.revenue == pair(case["revenue"])
    assert every.ranges.multipliers == tuple(map(pair, case["multipliers"]))
    assert contains(bounds.ranges, every.ranges)
    assert len(every.families) == len(solve(market_of(case), all=True).families)


@pytest.mark.slow
@each_known
def test_bounds_contain_the_exact_ranges_of_reference_markets(case):
    early, _ = boxed(market_of(case), BOUNDS, 1)
    exact = solve(market_of(case), all=True, format=2).ranges
    assert exact.revenue == pair(case["revenue"])
    assert contains(early.ranges, exact)
    assert contains(solve(market_of(case), bounds=True).ranges, exact)


def test_a_pin_proves_the_multipliers_of_30_buyers_unique():
    solution = solve(generated("complete", 30, 30, 0), all=True, format=2)
    assert solution.route == "boxes" and solution.ranges.unique
    assert nodes(solution.certificate)[-2:] == ["pin", "leaf"]


def test_cells_find_a_continuum_in_a_log(cli):
    """The first buyer's budget is exactly the price of all but its three worst auctions."""
    values = [(2000 + j, 1000) for j in range(1500)]
    market = Market(list(zip(*values)), [1497 * 1000, "inf"])
    solution = solve(market, all=True)
    assert solution.route == "boxes" and "cells" in nodes(solution.certificate)
    (family,) = solution.families
    assert family.ranges.multipliers[0] == (Fraction(1000, 2003), Fraction(1000, 2002))
    assert solution.certificate.format == 2
    solution.certificate.save("log.cert.json")
    assert "1000/2003 <= multiplier(b1) <= 500/1001" in cli("explain", "log.cert.json").out


def test_cells_of_a_box_too_small_to_split_are_listed_over_several_turns(monkeypatch):
    monkeypatch.setattr(cells, "_FEW_PLANES", -1)
    monkeypatch.setattr(cells, "_NODES_A_TURN", 2)
    monkeypatch.setattr("sppe_cert.solver.logs.boxes.dividing.NARROWEST", 0.3)
    _, every = boxed(Market([[10], [4]], [4, 100]), ALL, MANY_TURNS)
    assert {"split", "cells"} <= set(nodes(every))
    (family,) = every.families
    assert family.ranges.multipliers[0] == (Fraction(2, 5), 1)


@pytest.mark.parametrize("gap", ["0.01", "0.00001"])
def test_bounds_on_a_log_reach_their_gap(gap):
    solution = solve(drawn_log("thin", 40, 1500, 0, reserves=True), bounds=True, gap=gap)
    (low, high), found = solution.ranges.revenue, [e.revenue for e in solution.equilibria]
    assert solution.route == "boxes" and solution.complete
    assert 0 <= max(min(found) - low, high - max(found)) <= Fraction(gap) * max(found)


def test_no_upper_step_is_taken_while_all_rivals_may_bid_zero():
    for budgets, low in ([1, 100], [ONE, ZERO]), ([100, 1], [ZERO, ONE]):
        part = Part.root(
            Book.of(data_of(Market([[3 + low[0]], [3 + low[1]]], budgets)), SECOND_PRICE)
        )
        assert find_step(part.within(np.array(low), part.high), upper=True) is None


def test_a_step_keeps_the_share_of_a_tiny_budget():
    market = Market([["1/1000"], ["1/500"]], [1, Fraction(1, 10**30)])
    assert "upper" in nodes(boxed(market, ALL).bounds)


@pytest.mark.parametrize("objective", ["revenue", "paced-welfare", "welfare"])
@pytest.mark.parametrize("claim", ["maximum", "minimum"])
def test_boxes_and_regions_prove_the_same_optima(claim, objective):
    """The first buyer ties with a reserve, so one point has a range of revenue."""
    market = Market([[4, 3, 0], [0, 5, 6], [0, 2, 7]], [9, 2, 3], reserves=[4, 1, 0])
    _, ours = boxed(market, Goal(Claim(claim), objective), MANY_TURNS)
    theirs = solve(market, **{claim[:5] + "ize": objective})
    name = objective.replace("-", "_")
    assert getattr(ours.equilibria[0], name) == getattr(theirs.equilibria[0], name)


@pytest.mark.slow
def test_proof_size_grows_linearly_with_the_number_of_independent_parts(by_boxes):
    one = market_of(known("revenue-102-or-3"))
    few, many = (solve(copies(one, count), bounds=True) for count in (4, 8))
    assert many.route == "boxes" and "apart" in nodes(many.certificate)
    assert len(nodes(many.certificate)) <= 2.5 * len(nodes(few.certificate))
    best = solve(copies(one, 3), maximize="revenue")
    assert best.route == "parts" and best.revenue == 3 * solve(one, maximize="revenue").revenue


@pytest.mark.slow
def test_regions_take_over_where_boxes_stall(by_boxes, follow):
    follow(most_undecided=-1)
    follow(few_types=-1)
    market = Market([[10], [4]], [4, 100])
    assert solve(market, all=True, format=2).route == "search"
    follow(most_types=-1)
    stopped = solve(market, all=True, format=2)
    assert stopped.claim == "equilibrium" and "could not be isolated" in stopped.shortfall
    assert stopped.shortfall.endswith("every equilibrium has revenue 4, with a gap of 0")


def test_optimal_welfare_on_a_continuum_is_proved_by_regions(by_boxes):
    solution = solve(Market([[10], [4]], [4, 100]), maximize="paced-welfare", format=2)
    assert solution.complete and solution.route == "search"


def test_a_market_with_few_types_of_goods_is_stored_in_format_1_even_if_proved_by_boxes(
    follow, caplog
):
    follow(short_search=0)
    follow(regions_turn=0)
    market = generated("complete", 6, 5, 0)
    solution = solve(market, all=True)
    assert solution.route == "boxes" and not caplog.records
    with caplog.at_level(logging.WARNING):
        stored = bytes(solution.certificate)
    assert "format 2" in caplog.text and json.loads(stored)["format"] == "sppe-cert/1"
    assert check(stored).certificate.ranges == solution.ranges
    assert solve(market, all=True, time_limit=100).route == "search"


@pytest.mark.slow
def test_many_types_of_goods_need_format_2_only_if_the_short_search_of_regions_fails():
    hard, crowded = (generated("complete", buyers, 35, 0) for buyers in (35, 2000))
    assert solve(hard, all=True).certificate.format == 2
    assert solve(crowded, all=True).certificate.format == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"bounds": True, "format": 1}, "format 1 cannot hold bounds"),
        ({"gap": 0.1}, "only for bounds"),
        ({"bounds": True, "gap": -1}, "negative"),
        ({"bounds": True, "all": True}, "only one of"),
    ],
)
def test_solve_refuses_invalid_options_for_bounds(options, words):
    with pytest.raises(InputError, match=words):
        solve(Market([[1]], [1]), **options)


@pytest.mark.slow
@pytest.mark.parametrize("most_apart", [3, 128])
@pytest.mark.parametrize("reserves", [False, True])
def test_the_bounds_of_separate_markets_are_the_sums_of_their_ranges(
    most_apart, reserves, monkeypatch
):
    monkeypatch.setattr(dividing, "_MOST_APART", most_apart)
    market = separate_markets(25, 2, reserves)
    bounds, proved = boxed(market, Goal(Claim.BOUNDS), MANY_TURNS)
    lowest, highest = (solve(market, format=2, **{way: "revenue"}) for way in WAYS)
    assert proved and bounds.ranges.revenue == (lowest.revenue, highest.revenue)
    assert (nodes(bounds).count("apart") > 1) == (most_apart == 3)


def test_shaving_shares_its_steps_among_independent_markets(monkeypatch):
    favourites = Market([[500, 250, 250], [200, 600, 200], [300, 300, 400]], [100] * 3)
    sides, step = [], steps._StepFinder.find
    monkeypatch.setattr(steps._StepFinder, "find", lambda *a: (sides.append(1), step(*a))[1])
    bounds, proved = boxed(copies(favourites, 40), BOUNDS, 3)
    assert proved and bounds.ranges.revenue == (12_000, 12_000)
    assert nodes(bounds).count("split") >= 40 and "cells" not in nodes(bounds)
    assert len(sides) <= 12


def test_bids_that_doubles_cannot_tell_apart_do_not_stop_the_lower_step(monkeypatch):
    market = drawn_log("products", 12, 450, 1, Fraction(3, 10))
    at_first_price = solve(market, auction="first-price").multipliers
    root = Part.root(Book.of(data_of(market), SECOND_PRICE))
    corner = find_step(root, upper=False).corner
    assert all(float(low) > 0.99 * pace for low, pace in zip(corner, at_first_price))
    monkeypatch.setattr(steps, "magnified", lambda *_: None)
    monkeypatch.setattr(steps, "_MOST_MARGIN_INCREASES", 0)
    step = find_step(root, upper=False)
    assert not step or not all(step.corner)


def test_box_search_refuses_at_once_amounts_too_far_apart_for_doubles():
    first, _ = claims.find(Book.of(data_of(Market([[10**200, 3], [2, 2]], [1, 1])), SECOND_PRICE))
    with pytest.raises(Stalled):
        BoxSearch(first, may_list_cells=True)
