"""`Market` aligns pandas objects by their labels."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import InputError, Market

BUYERS, GOODS = ["acme", "zest", "nova"], ["sports", "news"]
VALUES, BUDGETS = [[10, 1], [4, 2], [5, 3]], [2, 100, 7]
FRAME = pd.DataFrame(VALUES, BUYERS, GOODS)
FUNDS = pd.Series(BUDGETS, BUYERS)
MARKET = Market(VALUES, BUDGETS, buyers=BUYERS, goods=GOODS)
TABLE = FRAME.assign(budget=FUNDS).reset_index(names="name")


@settings(max_examples=30)
@given(st.permutations(BUYERS), st.permutations(BUYERS), *[st.permutations(GOODS)] * 2)
def test_the_order_of_labels_does_not_change_the_market(rows, budgets, columns, goods):
    supply, reserves = pd.Series([3, 5], GOODS), pd.Series([0, 1], GOODS)
    named = {"buyers": BUYERS, "goods": GOODS}
    right = Market(VALUES, BUDGETS, supply=[3, 5], reserves=[0, 1], **named)
    labelled = {"budgets": FUNDS[budgets], "supply": supply[goods], "reserves": dict(reserves)}
    assert Market(FRAME, **labelled) == right
    assert Market(VALUES, **labelled, **named) == right
    assert Market(FRAME.loc[rows, columns], **labelled, **named) == right


@pytest.mark.parametrize(
    "arguments",
    [
        {"values": FRAME, "budgets": BUDGETS},
        {"values": FRAME, "budgets": pd.Series(BUDGETS)},
        {"values": VALUES, "budgets": FUNDS, "supply": pd.Series(1, GOODS)},
        {"values": pd.DataFrame(VALUES, columns=GOODS), "budgets": FUNDS},
        {"values": [FRAME.iloc[0], FRAME.iloc[1, ::-1], FRAME.iloc[2]], "budgets": FUNDS},
        {"values": pd.Series(VALUES, BUYERS), "budgets": FUNDS[::-1], "goods": GOODS},
        {"values": FRAME[::-1], "budgets": BUDGETS, "buyers": FRAME.index},
        {"values": TABLE[GOODS], "budgets": TABLE.budget[::-1], "buyers": TABLE.name[::-1]},
    ],
)
def test_pandas_labels_become_the_names_of_buyers_and_goods(arguments):
    assert Market(**arguments) == MARKET


@pytest.mark.parametrize("index", [[0, 1, 2], [2, 0, 1], [0, 4, 9], [0, 1, 0], ["x", "y", "x"]])
@pytest.mark.parametrize("plain", [(), ("values",), ("budgets",), ("buyers",)])
def test_columns_of_one_frame_stay_aligned_whatever_its_index(index, plain):
    table = TABLE.set_axis(index)
    arguments = {"values": table[GOODS], "budgets": table.budget, "buyers": table.name}
    arguments |= {key: arguments[key].to_numpy() for key in plain}
    assert Market(**arguments, goods=GOODS) == MARKET


@pytest.mark.parametrize(
    ("index", "names"),
    [
        ([0, 1, 2], ("b1", "b2", "b3")),
        ([2, 0, 1], ("b1", "b2", "b3")),
        ([0, 1, 0], ("b1", "b2", "b3")),
        (["", "x", "y"], ("b1", "b2", "b3")),
        ([None, "x", "y"], ("b1", "b2", "b3")),
        ([205, 101, 7], ("205", "101", "7")),
        (pd.MultiIndex.from_tuples([("a", 1), ("a", 2), ("b", 1)]), ("a / 1", "a / 2", "b / 1")),
    ],
)
def test_an_index_gives_names_unless_it_holds_row_numbers_or_blank_labels(index, names):
    market = Market(pd.DataFrame(VALUES, index), pd.Series(BUDGETS, index))
    assert market == Market(VALUES, BUDGETS, buyers=names)


def test_numeric_labels_are_aligned_like_names():
    budgets = pd.Series({101: 100, 205: 2})
    assert Market(pd.DataFrame([[10], [4]], [205, 101]), budgets).budgets == (2, 100)
    assert Market([[10], [4]], budgets, buyers=["205", "101"]).budgets == (2, 100)


def test_explicit_names_that_differ_from_the_labels_rename_the_buyers():
    for budgets in FUNDS[::-1], pd.Series(BUDGETS, ["A", "zest", "C"])[::-1]:
        market = Market(FRAME, budgets, buyers=["A", "zest", "C"])
        assert market == Market(VALUES, BUDGETS, buyers=["A", "zest", "C"], goods=GOODS)


def test_row_numbers_beside_labels_are_matched_by_position_with_a_warning():
    with pytest.warns(UserWarning, match="budgets has row numbers"):
        assert Market(FRAME, pd.Series(BUDGETS, [4, 2, 9])) == MARKET


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"budgets": FUNDS.rename({"zest": "zets"})}, "label 'zets'.*did you mean 'zest'"),
        ({"budgets": FUNDS[:2]}, "no entry for 'nova'"),
        ({"budgets": {**FUNDS, "opal": 1}}, "label 'opal'"),
        ({"budgets": FUNDS.rename({"zest": "acme"})}, "budgets names 'acme' twice"),
        ({"budgets": FUNDS.to_frame()}, "one column"),
        ({"values": FRAME.rename({"zest": "acme"})}, "values.index names 'acme' twice"),
        ({"values": FRAME.set_axis(["g", "g"], axis=1)}, "values.columns names 'g' twice"),
        ({"values": FRAME.T}, "label 'acme'"),
        ({"values": VALUES, "buyers": ["a", "b", "c"]}, "label 'acme', which is not in buyers"),
        ({"values": FRAME.set_axis([1, 2, 3]), "budgets": FUNDS.set_axis([4, 5, 6])}, "label '4'"),
        ({"buyers": ["zest", "acme", "opal"]}, "label 'opal'"),
        ({"supply": pd.Series({"sports": 1, "film": 2})}, "supply has the label 'film'"),
        ({"reserves": pd.Series({"sports": 1})}, "no entry for 'news'"),
    ],
)
def test_labels_that_do_not_match_are_refused(change, words):
    with pytest.raises(InputError, match=words):
        Market(**{"values": FRAME, "budgets": FUNDS} | change)


def test_from_bids_aligns_its_columns_by_their_index():
    bids = FRAME.stack().rename_axis(["buyer", "good"]).reset_index(name="value")
    shuffled = bids.sort_values("value")
    assert Market.from_bids(bids.buyer, shuffled.good, shuffled.value, budgets=FUNDS) == MARKET
    moved = bids.set_axis(np.arange(6) + 3)
    assert Market.from_bids(moved.buyer, moved.good, bids.value, budgets=FUNDS) == MARKET
    with pytest.raises(InputError, match="values has the label '9', which is not in buyers"):
        Market.from_bids(moved.buyer, moved.good, moved.value.rename({3: 9}), budgets=FUNDS)
