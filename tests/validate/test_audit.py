import math
import pickle
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest

from sppe_cert import InputError, Market, audit, check, solve
from sppe_cert.validate import distance
from tests.support import each_known, small_log

MARKET = Market([[10], [4]], [2, "inf"], buyers=["acme", "zest"])
AUCTIONS = ["second-price", "first-price"]


@pytest.mark.parametrize(
    "multipliers",
    [
        [0.4, 1],
        ("2/5", F(1)),
        np.array([0.4, 1]),
        {"zest": 1, "acme": 0.4},
        pd.Series({"zest": 1, "acme": 0.4}),
        pd.Series([0.4, 1]),
    ],
)
def test_audit_accepts_multipliers_in_every_supported_form(multipliers):
    result = audit(MARKET, multipliers)
    assert result and (result.verdict, result.distance) == ("exact", 0)
    assert check(result.certificate, market=MARKET) and repr(result) == "<Audit: exact>"


def test_a_failed_audit_is_falsy_and_names_the_buyers_and_goods():
    result = pickle.loads(pickle.dumps(audit(MARKET, [1, 1])))
    assert not result and result.certificate is None
    assert repr(result) == "<Audit: fails, worst miss 100% by 'acme', distance 0.6 (far)>"
    [obstacle] = result.obstacles
    assert (obstacle.buyers, obstacle.goods, obstacle.needed) == (("acme",), ("g1",), 4)
    assert result.nearest == {"acme": F(2, 5), "zest": 1}
    assert [(miss.buyer, miss.amount) for miss in result.misses] == [("acme", 2), ("zest", 0)]
    assert audit(MARKET, [0.2, 0.5]).misses[0].amount == math.inf


@pytest.mark.parametrize(
    ("multipliers", "options", "words"),
    [
        ([1], {}, "multipliers has 1 entries"),
        ({"acme": 1}, {}, "no entry for 'zest'"),
        ({"acme": 1, "zets": 1}, {}, "did you mean 'zest'"),
        (pd.Series([1, 1], [5, 6]), {}, "label '5'"),
        ([1, math.nan], {}, "multiplier of zest.*not finite"),
        ([1, 1], {"tolerance": -1}, "tolerance.*negative"),
        ([1, 1], {"overspend": 0.1}, "needs a tolerance"),
        ([1, 1], {"auction": "dutch"}, "not one of"),
    ],
)
def test_audit_refuses_bad_arguments(multipliers, options, words):
    with pytest.raises(InputError, match=words):
        audit(MARKET, multipliers, **options)


@pytest.mark.slow
@each_known
@pytest.mark.parametrize("auction", AUCTIONS)
def test_every_equilibrium_passes_an_audit_when_rounded_to_doubles(case, auction, monkeypatch):
    monkeypatch.setattr(distance, "SOLVE_SECONDS", 0)
    market = Market(**case["market"])
    for found in solve(market, all=True, auction=auction).equilibria:
        assert audit(market, map(float, found.multipliers), tolerance=1e-12, auction=auction)


def test_an_audit_allows_overspending_only_by_floating_point_rounding():
    options = {"tolerance": 1e-6, "auction": "first-price"}
    market = Market([[3], [1]], [2, "inf"])
    assert audit(market, ["0.6666666666666667", 1], **options).verdict == "approximate"
    assert not audit(market, ["0.66666666666667", 1], **options)
    assert not audit(market, ["0.6666666666666667", 1], auction="first-price")
    assert audit(market, ["0.6667", 1], overspend=1e-4, **options).verdict == "approximate"


@pytest.mark.parametrize("budget", [100, "inf"])
def test_a_multiplier_within_the_tolerance_of_1_is_not_paced(budget):
    market = Market([[10], [4]], [100, budget])
    for near in "0.99", "0.9999999999999999", "1.0000000000000002", "1.01":
        assert audit(market, [1, near], tolerance=0.01).verdict == "approximate"
        assert not audit(market, [1, near])
    for far in "0.989", "1.011":
        assert not audit(market, [1, far], tolerance=0.01)


def test_an_approximate_equilibrium_far_from_any_exact_one_warns():
    with pytest.warns(UserWarning, match="far away, at 0.59"):
        result = audit(Market([[10], [4]], [4.01, 100]), [0.41, 1], tolerance=0.01)
    assert result and result.far and result.certificate is None
    assert (result.misses[0].kind, result.misses[0].amount) == ("underspend", F(1, 100))


@pytest.mark.parametrize("auction", AUCTIONS)
def test_a_logs_equilibrium_passes_an_audit_when_rounded_to_doubles(auction, monkeypatch):
    monkeypatch.setattr(distance, "_MANY_BIDS", 0)
    doubles = map(float, solve(small_log(), auction=auction).multipliers)
    result = audit(small_log(), doubles, tolerance=1e-9, auction=auction)
    assert result.verdict == "approximate" and result.distance < 1e-15


def test_an_audit_finds_the_nearest_equilibrium_with_many_types_of_goods(monkeypatch):
    """A continuum, beside 1,100 goods of as many types whose buyers are not paced."""
    monkeypatch.setattr(distance, "SEARCH_SECONDS", 120)
    goods = range(1, 1101)
    market = Market.from_bids(
        ["a", "b", *"cd" * len(goods)],
        [0, 0, *(j for j in goods for _ in "cd")],
        [10, 4, *(value for j in goods for value in (j, 2000))],
        budgets={"a": 4, "b": 100, "c": "inf", "d": "inf"},
    )
    assert audit(market, [0.7, 0.999, 1, 1]).distance == F(1, 1000)


def test_a_multiplier_just_above_one_is_not_shown_as_one():
    found = audit(Market([[10], [4]], [2, 100]), [0.4, 1.0000000000000002])
    assert "has multiplier 1 + 2e-16, which must lie from 0 to 1" in str(found.obstacles[0])
