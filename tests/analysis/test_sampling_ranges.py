"""A sampling range predicts the revenue of other samples, and contains only possible values."""

import math

import pytest
from flint import fmpq

from sppe_cert import Market, compare, generate, report, solve, sweep
from sppe_cert.analysis.percentiles import predicted_range
from sppe_cert.core.market import data_of
from sppe_cert.read.sampling import few_bids_notes
from tools.bench.coverage import coverage, relative_width, samples

ANYTHING = -math.inf, math.inf


@pytest.mark.parametrize(
    ("draws", "half_width"),
    [
        pytest.param([98, 100, 102], 2.919986 * math.sqrt(2 * 4), id="no bias"),
        pytest.param([97, 99, 101], 2.919986 * math.sqrt(2 * (4 + 1)), id="small bias"),
        pytest.param([48, 50, 52], 2.919986 * math.sqrt(2 * (4 + 4)), id="large bias"),
        pytest.param([99, 101], 6.313752 * math.sqrt(2 * 2), id="two draws"),
        pytest.param([99], 6.313752 * math.sqrt(2), id="one draw"),
        pytest.param([99] * 3, 2.919986 * math.sqrt(2), id="equal draws"),
        pytest.param([100] * 3, 0, id="no variation"),
    ],
)
@pytest.mark.parametrize(
    "unit", [fmpq(1), fmpq(1, 3), fmpq(10) ** 250, fmpq(10) ** -250], ids=float
)
def test_the_half_width_follows_from_students_t_the_variance_and_the_bias(draws, half_width, unit):
    ends = predicted_range(100 * unit, [draw * unit for draw in draws], ANYTHING)
    assert [end / float(unit) for end in ends] == pytest.approx(
        [100 - half_width, 100 + half_width]
    )


def test_a_range_contains_the_logs_own_revenue_even_if_every_draw_earns_less():
    # Each buyer can afford its one auction only once, and a draw drops about 37% of the auctions.
    names = [f"a{k}" for k in range(40)]
    market = Market.from_bids(names, names, [9] * 40, budgets=1, reserves=1)
    found = solve(market, draws=19)
    low, high = found.sampling.revenue
    assert 28 < low < found.revenue == high == 40


def test_ranges_in_a_sweep_of_a_long_tailed_log_contain_the_logs_own_figures():
    found = sweep(generate("gigs", buyers=60, goods=60), "floor=300,600", draws=5)
    for point in found:
        assert point.sampling.revenue[0] < point.revenue < point.sampling.revenue[1]
        low, high = point.sampling.revenue_change
        assert low < point.revenue_change < high
    assert found.baseline.sampling.revenue_change == (0, 0)


def test_a_revenue_range_stays_between_zero_and_the_sum_of_the_budgets():
    # Only the first good earns anything, and only with a reserve. So a draw earns 0, 1 or 2.
    before, after = Market([[9, 0]], ["1/8"]), Market([[9, 0]], [2], reserves=[1, 1])
    sampling = compare(solve(before), solve(after), draws=9, seed=1).sampling
    assert (sampling.revenue, sampling.revenue_change) == ((0, 2), (-0.125, 2))


@pytest.mark.slow
def test_ranges_cover_about_90_percent_of_a_known_revenue_distribution():
    """Of 400 auctions, each earns 1 with probability 1/2, so a sample's revenue is binomial."""
    chances = [math.comb(400, heads) / 2**400 for heads in range(401)]
    held = []
    for seed, heads in enumerate(
        [184, 190, 193, 196, 199, 201, 204, 207, 210, 216]
    ):  # These are deciles.
        market = Market([[9, 9], [1, 0]], ["inf", "inf"], supply=[heads, 400 - heads])
        low, high = solve(market, draws=30, seed=seed).sampling.revenue
        held.append(sum(chance for k, chance in enumerate(chances) if low <= k <= high))
    assert 0.85 < sum(held) / 10 < 0.96


@pytest.mark.slow
def test_a_gain_is_not_recommended_if_another_sample_may_lose():
    # The floor gains 1 in each of 130 auctions and loses 1 in each of 100: 30 ± 1.65 × √2 × 15.
    market = Market([[9, 1.5], [1, 1]], ["inf", "inf"], supply=[130, 100])
    found = compare(solve(market), solve(market.replace(reserves=2)), draws=100)
    assert found.sampling.keeps_sign >= 95 and found.sampling.revenue_change[0] < 0
    page = " ".join(report(found).split())
    assert "There is no recommendation" in page and "in another sample it may change by -" in page


def test_the_coverage_benchmark_tests_a_range_only_against_the_other_samples():
    assert coverage([1, 2, 3], [(0, 2), (0, 9)]) == 3 / 4
    assert relative_width([0, 4], [(0, 4)]) == 1 / 2


def test_the_coverage_benchmarks_samples_share_buyers_and_budgets_but_no_auction():
    log = generate("tail", buyers=9, goods=40)
    first, second = samples(log, 2)
    assert first.goods + second.goods == log.goods and first.buyers == second.buyers == log.buyers
    assert first.budgets == second.budgets == tuple(budget / 2 for budget in log.budgets)


@pytest.mark.parametrize(
    ("bids", "share", "expected"),
    [
        ([10, 1, 11], fmpq(1, 2), "2 of the 3 that keep any have at most 10"),
        ([10, 11, 0, 0], fmpq(1, 2), None),
        ([1, 1, 1], fmpq(1), None),
        ([0], fmpq(1, 2), None),
    ],
)
def test_a_sample_gets_a_note_if_most_of_its_bidders_keep_few_bids(bids, share, expected):
    market = Market([[1] * count + [0] * (11 - count) for count in bids], [1] * len(bids))
    notes = few_bids_notes(data_of(market), share)
    assert [expected in note for note in notes] == ([True] if expected else [])
