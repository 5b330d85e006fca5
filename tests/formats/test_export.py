import csv
import json
import math
from fractions import Fraction as F
from pathlib import Path

from sppe_cert import Market, solve
from tests.support import EXAMPLES


def rows(name):
    with Path("tables", name).open(encoding="utf-8", newline="") as stream:
        return list(csv.reader(stream))


def test_tables_are_exact_and_hold_no_formula(cli):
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


def test_several_equilibria_are_numbered(cli):
    cli("explain", EXAMPLES / "continuum.cert.json", "--tables", "tables")
    assert [row[:3] for row in rows("buyers.csv")[::2]] == [
        ["equilibrium", "buyer", "multiplier"],
        ["1", "zest", "1"],
        ["2", "zest", "1"],
    ]


def test_data_frames():
    frames = solve(Market([[9], [3]], [1, "inf"])).equilibria[0].frames()
    assert frames["buyers"].multiplier.tolist() == [F(1, 3), 1]
    assert frames["buyers"].budget.tolist() == [1, math.inf]
    assert frames["allocation"].payment.sum() == frames["goods"].price[0] == 3
