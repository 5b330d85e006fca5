"""Budgets from a separate table, a mapping or the default are matched to buyers by name."""

import math
from fractions import Fraction as F

import pandas as pd
import pytest

from sppe_cert import InputError
from tests.read.test_logs import BUDGETS, MARKET, quiet, read


@quiet
@pytest.mark.parametrize(
    "budgets",
    [
        BUDGETS,
        "Budgets, May\n\nDaily Budget (EUR);Kunde\n3,0;bob\n20;ann\n",
        "campaign_id,campaign_name,budget,Status\n1,ann,20,Enabled\n2,bob,3,Enabled\n3,cy,1,\n",
        {"ann": 20, "bob": 3.0},
        pd.Series({"bob": 3, "ann": 20}),
        pd.DataFrame({"budget": [3, 20]}, index=["bob", "ann"]),
    ],
)
def test_budgets_are_matched_by_name(budgets):
    assert read(budgets=budgets) == MARKET


@quiet
def test_a_budgets_table_overrides_the_market_which_overrides_the_default():
    wide = "buyer,budget,g\nann,1,5\nbob,2,5\ncy,,5\n"
    with pytest.warns(UserWarning, match="replaces the market's budget for 1 buyer"):
        market = read(wide, "buyer,budget\nann,inf\nbob,\n", default_budget=F(1, 3))
    assert market.budgets == (math.inf, 2, F(1, 3))
    varying = "buyer,good,bid,budget\nann,g,1,9\nann,h,1,8\n"
    assert read(varying, ignore="budget").budgets == (20,)
    assert read("buyer,g,h\nann,1,2\n", None, default_budget=0).budgets == (0,)
    assert read('{"budgets": [1, 2], "values": [[1], [1]]}', {"b2": 5}).budgets == (1, 5)


@pytest.mark.parametrize(
    ("budgets", "options", "words"),
    [
        ("buyer,budget\nann,1\n", {}, "row 3.*no budget for this buyer, 'bob'.*--default-budget"),
        ("buyer,budget\nann,1\nBob,2\n", {"default_budget": 1}, "if this is 'Bob', spell"),
        ("buyer,budget\nx,1\n", {"default_budget": 1}, "none of these names"),
        (BUDGETS + "ann,20\n", {}, "row 4.*'ann' is repeated"),
        (BUDGETS + "Total,23\n", {}, "totals row"),
        ("buyer,budget\nann,1\nbob,-1\n", {}, "row 3.*negative"),
        ("buyer,budget,state\nann,1,enabled\nbob,1,paused\n", {}, "'paused'.*--where"),
        ("buyer,daily budget,total budget\nann,1,9\nbob,1,9\n", {}, "could each be the budget"),
        ("ann,1\nbob,2\n", {}, "no budget column"),
        ('{"ann": 1}', {}, "is JSON"),
        (BUDGETS, {"default_budget": "x"}, "the default budget: 'x' is not a number"),
        (BUDGETS, {"repeats": "sum"}, "repeats must be one of max, last"),
        (BUDGETS, {"repeats": None}, "row 4.*repeated from row 2.*--repeats"),
        (BUDGETS, {"where": "day"}, "COLUMN=VALUE"),
        (BUDGETS, {"where": {"day": "sun"}}, "no row meets.*holds 'mon', 'tue', 'wed'"),
        (BUDGETS, {"where": {"day": "wed", "auction": 1}}, "no row meets every"),
    ],
)
def test_invalid_budgets_and_options_are_refused(budgets, options, words):
    with pytest.raises(InputError, match=words):
        read(budgets=budgets, **options)
