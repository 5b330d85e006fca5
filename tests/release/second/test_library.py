"""A program that uses every name, argument and attribute that the release added, but for sweeps."""

import io
import math
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import sppe_cert
from sppe_cert import (
    Audit,
    Comparison,
    Crosscheck,
    InputError,
    Market,
    SolverError,
    audit,
    check,
    compare,
    crosscheck,
    example,
    generate,
    read_market,
    report,
    solve,
    sweep,
)
from tests.release.second.pinned import MARKETS, PINNED, READINGS, RESERVE, STORED, THREE

NAMES = {"buyers": ["acme", "zest"], "goods": ["sports", "news"]}
MARKET = Market([[10, 0], [4, 3]], [2, "inf"], supply=[1, 2], reserves=[0, 3], **NAMES)
"""That of `RESERVE`."""


def figures(change):
    return change.before, change.after, change.change


def test_the_names():
    classes = {"Audit", "Comparison", "Crosscheck", "SolverError", "Sweep", "SweepPoint"}
    functions = {"audit", "compare", "crosscheck", "example", "generate", "report", "sweep"}
    assert classes | functions <= set(sppe_cert.__all__)
    assert issubclass(SolverError, Exception) and not issubclass(SolverError, InputError)


@pytest.mark.parametrize("column", [list, np.array, pd.Series])
def test_a_market_from_bids(column):
    market = Market.from_bids(
        buyers=column(["acme", "zest", "zest"]),
        goods=column(["sports", "sports", "news"]),
        values=column([10, 4, 3]),
        budgets=pd.Series({"zest": math.inf, "acme": 2}),
        supply={"news": 2},
        reserves={"news": 3},
    )
    assert market == MARKET == read_market(RESERVE)
    assert list(market.bids) == [(0, 0, 10), (1, 0, 4), (1, 1, 3)]
    assert Market.from_bids(column([1]), column([7]), column([0.1]), budgets=2).goods == ("7",)


def test_a_market_aligns_labels():
    values = pd.DataFrame([[10, 0], [4, 3]], NAMES["buyers"], NAMES["goods"])
    reserves = pd.Series({"news": 3, "sports": 0})
    supply = {"news": 2, "sports": 1}
    assert Market(values, {"zest": "inf", "acme": 2}, supply=supply, reserves=reserves) == MARKET


def test_a_changed_copy():
    changed = MARKET.replace(
        values=[[1, 2], [3, 4]], budgets={"zest": 5}, supply=[6, 7], reserves=0.5
    )
    assert changed == Market([[1, 2], [3, 4]], [2, 5], supply=[6, 7], reserves=[0.5, 0.5], **NAMES)


def test_examples_and_random_markets():
    assert example(name="three-equilibria").values == read_market(THREE).values
    drawn = generate(generator="log", buyers=10, goods=40, seed=2)
    assert drawn == read_market(MARKETS / "log.csv")
    assert generate("ads") == generate("ads", buyers=10, goods=4, seed=0)
    for function in example, generate:
        with pytest.raises(InputError):
            function("no such name")


@pytest.mark.filterwarnings("ignore::UserWarning")  # the notes on a reading
@pytest.mark.parametrize("name", ["bids.csv", "bids.csv.gz", "bids.parquet"])
def test_reading_a_log_in_each_packing(name):
    stored, budgets = check(PINNED["published"].path).certificate.market, {"acme": 5, "zest": 20}
    for source, more in [
        (MARKETS / name, {"budgets": budgets, "where": {"status": "active"}}),
        (io.BytesIO((MARKETS / name).read_bytes()), {"budgets": pd.Series(budgets)}),
        (MARKETS / name, {"layout": "long", "where": {"status": ["active"]}}),
    ]:
        assert read_market(source, **READINGS["published"] | more) == stored


@pytest.mark.parametrize("format", [1, 2])
def test_a_solution(format, tmp_path):
    market = MARKET.replace(reserves=0, supply=1)
    solution = solve(market, method="paper", format=format, auction="second-price")
    assert (solution.route, solution.spend) == ("paper", (2, 2))
    assert (solution.welfare, solution.paced_welfare) == (10, 7)
    assert solution.frames()["buyers"].multiplier.tolist() == [F(2, 5), 1]
    for result in solution, solution.equilibria[0]:
        assert result.frames(exact=False)["buyers"].multiplier.tolist() == [0.4, 1.0]
    solution.certificate.save(tmp_path / "c.json")
    for certificate in solution.certificate, check(tmp_path / "c.json").certificate:
        assert (certificate.format, certificate.auction) == (format, "second-price")


def test_bounds():
    solution = solve(read_market(THREE), bounds=True, gap=0.001)
    assert (solution.claim, solution.complete, solution.families) == ("bounds", True, ())
    low, high = solution.ranges.revenue
    assert low <= 3 and high >= 102 and not solution.ranges.unique
    assert solution.revenue == max(found.revenue for found in solution.equilibria)
    buyers = solution.frames()["buyers"]
    limits = zip(buyers.multiplier_at_least, buyers.multiplier_at_most)
    assert tuple(limits) == solution.ranges.multipliers


def test_first_price():
    solution = solve(MARKET, auction="first-price", all=True)
    assert (solution.certificate.auction, solution.certificate.format) == ("first-price", 2)
    assert (solution.ranges.revenue, solution.prices) == ((4, 10), (4, 3))


def test_a_comparison():
    before, after = STORED / "sweep/baseline.json.gz", STORED / "sweep/point-00001.cert.json"
    found = compare(before=before, after=check(after).certificate)
    assert isinstance(found, Comparison)
    assert (found.before.digest, bytes(found.after)) == (
        PINNED["metrics"].digest,
        after.read_bytes(),
    )
    [difference] = found.differences
    assert (difference.what, difference.count) == ("reserves", 2) and str(difference)
    first = difference.examples[0]
    assert (first.buyer, first.good, first.before, first.after) == (None, "Sales", 0, F(7, 2))
    assert figures(found.revenue) == (F(22, 5), 4, F(-2, 5))
    assert figures(found.surplus) == (F(28, 5), 3, F(-13, 5))
    assert (figures(found.welfare), figures(found.paced_welfare)) == ((10, 7, -3), (7, 4, -3))
    for side, loser, lost in (found.buyers, "zest", F(13, 5)), (found.goods, "Clicks", F(2, 5)):
        assert (side.gains, side.losses, figures(side[loser])) == (0, 1, (lost, 0, -lost))
        assert (side.gainers(most=1), side.losers(most=1), side.losers()) == ([], [loser], [loser])
    assert (found.direction, found.holds) == ("falls", True)
    assert found.revenue_change_range == (F(-2, 5), F(-2, 5))
    with pytest.raises(InputError):
        compare(before, b"{}")


@pytest.mark.parametrize(
    ("before", "after", "direction"),
    [
        ({"reserves": 1}, {"reserves": 1}, "same"),
        ({"reserves": 0}, {}, "never-falls"),
        ({}, {"reserves": 0}, "never-rises"),
        ({}, {}, "depends"),
    ],
)
def test_the_other_directions(before, after, direction):
    found = compare(*(solve(MARKET.replace(**changes), all=True) for changes in (before, after)))
    assert (found.direction, found.holds) == (direction, direction == "same")


def test_an_exact_audit():
    given = {"zest": 1, "acme": 0.4}
    for multipliers in given, pd.Series(given), [F(2, 5), 1]:
        found = audit(
            market=MARKET, multipliers=multipliers, auction="first-price", time_limit=60, format=2
        )
        assert isinstance(found, Audit) and found and str(found).startswith("VERIFIED")
        assert (found.verdict, found.distance, found.far) == ("exact", 0, False)
        assert (found.tolerance, found.overspend, found.obstacles) == (0, 0, ())
        assert [miss.kind for miss in found.misses] == ["none", "none"]
        assert (found.certificate.auction, found.certificate.market) == ("first-price", MARKET)


def test_an_audit_that_fails_or_is_far():
    found = audit(MARKET, [1, 1])
    assert not found and (found.verdict, found.certificate) == ("fails", None)
    assert (found.distance, dict(found.nearest)) == (F(3, 5), {"acme": F(2, 5), "zest": 1})
    [miss, _], [obstacle] = found.misses, found.obstacles
    assert (miss.buyer, miss.kind, miss.share, miss.amount) == ("acme", "overspend", 1, 2)
    assert (obstacle.kind, obstacle.needed, obstacle.available) == ("overspend", 4, 2)
    assert (*obstacle.buyers, *obstacle.goods) == ("acme", "sports")
    with pytest.warns(UserWarning):
        found = audit(MARKET, [1, 1], tolerance=0.01, overspend=1)
    assert found and (found.verdict, found.far, found.certificate) == ("approximate", True, None)
    assert (found.tolerance, found.overspend) == (F(1, 100), 1)


def test_a_crosscheck():
    found = crosscheck(market=MARKET, auction="second-price", time_limit=120)
    assert isinstance(found, Crosscheck) and found and str(found).startswith("AGREE")
    assert (found.verdict, found.complete) == ("agree", True) and found.findings
    assert all(one.verdict == "agree" and one.check and one.detail for one in found.findings)


def test_reports_and_notebooks(tmp_path):
    solution = solve(MARKET)
    results = solution, solution.certificate, compare(solution, solution), sweep(MARKET, "floor=1")
    assert all("<table" in result._repr_html_() for result in (MARKET, *results))
    for subject in results:
        assert "Our study" in report(subject=subject, title="Our study")
    report(PINNED["metrics"].path, output=tmp_path / "page.html")
    assert PINNED["metrics"].digest in (tmp_path / "page.html").read_text(encoding="utf-8")
