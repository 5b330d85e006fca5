"""A market holds a return target, or None, for each buyer."""

import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

from sppe_cert import InputError, Market, solve
from sppe_cert.analysis.resamples import resample
from sppe_cert.core.market import data_of

PLAIN = Market([[10, 1], [4, 2]], [2, 3], buyers=["acme", "zest"])
MIXED = PLAIN.replace(targets={"zest": 1.5})


def from_bids(targets):
    buyers, goods = ["acme", "acme", "zest", "zest"], ["g1", "g2", "g1", "g2"]
    budgets = {"acme": 2, "zest": 3}
    return Market.from_bids(buyers, goods, [10, 1, 4, 2], budgets=budgets, targets=targets)


def from_matrix(targets):
    return Market(PLAIN.values, PLAIN.budgets, buyers=PLAIN.buyers, targets=targets)


def by_replacing(targets):
    return PLAIN.replace(targets=targets)


@pytest.mark.parametrize("build", [from_bids, from_matrix, by_replacing])
@pytest.mark.parametrize("dtype", [object, "float32", "float64", "Float64"])
def test_a_missing_entry_means_no_target(build, dtype):
    market = build(pd.Series({"zest": 1.5, "acme": None}, dtype=dtype))
    assert market.targets == (None, Fraction(3, 2))
    assert market == MIXED != PLAIN


@pytest.mark.parametrize("build", [from_bids, from_matrix, by_replacing])
@pytest.mark.parametrize("bad", [0, 0.0, "0", -1, "inf", "nan", True])
def test_a_target_that_is_not_a_positive_number_is_refused(build, bad):
    with pytest.raises(InputError, match=r"^targets\["):
        build({"acme": bad, "zest": bad})


def test_a_market_without_targets_keeps_its_layout():
    cleared = MIXED.replace(targets={"zest": None})
    assert cleared == PLAIN and cleared.targets == (None, None)
    assert "targets" not in data_of(cleared).document()
    assert bytes(solve(cleared).certificate) == bytes(solve(PLAIN).certificate)


def test_copies_parts_and_resamples_keep_the_targets():
    assert pickle.loads(pickle.dumps(MIXED)).targets == MIXED.targets
    assert MIXED.replace(values=[[1, 1], [1, 1]], budgets=1).targets == MIXED.targets
    data = data_of(MIXED)
    assert data.document()["targets"] == [None, "3/2"]
    part = data.part(np.array([1]), np.arange(2), data.bids, ["outsider"])
    assert part.target_layout() == {"targets": ["3/2", None]}
    assert resample(data, np.array([2, 0])).target_layout() == data.target_layout()


def test_targets_are_never_ignored():
    with pytest.raises(InputError, match="targets"):
        solve(MIXED, all=True)
