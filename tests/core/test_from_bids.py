"""Markets given as lists of bids."""

import math
import pickle
from fractions import Fraction as F

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sppe_cert import InputError, Market
from sppe_cert.core import limits
from sppe_cert.core.decimals import of_decimals
from sppe_cert.core.market import data_of
from sppe_cert.core.rationals import fraction
from sppe_cert.core.scaled import Scaled


@pytest.mark.parametrize("form", [list, iter, np.array, pd.Series, pd.Categorical, pd.array])
def test_from_bids_orders_buyers_and_goods_by_first_appearance(form):
    market = Market.from_bids(
        form(["z", "b", "z", "b"]),
        form([9, 2, 2, 9]),
        form([0.1, 2.0, 4.5, 0.0]),
        budgets=pd.Series({"idle": 6, "b": math.inf, "z": 0.3}),
        supply=5,
        reserves={2: "1/3"},
    )
    assert market == Market(
        [["0.1", "4.5"], [0, 2], [0, 0]],
        ["0.3", "inf", 6],
        buyers=["z", "b", "idle"],
        goods=["9", "2"],
        supply=[5, 5],
        reserves=[0, "1/3"],
    )
    assert list(market.bids) == [(0, 0, F(1, 10)), (0, 1, F(9, 2)), (1, 1, 2)]
    assert len(market.bids) == 3 and isinstance(data_of(market).bids.values, Scaled)


short = st.builds(lambda n, d: n / 10**d, st.integers(0, 10**16), st.integers(0, 17))


@given(
    st.lists(short | st.floats(0, 10) | st.floats(0, 1e30), min_size=1, max_size=3),
    st.sampled_from("df"),
)
def test_a_float_is_read_as_its_shortest_decimal_form(floats, kind):
    values = np.array(floats, dtype=kind)
    market = Market.from_bids([0] * len(values), range(len(values)), values, budgets=1)
    assert market.values == (tuple(F(str(value)) for value in values),)


def test_full_precision_floats_of_every_magnitude_are_read_exactly():
    values = np.append(np.random.default_rng(0).lognormal(0, 20, 2000), [-0.0, 1e-4, 1e15 - 1])
    market = Market.from_bids([0] * len(values), range(len(values)), values[::-1], budgets=1)
    assert market.values == (tuple(F(str(value)) for value in values[::-1]),)


figures = st.builds(lambda n, z: n * 10**z % 2**64, st.integers(0, 2**64), st.integers(0, 19))


@given(st.lists(st.tuples(figures, st.integers(-20, 20)), min_size=1, max_size=3))
def test_digits_and_decimal_places_convert_to_exact_fractions(pairs):
    digits, places = zip(*pairs)
    numbers = of_decimals(np.array(digits, np.uint64), np.array(places, np.int16))
    assert list(map(fraction, numbers.exact)) == [n / F(10) ** d for n, d in pairs]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"buyers": ["a", "a"]}, "'a' on 'g' is repeated, at entries 0 and 1"),
        ({"buyers": [1, "1"]}, "'1' on 'g' is repeated"),
        ({"buyers": ["a"]}, "have 1, 2 and 2 entries"),
        ({"buyers": [1, True]}, r"buyers\[1\].*not a name"),
        ({"buyers": pd.Series(["a", None])}, r"buyers\[1\].*not a name"),
        ({"goods": ["g", " "]}, r"goods\[1\].*not a name"),
        ({"goods": "gh"}, "must be a list"),
        ({"values": np.array([1, -1])}, r"values\[1\].*negative"),
        ({"values": np.array([1, np.nan])}, r"values\[1\].*not finite"),
        ({"values": np.array([True, False])}, "not a number"),
        ({"values": np.ones((2, 1))}, "one dimension"),
        ({"budgets": {"a": 1}}, "none for the buyer 'b'"),
        ({"budgets": {"a": 1, "b": -1}}, r"budgets\['b'\].*negative"),
        ({"budgets": [1, 2]}, "mapping by name"),
        ({"budgets": pd.Series([1, 2, 1], ["a", "b", "a"])}, "'a' twice"),
        ({"supply": {"h": 1}}, "supply names 'h'"),
        ({"reserves": math.inf}, "reserves.*not finite"),
        ({"buyers": [], "goods": [], "values": []}, "at least one buyer"),
    ],
)
def test_from_bids_refuses_bad_arguments(change, words):
    arguments = {"buyers": ["a", "b"], "goods": ["g", "g"], "values": [1, 2], "budgets": 1}
    with pytest.raises(InputError, match=words):
        Market.from_bids(**arguments | change)


def test_the_size_limit_of_from_bids_counts_bids(monkeypatch):
    monkeypatch.setattr(limits, "MAX_BIDS", 2)
    assert len(Market.from_bids([1, 2], [1, 2], [1, 1], budgets=1).bids) == 2
    with pytest.raises(InputError, match="3 bids are past the limit of 2"):
        Market.from_bids([1, 2, 3], [1, 1, 1], [1, 1, 1], budgets=1)


@pytest.mark.slow
def test_a_sparse_market_never_builds_its_dense_matrix():
    ids = np.arange(100_000)
    market = Market.from_bids(ids, ids, (ids + 1) / 4, budgets=1)
    assert len(market.values) == len(market.values[-1]) == 100_000
    assert market.values[2][:4] == (0, 0, F(3, 4), 0) and market.values[1:3][1] == market.values[2]
    assert sum(value for *_, value in market.bids) == F(100_000 * 100_001, 8)
    copy = pickle.loads(pickle.dumps(market))
    assert copy == market and hash(copy) == hash(market) and "values" not in vars(copy)
    assert market != Market.from_bids(ids, ids, (ids + 1) / 8, budgets=1)


@pytest.mark.parametrize(
    "change",
    [
        {"values": [[1, 0], [0, 3]]},
        {"values": [[0, 2], [1, 0]]},
        {"values": [[1, 2], [0, 0]]},
        {"budgets": [1, "inf"]},
        {"supply": [1, 2]},
        {"reserves": [0, 1]},
        {"goods": ["g2", "g1"]},
    ],
)
def test_markets_that_differ_in_any_field_are_unequal(change):
    arguments = {"values": [[1, 0], [0, 2]], "budgets": [1, 1]}
    listed = Market.from_bids(["b1", "b2"], ["g1", "g2"], [1, 2], budgets=1)
    assert listed == Market(**arguments) != Market(**arguments | change) != listed
