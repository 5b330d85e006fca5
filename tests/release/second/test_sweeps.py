"""A program that uses all that the release added to sweeps, as a command and in Python."""

from fractions import Fraction as F
from pathlib import Path

import pytest

from sppe_cert import Sweep, SweepPoint, check, read_market, sweep
from tests.release.second.pinned import METRICS, RESERVE, STORED, SWEEP, THREE
from tests.release.support import columns

FLOORS = {"floor": [1, 3.5, 12]}


@pytest.fixture
def market():
    return read_market(METRICS, layout="wide")


def test_the_rows(prints):
    same = {"best_is_proved": True, "baseline_revenue": "22/5"}
    same["baseline_certificate"] = "baseline.json.gz"
    expected = [
        {"floor": "1", "best": True, "revenue_change": "3/5", "welfare_change": "0", **same},
        {"floor": "7/2", "best": False, "revenue_change": "-2/5", "welfare_change": "-3", **same},
        {"floor": "12", "best": False, "revenue_change": "-22/5", "welfare_change": "-10", **same},
    ]
    for row in prints(("sweep", *SWEEP, "--gap", "0.01", "-o", "out"), expected):
        for figure in "revenue", "revenue_change":
            assert F(row[f"{figure}_at_least"]) <= F(row[figure]) <= F(row[f"{figure}_at_most"])
        assert 0 <= F(row["gap"]) <= F(1, 100)
    stored = columns(STORED / "sweep/summary.exact.csv")
    assert columns(Path("out/summary.csv")).keys() >= stored.keys()
    assert check("out/baseline.json.gz").certificate.format == 2


def test_an_auction_a_method_and_an_unlimited_budget(prints):
    command = "sweep", RESERVE, "--vary", "budget:acme=2,inf", "-o", "out", "--jobs", 1
    rows = [{"budget:acme": "2", "revenue_max": "10"}, {"budget:acme": "inf", "revenue_max": "16"}]
    prints((*command, "--auction", "first-price", "--all"), rows)
    prints((*command, "--method", "paper"), [{"price:sports": "4"}] * 2)


def test_a_folder_of_markets_takes_the_new_options(prints):
    Path("in").mkdir()
    Path("in/a.csv").write_bytes(RESERVE.read_bytes())
    options = "--auction", "first-price", "--bounds", "--gap", "0.1", "--format", 2, "--jobs", 1
    row = {"market": "a.csv", "revenue_at_least": "4", "revenue_at_most": "10", "gap": "0"}
    prints(("solve", "in", "-o", "out", *options), [row])


def test_a_sweep_and_its_points(market):
    found = sweep(market=market, vary=FLOORS, bounds=True, gap=0.01, jobs=1, scheduler=None)
    assert isinstance(found, Sweep) and found and str(found)
    assert (found.axes, found.best_is_proved, found.interrupted) == (("floor",), True, False)
    assert len(found) == 3 and list(found) == list(found.points) and found.best == found[0]
    assert (found.baseline.market, found.baseline.revenue) == (market, F(22, 5))
    point = found[1]
    assert isinstance(point, SweepPoint) and point
    assert (point.values, point.verdict, point.note) == ({"floor": F(7, 2)}, "VERIFIED", "")
    assert point.market == point.certificate.market == market.replace(reserves=3.5)
    assert (point.certificate.claim, point.certificate.format) == ("bounds", 2)
    assert (point.revenue, point.revenue_change) == (4, F(-2, 5))
    assert (point.welfare, point.welfare_change) == (7, -3)
    assert found.frame()["revenue_change"].tolist() == [F(3, 5), F(-2, 5), F(-22, 5)]
    assert found.frame(exact=False)["revenue_change"].tolist() == [0.6, -0.4, -4.4]


@pytest.mark.parametrize(
    "vary", ["floor=1:2:2", ["floor=1,2", "budgets=2"], {"floor": "1:2:2", "budgets": 2}]
)
def test_the_ways_to_vary(vary, market):
    assert [point.values["floor"] for point in sweep(market, vary)] == [1, 2]


def test_a_sweep_writes_its_folder(market, tmp_path):
    assert sweep(market, FLOORS, output=tmp_path, decimals=2, format=1, method="cells")
    assert columns(tmp_path / "summary.csv")["revenue"] == ["5.00", "4.00", "0.00"]
    assert check(tmp_path / "point-00000.cert.json").certificate.format == 1


@pytest.mark.parametrize(
    ("asked", "revenue"),
    [
        ({"all": True}, 102),
        ({"maximize": "revenue"}, 102),
        ({"minimize": "revenue"}, 3),
        ({"auction": "first-price"}, 102),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")  # the axis changes nothing
def test_a_sweep_takes_the_keywords_of_solve(asked, revenue):
    [point] = sweep(read_market(THREE), "budgets=1", **asked)
    assert point.revenue == revenue
    assert point.certificate.auction == asked.get("auction", "second-price")


def test_a_point_that_is_not_solved_raises_nothing(market):
    found = sweep(market, {"floor": 1}, time_limit=0)
    [point] = found
    assert not found and not point and (point.verdict, found.best) == ("TIMED-OUT", None)
    for name in "certificate", "revenue", "welfare", "revenue_change", "welfare_change":
        assert getattr(point, name) is None
