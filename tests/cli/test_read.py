"""The `sppe-cert read` command."""

import json
import math
import re
import warnings
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import Market, read_market
from sppe_cert.core.market import data_of

LOG = "day,lot,bidder,bid,ctr,floor,owner\nmon,1,a,5,0.1,1,x\nmon,1,b,3,0.2,1,\ntue,1,a,2,0.1,0,y\n"
OPTIONS = ["--column", "good=day+lot", "--column", "value=bid*ctr", "--default-budget", "0.5"]


def rows(text):
    return [re.split(r"\s{2,}", line.strip()) for line in text.splitlines()]


def test_read_shows_the_columns_the_market_and_its_statistics(cli):
    Path("log.csv").write_text(LOG)
    ran = cli("read", "log.csv", *OPTIONS)
    assert ran.code == 0 and "The market: 2 buyers, 2 goods, 3 bids" in ran.out
    for row in [
        ["day", "in good", "2", "0", "mon; tue"],
        ["bidder", "buyer", "2", "0", "a; b"],
        ["owner", "not used", "2", "1", "x; y"],
        ["mon|1", "1", "1", "b 0.6, a 0.5"],
        ["a", "0.5", "2"],
        ["Bids per good: 1 to 2, median 2; 1 of 2 goods with only one bid."],
        ["Reserves: 0 to 1; 2 bids are below the reserve."],
    ]:
        assert row in rows(ran.out)


def test_a_refused_file_still_shows_its_columns(cli):
    Path("log.csv").write_text(LOG)
    ran = cli("read", "log.csv")
    assert ran.code == 2 and ["lot", "good?", "1", "0", "1"] in rows(ran.out)
    assert "sppe-cert read log.csv --budgets FILE --column good=GOOD_COLUMN" in ran.err


def test_read_points_out_when_no_two_bids_compete(cli):
    Path("log.csv").write_text("item,bidder,bid,budget\n1,a,5,9\n2,b,3,9\n")
    assert "No two bids compete" in cli("read", "log.csv").out


def test_read_writes_a_clean_table_but_never_over_its_input(cli):
    Path("log.csv").write_text(LOG)
    assert cli("read", "log.csv", *OPTIONS, "-o", "-").out.splitlines() == [
        "buyer,good,value,budget,reserve",
        "a,mon|1,0.5,0.5,1",
        "b,mon|1,0.6,0.5,",
        "a,tue|1,0.2,,0",
    ]
    assert "is an input" in cli("read", "log.csv", *OPTIONS, "-o", "log.csv").err


NAMES = [
    "a",
    "Total",
    " a ",
    "7",
    "7.0",
    "1.58222E+18",
    "#N/A",
    'x",\r\ny',
    "a\xa0b",
    "AVG",
    ";",
    "--",
]
names = st.lists(st.sampled_from(NAMES), min_size=1, max_size=4, unique=True)
amounts = st.just(0) | st.fractions(0, 5, max_denominator=8) | st.sampled_from([1e-70, 1e70, 1.125])


@pytest.mark.slow
def test_the_clean_table_of_any_market_reads_back_the_same_with_no_options(cli):
    @settings(max_examples=150)
    @given(names, names, st.data())
    def reads_back(buyers, goods, data):
        def some(count, each=amounts):
            return data.draw(st.lists(each, min_size=count, max_size=count))

        market = Market(
            [some(len(goods)) for _ in buyers],
            some(len(buyers), amounts | st.just(math.inf)),
            buyers=buyers,
            goods=goods,
            supply=some(len(goods)),
            reserves=some(len(goods)),
        )
        Path("m.json").write_text(json.dumps(data_of(market).document()))
        assert cli("read", "m.json", "-o", "clean.csv").code == 0
        with warnings.catch_warnings(action="ignore"):
            assert read_market("clean.csv") == market

    reads_back()
