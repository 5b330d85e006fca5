"""Approximate equilibria by smoothing and rounding, with and without return targets."""

from dataclasses import replace
from fractions import Fraction as F

import numpy as np
import pytest
from flint import fmpq

from sppe_cert import LimitReached, Market, solve
from sppe_cert.core.market import data_of
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rule import AuctionRule
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.logs import approximate
from sppe_cert.solver.logs.smoothing import finish, path
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket
from sppe_cert.solver.logs.smoothing.folding import Fold
from sppe_cert.solver.logs.smoothing.layers import LayeredSpend, SlotFold
from sppe_cert.solver.logs.smoothing.one_slot import OneSlotSpend
from sppe_cert.solver.logs.smoothing.position import Position
from tests.solver.logs.counting import calls
from tools.bench.odd_logs import drawn_log

RULES = [("gsp", "1"), ("gsp", "1,0.8,0.48"), ("vcg", "1,1,0.5"), ("first-price", "1,1")]


def with_targets(market, targets=(1, None, F(4, 5), 2)):
    return market.replace(targets=[targets[i % len(targets)] for i in range(len(market.buyers))])


@pytest.mark.parametrize(
    ("values", "multipliers"),
    [([[1, 1], [0, 3]], (3, 1)), ([[1, 1, 0], [2, 0, 1]], ((5 + 5**0.5) / 2, (5 + 5**0.5) / 4))],
    ids=["rational", "irrational"],
)
def test_the_two_small_examples_have_their_known_equilibria(values, multipliers):
    solution = solve(Market(values, ["inf", "inf"], targets=[1, 1]))
    assert (solution.route, solution.claim) == ("rounding", "approximate")
    assert list(map(float, solution.multipliers)) == pytest.approx(multipliers, rel=1e-5)
    assert float(solution.revenue) == pytest.approx(multipliers[0], rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("auction", "slots"), RULES)
@pytest.mark.parametrize("kind", ["log", "lines", "clones", "keywords", "tail"])
def test_a_log_with_mixed_targets_is_rounded_after_few_steps(kind, auction, slots, monkeypatch):
    steps = calls(monkeypatch, path.Newton, "step")
    market = drawn_log(kind, 300 if kind == "tail" else 25, 500, 1, F(3), reserves=kind == "log")
    assert solve(with_targets(market), auction=auction, slots=slots).route == "rounding"
    assert len(steps) < 800


@pytest.mark.slow
def test_a_long_tail_of_buyers_that_win_nothing_takes_few_steps(monkeypatch):
    steps = calls(monkeypatch, path.Newton, "step")
    solution = solve(with_targets(drawn_log("tail", 1000, 1000, 0, F(3)), [1]))
    assert sum(not spend for spend in solution.spend) > 300
    assert len(steps) < 400


@pytest.mark.parametrize(("auction", "slots"), RULES)
def test_a_tolerance_needs_no_exact_finish_and_earns_about_the_same(auction, slots, monkeypatch):
    market = drawn_log("log", 20, 500, 0, F(1, 2))
    exact = solve(market, auction=auction, slots=slots, format=2)
    monkeypatch.setattr(finish, "blocks_of", lambda *_: pytest.fail("an exact finish was run"))
    rounded = solve(market, auction=auction, slots=slots, tolerance="1e-6")
    assert rounded.route == "rounding"
    assert float(rounded.revenue) == pytest.approx(float(exact.revenue), rel=1e-5)


def test_a_buyer_that_wins_nothing_bids_up_to_its_first_tie():
    solution = solve(Market([[10], [4]], ["inf", "inf"], targets=[None, 1]))
    assert solution.spend[1] == 0
    assert float(solution.multipliers[1]) == pytest.approx(2.5, rel=1e-6)


def test_a_good_with_one_bidder_is_free_value_that_counts_towards_the_target():
    solution = solve(Market([[3, 1], [0, 8]], ["inf", "inf"], targets=[1, None]))
    assert float(solution.spend[0]) == pytest.approx(8 * 3 / 7, rel=1e-5)


def test_tied_slots_without_supply_are_still_handed_out():
    market = Market([[2, 1], [2, 1]], [9, 9], supply=[0, 1])
    assert solve(market, slots="1,0.5", tolerance="1e-6").route == "rounding"


def test_a_share_far_below_the_precision_of_doubles_keeps_its_digits():
    solution = solve(Market([[10**12], [10**11]], [F(1, 10**6), "inf"]), tolerance="1e-6")
    assert solution.route == "rounding"
    assert float(solution.spend[0]) == pytest.approx(1e-6, rel=1e-6)


@pytest.mark.parametrize("tolerance", ["1e-9", "0.1"])
def test_a_budget_that_buys_exactly_one_slot_at_the_reserve_is_met(tolerance):
    market = Market([[2, 2, 1]], [3], reserves=[2, 1, 0], targets=[F(3, 2)])
    assert solve(market, slots="1,1", cap=4, tolerance=tolerance).route == "rounding"


def test_what_floats_cannot_solve_is_solved_exactly_or_refused_with_the_cause():
    market = Market([[10**400, 3], [2, 2]], [1, 1])
    assert solve(market, tolerance="1e-6").route == "walk"
    with pytest.raises(LimitReached, match=r"no approximate equilibrium.*beyond doubles"):
        solve(market.replace(targets=[1, 1]))


def test_giving_up_names_a_buyer_after_a_limited_number_of_attempts(monkeypatch):
    monkeypatch.setattr(path.Path, "_step", lambda *_: None)
    attempts = calls(monkeypatch, approximate._Search, "_rounded")
    with pytest.raises(LimitReached, match=r"do not converge for \d+ buyers?, such as 'b\d'"):
        solve(Market([[1, 1, 0], [2, 0, 1]], ["inf", "inf"], targets=[1, 1]))
    assert len(attempts) <= 12


@pytest.mark.parametrize(("auction", "slots"), RULES[:3])
def test_a_fold_gives_the_same_value_won_as_the_whole_market(auction, slots):
    market = with_targets(drawn_log("log", 10, 600, 0, reserves=True))
    book, rng = (
        Book.of(data_of(market), AuctionRule.named(auction, slots)),
        np.random.default_rng(0),
    )
    floats = FloatMarket.approximating(book, Pooled.constant(fmpq(2), 10), fmpq(2), fmpq(99, 100))
    u, has_slots = np.append(-rng.random(10), 0), book.rule.has_slots
    whole = SlotFold.of(floats, u) if has_slots else Fold.whole(floats.rows, floats.budgets, u)
    whole = replace(whole, weights=rng.uniform(0.3, 1, len(whole.rows)))
    fold = whole.narrowed(u, np.full(11, 0.02), 0.01)
    kind, point = (
        LayeredSpend if has_slots else OneSlotSpend,
        Position.at(u - 0.015 * rng.random(11)),
    )
    assert len(fold.rows) < len(whole.rows) / 2
    assert kind(fold, point, 0.01).value_won == pytest.approx(kind(whole, point, 0.01).value_won)


def test_a_slot_far_above_its_reserve_is_never_left_partly_unsold():
    market = Market(
        [[2, 99, 99], [1, 101, 1], [99, 1, 100], [1, 100, 101], [7, F(693, 2), F(693, 2)]],
        [1, 1, 3, F(51, 2), "inf"],
        supply=[4, 5, 1],
        reserves=[99, 2, F(693, 2)],
        targets=[None, 2, 1, F(4, 5), F(4, 5)],
    )
    solution = solve(market, auction="vcg", slots="1,0.75,0.75,0.5", tolerance="1e-9", cap=4)
    assert solution.route == "rounding"
