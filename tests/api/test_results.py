"""`Market.replace`, the figures of a solution, and how results are displayed."""

import math
from fractions import Fraction as F
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from sppe_cert import InputError, Market, example, generate, solve, sweep
from sppe_cert.core.market import data_of
from tests.support import CURVED_WELFARE, small_log

MARKET = Market([[10, 1], [4, 2]], [2, 3], buyers=["acme", "zest"], goods=["7", "8"])


@pytest.mark.parametrize(
    ("given", "budgets"),
    [
        (5, (5, 5)),
        ("1/3", (F(1, 3), F(1, 3))),
        (np.float64(0.1), (F(1, 10), F(1, 10))),
        (math.inf, (math.inf, math.inf)),
        (0, (0, 0)),
        ([5, 6], (5, 6)),
        (np.array([5, 6]), (5, 6)),
        (pd.Series([5, 6]), (5, 6)),
        ({}, (2, 3)),
        ({"zest": "inf"}, (2, math.inf)),
        (pd.Series({"zest": 6, "acme": 5}), (5, 6)),
        (pd.Series({"zest": 0.5}), (2, F(1, 2))),
    ],
)
def test_replace_takes_a_number_a_list_or_names(given, budgets):
    copy = MARKET.replace(budgets=given)
    assert copy == Market(MARKET.values, budgets, buyers=MARKET.buyers, goods=MARKET.goods)
    assert MARKET.budgets == (2, 3) and data_of(copy).bids is data_of(MARKET).bids


def test_replace_changes_reserves_supply_and_values_by_name():
    copy = MARKET.replace(reserves={8: 1.5}, supply=2).replace(reserves={"7": 1})
    assert (copy.reserves, copy.supply) == ((1, F(3, 2)), (2, 2))
    frame = pd.DataFrame([[1, 2], [3, 4]], index=["zest", "acme"], columns=[8, 7])
    assert copy.replace(values=frame) == copy.replace(values=[[4, 3], [2, 1]]) != copy
    numbered = Market.from_bids(["a", "a"], [1, 0], [5, 5], budgets=1)
    assert numbered.replace(reserves=pd.Series([3, 4])).reserves == (4, 3)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"budgets": {"acne": 1}}, "did you mean 'acme'"),
        ({"budgets": pd.Series([1, 2], index=[1, 0])}, "not a buyer of this market"),
        ({"budgets": pd.Series([1, 2], index=["acme", "acme"])}, "twice"),
        ({"budgets": pd.Series({"acme": math.nan})}, "not finite"),
        ({"budgets": pd.DataFrame({"budget": [1, 2]})}, "DataFrame"),
        ({"budgets": pd.DataFrame({"budget": [1, 2]}, index=["acme", "zest"])}, "dimension"),
        ({"budgets": [1]}, "has 1 entries"),
        ({"budgets": {1, 2}}, "must be a list"),
        ({"reserves": -1}, "negative"),
        ({"supply": math.inf}, "not finite"),
        ({"values": [[1, 2]]}, "entries"),
        ({"values": pd.DataFrame([[1, 2], [3, 4]], index=["x", "y"])}, "the label 'x'"),
    ],
)
def test_replace_refuses_bad_arguments(change, words):
    with pytest.raises(InputError, match=words):
        MARKET.replace(**change)


def test_a_solution_exposes_the_figures_of_its_first_equilibrium():
    solution = solve(example("one-good"))
    assert (solution.spend, solution.welfare, solution.paced_welfare) == ((2, 2), 7, 4)
    assert solution.frames()["buyers"].multiplier.tolist() == [F(2, 5), 1]
    assert solution.frames(exact=False)["buyers"].multiplier.tolist() == [0.4, 1.0]


def page(result):
    return ElementTree.fromstring(result._repr_html_())


def words_of(result):
    return " ".join(page(result).itertext())


def test_a_displayed_result_claims_only_what_was_proved():
    market = example("three-equilibria")
    one, every = solve(market), solve(market, all=True)
    for text in repr(one), repr(one.certificate), words_of(one), words_of(one.certificate):
        assert "not ruled out" in text and "every equilibrium" not in text
    assert "3 to 102" in repr(every) and "from 0.01 to 1" in words_of(every)
    short = solve(Market(**CURVED_WELFARE), maximize="welfare")
    assert repr(short).startswith("<Solution, incomplete") and short.shortfall in words_of(short)


def test_names_are_escaped_in_notebook_displays():
    name = "<script>&\x1b"
    market = Market([[2], [1]], [1, "inf"], buyers=[name, "b"], goods=[name])
    for result in market, solve(market), sweep(market, {f"reserve:{name}": [0, 2]}):
        assert not page(result).findall(".//script") and r"<script>&\x1b" in words_of(result)
    assert [cell.text for cell in page(market).findall(".//tr")[2]] == ["b", "unlimited", "1"]


def test_displays_of_large_results_stay_short():
    many = sweep(example("one-good"), "floor=0:4.9:50")
    for result in small_log(), solve(small_log()), generate("ads", buyers=500), many:
        assert len(result._repr_html_()) < 4000 and "Shown: " in words_of(result)
        assert len(repr(result)) < 200
    assert repr(MARKET) == "<Market: 2 buyers, 2 goods, 4 bids>"
