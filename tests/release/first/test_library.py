"""A program that uses every public name, argument and attribute of the release's library."""

import io
import json
import math
from decimal import Decimal
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

import sppe_cert
from sppe_cert import (
    Certificate,
    Equilibrium,
    Family,
    InputError,
    LimitReached,
    Market,
    Ranges,
    Solution,
    Verdict,
    check,
    read_market,
    solve,
)
from tests.release.first.pinned import CERTIFICATES, MARKETS, PINNED

TSV = Market([[10, 0], [4, 3]], [2, "inf"], buyers=["acme", "zest"], goods=["sports", "news"])


def test_the_names():
    names = "Certificate Equilibrium Family InputError LimitReached Market Ranges Solution Verdict"
    assert {*names.split(), "check", "read_market", "solve"} <= set(sppe_cert.__all__)
    assert isinstance(sppe_cert.__version__, str)


def test_a_market():
    market = Market(
        values=[[1, 0.1], ["1/3", Decimal("2.5")]],
        budgets=[F(7, 2), math.inf],
        buyers=["a", "b"],
        goods=["x", "y"],
        supply=np.array([2, 3]),
        reserves=np.array([0.0, 0.25]),
    )
    assert (market.buyers, market.goods) == (("a", "b"), ("x", "y"))
    assert market.values == ((1, F(1, 10)), (F(1, 3), F(5, 2)))
    assert market.budgets == (F(7, 2), math.inf)
    assert (market.supply, market.reserves) == ((2, 3), (0, F(1, 4)))
    plain = Market(np.array([[1, 2]]), [3])
    assert (plain.buyers, plain.goods) == (("b1",), ("g1", "g2"))
    assert (plain.supply, plain.reserves) == ((1, 1), (0, 0))
    assert len({plain, Market([["1", "2"]], ["3"]), market}) == 2
    with pytest.raises(AttributeError):
        market.budgets = (1, 1)


def test_reading_a_path_an_open_file_and_a_frame():
    path = MARKETS / "wide.tsv"
    frame = pd.DataFrame(
        {"buyer": ["acme", "zest"], "budget": [2, math.inf], "sports": [10, 4], "news": [0, 3]}
    )
    for source in path, str(path), io.BytesIO(path.read_bytes()), io.StringIO(path.read_text()):
        assert read_market(source=source) == TSV
    assert read_market(frame) == TSV
    assert read_market(path, MARKETS / "goods.csv").supply == (1000, 400)
    with pytest.warns(UserWarning, match="Region"):
        read_market(io.StringIO("buyer,good,value,budget,Region\na,g,1,1,north\n"))


@pytest.mark.parametrize(("method", "route"), [("auto", "walk"), ("cells", "cells")])
def test_one_equilibrium(method, route):
    solution = solve(
        market=TSV, method=method, all=False, maximize=None, minimize=None, time_limit=60
    )
    assert isinstance(solution, Solution) and solution.route == route
    assert (solution.complete, solution.shortfall, solution.interrupted) == (True, None, False)
    assert (solution.claim, solution.ranges, solution.families) == ("equilibrium", None, ())
    (found,) = solution.equilibria
    assert isinstance(found, Equilibrium)
    for result in solution, found:
        assert (result.multipliers, result.prices, result.revenue) == ((F(2, 5), 1), (4, 0), 4)
        assert result.allocation == ((0, 0, F(1, 2)), (1, 0, F(1, 2)), (1, 1, 1))
    assert (found.top_bids, found.spend) == ((4, 3), (2, 2))
    assert (found.welfare, found.paced_welfare) == (10, 7)
    assert {type(x) for x in (*found.multipliers, *found.prices, found.revenue)} == {F}
    assert len({found, solve(TSV).equilibria[0]}) == 1


def test_frames():
    frames = solve(TSV).equilibria[0].frames()
    expected = {
        "buyers": {
            "buyer": ["acme", "zest"],
            "multiplier": [F(2, 5), 1],
            "spend": [2, 2],
            "budget": [2, math.inf],
            "paced": [True, False],
        },
        "goods": {
            "good": ["sports", "news"],
            "price": [4, 0],
            "top_bid": [4, 3],
            "reserve": [0, 0],
            "supply": [1, 1],
            "sold": [1, 1],
        },
        "allocation": {
            "buyer": ["acme", "zest", "zest"],
            "good": ["sports", "sports", "news"],
            "share": [F(1, 2), F(1, 2), 1],
            "units": [F(1, 2), F(1, 2), 1],
            "payment": [2, 2, 0],
        },
    }
    for name, table in expected.items():
        assert frames[name].to_dict("list").items() >= table.items()


def test_every_equilibrium():
    solution = solve(read_market(MARKETS / "continuum.json"), all=True)
    assert (solution.claim, solution.route, solution.complete) == ("all", "search", True)
    assert solution.ranges == Ranges((9, 10), ((F(10, 11), 1), (F(1, 2), F(10, 11)), (1, 1)))
    assert not solution.ranges.unique
    stored = check(CERTIFICATES / "continuum.cert.json").certificate
    for point, continuum in solution.families, solution.certificate.families, stored.families:
        assert isinstance(point, Family)
        assert (point.is_continuum, point.ranges.unique) == (False, True)
        assert point.equilibria[0].multipliers == (F(10, 11), F(10, 11), 1)
        assert continuum.is_continuum and continuum.ranges.multipliers[1] == (F(1, 2), F(7, 8))
        assert "3 <= top(sports) <= 9/2" in continuum.constraints[0]


@pytest.mark.parametrize(("way", "claim"), [("maximize", "maximum"), ("minimize", "minimum")])
@pytest.mark.parametrize("objective", ["revenue", "paced-welfare", "welfare"])
def test_an_optimum(way, claim, objective):
    market = read_market(MARKETS / "bare.json")
    found = solve(market, **{way: objective}).certificate
    assert (found.claim, found.objective) == (claim, objective)
    listed = check(CERTIFICATES / "all.cert.json").certificate.equilibria
    best, *others = (getattr(e, objective.replace("-", "_")) for e in (*found.equilibria, *listed))
    assert best == (max if way == "maximize" else min)(others)


@pytest.mark.filterwarnings("ignore:the method cells")
def test_a_search_takes_the_method_cells():
    assert solve(TSV, method="cells", all=True).ranges.revenue == (4, 4)


def test_a_claim_that_falls_short():
    market = Market([[0, 0, 3], [3, 0, 5], [2, 3, 0], [4, 3, 1]], [3, 3, 1, 3])
    solution = solve(market, maximize="welfare")
    assert solution.claim == "equilibrium" and not (solution.complete or solution.interrupted)
    assert "welfare" in solution.shortfall


def test_a_certificate_and_its_verdicts(tmp_path):
    solution, path = solve(TSV), tmp_path / "saved.json"
    certificate = solution.certificate
    assert isinstance(certificate, Certificate)
    assert (certificate.market, certificate.digest) == (TSV, PINNED["tsv"].digest)
    certificate.save(path=path)
    data = path.read_bytes()
    assert data == bytes(certificate) and json.loads(data)["format"] == "sppe-cert/1"
    for source in path, str(path), data, json.loads(data), certificate, solution:
        verdict = check(certificate=source, market=TSV)
        assert isinstance(verdict, Verdict) and verdict
        assert (verdict.status, verdict.rule) == ("VERIFIED", None)
        assert verdict.certificate.equilibria == certificate.equilibria
        assert str(verdict) == f"VERIFIED: {verdict.message}"
    for verdict, status, rule in [
        (check(data.replace(b'"2/5"', b'"1/2"')), "REJECTED", "a"),
        (check(data, market=Market([[1]], [1])), "REJECTED", "market"),
        (check(b"{}"), "UNREADABLE", None),
    ]:
        assert not verdict and verdict.message
        assert (verdict.status, verdict.rule, verdict.certificate) == (status, rule, None)


def test_the_errors():
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError):
        Market([[-1]], [1])
    with pytest.raises(InputError):
        read_market(MARKETS / "missing.csv")
    with pytest.raises(InputError):
        solve(TSV, all=True, maximize="revenue")
    with pytest.raises(LimitReached):
        solve(TSV, time_limit=0)
