import csv
import json
import math
from fractions import Fraction as F
from pathlib import Path

import pytest

from sppe_cert import Market, solve
from tests.support import EXAMPLES


def rows(name):
    with Path("tables", name).open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def test_csv_tables_are_exact_and_escape_spreadsheet_formulas(cli):
    market = {
        "buyers": ["=1+1", "@b"],
        "goods": ["-g"],
        "budgets": [1, "inf"],
        "values": [[9], [3]],
    }
    Path("m.json").write_text(json.dumps(market))
    assert cli("solve", "m.json", "--tables", "tables").code == 0
    assert rows("buyers.csv")[1:] == [
        ["'=1+1", "1/3", "1", "1", "yes", "0.333333333333", "1", "1"],
        ["'@b", "1", "2", "inf", "no", "1", "2", "inf"],
    ]
    assert rows("goods.csv")[1][:6] == ["'-g", "3", "3", "0", "1", "1"]
    assert rows("allocation.csv")[2][:5] == ["'@b", "'-g", "2/3", "2/3", "2"]


def test_csv_tables_number_the_equilibria_if_there_are_several(cli):
    cli("explain", EXAMPLES / "continuum.cert.json", "--tables", "tables")
    assert [row[:3] for row in rows("buyers.csv")[::2]] == [
        ["equilibrium", "buyer", "multiplier"],
        ["1", "zest", "1"],
        ["2", "zest", "1"],
    ]


def test_data_frames_hold_exact_fractions():
    frames = solve(Market([[9], [3]], [1, "inf"])).equilibria[0].frames()
    assert frames["buyers"].multiplier.tolist() == [F(1, 3), 1]
    assert frames["buyers"].budget.tolist() == [1, math.inf]
    assert frames["allocation"].payment.sum() == frames["goods"].price[0] == 3


def test_the_buyers_frame_ends_with_the_surplus_that_a_lookup_gives():
    market = Market([[10, 1], [4, 3]], [2, 100], supply=[1, 5])
    assert solve(market).frames()["buyers"].surplus.tolist() == [3, 13]
    solution = solve(market, slots=[1, "1/3"])
    buyers = solution.frames()["buyers"]
    assert list(buyers)[-3:] == ["slot_1", "slot_2", "surplus"]
    assert buyers.surplus.tolist() == [solution.buyer(name).surplus for name in market.buyers]
    assert buyers.surplus.sum() == solution.welfare - solution.revenue
    assert solution.frames(exact=False)["buyers"].surplus.dtype == float


def test_data_frames_of_floats_round_bounds_outward():
    frames = solve(Market([[9], [3]], [1, "inf"]), bounds=True).equilibria[0].frames(exact=False)
    buyers = frames["buyers"]
    assert buyers.multiplier.tolist() == [1 / 3, 1] and buyers.budget.tolist() == [1, math.inf]
    assert buyers.multiplier_at_least[0] < F(1, 3) < buyers.multiplier_at_most[0]
    assert buyers.paced.dtype == bool and frames["goods"].price.dtype == float


def test_a_number_too_large_for_a_float_becomes_infinity_in_a_data_frame():
    market = Market([["2e400"], ["1e400"]], ["inf", "inf"])
    assert solve(market).equilibria[0].frames(exact=False)["goods"].price[0] == math.inf


@pytest.mark.parametrize(
    "command",
    [("solve", EXAMPLES / "ad-market.json"), ("explain", EXAMPLES / "ad-market.cert.json")],
)
def test_decimals_replace_each_pair_of_exact_and_rounded_columns_with_one(cli, command):
    ran = cli(*command, "--tables", "tables", "--decimals", 3)
    assert rows("buyers.csv")[::4] == [
        ["buyer", "multiplier", "spend", "budget", "paced"],
        ["Harbor Bank", "1.000", "671.154", "inf", "no"],
    ]
    assert rows("goods.csv")[1] == ["sports", "5.077", "5.077", "2.000", "500.000", "1.000"]
    assert "Revenue 7571.154, " in ran.out and "rounded to 3 decimals" in ran.out
    assert "~7571.15, " not in ran.out and "~671.154" in cli(*command).out


def test_decimals_apply_to_prices_that_are_too_long_to_export_exactly(cli, monkeypatch):
    monkeypatch.setattr("sppe_cert.records.equilibrium._MAX_PRICE_BITS", 0)
    cli("solve", EXAMPLES / "ad-market.json", "--format", 2, "--tables", "tables", "--decimals", 0)
    assert [row[:3] for row in rows("goods.csv")[:2]] == [
        ["good", "witness", "price"],
        ["sports", "Fresh Crate", "5"],
    ]
