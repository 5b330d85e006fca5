"""What a sweep concludes, from the command line and from Python."""

import csv
import dataclasses
import gzip
import json
import math
import warnings
from fractions import Fraction as F
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from sppe_cert import InputError, LimitReached, Market, check, read_market, report, solve, sweep
from sppe_cert.batch import runs
from sppe_cert.runtime.job import Job
from tests.support import EXAMPLES, small_log

ADS, TWO_GOODS, THREE = (
    EXAMPLES / f"{name}.json" for name in ("ad-market", "two-goods", "three-equilibria")
)
RICH = Market([[10], [4]], ["inf", "inf"], buyers=["acme", "zest"], goods=["news"])
"""This market's revenue is 4, or the floor if that is between 4 and 10."""


def rows(path="out/summary.csv"):
    with Path(path).open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def run(cli):
    Path("rich.csv").write_text("buyer,budget,news\nacme,inf,10\nzest,inf,4\n")
    return lambda market, *options: cli("sweep", market, "-o", "out", "--jobs", 1, *options)


def test_a_sweep_compares_each_floor_with_the_baseline(run):
    ran = run("rich.csv", "--vary", "floor=2,8,12")
    keys = "floor", "revenue", "revenue_change", "welfare_change", "baseline_revenue", "best"
    assert [[row[key] for key in keys] for row in rows()] == [
        ["2", "4", "0", "0", "4", "no"],
        ["8", "8", "4", "0", "4", "yes"],
        ["12", "0", "-4", "-10", "4", "no"],
    ]
    assert rows()[2]["revenue_change_rounded"] == "-4"
    for words in "given: revenue 4.", "floor=8: revenue 8.", "4 more than the baseline (+100%)":
        assert words in ran.out
    assert "among the equilibria found" in ran.out and "every equilibrium" not in ran.out
    assert ran.code == 0 and ran.out.endswith("\n3 verified\n") and "note" not in ran.err


def test_the_baseline_is_stored_apart_from_the_points_and_reused(run, cli, monkeypatch):
    run("rich.csv", "--vary", "floor=2,8")
    assert len(json.loads(cli("check", "out", "--json").out)) == len([*Path("out").glob("*.json")])
    packed = Path("out", rows()[0]["baseline_certificate"])
    assert check(gzip.decompress(packed.read_bytes()), market=RICH)
    whole = packed.read_bytes()
    packed.write_bytes(whole[:-20])
    assert cli("report", "out", "-o", "page.html").code == 2
    assert run("rich.csv", "--vary", "floor=2,8").code == 0 and packed.read_bytes() == whole
    monkeypatch.setattr(runs, "solving", None)
    assert run("rich.csv", "--vary", "floor=2,8").code == 0
    assert rows()[1]["revenue_change"] == "4"


def test_a_point_that_is_the_baseline_is_solved_once(run):
    run("rich.csv", "--vary", "supply:news=2,1", "--vary", "floor=5,0,7")
    assert rows()[0]["baseline_certificate"] == "point-00004.cert.json"
    assert len(list(Path("out").iterdir())) == 6 + 1


def test_the_reserve_of_one_good_overrides_the_floor_in_either_order_of_axes():
    market = read_market(ADS)
    for axes in ["floor=7", "reserve:news=1"], ["reserve:news=1", "floor=7"]:
        [point] = sweep(market, axes)
        assert point.certificate.market.reserves == (7, 1, 7, 7)


@pytest.mark.parametrize(
    ("market", "axes", "words"),
    [
        (TWO_GOODS, ["reserves=1:3:3"], "no reserves; floor sets"),
        ("rich.csv", ["budgets=1,2"], "every budget is unlimited"),
        (ADS, ["reserves=1,2", "floor=4,6"], "other axes set all the reserves"),
        ("rich.csv", ["floor=5,6", "reserve:news=7"], "other axes set all the reserves"),
        ("rich.csv", ["floor=5:5:3"], "values are the same"),
        ("rich.csv", ["floor=0"], "already has that value"),
        ("rich.csv", ["floor=1,2", "supply:news=1,2"], "changes no figure"),
        ("rich.csv", ["budget:zest=50,inf"], "changes no figure"),
    ],
)
def test_an_axis_that_changes_nothing_gets_a_note(run, market, axes, words):
    ran = run(market, *(f"--vary={axis}" for axis in axes))
    [note] = [line for line in ran.err.splitlines() if line.startswith("note: the axis")]
    assert ran.code == 0 and words in note and repr(axes[0].split("=")[0]) in note
    with pytest.warns(UserWarning, match=words) as caught:
        sweep(read_market(market), axes)
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize("claim", ["all", "bounds"])
def test_the_best_point_is_proved_only_if_the_revenue_ranges_do_not_overlap(claim):
    market = read_market(TWO_GOODS)  # It earns 9 to 10, or 11 with doubled budgets.
    apart = sweep(market, "budgets=1,2", **{claim: True})
    assert apart.best is apart[1] and apart.best_is_proved
    assert "best in every equilibrium: no other" in str(apart) and "from 1 to 2: a gain" in str(
        apart
    )
    changes = apart.frame().loc[1, ["revenue_change_at_least", "revenue_change_at_most"]]
    assert changes.tolist() == [1, 2]
    close = sweep(read_market(THREE), "budgets=1,1.001", **{claim: True})
    assert not close.best_is_proved and "1 other point may earn more" in str(close)
    assert "best found" in repr(close) and "best found" not in repr(apart)
    assert apart.frame().best_is_proved.all() and not close.frame().best_is_proved.any()
    assert not sweep(market, "budgets=1,2").best_is_proved


def test_a_sweep_of_optima_says_which_optimum_it_shows():
    found = sweep(read_market(TWO_GOODS), "budgets=1,2", minimize="revenue")
    assert found.baseline.revenue == 9 and "shown at its minimum revenue" in str(found)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the axis")
@pytest.mark.parametrize("late", [1, 3])
def test_optima_are_not_claimed_for_a_market_that_did_not_finish(late, monkeypatch):
    solving, market = runs.solving, read_market(TWO_GOODS)

    def stopped(at, *rest, **named):
        if at.budgets[0] != market.budgets[0] * late:
            return solving(at, *rest, **named)
        return Job(lambda _: dataclasses.replace(solve(at), shortfall="late"), None)

    monkeypatch.setattr(runs, "solving", stopped)
    found = sweep(market, "budgets=2,3", minimize="revenue")
    for text in str(found), report(found):
        assert "minimum revenue over all equilibria, except 1 with no such proof." in text
    assert "Minimum revenue" not in report(found)


@pytest.mark.parametrize(
    ("market", "vary", "options", "words"),
    [
        (Market([[5]], [9]), "floor=5", {}, "from 0 to 5: never a loss"),
        (Market([[5]], [9]), "floor=5", {"auction": "first-price"}, "from -5 to 0: never a gain"),
        (Market([[5], [2]], [9, 9]), "floor=5", {}, "from -2 to 3: a gain or a loss, depending"),
        (read_market(THREE), "floor=1000", {}, "from -102 to -3: a loss"),
    ],
)
def test_a_sweep_says_whether_a_change_is_a_gain_or_a_loss_in_every_equilibrium(
    market, vary, options, words
):
    assert words in str(sweep(market, vary, all=True, **options))


@pytest.mark.slow
@pytest.mark.parametrize("floor", [0, 5])
def test_a_sweep_reports_a_point_or_baseline_that_was_not_solved(floor, monkeypatch):
    solving = runs.solving

    def failing(market, *rest, **named):
        if market.reserves[0] == floor:
            raise LimitReached("late")
        return solving(market, *rest, **named)

    monkeypatch.setattr(runs, "solving", failing)
    found = sweep(RICH, {"floor": [5, 8]}, all=True)
    lost = found[0] if floor else found.baseline
    assert not found and not lost and (lost.verdict, lost.note) == ("TIMED-OUT", "late")
    assert lost.certificate is lost.revenue is found[0].revenue_change is None
    assert found.best is found[1] and found.best_is_proved == (floor == 0)
    assert ("1 point with no result" if floor else "given: not solved") in str(found)
    assert ("The one point solved is" if floor else "There is no baseline") in report(found)
    assert math.isnan(found.frame(exact=False).revenue[0]) == bool(floor)


@pytest.mark.parametrize(
    "vary",
    [
        "floor=5:7:3",
        ["floor=5, 6, 7"],
        {"floor": "5,6,7"},
        {"floor": range(5, 8)},
        {"floor": np.linspace(5, 7, 3)},
        {"floor": pd.Series([5, 6, 7])},
        {"floor": (F(k) for k in (5, 6, 7))},
    ],
)
def test_an_axis_can_be_given_as_text_or_as_any_iterable(vary):
    found = sweep(RICH, vary)
    assert found and found.axes == ("floor",)
    assert [(point.values, point.revenue) for point in found] == [
        ({"floor": x}, x) for x in (5, 6, 7)
    ]


@pytest.mark.parametrize(
    ("vary", "options", "words"),
    [
        ({}, {}, "nothing is varied"),
        (None, {}, "incomplete"),
        ({"floor": []}, {}, "at least one"),
        ({"floor": [math.nan]}, {}, "not finite"),
        ({"floor": range(10**12)}, {}, "limit"),
        ({"floor": range(400), "budgets": range(400)}, {}, "limit"),
        ("budget:acme=1:inf:3", {}, "goes in a list"),
        ({3: 1}, {}, "not something to vary"),
        ("floor=1", {"jobs": 0}, "jobs"),
        ("floor=1", {"decimals": -1}, "decimals"),
        ("floor=1", {"decimals": 2.0}, "decimals"),
        ("floor=1", {"gap": 1}, "only for bounds"),
    ],
)
def test_sweep_refuses_bad_arguments(vary, options, words):
    with pytest.raises(InputError, match=words):
        sweep(RICH, vary, **options)


@pytest.mark.slow
def test_a_sweep_stores_the_same_files_from_python_and_from_the_command(run):
    run(ADS, "--vary", "floor=4,6", "--auction", "first-price")
    found = sweep(read_market(ADS), {"floor": [4, 6]}, output="ours", jobs=2, auction="first-price")
    files = [{p.name: p.read_bytes() for p in Path(name).iterdir()} for name in ("out", "ours")]
    assert files[0] == files[1] and bytes(found[1].certificate) == files[0]["point-00001.cert.json"]
    assert found.baseline.revenue == solve(read_market(ADS), auction="first-price").revenue


def test_a_sweeps_result_stays_valid_after_its_folder_is_overwritten(tmp_path):
    sweep(RICH, "floor=5,6", output=tmp_path)
    reused = sweep(RICH, "floor=5,6", output=tmp_path)
    sweep(RICH, "floor=7,8", output=tmp_path)
    assert [point.certificate.market.reserves for point in reused] == [(5,), (6,)]
    assert reused.baseline.certificate.market == RICH and reused.baseline.values == {}


def test_a_sweep_of_floors_on_a_log_matches_separate_solves():
    with warnings.catch_warnings(action="error"):
        found = sweep(small_log(), {"floor": [0, 0.5, 2]})
    assert found.baseline is found[0] and found[2].certificate.format == 2
    frame = found.frame(exact=False)
    assert frame.floor.tolist() == [0, 0.5, 2] and frame.revenue.dtype == float
    assert frame.revenue_change[2] == float(solve(found[2].market).revenue - found[0].revenue)


@pytest.mark.slow
def test_decimals_round_a_sweeps_summary_and_keep_its_bounds_true(run, cli):
    options = "--vary", "budgets=1/3,2", "--bounds", "--decimals", 2
    ran = run(TWO_GOODS, *options)
    keys = "budgets", "revenue", "revenue_at_least", "revenue_at_most", "revenue_change", "paced"
    assert [rows()[0][key] for key in keys] == ["0.33", "5.33", "5.33", "5.34", "-4.67", "3"]
    assert not [key for key in rows()[0] if key.endswith("_rounded")]
    assert "-4.67   -46.67%" in ran.out and "~" not in ran.out
    assert pd.read_csv("out/summary.csv").revenue.tolist() == [5.33, 11]
    assert json.loads(run(TWO_GOODS, *options, "--json").out)[0]["revenue_at_most"] == "5.34"
    assert cli("report", "out", "-o", "page.html").code == 0  # The page needs the exact 1/3.
    run(TWO_GOODS, "--vary", "budgets=1/7")
    assert rows("out/summary.exact.csv") == rows()


def test_a_sweep_warns_when_decimals_merge_two_values_or_have_no_effect(run):
    assert "round to the same" in run("rich.csv", "--vary", "floor=5.01,5.02", "--decimals", 1).err
    assert "note" not in run("rich.csv", "--vary", "floor=5.01,5.01,6", "--decimals", 1).err
    with pytest.warns(UserWarning, match="decimals is for the summary"):
        sweep(RICH, "floor=5", decimals=2)


def test_decimals_round_the_summary_of_a_folder_of_markets(cli):
    assert "7571.2 " in cli("solve", EXAMPLES, "-o", "out", "--decimals", 1, "--jobs", 1).out
    assert [row["revenue"] for row in rows()[::2]][:2] == ["7571.2", "4.0"]
    assert not Path("out/summary.exact.csv").exists()
