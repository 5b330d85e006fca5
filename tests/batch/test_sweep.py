import csv
import json
import shutil
from fractions import Fraction as F
from pathlib import Path
from unittest import mock

import pytest

from sppe_cert import LimitReached, check
from sppe_cert.batch import runs
from sppe_cert.support.errors import SolverError
from tests.support import CURVED_WELFARE, EXAMPLES

ONE_GOOD = EXAMPLES / "one-good.json"


def summary(folder="out"):
    with Path(folder, "summary.csv").open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture
def sweep(cli):
    return lambda *options, market=ONE_GOOD: cli(
        "sweep", market, "-o", "out", "--jobs", 1, *options
    )


def test_a_sweep_over_two_axes_solves_each_exact_grid_point(sweep, cli):
    assert sweep("--vary", "budget:acme=0:6:3", "--vary", "supply:sports=1/3:1:2").code == 0
    keys = ("budget:acme", "supply:sports", "revenue", "welfare", "price:sports", "paced")
    assert [[row[key] for key in keys] for row in summary()] == [
        ["0", "1/3", "0", "4/3", "0", "0"],
        ["0", "1", "0", "4", "0", "0"],
        ["3", "1/3", "4/3", "10/3", "4", "0"],
        ["3", "1", "4", "17/2", "4", "1"],
        ["6", "1/3", "4/3", "10/3", "4", "0"],
        ["6", "1", "4", "10", "4", "0"],
    ]
    ran = cli("check", "out")
    assert ran.code == 0 and ran.out.count("VERIFIED") == 6 and "Skipped 1 file" in ran.err


def test_factors_scale_every_budget_and_reserve(sweep):
    options = "--vary", "budgets=1:2:2", "--vary", "reserves=3:3:1", "--vary", "reserve:news=1:1:1"
    sweep(*options, market=EXAMPLES / "ad-market.json")
    market = check(Path("out", summary()[1]["certificate"])).certificate.market
    assert market.budgets == (4800, 6000, 1800, float("inf"), 1200)
    assert market.reserves == (6, 1, 9, F(15, 2))


def test_a_sweep_of_all_equilibria_gives_each_row_a_revenue_range(sweep):
    sweep("--vary", "budget:titan=100:200:2", "--all", market=EXAMPLES / "three-equilibria.json")
    assert [summary()[0][key] for key in ("revenue_min", "revenue_max", "unique")] == [
        "3",
        "102",
        "no",
    ]


def test_a_rerun_reuses_only_what_verifies_and_matches(sweep):
    vary = "--vary", "budget:acme=1:5:5"
    sweep(*vary)
    first = {path: path.read_bytes() for path in sorted(Path("out").iterdir())}
    cut, other, false, *_ = first
    cut.write_bytes(first[cut][:100])
    other.write_bytes(first[false])
    false.write_bytes(first[false].replace(b'"revenue": "4"', b'"revenue": "5"'))
    assert "(2 reused)" in sweep(*vary).err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == first
    assert "(0 reused)" in sweep(*vary, "--all").err
    assert "left from another run" in sweep("--vary", "budget:acme=1:2:2").err


@pytest.mark.parametrize(
    ("error", "verdict"), [(LimitReached("late"), "TIMED-OUT"), (MemoryError(), "LOST")]
)
def test_a_failed_point_is_recorded_and_the_sweep_continues(sweep, monkeypatch, error, verdict):
    solving = runs.solving

    def failing(market, *rest, **named):
        if market.budgets[0] == 2:
            raise error
        return solving(market, *rest, **named)

    monkeypatch.setattr(runs, "solving", failing)
    assert sweep("--vary", "budget:acme=1:3:3").code == 3
    assert [row["verdict"] for row in summary()] == ["VERIFIED", verdict, "VERIFIED"]
    assert summary()[1]["revenue"] == summary()[1]["certificate"] == ""


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("budget:acne=1:2:3", "did you mean 'acme'"),
        ("value:acme=1:2:3", "not something to vary"),
        ("budget:acme=1:2", "incomplete"),
        ("budget:acme=-1:2:3", "negative"),
        ("budget:acme=1:2:1", "POINTS"),
        ("budget:acme=1:2:1e9", "limit"),
        ("floor", "incomplete"),
        ("floor=", "incomplete"),
        ("floor=1,,2", "not a number"),
        ("floor=0,1:2:3", "mixed"),
        ("floor=inf", "not finite"),
        ("budgets=inf", "not finite"),
        ("budget:acme=1,000", "a comma separates two values"),
    ],
)
def test_a_bad_axis_is_refused(sweep, spec, words):
    ran = sweep("--vary", spec)
    assert ran.code == 2 and words in ran.err and not Path("out").exists()


def test_a_buyers_name_in_an_axis_may_contain_colons_and_equals_signs(sweep):
    Path("m.json").write_text(json.dumps({"buyers": ["a:b=c"], "budgets": [1], "values": [[1]]}))
    assert sweep("--vary", "budget:a:b=c=1:2:2", market="m.json").code == 0


@pytest.mark.slow
def test_solving_a_folder_certifies_each_market_and_records_bad_input(cli):
    shutil.copytree(EXAMPLES, "in")
    Path("in/one-good.csv").write_text("buyer,budget,g\na,,1\n")
    ran = cli("solve", "in", "-o", "in", "--jobs", 2)
    assert ran.code == 2 and "row 2, column 2" in ran.err
    rows = {row["market"]: row for row in summary("in")}
    assert rows.pop("one-good.csv")["verdict"] == "BAD-INPUT"
    assert rows["one-good.json"]["revenue"] == "4" and len(rows) == 5
    for name, row in rows.items():
        assert cli("check", f"in/{row['certificate']}", "--market", f"in/{name}").code == 0


def test_a_summary_row_has_the_paced_welfare(sweep):
    sweep("--vary", "budget:acme=6:6:1")
    assert [summary()[0][key] for key in ("revenue", "paced_welfare")] == ["4", "10"]


def test_a_point_that_proves_less_than_was_asked_is_marked_incomplete(sweep):
    Path("m.json").write_text(json.dumps(CURVED_WELFARE))
    assert sweep("--vary", "budgets=1:1:1", "--maximize", "welfare", market="m.json").code == 3
    assert summary()[0]["verdict"] == "INCOMPLETE" and "cannot be proved" in summary()[0]["note"]


def test_an_answer_that_the_checker_refuses_fails_the_sweep(sweep, monkeypatch):
    monkeypatch.setattr(runs, "solving", mock.Mock(side_effect=SolverError("refused")))
    assert sweep("--vary", "budgets=1:1:1").code == 3
    assert summary()[0]["verdict"] == "FAILED"
