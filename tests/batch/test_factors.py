"""Sweeps for one advertiser: factors such as `2x`, and the outcome for that buyer."""

import csv
import json
from fractions import Fraction
from pathlib import Path

import pytest

from sppe_cert import InputError, Market, solve, sweep

MARKET = Market([[10, 1], [4, 3]], [40, "inf"], supply=[30, 5], buyers=["acme", "zest"])
"""acme is paced to 2/5, and buys 10 units of g1 at 4."""


@pytest.mark.parametrize(
    ("market", "vary", "values"),
    [
        (MARKET, "budget:acme=2x", {"budget:acme": [80]}),
        (MARKET, "budget:acme=1/2x,50,inf", {"budget:acme": [20, 50, float("inf")]}),
        (MARKET, "budget:acme=0.5x:2X:4", {"budget:acme": [20, 40, 60, 80]}),
        (MARKET, "supply:g2=1.5x", {"supply:g2": [Fraction(15, 2)]}),
        (MARKET, "budgets=2x", {"budgets": [2]}),
        (MARKET.replace(reserves=0.5), "floor=3x", {"floor": [Fraction(3, 2)]}),
        (MARKET.replace(reserves=[1, 2]), "reserve:g2=2x", {"reserve:g2": [4]}),
        (MARKET.replace(reserves=[1, 2]), "floor=2x", {"reserves": [2]}),
    ],
)
def test_a_value_ending_in_x_multiplies_the_markets_own_setting(market, vary, values):
    found = sweep(market, vary)
    assert {axis: [point.values[axis] for point in found] for axis in found.axes} == values


@pytest.mark.parametrize(
    ("market", "vary", "words"),
    [
        (MARKET, "floor=2x", "has no floor"),
        (MARKET, "budget:zest=2x", "has inf there"),
        (MARKET, "reserve:g1=2x", "has 0 there"),
        (MARKET, "slots=1x", "not a slot count"),
        (MARKET, "budget:acme=-2x", "cannot vary"),
        (MARKET, "budget:acme=x", "cannot vary"),
        (MARKET.replace(reserves=[1, 2]), "floor=2x,3", "only factors or only amounts"),
    ],
)
def test_a_factor_that_is_invalid_or_has_nothing_to_multiply_is_refused(market, vary, words):
    with pytest.raises(InputError, match=words):
        sweep(market, vary)


def test_an_amount_that_looks_like_a_factor_gets_a_note():
    with pytest.warns(UserWarning, match="sets a budget of 2, where the market has 40.*write 2x"):
        assert sweep(MARKET, "budget:acme=2")[0].market.budgets[0] == 2


def words(ran):
    return " ".join(ran.out.split())


@pytest.mark.slow
def test_a_sweep_shows_the_baselines_setting_and_the_buyers_own_outcome(cli):
    table = {"buyers": MARKET.buyers, "values": [[10, 1], [4, 3]], "budgets": [40, "inf"]}
    Path("m.json").write_text(json.dumps(table | {"supply": [30, 5]}))
    text = words(cli("sweep", "m.json", "--vary", "budget:acme=2x", "-o", "out"))
    assert "40 baseline 40 60 122" in text and "80 VERIFIED 80 120 122" in text
    assert text.index("For acme, spend rises by 40") < text.index("Baseline, the market as given")
    [row] = csv.DictReader(Path("out/summary.csv").read_text().splitlines())
    assert (row["spend_change:acme"], row["surplus_change:acme"]) == ("40", "60")


def test_compare_shows_the_changed_buyer_first_even_if_its_change_is_small(cli):
    solve(MARKET).certificate.save("a.json")
    solve(MARKET.replace(budgets={"acme": 41})).certificate.save("b.json")
    text = words(cli("compare", "a.json", "b.json"))
    assert text.index("For acme, spend rises by 1 (2.5%), from 40 to 41") < text.index("Total")
    assert "For zest, spend falls by 1" in words(
        cli("compare", "a.json", "b.json", "--buyer", "zest")
    )
    own = json.loads(cli("compare", "a.json", "b.json", "--json", "--tables", "out").out)["buyer"]
    assert (own["name"], own["surplus"]["change"]) == ("acme", "3/2")
    rows = csv.DictReader(Path("out/buyers.csv").read_text().splitlines())
    assert {row["buyer"]: row["spend_change"] for row in rows} == {"acme": "1", "zest": "-1"}
    ran = cli("compare", "a.json", "b.json", "--buyer", "acne")
    assert (ran.code, ran.out) == (2, "") and "'acne'" in ran.err
