"""Taking part of a market keeps every field, also one that is added later."""

from dataclasses import dataclass, field, fields

import numpy as np
from flint import fmpq

from sppe_cert import Market
from sppe_cert.core.bids import Bids
from sppe_cert.core.market import data_of
from sppe_cert.core.market_data import MarketData
from sppe_cert.core.pooled import Pooled


@dataclass(frozen=True, eq=False)
class Extended(MarketData):
    weights: Pooled = field(metadata={"per": "buyer", "unconstrained": fmpq(9)})
    label: str


def extended():
    market = Market([[1, 2, 3], [4, 5, 6]], [7, 8], supply=[1, 2, 3], reserves=[0, 1, 2])
    return Extended(**vars(data_of(market)), weights=Pooled.of([fmpq(2), fmpq(3)]), label="kept")


def test_every_column_says_whether_it_is_per_buyer_or_per_good():
    columns = [one for one in fields(MarketData) if one.name not in ("buyers", "goods", "bids")]
    assert all(one.metadata for one in columns if "Pooled" in str(one.type))
    assert {"budgets", "supply", "reserves"} <= set(extended().columns())


def test_a_part_of_a_market_keeps_a_new_field_and_leaves_added_buyers_unconstrained():
    bids = Bids.of_table(Pooled.of([fmpq(6), fmpq(1)]).reshaped(2, 1))
    part = extended().part(np.array([1]), np.array([2]), bids, ["other"])
    assert (part.buyers, part.goods, part.label) == (("b2", "other"), ("g3",), "kept")
    assert {name: column.texts() for name, column in part.columns().items()} == {
        "budgets": ["8", "inf"],
        "supply": ["3"],
        "reserves": ["2"],
        "targets": ["inf", "inf"],
        "weights": ["3", "9"],
    }


def test_choosing_goods_keeps_a_new_field():
    part = extended().with_goods(np.array([True, False, True]))
    assert part.bids.table_texts() == [["1", "3"], ["4", "6"]]
    assert (part.weights.texts(), part.reserves.texts()) == (["2", "3"], ["0", "2"])
