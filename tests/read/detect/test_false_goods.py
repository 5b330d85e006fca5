"""An extra identifier, date or metric column is never silently read as a good."""

import io
import re
import warnings
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sppe_cert import InputError, Market, read_market

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

IDENTIFIERS = (
    "id,ID,Id,#,No.,row,index,Unnamed: 0,uuid,campaign_id,Campaign ID,campaignid,adGroupId,ad_id,"
    "Account number,account,customer_id,user_id,bid_id,Keyword ID,auction_id,request_id,lot,SKU,"
    "ASIN,Order No,id_campagne,record_number,level_0,Portfolio ID,creativeID,zip code,uid,"
    "S.No,id_1,zip,Kampagnennummer,código,编号"
)
DATES = (
    "date,Date,Day,day,Week,Month,year,hour,time,timestamp,ts,bidtime,bid_time,created_at,"
    "Start date,Reporting starts,TimePeriod,segments.date,date_key,Quarter,Day of week,"
    "eventtime,Datum,fiscal_year,Monat,Дата,日付"
)
METRICS = (
    "clicks,Clicks,Link clicks,Clicks (all),Impr.,Impressions,imps,Cost,cost_micros,Cost / conv.,"
    "Cost per result,spend,Spend ($),Amount spent (USD),total_spend,Conversions,All conv.,CTR,"
    "Conv. value,Conv. rate,Avg. CPC,AverageCpc,CPM,ROAS,revenue,Sales,7 Day Total Sales,Orders,"
    "Views,Reach,Quality Score,Avg. position,clicks_7d,Clicks 2025,metrics.clicks,totalcost,"
    "Remaining budget,Search impr. share,Units,Results,Installs,conversion_value,num_clicks,%,"
    "adspend,Qual. score,Bounce rate,Bid adj.,Conversiones,Costo totale,Клики,クリック数,花费"
)
EVERYDAY = (
    "No.,row,index,account,lot,zip,código,date,Date,Day,day,Week,Month,year,hour,time,Start date,"
    "Quarter,Day of week,Datum,Monat,Дата,日付,Sales,Orders,Views,Reach,Quality Score,Units,"
    "Results,Avg. position,Remaining budget,Installs,Qual. score,Bounce rate,Bid adj.,"
    "7 Day Total Sales"
)
amounts = st.integers(1, 99)


@st.composite
def tables(draw):
    """Draw a market, and the columns of a table that describes it."""
    buyers, goods = ["acme", "zest", "nova"][: draw(st.integers(1, 3))], ["sports", "news"]
    goods = goods[: draw(st.integers(1, 2))]
    values, budgets = [[draw(amounts) for _ in goods] for _ in buyers], [7] * len(buyers)
    market = Market(values, budgets, buyers=buyers, goods=goods)
    if draw(st.booleans()):
        header, rows = ["budget", *goods], [[b, 7, *row] for b, row in zip(buyers, values)]
    else:
        header = ["budget", draw(st.sampled_from(["good", "Keyword", "auction"])), "Bid"]
        rows = [[b, 7, g, v] for b, row in zip(buyers, values) for g, v in zip(goods, row)]
    return market, list(zip([draw(st.sampled_from(["buyer", "Campaign"])), *header], *rows))


def written(columns):
    return "".join(",".join(map(str, row)) + "\n" for row in zip(*columns))


@pytest.mark.parametrize("header", f"{IDENTIFIERS},{DATES},{METRICS}".split(","))
def test_with_platform_headers_an_id_date_or_metric_is_never_a_good(header):
    columns = [("Campaign", "a", "b"), ("budget", 9, 9), ("g", 4, 3), (header, 12, 5)]
    try:
        assert read_market(io.StringIO(written(columns))).goods == ("g",)
    except InputError as refusal:
        assert repr(header) in str(refusal) and re.search("layout wide|be the buyer", str(refusal))


@pytest.mark.parametrize("header", f"{IDENTIFIERS},{DATES},{METRICS}".split(","))
def test_with_standard_headers_only_an_everyday_word_is_a_good_and_it_warns(header):
    source = io.StringIO(
        written([("buyer", "a", "b"), ("budget", 9, 9), ("g", 4, 3), (header, 12, 5)])
    )
    if header in EVERYDAY.split(","):
        with pytest.warns(UserWarning, match=f"{re.escape(repr(header))} was read as a good"):
            assert read_market(source).goods == ("g", header)
    else:
        with suppress(InputError):
            assert read_market(source).goods == ("g",)


@pytest.mark.slow
@settings(max_examples=500)
@given(tables(), st.data())
def test_added_id_date_and_metric_columns_give_the_same_market_or_a_refusal(table, data):
    market, columns = table
    headers = st.sampled_from(f"{IDENTIFIERS},{DATES},{METRICS}".split(","))
    cells = [st.integers(1, 3), st.integers(0, 10**6), st.dates()]
    for header in data.draw(st.lists(headers, min_size=1, max_size=4, unique=True)):
        fractions = [] if header in IDENTIFIERS.split(",") else [st.just(0.25)]
        kind = data.draw(st.sampled_from(cells + fractions))
        column = (header, *(data.draw(kind) for _ in columns[0][1:]))
        columns.insert(data.draw(st.integers(0, len(columns))), column)
    try:
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            found = read_market(io.StringIO(written(columns)))
    except InputError:
        return
    if any("read as a good" in str(note.message) for note in notes):
        assert set(found.goods) - set(market.goods) <= set(EVERYDAY.split(","))
        return
    # A long table's column "Impressions" is its supply, if nothing speaks against that.
    is_said = any("was read as each good's supply" in str(note.message) for note in notes)
    assert is_said or set(found.supply) == {1}
    # Of two headers for the goods that group the rows alike, either may give the names.
    assert (found.buyers, found.budgets, found.values) == (
        market.buyers,
        market.budgets,
        market.values,
    )
