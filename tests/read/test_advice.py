"""A refusal asks each open question, and a command without blanks gives the true market."""

import io
import warnings
from collections import Counter

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from sppe_cert import InputError, Market, read_market
from sppe_cert.core.market import data_of
from tests.read.refusals import answered, is_single, lines, revenue, solve

KEYS = "auction_id,pvIndex,Tender,lot,request_id,project_id,item,slot,round,sale,sess,country,day"
BUYERS = "bidder,advertiser,firm,user_id,Firms,who"
VALUES = "bid,Bid_value,amount,price,offer,x"
EXTRAS = {
    "flag": "Winner,won,isExposed,xi,member,quote",
    "running number": ",Bid,Value,item,slot,adSlot,rank,No.,offer,price,account,name,user,n",
    "row id": ",id,bid_id,index,request,event_id,customer,amt",
    "time": "time,bid_time,date,ts,when,session",
}


def header(names):
    return st.sampled_from(names.split(","))


@st.composite
def logs(draw):
    """Draw a market and a log of it, whose headers may or may not be recognised.

    The log may have a flag, a running number, a row id, a time, and a key in two columns.
    """
    pairs = st.tuples(st.integers(0, 2), st.integers(0, 2))
    keys, is_split = draw(st.lists(pairs, min_size=1, max_size=6, unique=True)), draw(st.booleans())
    names = draw(st.sampled_from([["acme", "zest", "nova", "opal"], ["501", "502", "503", "504"]]))
    rows = []
    for j, key in enumerate(keys):
        bidders = draw(st.lists(st.sampled_from(names), min_size=2, unique=True))
        values = [draw(st.integers(11, 99)) for _ in bidders]
        for turn, (who, value) in enumerate(zip(bidders, values)):
            extras = int(value == max(values)), 1 + turn, len(rows), f"2026-05-0{1 + turn // 2}"
            rows.append((key if is_split else (7001 + j,), who, value, *extras))
    goods, buyers, values, *extras = zip(*rows)
    columns = [*zip(*goods), buyers, values, [90] * len(rows)]
    headers = [*(draw(header(KEYS)) for _ in goods[0]), draw(header(BUYERS)), draw(header(VALUES))]
    headers.append("budget")
    for names, cells in zip(EXTRAS.values(), extras):
        if draw(st.integers(0, 3)) == 3:
            name = draw(header(names))
            at = draw(st.integers(0, len(columns))) if name else 0
            columns.insert(at, cells)
            headers.insert(at, name)
    assume(len(set(headers)) == len(headers))
    text = "".join(",".join(map(str, row)) + "\n" for row in [headers, *zip(*columns)])
    return Market.from_bids(buyers, list(map(str, goods)), values, budgets=90), text


def is_same(one, other):
    return one.buyers == other.buyers and data_of(one).bids.same_as(data_of(other).bids)


def outcome(market, text):
    """Classify how the log is read, and assert that a call without blanks gives the market."""

    def attempt(call):
        with warnings.catch_warnings(action="ignore"):
            return eval(call, {"read_market": read_market, "source": io.StringIO(text)})

    try:
        attempt("read_market(source)")
    except InputError as refusal:
        said = str(refusal)
    else:
        return "read"
    calls = [line for line in said.splitlines() if line.startswith("  read_market(")]
    assert calls in ([], said.splitlines()[-1:])
    if not calls or "fill in" in said.splitlines()[-2]:
        return "asked"
    assert is_same(attempt(*calls), market), said
    return "complete"


@pytest.mark.slow
def test_no_command_that_is_offered_without_blanks_gives_a_wrong_market():
    tally = Counter()

    @settings(max_examples=800)
    @given(logs())
    def check(log):
        tally[outcome(*log)] += 1

    check()
    assert tally["complete"] >= 10 and tally["asked"] >= 200


COUNTRIES = (
    "country,district,Tender,Bidder,Bid,Budget / jp,east,1,a,5,90 / jp,east,1,b,3,90 / "
    "it,,1,{0},9,90 / it,,1,d,8,90 / br,,1,e,2,90 / br,,1,f,1,90"
)
AUCTION_NET = (
    "deliveryPeriodIndex,advertiserNumber,advertiserCategoryIndex,budget,CPAConstraint,"
    "timeStepIndex,remainingBudget,pvIndex,pValue,pValueSigma,bid,xi,adSlot,cost,isExposed,"
    "conversionAction,leastWinningCost,isEnd"
) + "".join(
    f" / {day},{who},{who % 2},4,60,{step},3.5,0,0.01,0.001,{bid},{int(bid > 4)},1,0,0,0,0.1,0"
    for day in (7, 8)
    for step in (0, 1)
    for who, bid in enumerate((9, 3, 1))
)


@pytest.mark.parametrize(
    ("table", "shown", "answers", "right"),
    [
        (
            "Tender,Winner,Firms,Bid_value,Budget / 1,1,501,9,10 / 1,0,502,7,10 / 1,0,503,4,10 / "
            "2,0,501,3,10 / 2,1,502,8,10 / 2,0,504,5,10",
            ["'Winner': 1; 0", "'Firms': 501; 502; 503; 504"],
            "--column buyer=Firms",
            12,
        ),
        (
            "bid_id,project_id,freelancer_id,bid_amount,bid_status / 1,21,85,240,Rejected / "
            "2,44,14,170,Rejected / 3,21,14,300,Accepted / 4,44,85,200,Accepted",
            ["'freelancer_id': 85; 14", "'bid_status': Rejected; Accepted"],
            "--default-budget inf --column buyer=freelancer_id --column good=project_id "
            "--where bid_status=Rejected --where bid_status=Accepted",
            410,
        ),
        (
            "Campaign,Keyword,Impr.,Interactions,Cost,Avg. CPC / acme,shoes,170,12,20.40,1.70 / "
            "zest,shoes,90,4,2.00,0.50 / acme,hats,40,3,6.00,2.00",
            ["'Interactions': 12; 4; 3", "'Avg. CPC': 1.70; 0.50; 2.00"],
            "--default-budget inf --column 'value=Avg. CPC'",
            0.5,
        ),
        (
            "auction_id,bidder,bid,bid_time,budget / 1,acme,5,2026-05-01,90 / "
            "1,zest,6,2026-05-01,90 / 1,acme,7,2026-05-02,90 / 1,zest,8,2026-05-02,90 / "
            "1,zest,9,2026-05-02,90",
            ["'bid_time': 2026-05-01; 2026-05-02"],
            "--column good=auction_id --repeats max",
            7,
        ),
        (
            COUNTRIES.format("a"),
            ["'country': jp; it; br", "'district': east; (blank)"],
            "--column good=country+Tender",
            12,
        ),
        (
            AUCTION_NET,
            ["'deliveryPeriodIndex': 7; 8", "'timeStepIndex': 0; 1"],
            "--column good=deliveryPeriodIndex+timeStepIndex+pvIndex "
            "--column buyer=deliveryPeriodIndex+advertiserNumber",
            12,
        ),
    ],
    ids=["flag", "row id", "metric", "time", "countries", "AuctionNet"],
)
def test_a_refusal_shows_the_columns_and_leaves_the_choice_blank(cli, table, shown, answers, right):
    refusal = solve(cli, table).err
    assert not is_single(refusal) and all(f"- column {line}\n" in refusal for line in shown)
    assert cli(*answered(refusal, answers)).code == 0 and revenue() == right


def test_a_note_does_not_choose_among_columns_that_may_complete_the_key():
    with pytest.warns(UserWarning) as caught:
        read_market(io.StringIO(lines(COUNTRIES.format("c"))))
    assert str(caught[-1].message).endswith("use --column good=COLUMN+Tender")


@pytest.mark.parametrize("cells", ["1001011010", "1231212312", "xyyyyxxxyy", "aabbaabbab"])
def test_a_flag_rank_or_date_within_each_auction_causes_no_note(cells):
    rows = (f"{k // 5},b{k % 5},{k + 10},9,{cell}" for k, cell in enumerate(cells))
    with pytest.warns(UserWarning) as caught:
        read_market(io.StringIO("\n".join(["lot,bidder,bid,budget,extra", *rows])))
    assert [str(one.message) for one in caught] == ["the input: columns not used: 'extra'"]


def test_a_stand_in_for_the_buyer_causes_no_question_about_repeats():
    with pytest.raises(InputError) as refusal:
        read_market(io.StringIO("lot,won,who,bid,budget\n1,0,a,2,9\n1,0,b,3,8\n1,1,c,4,7\n"))
    assert "also" not in str(refusal.value)


def test_no_column_is_filled_in_while_another_role_may_take_its_rival(cli):
    refusal = solve(cli, "who,sess,round,amount,budget / a,x,1,5,9 / a,x,1,6,9 / b,y,2,4,9").err
    assert "good=GOOD_COLUMN" in refusal and "good=round" not in refusal


def test_an_index_that_starts_again_in_each_auction_is_not_taken_for_the_buyers():
    log = ",lot,who,bid,budget\n0,7,acme,3,9\n1,7,nova,8,9\n0,8,nova,8,9\n1,8,zest,6,9\n"
    with pytest.raises(InputError, match=r"may only number the rows(?s:.*)'buyer': 'BUYER_COLUMN'"):
        read_market(io.StringIO(log))


def test_no_command_without_blanks_is_offered_while_a_cell_is_invalid(cli):
    refusal = solve(cli, "lot,bidder,amount,budget / 1,a,5,9 / 1,b,-2,9").err
    assert "is negative" in refusal and "sppe-cert" not in refusal
