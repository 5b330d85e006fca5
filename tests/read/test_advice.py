"""If an error suggests just one command, that command gives the true market."""

import io
import re
import warnings
from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sppe_cert import InputError, Market, read_market
from sppe_cert.core.market import data_of

KEYS = "auction_id,pvIndex,Tender,lot,request_id,imp_id,item,slot,round,sale,sess,country,day,step"
NUMBERS = (
    ",Bid,Value,item,lot,slot,adSlot,rank,position,index,id,No.,offer,price,account,name,user,n"
)
BUYERS, VALUES = "bidder,advertiser,firm,who", "bid,Bid_value,amount,price,x"


def header(names):
    return st.sampled_from(names.split(","))


@st.composite
def logs(draw):
    """Draw a market and a log of it, whose headers may or may not be recognised."""
    keys = draw(
        st.lists(
            st.tuples(st.integers(0, 2), st.integers(0, 2)), min_size=1, max_size=6, unique=True
        )
    )
    is_split = draw(st.booleans())
    bids = []
    for j, key in enumerate(keys):
        bidders = draw(
            st.lists(st.sampled_from(["acme", "zest", "nova", "opal"]), min_size=2, unique=True)
        )
        values = draw(st.lists(st.integers(11, 99), min_size=len(bidders), max_size=len(bidders)))
        ranks = [
            sorted(range(len(values)), key=values.__getitem__, reverse=True).index(k)
            for k in range(len(values))
        ]
        for turn, (who, value, rank) in enumerate(zip(bidders, values, ranks)):
            bids.append((key if is_split else (7001 + j,), who, value, turn, rank))
    goods, buyers, values, turns, ranks = zip(*bids)
    columns = [*zip(*goods), buyers, values, [90] * len(bids)]
    headers = [
        *(draw(header(KEYS)) for _ in goods[0]),
        draw(header(BUYERS)),
        draw(header(VALUES)),
        "budget",
    ]
    if draw(st.booleans()) or not is_split:
        start, added = (
            draw(st.integers(0, 1)),
            draw(st.sampled_from([turns, ranks, range(len(bids))])),
        )
        name = draw(header(NUMBERS))
        at = draw(st.integers(0, len(columns))) if name else 0
        columns.insert(at, [start + number for number in added])
        headers.insert(at, name)
    assume(len(set(headers)) == len(headers))
    text = "".join(",".join(map(str, row)) + "\n" for row in [headers, *zip(*columns)])
    return Market.from_bids(buyers, list(map(str, goods)), values, budgets=90), text


def is_same(one, other):
    return one.buyers == other.buyers and data_of(one).bids.same_as(data_of(other).bids)


def outcome(market, text):
    """Classify how the log is read, and assert that a lone suggested call gives the market."""

    def attempt(call):
        with warnings.catch_warnings(action="ignore"):
            return eval(call, {"read_market": read_market, "source": io.StringIO(text)})

    try:
        return "read" if is_same(attempt("read_market(source)"), market) else "read another way"
    except InputError as refusal:
        said = str(refusal)
    calls = [call for call in re.findall("^  (.*)", said, re.MULTILINE) if "_COLUMN" not in call]
    if "If that is what you mean, run" in said:
        assert is_same(attempt(*calls), market), said
        return "one command"
    ready = re.findall(r"^- \d.*\n  (.*)", said, re.MULTILINE)
    return "among the readings" if any(is_same(attempt(x), market) for x in ready) else "left open"


def test_whenever_one_command_is_suggested_it_gives_the_true_market():
    tally = Counter()

    @settings(max_examples=600)
    @given(logs())
    def check(log):
        tally[outcome(*log)] += 1

    check()
    assert min(tally["one command"], tally["among the readings"] / 5) >= 10


@pytest.mark.parametrize("rows", [50, 60_000])
def test_a_three_column_auction_key_is_suggested_despite_other_numeric_columns(rows):
    text = "period,step,pvIndex,advertiser,bid,budget,left,adSlot\n" + "".join(
        f"{k // 20},{k // 10 % 2},{k // 5 % 2},a{k % 5},{1 + k % 7},9,{k / 8},{k * 3 % 5}\n"
        for k in range(rows)
    )
    with pytest.raises(InputError) as refusal:
        read_market(io.StringIO(text), columns={"good": "pvIndex"})
    first = f"- 5 buyers, {rows // 5:,} goods, {rows:,} bids (1 to 7):\n"
    assert first + "  read_market(source, columns={'good': 'period+step+pvIndex'})" in str(
        refusal.value
    )


def test_an_index_that_starts_again_in_each_auction_is_not_taken_for_the_buyers():
    log = ",lot,who,bid,budget\n0,7,acme,3,9\n1,7,nova,8,9\n0,8,nova,8,9\n1,8,zest,6,9\n"
    with pytest.raises(InputError, match=r"may only number the rows(?s:.*)'buyer': 'who'"):
        read_market(io.StringIO(log))


def test_a_refusal_lists_a_reading_even_if_that_reading_fails():
    text = "Tender,Bid,Bidder,Bid_value,Budget\nt,1,a,500,9\nt,2,b,n/a,9\n"
    with pytest.raises(InputError, match=r"more than one(?s:.*)after you fix this.*'n/a' is not a"):
        read_market(io.StringIO(text))
