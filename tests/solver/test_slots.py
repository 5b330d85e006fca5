"""Compare the solver's results for slots with the definition of an equilibrium."""

from fractions import Fraction as F
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import LimitReached, Market, solve
from sppe_cert.core.market import data_of
from sppe_cert.core.pooled import Pooled
from sppe_cert.core.rationals import rational
from sppe_cert.core.rule import AUCTIONS, AuctionRule
from sppe_cert.oracles.flow import check_multipliers
from sppe_cert.solver import plan
from sppe_cert.solver.auction.auctions import Auctions
from sppe_cert.solver.auction.book import Book
from sppe_cert.solver.auction.sharing import Answer, allocate
from sppe_cert.solver.auction.transport import Transport
from sppe_cert.solver.logs import mending, walk
from sppe_cert.solver.logs.smoothing import layers, linear, route
from sppe_cert.solver.logs.smoothing.float_market import FloatMarket
from sppe_cert.solver.logs.smoothing.folding import Fold, Folds
from sppe_cert.solver.logs.smoothing.layers import LayeredSpend, SlotFold
from sppe_cert.solver.logs.smoothing.newton import Newton
from sppe_cert.solver.logs.smoothing.one_slot import OneSlotSpend
from sppe_cert.solver.logs.smoothing.position import Position
from sppe_cert.solver.logs.smoothing.targets import Limits
from sppe_cert.support.errors import Stalled
from tests.support import document, each_known, pair, small_log
from tools.bench.odd_logs import drawn_log
from tools.fuzzing import slots as fuzzing

FALLING, EQUAL = [1, F(4, 5), F(12, 25)], [1, 1, 1]
each_auction = pytest.mark.parametrize("auction", AUCTIONS)
each_weights = pytest.mark.parametrize("slots", [FALLING, EQUAL], ids=["falling", "equal"])


def book_of(market, auction, slots):
    return Book.of(data_of(market), AuctionRule.named(auction, slots))


def auctions_at(book, multipliers):
    return Auctions(book, Pooled.of([rational(x, 10**6) for x in multipliers]))


@pytest.mark.parametrize(
    ("auction", "chance", "revenue"),
    [("gsp", F(1, 3), 5), ("vcg", F(1, 2), 4), ("first-price", 0, 6)],
)
def test_one_auction_with_two_slots_matches_the_result_worked_out_by_hand(auction, chance, revenue):
    market = Market([[10], [4], [2]], [2, "inf", "inf"])
    solution = solve(market, auction=auction, slots=[1, 0.5])
    assert (solution.multipliers, solution.revenue) == ((F(2, 5), 1, 1), revenue)
    assert [slot.shares for slot in solution.slots] == [
        (chance, 1 - chance, 0),
        (1 - chance, chance, 0),
    ]
    assert solution.route == "smoothing"


@pytest.mark.slow
@each_known
@each_weights
def test_the_known_markets_are_solved_with_slots_under_every_auction(case, slots):
    market = Market(**case["market"])
    for auction in AUCTIONS:
        assert fuzzing.holds(market, document(solve(market, auction=auction, slots=slots)))


@pytest.mark.slow
@each_known
def test_one_slot_of_another_weight_scales_the_market(case):
    """Halving the weight and the budgets keeps the known equilibria, at half the revenue."""
    market = Market(**case["market"])
    halved = market.replace(budgets=[budget / 2 for budget in market.budgets])
    for auction in "gsp", "vcg":
        solution = solve(halved, auction=auction, slots=[0.5])
        ends = map(pair, [case["revenue"], *case["multipliers"]])
        for value, (low, high) in zip([2 * solution.revenue, *solution.multipliers], ends):
            assert low <= value <= high
    ours = solve(halved, auction="first-price", slots=[0.5], all=True).ranges
    theirs = solve(market, auction="first-price", all=True).ranges
    assert (ours.multipliers, tuple(2 * x for x in ours.revenue)) == (
        theirs.multipliers,
        theirs.revenue,
    )


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["log", "thin", "lines", "ratings", "clones", "clicks"])
@each_auction
@each_weights
def test_logs_with_slots_are_solved_by_smoothing(shape, auction, slots):
    market = drawn_log(shape, 20, 400, 1, reserves=shape in ("thin", "ratings"))
    solution = solve(market, auction=auction, slots=slots)
    assert solution.route == "smoothing" and 0 < min(solution.multipliers) < 1
    assert check_multipliers(market, solution.multipliers, auction, slots=list(map(F, slots)))


@pytest.mark.slow
@each_auction
def test_sixty_four_slots_are_solved_with_more_bidders_than_slots_and_with_fewer(auction):
    slots = [F(100 - k, 100) for k in range(64)]
    for market in drawn_log("dense", 70, 20, 0), drawn_log("thin", 10, 50, 0, reserves=True):
        solution = solve(market, auction=auction, slots=slots)
        assert solution.route == "smoothing" and len(solution.slots) == 64
        assert check_multipliers(market, solution.multipliers, auction, slots=slots)


@each_auction
def test_a_tie_between_hundreds_of_buyers_lists_about_one_share_for_each(auction):
    market = Market([[5, 5]] * 300, [F(1 + i % 7, 1000) for i in range(300)])
    solution = solve(market, auction=auction, slots=FALLING)
    assert len(set(solution.multipliers)) == 1 and solution.revenue == sum(market.budgets)
    assert solution.route == "smoothing"
    assert len(document(solution)["equilibria"][0]["allocation"]) < 320


@each_auction
@pytest.mark.parametrize("size", [F(1, 10**400), F(10**400)], ids=["tiny", "huge"])
def test_numbers_beyond_the_range_of_floats_are_solved_by_exact_pivoting(auction, size):
    market = Market([[3, size], [2, 2 * size], [1, 3 * size]], [1, size, "inf"])
    solution = solve(market, auction=auction, slots=[1, 0.5])
    assert solution.route == "exact-walk" and fuzzing.holds(market, document(solution))


def test_a_part_beyond_the_range_of_floats_and_too_large_for_exact_pivoting_is_refused(follow):
    follow(longest_walk=3)
    with pytest.raises(LimitReached, match=r"too large for exact pivoting.*beyond doubles"):
        solve(Market([[3, F(1, 10**400)], [2, 1]], [1, 1]), slots=[1, 0.5])


@pytest.mark.slow
@each_auction
def test_a_wrong_guess_is_repaired_by_solving_only_part_of_the_market(auction, follow):
    follow(small_market=0)
    book = book_of(market := drawn_log("thin", 30, 120, 2, reserves=True), auction, FALLING)
    guess = list(solve(market, auction=auction, slots=FALLING).multipliers)
    guess[guess.index(max(x for x in guess if x < 1))] *= F(999, 1000)
    sizes = []

    def by_the_walk(patch, _):
        sizes.append(len(patch.market.goods))
        return walk.find(patch).answer

    answer = mending.mend(book, auctions_at(book, guess).multipliers, by_the_walk)
    found = [F(int(x.p), int(x.q)) for x in answer.auctions.multipliers.exact]
    assert check_multipliers(market, found, auction, slots=list(map(F, FALLING)))
    assert sizes and sizes[0] < 120


@pytest.mark.slow
@settings(max_examples=150)
@pytest.mark.parametrize("most_unguided", [0, 10**6])
@given(fuzzing.MARKETS, st.data())
def test_the_solver_finds_shares_of_slots_exactly_when_the_flow_oracle_does(
    most_unguided, market, data
):
    """Changing the budgets keeps the ties, so only the flow decides whether shares exist."""
    rule = fuzzing.rule_for(market)
    multipliers = fuzzing.by_the_walk(market, **rule)
    factors = st.sampled_from([1, 1, F(1, 2), F(3, 4), F(3, 2)])
    market = market.replace(budgets=[budget * data.draw(factors) for budget in market.budgets])
    with plan.following(most_unguided_ties=most_unguided):
        answer = allocate(auctions_at(book_of(market, **rule), multipliers))
    assert bool(answer) == bool(check_multipliers(market, multipliers, **rule))


@pytest.mark.slow
@pytest.mark.parametrize("shape", ["lines", "ratings"])
def test_large_ties_for_slots_are_allocated_from_a_guess_that_needs_few_augmenting_paths(
    shape, follow
):
    market = drawn_log(shape, 60, 2_000, 1).replace(reserves=1)
    solution = solve(market, slots=FALLING)
    auctions = auctions_at(book_of(market, "gsp", FALLING), solution.multipliers)
    follow(most_unguided_ties=0)
    with mock.patch.object(Transport, "_path", autospec=True, side_effect=Transport._path) as paths:
        guided = allocate(auctions)
    assert guided.revenue == rational(solution.revenue, 10**6) and len(guided.goods) > 1_000
    assert paths.call_count <= 120


def test_a_buyer_at_the_reserve_may_take_any_slot_or_none():
    market = Market([[3], [3]], ["inf", 1], reserves=[3])
    every = solve(market, auction="first-price", slots=[1, 0.5, 0.25], all=True)
    assert every.ranges.revenue == (0, 4) and every.multipliers == (1, 1)
    for auction in AUCTIONS:
        assert solve(market, auction=auction, slots=[1, 0.5, 0.25]).revenue == 4


def test_every_claim_can_be_proved_with_slots_at_first_price():
    market, rule = (
        Market([[6, 4], [3, 2]], [4, 9], reserves=[3, 0]),
        {"auction": "first-price", "slots": [1, 0.5]},
    )
    low, high = solve(market, **rule, all=True).ranges.revenue
    assert low < high and solve(market, **rule, bounds=True).ranges.revenue == (low, high)
    for objective in "revenue", "welfare", "paced-welfare":
        assert solve(market, **rule, maximize=objective).revenue == high
        assert solve(market, **rule, minimize=objective).revenue == low


@pytest.mark.slow
def test_newton_steps_converge_soon_only_if_ties_for_cheap_layers_do_not_join_blocs(monkeypatch):
    market, steps, step = drawn_log("alike", 300, 600, 252, F(3, 10)), [], Newton.step

    def counted(*arguments):
        steps.append(1)
        if len(steps) > 200:
            raise Stalled("too many steps")
        return step(*arguments)

    monkeypatch.setattr(Newton, "step", counted)
    assert isinstance(route.find(book := book_of(market, "gsp", [1, 0.01])), Answer)
    steps.clear()
    monkeypatch.setattr(layers, "_WEAK", 0)
    assert route.find(book).cause == "too many steps"


@pytest.mark.slow
@each_auction
@each_weights
def test_near_ties_from_floating_point_products_are_solved_by_magnifying_them(
    auction, slots, follow
):
    market = drawn_log("products", 20, 100, 1, F(1, 10))
    assert solve(market, auction=auction, slots=slots).route == "smoothing"
    follow(magnifications=0)
    assert not isinstance(route.find(book_of(market, auction, slots)), Answer)


def uneven_fold(market, auction, slots, rng):
    floats = FloatMarket.of(book_of(market, auction, slots))
    whole = SlotFold.of(floats, np.zeros(len(floats.budgets)))
    weights = rng.uniform(0.2, 1, len(floats.budgets))[floats.rows.buyers]
    return floats, SlotFold(**{**vars(whole), "weights": weights})


@each_auction
@each_weights
def test_a_fold_gives_the_same_spend_as_all_the_bids_within_its_reach(auction, slots):
    rng, width = np.random.default_rng(0), 0.002
    floats, whole = uneven_fold(drawn_log("log", 10, 3000, 0, reserves=True), auction, slots, rng)
    folds, centre = Folds(whole), -rng.random(count := len(floats.budgets))
    folds.narrow(centre, width, np.zeros(count))
    fold = folds.at(centre)
    assert len(fold.rows) < len(whole.rows) / 3
    for _ in range(3):
        point = Position.at(centre + rng.choice([-0.99, 0.99], count) * fold.reach)
        ours, theirs = (LayeredSpend(one, point, width).by_buyer for one in (fold, whole))
        assert ours == pytest.approx(theirs, rel=1e-11)


@each_auction
@each_weights
def test_the_newton_system_for_slots_matches_finite_differences_of_spend(auction, slots):
    rng = np.random.default_rng(0)
    floats, fold = uneven_fold(drawn_log("log", 8, 60, 0, reserves=True), auction, slots, rng)
    u, wanted = np.append(-rng.random(8) / 10, 0), np.append(1e-7 * rng.normal(size=8), 0)
    here, there = (LayeredSpend(fold, Position.at(point), 0.3) for point in (u, u + wanted))
    change = there.by_buyer - here.by_buyer
    here.limit(Limits(floats.budgets))
    moves = linear.LinearSystem(here, u < 0).solve(change, np.zeros(9), accuracy=1e-9)
    assert moves == pytest.approx(wanted, rel=1e-4)


def test_one_slot_has_the_same_smoothed_spend_as_one_layer():
    floats = FloatMarket.of(book_of(small_log(), "second-price", None))
    u = -np.random.default_rng(0).random(len(floats.budgets))
    plain = OneSlotSpend(Fold.whole(floats.rows, floats.budgets, u), Position.at(u), 0.2)
    layered = SlotFold(**{**vars(SlotFold.of(floats, u)), "weights": plain.fold.weights})
    assert LayeredSpend(layered, Position.at(u), 0.2).by_buyer == pytest.approx(plain.by_buyer)
    assert len(plain.ties) > 100
