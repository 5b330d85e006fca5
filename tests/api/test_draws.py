"""Resampling the auctions with `draws`, and the estimates that come from the resamples."""

import csv
import json
import math
import statistics
from collections import Counter
from fractions import Fraction
from itertools import count
from pathlib import Path

import numpy as np
import pytest

from sppe_cert import InputError, Market, compare, generate, solve, sweep
from sppe_cert.analysis.resamples import Traffic, resample
from sppe_cert.api import draws
from sppe_cert.core.market import data_of, market_of
from sppe_cert.support.errors import LimitReached
from tests.support import EXAMPLES, program

COINS = Market([[9, 9], [1, 0]], ["inf", "inf"], supply=[200, 200], goods=["heads", "tails"])
"""Each auction of heads earns 1 and each of tails earns 0, so a draw's revenue is binomial."""
LOG = generate("thin", buyers=6, goods=60)


def resamples(markets, draw, seed=0):
    data = list(map(data_of, markets))
    traffic = Traffic.shared_by(data)
    return [
        market_of(resample(one, traffic.draw(one, seed, draw, k))) for k, one in enumerate(data)
    ]


def supplies(market):
    return dict(zip(market.goods, market.supply))


def percentiles(numbers):
    """Return the 5th and 95th percentiles of 19 numbers, which are the minimum and maximum."""
    assert len(numbers) == 19
    return pytest.approx((float(min(numbers)), float(max(numbers))))


def prediction(own, numbers):
    """Compute the range that the manual defines, for 19 draws.

    The constant 1.7340636 is the 95th percentile of Student's t with 18 degrees of freedom.
    """
    assert len(numbers) == 19
    variance, bias = statistics.variance(numbers), statistics.mean(numbers) - own
    half_width = 1.7340636 * math.sqrt(2 * (variance + min(bias**2, variance)))
    most = float(sum(LOG.budgets))
    return pytest.approx((own - half_width, min(own + half_width, most)), abs=1e-5)


def test_a_resample_keeps_the_bids_the_budgets_and_the_number_of_auctions():
    [drawn] = resamples([market := LOG.replace(reserves=0.25)], 3)
    assert sum(drawn.supply) == len(LOG.goods) > len(drawn.goods)
    assert all(units.denominator == 1 for units in drawn.supply)
    assert (drawn.buyers, drawn.budgets) == (LOG.buyers, LOG.budgets)
    assert set(drawn.reserves) == {Fraction(1, 4)}
    assert {(i, drawn.goods[j], value) for i, j, value in drawn.bids} == {
        (i, market.goods[j], value) for i, j, value in market.bids if market.goods[j] in drawn.goods
    }


@pytest.mark.slow
def test_a_supply_of_n_units_is_resampled_as_n_auctions():
    low, high = solve(COINS, draws=399).sampling.revenue
    assert 174 <= low <= 179 and low + high == pytest.approx(400)  # 200 ± 1.645 × √2 × 10


def test_a_fractional_supply_is_resampled_in_equal_parts():
    market = Market([[3, 2, 1]], [9], supply=[Fraction(3, 2), 1, 0], goods=list("abc"))
    seen = {tuple(supplies(*resamples([market], draw)).items()) for draw in range(200)}
    assert seen == {
        (("b", 3),),
        (("a", Fraction(3, 4)), ("b", 2)),
        (("a", Fraction(3, 2)), ("b", 1)),
        (("a", Fraction(9, 4)),),
    }


def test_two_markets_are_resampled_together_by_the_names_of_their_goods():
    before = Market([[1] * 4], [9], goods=list("abcd"), supply=[5, 6, 7, 8])
    after = Market([[1] * 4], [9], goods=list("ecba"), supply=[3, 7, 6, 5])
    for draw in range(20):
        old, new = map(supplies, resamples([before, after], draw))
        assert (old.pop("d"), new.pop("e")) == (8, 3) and old == new and sum(old.values()) == 18


@pytest.mark.slow
@pytest.mark.parametrize("rule", [{}, {"auction": "first-price"}, {"slots": [1, 0.5]}])
def test_sampling_ranges_match_those_from_solving_each_resample_separately(rule):
    markets = LOG, LOG.replace(reserves=0.5)
    before, after = (solve(one, **rule) for one in markets)
    found = compare(before, after, draws=19, seed=7)
    pairs = [[solve(one, **rule) for one in resamples(markets, draw, 7)] for draw in range(19)]
    changes = [new.revenue - old.revenue for old, new in pairs]
    sampling = found.sampling
    assert (sampling.draws, sampling.seed, sampling.complete) == (19, 7, True)
    assert sampling.revenue_change == prediction(after.revenue - before.revenue, changes)
    assert sampling.keeps_sign == sum(np.sign(x) == np.sign(found.revenue.change) for x in changes)
    assert sampling.before.revenue == prediction(before.revenue, [old.revenue for old, _ in pairs])
    assert sampling.revenue == prediction(after.revenue, [new.revenue for _, new in pairs])
    for name in LOG.buyers:
        own = [(old.buyer(name), new.buyer(name)) for old, new in pairs]
        assert sampling.multipliers[name] == percentiles([new.multiplier for _, new in own])
        assert sampling.spend[name] == percentiles([new.spend for _, new in own])
        assert sampling.spend_change[name] == percentiles([b.spend - a.spend for a, b in own])
        assert sampling.surplus_change[name] == percentiles([b.surplus - a.surplus for a, b in own])


def test_draws_match_buyers_by_name_and_count_a_new_buyers_earlier_spend_as_zero():
    before = Market([[9], [1]], ["inf"] * 2, buyers=["acme", "zest"], supply=[3])
    after = Market([[10], [1], [9]], ["inf"] * 3, buyers=["nova", "zest", "acme"], supply=[3])
    sampling = compare(solve(before), solve(after), draws=2).sampling
    assert sampling.spend_change == {"nova": (27, 27), "zest": (0, 0), "acme": (-3, -3)}


def test_each_draw_is_solved_for_the_requested_optimum():
    market = Market([[5], [0]], ["inf"] * 2, reserves=[5])
    found = [solve(market, draws=2, **{goal: "revenue"}) for goal in ("minimize", "maximize")]
    assert [one.sampling.revenue for one in found] == [(0, 0), (5, 5)]
    assert compare(*found, draws=2).sampling.revenue_change == (5, 5)


@pytest.mark.slow
def test_a_sweep_counts_how_often_each_point_is_the_best():
    floors = [0.5, 0.7, 0.75]
    found = sweep(LOG, {"floor": floors}, draws=19)
    markets = [*(LOG.replace(reserves=floor) for floor in floors), LOG]
    revenues = [[solve(one).revenue for one in resamples(markets, draw)] for draw in range(19)]
    wins = Counter(k for row in revenues for k in range(3) if row[k] == max(row[:3]))
    assert [point.sampling.best for point in found] == [wins[k] for k in range(3)] and len(wins) > 1
    for k, point in enumerate(found):
        changes = [row[k] - row[3] for row in revenues]
        assert point.sampling.revenue_change == prediction(point.revenue_change, changes)
    assert found.frame().draws_best.tolist() == [wins[k] for k in range(3)]


def test_a_large_sweep_keeps_ranges_for_all_buyers_only_at_the_best_point_and_baseline(monkeypatch):
    monkeypatch.setattr("sppe_cert.batch.sweep_draws._MOST_FOLLOWED", 0)
    found = sweep(LOG, {"floor": [0.5, 50], "budget:b1": ["2x"]}, draws=2)
    assert [len(point.sampling.spend) for point in (*found, found.baseline)] == [6, 1, 6]


@pytest.mark.slow
def test_draws_depend_on_the_seed_but_not_on_the_number_of_jobs():
    one, two = (solve(LOG, draws=6, seed=3, jobs=jobs).sampling for jobs in (1, 2))
    assert one == two != solve(LOG, draws=6, seed=4).sampling


def test_draws_do_not_change_the_certificate():
    assert bytes(solve(LOG, draws=2).certificate) == bytes(solve(LOG).certificate)
    assert solve(LOG).sampling is None


def failing_at(monkeypatch, number, error):
    calls, real = count(), draws._solve_one

    def solve_one(*arguments):
        if next(calls) == number:
            raise error
        return real(*arguments)

    monkeypatch.setattr(draws, "_solve_one", solve_one)


def test_ctrl_c_keeps_the_finished_draws(monkeypatch):
    three = solve(LOG, draws=3).sampling
    failing_at(monkeypatch, 3, KeyboardInterrupt)
    found = solve(LOG, draws=9)
    assert found.interrupted and found.complete and not found.sampling.complete
    assert found.sampling.shortfall.startswith("3 of 9 draws finished: ")
    assert (found.sampling.revenue, found.sampling.spend) == (three.revenue, three.spend)


def test_a_worker_with_other_random_numbers_gives_the_same_draws(monkeypatch):
    local, solve_one = solve(COINS, draws=5).sampling, draws._solve_one

    def with_another_numpy(*arguments):
        with monkeypatch.context() as worker:
            other = np.random.Generator(np.random.MT19937(1))
            worker.setattr(np.random, "default_rng", lambda *_: other)
            return solve_one(*arguments)

    monkeypatch.setattr(draws, "_solve_one", with_another_numpy)
    assert solve(COINS, draws=5).sampling == local and local.draws == 5


def test_a_draw_counts_only_if_all_its_markets_are_solved(monkeypatch):
    failing_at(monkeypatch, 3, LimitReached("too hard"))
    sampling = compare(solve(LOG), solve(LOG.replace(reserves=0.5)), draws=4).sampling
    assert sampling.draws == 3 and "1 resample failed" in sampling.shortfall
    assert "too hard" in sampling.shortfall and not sampling.interrupted


def test_there_is_no_sampling_range_if_no_draw_finished(monkeypatch, cli):
    failing_at(monkeypatch, 0, KeyboardInterrupt)
    assert all(map(math.isnan, solve(LOG, draws=2).sampling.revenue))
    monkeypatch.undo()
    failing_at(monkeypatch, 0, KeyboardInterrupt)
    ran = cli("solve", EXAMPLES / "one-good.json", "--draws", 2, "--jobs", 1, "--json")
    assert ran.code == 3 and "0 of 2 draws finished" in ran.err
    assert json.loads(ran.out)["sampling"]["revenue"] is None


@pytest.mark.slow
def test_a_time_limit_keeps_the_result_and_the_finished_draws():
    options = "--draws", 100_000, "--time-limit", 10, "--jobs", 1, "--json"
    ran = program("solve", EXAMPLES / "ad-market.json", *options, text=True)
    printed = json.loads(ran.stdout)
    assert ran.returncode == 3 and "the time limit was reached" in ran.stderr
    assert printed["verdict"] == "VERIFIED" and not printed["sampling"]["complete"]
    assert f"{printed['sampling']['draws']:,} of 100,000 draws finished" in ran.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        *(({"draws": bad}, "whole number, 1 to") for bad in (0, -1, 2.5, "9", True, 10**9)),
        *(({"draws": 2, "seed": bad}, "the seed is") for bad in (-1, 0.5, "a")),
        ({"seed": 1}, "a seed is only for draws"),
    ],
)
def test_bad_values_of_draws_and_seed_are_refused(options, words):
    solution = solve(COINS)
    for call in (
        lambda: solve(COINS, **options),
        lambda: compare(solution, solution, **options),
        lambda: sweep(COINS, "floor=1", **options),
    ):
        with pytest.raises(InputError, match=words):
            call()


def test_draws_and_seed_accept_numpy_integers():
    assert solve(COINS, draws=np.int64(2), seed=np.uint8(1)).sampling.draws == 2


@pytest.mark.parametrize(
    ("market", "words"),
    [
        (Market([[2], [1]], ["inf"] * 2, supply=[10**30]), "larger units"),
        (Market([["2e400"], ["1e400"]], ["inf"] * 2), "past the range of floats"),
        (Market([["2e400", 2], ["1e400", 1]], ["inf"] * 2), "past the range of floats"),
    ],
)
def test_a_market_that_cannot_be_resampled_keeps_its_proof_and_names_the_cause(market, words):
    found = solve(market, draws=2)
    assert found.complete and found.sampling.draws == 0 and words in found.sampling.shortfall


@pytest.mark.slow
def test_the_commands_give_the_same_sampling_ranges_as_python_and_call_them_estimates(cli):
    Path("log.csv").write_text(cli("generate", "thin", "--buyers", 6, "--auctions", 60).out)
    options = "--draws", 5, "--seed", 2, "--jobs", 1
    before, after = solve(LOG, draws=5, seed=2), solve(LOG.replace(reserves=0.5))
    after.certificate.save("b.json")
    change = compare(before, after, draws=5, seed=2).sampling

    ran = cli("solve", "log.csv", "-o", "a.json", "--json", "--tables", "tables", *options)
    printed = json.loads(ran.out)["sampling"]
    assert (printed["draws"], printed["seed"]) == (5, 2)
    assert printed["revenue"] == list(before.sampling.revenue)
    assert printed["multipliers"]["b2"] == list(before.sampling.multipliers["b2"])
    row = next(csv.DictReader(Path("tables/sampling.csv").read_text().splitlines()))
    assert (float(row["spend_5th"]), float(row["spend_95th"])) == before.sampling.spend[
        row["buyer"]
    ]

    printed = json.loads(cli("compare", "a.json", "b.json", "--json", *options).out)["sampling"]
    assert printed["revenue_change"] == list(change.revenue_change)
    assert printed["keeps_sign"] == change.keeps_sign

    [row] = json.loads(
        cli("sweep", "log.csv", "--vary", "floor=0.5", "-o", "out", "--json", *options).out
    )
    assert (row["revenue_change_5th"], row["revenue_change_95th"]) == change.revenue_change

    for command in (
        ["solve", "log.csv"],
        ["compare", "a.json", "b.json"],
        ["sweep", "log.csv", "--vary", "floor=0.5", "-o", "out"],
    ):
        proved, _, estimate = cli(*command, *options).out.partition("ESTIMATE, not a proof")
        assert "another sample" not in proved and "In another sample of this traffic" in estimate
        assert "With so few draws" in " ".join(estimate.split())


def test_a_sweep_without_draws_reports_a_sampling_file_left_from_an_earlier_run(cli):
    command = "sweep", EXAMPLES / "ad-market.json", "--vary", "floor=1", "-o", "out", "--jobs", 1
    assert cli(*command, "--draws", 2).code == 0 and Path("out/sampling.csv").exists()
    assert "sampling.csv is left from another run" in cli(*command).err
    assert "sampling" not in Path("out/summary.csv").read_text()
