"""Test the benchmark's pacing loop and its rows, on tiny markets."""

import math
from pathlib import Path

import pytest

from sppe_cert import Market
from tools.bench import manual
from tools.bench.measuring import Settings, Table, measure
from tools.bench.pacer import pace
from tools.bench.process import Case

# The first buyer values 100 goods at 1, and its rival bids 0.04, 0.08, ..., 4 for them. So its k
# cheapest goods cost 0.02·k·(k + 1), and with the target 1 it can afford exactly 49 of them.
LADDER = [[100] * 100, [4 * k for k in range(1, 101)]]


def ladder(budget=math.inf, target=1):
    return Market(LADDER, [budget, math.inf], targets=[target, None])


def test_the_loop_starts_at_the_safe_bid_and_rises_until_the_target_is_met():
    assert pace(ladder(), rounds=1).worst_miss == pytest.approx(0.48, abs=0.021)
    assert pace(ladder()).worst_miss < 0.021


@pytest.mark.parametrize("target", [1, None])
def test_the_loop_meets_a_budget_that_is_tighter_than_the_target(target):
    assert pace(ladder(220, target), rounds=1).worst_miss > 4
    assert pace(ladder(220, target)).worst_miss < 1e-9


def test_a_buyer_at_the_cap_misses_nothing():
    assert pace(ladder(), cap=1.5).worst_miss == 0


def test_the_loop_reports_a_target_that_needs_a_split_auction():
    market = Market([[1, 1], [0, 3]], [math.inf, math.inf], targets=[1, None])
    # Without the second good it spends nothing, and with all of it, it pays 3 for a value of 2.
    assert round(pace(market).worst_miss, 6) in (1, 0.5)


def row_of(case, table, folder):
    cells = measure(case, table, Settings(seeds=1), folder).row(table.columns, unit=1)
    return dict(zip(("market", *table.columns), cells))


def test_a_row_with_targets_fills_every_column(tmp_path):
    table = Table([], ("worst", "`check`", "certificate", "its miss", "loop", "route"))
    row = row_of(Case("log", 3, 20, ("--target", "1")), table, tmp_path)
    assert "–" not in row.values()
    assert row["route"] == "rounding"


def test_no_answer_is_shown_even_if_an_earlier_case_left_a_certificate(tmp_path, capsys):
    (tmp_path / "market.cert.json").write_text("{}")
    market = tmp_path / "empty.csv"
    market.write_text("")
    row = row_of(Case(market), Table([], ("worst", "certificate")), tmp_path)
    assert row["worst"].startswith("no answer after")
    assert row["certificate"] == "–"
    assert "`empty.csv` got no answer" in capsys.readouterr().err


def test_the_manual_takes_public_files_from_a_folder_or_leaves_them_out(tmp_path):
    assert manual.table("manual-tails", tmp_path).cases[0].source == tmp_path / "ebay.csv"
    assert not any(isinstance(c.source, Path) for c in manual.table("manual-tails", None).cases)
    assert "ebay.csv" in manual.missing_files(tmp_path)
