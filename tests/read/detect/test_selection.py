"""--where selects the rows that are read."""

import io

import pytest

from sppe_cert import InputError
from tests.read.test_logs import LOG, quiet, read


@quiet
@pytest.mark.parametrize(
    ("where", "values"),
    [
        ({"day": "mon"}, ((5,), (8,))),
        ({"DAY": ["Mon", "wed"]}, ((5, 0), (8, 4))),
        (["day!=tue", "auction=1"], ((5,), (8,))),
        ("bidder=bob", ((8, 4),)),
    ],
)
def test_where_selects_the_matching_rows(where, values):
    assert read(where=where).values == values


@quiet
@pytest.mark.parametrize("spelling", ["Mon", "mon.", "ｍｏｎ"])
def test_where_refuses_a_near_match_instead_of_dropping_its_row(spelling):
    log = LOG.replace("8,mon", f"8,{spelling}")
    with pytest.raises(InputError, match=r"row 3.*is nearly the same as 'mon'"):
        read(log, where="day=mon")
    assert read(log, where={"day": ["mon", spelling]}).buyers == ("ann", "bob")
    assert read(log, where=["day=mon", f"day!={spelling}"]).buyers == ("ann",)


@quiet
def test_where_also_applies_to_budgets_and_goods_tables():
    budgets = "buyer,budget,state\nann,1,enabled\nbob,1,paused\n"
    assert read(budgets=budgets, where={"state": "enabled"}, default_budget=5).budgets == (1, 0)
    by_day = "buyer,day,budget\nann,mon,1\nbob,mon,2\nann,tue,3\nbob,tue,4\n"
    goods = io.StringIO("good,reserve\n1,2\n2,3\n")
    market = read(budgets=by_day, where={"day": "mon"}, goods=goods)
    assert (market.budgets, market.reserves) == ((1, 2), (2,))
